"""Priors on a covariance or correlation matrix: the default, and the user's."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.multivariate import LKJCorrRV, _LKJCholeskyCovRV
from pymc.distributions.shape_utils import change_dist_size

from bayesmix.arrays import Array, Values
from bayesmix.core.correlation import Correlation, slopes_from
from bayesmix.core.parameter import SCALE_PRIOR, Cholesky
from bayesmix.data.prepared import Units
from bayesmix.pymc.prior_records import describe
from bayesmix.pymc.tensors import INTERPRETED, Inverse, Placed


def _lkj(parameter: Cholesky, eta: Any) -> Placed:
    """The Cholesky factors of the correlation matrices.

    LKJ(eta) is the law of a correlation matrix whose canonical partial correlations are independent
    symmetric Betas (Lewandowski, Kurowicka and Joe 2009). In this form it compiles quickly.
    """
    rows, d, _ = parameter.shape
    below = np.tril_indices(d, -1)
    count, concentration = len(below[0]), eta + (d - 2 - below[1]) / 2
    shares = pm.Beta(f"{parameter.name}_partial_raw", concentration, concentration, shape=(rows, count))
    place, before = np.zeros((count, d, d)), np.zeros((count, d, d))
    for entry, (i, j) in enumerate(zip(*below, strict=True)):
        place[entry, i, j], before[entry, i, j + 1 : i + 1] = 1.0, 0.5

    def spread(entries: Any, pattern: Array) -> Any:
        return (entries[:, :, None, None] * pattern).sum(axis=1)

    unit_rows = (spread(2 * shares - 1, place) + np.eye(d)) * pt.exp(spread(pt.log(4 * shares * (1 - shares)), before))

    def partials(values: Values, _units: Units) -> Any:
        factors = values[parameter.name] + np.eye(d) if isinstance(parameter, Correlation) else values[parameter.name]
        remaining = pt.sqrt(pt.cumsum(factors[..., ::-1] ** 2, axis=-1)[..., ::-1])
        return (factors[:, *below] / remaining[:, *below] + 1) / 2

    return Placed(unit_rows, {shares: partials})


def _correlation(parameter: Correlation, eta: Any) -> Placed:
    factors, inverses = _lkj(parameter, eta)
    return Placed(slopes_from(factors, parameter.shape[-1]), inverses)


def default_covariance(parameter: Cholesky) -> Placed:
    rows, d, _ = parameter.shape
    eta = parameter.prior.arguments["eta"]
    if isinstance(parameter, Correlation):
        return _correlation(parameter, eta)
    scales = pm.InverseGamma(f"{parameter.name}_scale_raw", **SCALE_PRIOR.arguments, shape=(rows, d))

    def lengths(values: Values, _units: Units) -> Any:
        return pt.sqrt((values[parameter.name] ** 2).sum(axis=-1))

    if d == 1:
        return Placed(scales[..., None], {scales: lengths})
    unit_rows, partials = _lkj(parameter, eta)
    return Placed(scales[..., None] * unit_rows, {scales: lengths} | partials)


def _user_correlation(parameter: Correlation, prior: Any) -> Placed:
    d = parameter.shape[-1]
    if isinstance(prior.owner.op, LKJCorrRV):
        n, eta = (value.eval(mode=INTERPRETED).item() for value in prior.owner.op.dist_params(prior.owner))
        if n == d and eta > 0:
            return _correlation(parameter, eta)
    raise ValueError(
        f"{parameter.name} needs the prior pm.LKJCorr.dist(n={d}, eta=...) with eta above 0, not {describe(prior)}."
    )


def user_covariance(parameter: Cholesky, prior: Any, units: Units) -> Placed:
    if isinstance(parameter, Correlation):
        return _user_correlation(parameter, prior)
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
    elif isinstance(parameter, Correlation):
        by_regime = _of_correlations(densities[0], next(iter(raws.values())), d)
    else:
        sds, *partials = raws.values()
        by_regime = (densities[0] - np.log(2 * scale) - d * pt.log(sds * scale)).sum(axis=1)
        for shares in partials:
            by_regime += _of_correlations(densities[1], shares, d)
    return (by_regime * parameter.varies.reshape(rows, -1).any(axis=1)).sum()


def _of_correlations(densities: Any, shares: Any, series: int) -> Any:
    """By regime, the log density of the correlations, from those of the partial ones as shares of their range."""
    powers = (series - 2 - np.tril_indices(series, -1)[1]) / 2
    return (densities - np.log(2) - powers * pt.log(4 * shares * (1 - shares))).sum(axis=1)
