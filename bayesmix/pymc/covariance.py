"""Priors on a covariance matrix: the default, and the user's."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.multivariate import _LKJCholeskyCovRV
from pymc.distributions.shape_utils import change_dist_size

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import SCALE_PRIOR, Cholesky
from bayesmix.data.prepared import Units
from bayesmix.pymc.prior_records import describe
from bayesmix.pymc.tensors import INTERPRETED, Inverse, Placed


def default_covariance(parameter: Cholesky) -> Placed:
    rows, d, _ = parameter.shape
    scales = pm.InverseGamma("cov_scale_raw", **SCALE_PRIOR.arguments, shape=(rows, d))

    def lengths(values: Values, _units: Units) -> Any:
        return pt.sqrt((values["cov"] ** 2).sum(axis=-1))

    if d == 1:
        return Placed(scales[..., None], {scales: lengths})
    # LKJ(eta) is the law of a correlation matrix whose canonical partial correlations are independent
    # symmetric Betas (Lewandowski, Kurowicka and Joe 2009). In this form it compiles quickly.
    below = np.tril_indices(d, -1)
    concentration = parameter.prior.arguments["eta"] + (d - 2 - below[1]) / 2
    shares = pm.Beta("cov_partial_raw", concentration, concentration, shape=(rows, len(concentration)))
    count = len(concentration)
    place, before = np.zeros((count, d, d)), np.zeros((count, d, d))
    for entry, (i, j) in enumerate(zip(*below, strict=True)):
        place[entry, i, j], before[entry, i, j + 1 : i + 1] = 1.0, 0.5

    def spread(entries: Any, pattern: Array) -> Any:
        return (entries[:, :, None, None] * pattern).sum(axis=1)

    unit_rows = (spread(2 * shares - 1, place) + np.eye(d)) * pt.exp(spread(pt.log(4 * shares * (1 - shares)), before))

    def partials(values: Values, _units: Units) -> Any:
        remaining = pt.sqrt(pt.cumsum(values["cov"][..., ::-1] ** 2, axis=-1)[..., ::-1])
        return (values["cov"][:, *below] / remaining[:, *below] + 1) / 2

    return Placed(scales[..., None] * unit_rows, {scales: lengths, shares: partials})


def user_covariance(parameter: Cholesky, prior: Any, units: Units) -> Placed:
    rows, d, _ = parameter.shape
    if not isinstance(prior.owner.op, _LKJCholeskyCovRV) or prior.shape.eval(mode=INTERPRETED).tolist() != [
        d * (d + 1) // 2
    ]:
        raise ValueError(
            f"cov needs the prior pm.LKJCholeskyCov.dist(n={d}, eta=..., sd_dist=..., compute_corr=False), "
            f"not {describe(prior)}."
        )
    model, lower = pm.modelcontext(None), np.tril_indices(d)

    def packed(row: int, values: Values, given: Units) -> Any:
        return (values["cov"][row] * given.scale[:, None])[lower]

    inverses: dict[Any, Inverse] = {}
    for row in range(rows):
        variable = model.register_rv(change_dist_size(prior, ()), f"cov_raw_{row}")
        inverses[variable] = partial(packed, row)
    factors = pt.zeros((rows, d, d))[:, *lower].set(pt.stack(list(inverses)))
    return Placed(factors / units.scale[:, None], inverses)


def covariance_log_density(parameter: Cholesky, raws: dict[Any, Any], factors: Any, scale: Array) -> Any:
    """Of the matrices' own entries, from the values of their free variables and their standardised factors."""
    rows, d, _ = parameter.shape
    densities = [pm.logp(variable, value) for variable, value in raws.items()]
    if isinstance(next(iter(raws)).owner.op, _LKJCholeskyCovRV):
        diagonals = pt.diagonal(factors, axis1=1, axis2=2) * scale
        by_regime = pt.stack(densities) - (np.log(2) + (d - np.arange(d)) * pt.log(diagonals)).sum(axis=1)
    else:
        sds, *partials = raws.values()
        by_regime = (densities[0] - np.log(2 * scale) - d * pt.log(sds * scale)).sum(axis=1)
        for shares in partials:
            powers = (d - 2 - np.tril_indices(d, -1)[1]) / 2
            by_regime += (densities[1] - np.log(2) - powers * pt.log(4 * shares * (1 - shares))).sum(axis=1)
    return (by_regime * parameter.varies.reshape(rows, -1).any(axis=1)).sum()
