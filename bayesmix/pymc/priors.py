"""Priors as PyMC variables: the defaults in standardised units, and the user's in the user's."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.multivariate import _LKJCholeskyCovRV
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform, SimplexTransform
from pytensor.compile import Mode
from pytensor.link.basic import PerformLinker

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import SCALE_PRIOR, Cholesky, Parameter, Simplex
from bayesmix.data.prepared import Units
from bayesmix.pymc.prior_records import describe, widened

INTERPRETED = Mode(PerformLinker(), None)  # for graphs that run a few times: no rewriting, no compiler

type Inverse = Callable[[Values, Units], Any]


class Placed(NamedTuple):
    """A parameter in a PyMC model."""

    standard: Any  # its standardised value, with axes (regime, *own)
    inverses: dict[Any, Inverse]  # each of its free variables, as a function of standardised values


def shaped(value: Any, shape: tuple[int, ...]) -> Any:
    """Add or drop axes of length 1, which costs the compiled graph less than a reshape."""
    if not hasattr(value, "dimshuffle"):
        return np.reshape(value, shape)
    long = iter(axis for axis, size in enumerate(value.type.shape) if size != 1)
    return value.dimshuffle([next(long) if size != 1 else "x" for size in shape])


def full_shape(value: Any, shape: tuple[int, ...]) -> Any:
    return value if value.type.shape == shape else pt.specify_shape(value, shape)


def place_default(parameter: Parameter, axes: dict[str, int], earlier: Values, units: Units) -> Placed:
    if isinstance(parameter, Cholesky):
        return _default_covariance(parameter)
    name, prior, full = parameter.name, parameter.prior, parameter.shape
    shape = tuple(axes.values())
    arguments = {
        key: value if np.ndim(value) == 0 else _fitted(value, full, shape) for key, value in prior.given(units).items()
    }
    variable = getattr(pm, prior.family)(f"{name}_raw", **arguments, shape=shape)

    def stretch(values: Values) -> tuple[Any, Any]:
        lower, upper = parameter.limits(values)
        return (lower, upper - lower) if prior.family == "Beta" else (prior.origin, 1.0)

    def inverse(values: Values, _units: Units) -> Any:
        offset, width = stretch(values)
        return shaped((values[name] - offset) / width, shape)

    offset, width = stretch(earlier)
    return Placed(offset + width * shaped(variable, full), {variable: inverse})


def _fitted(value: Any, full: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    """A prior's argument, which broadcasts over the full axes, made to broadcast over those that the user sees."""
    if not hasattr(value, "dimshuffle"):
        return np.broadcast_to(value, full).reshape(shape)
    return value[0] if full[-1] == 1 else value


def _default_covariance(parameter: Cholesky) -> Placed:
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


def place_user(parameter: Parameter, axes: dict[str, int], prior: Any, earlier: Values, units: Units) -> Placed:
    """The user's prior, truncated to where the model is defined."""
    name, full, shape = parameter.name, parameter.shape, tuple(axes.values())
    if isinstance(prior, str):
        raise ValueError(
            f"The prior for {name}, {prior}, could not be saved. Give it again with model.replace(priors=...)."
        )
    prior = widened(prior)
    if isinstance(parameter, Cholesky):
        return _user_covariance(parameter, prior, units)
    model, dist = pm.modelcontext(None), _resized(name, prior, shape)
    transform = _default_transform(dist.owner.op, dist)
    if isinstance(parameter, Simplex) != isinstance(transform, SimplexTransform):
        needs = "such as pm.Dirichlet.dist(...)" if isinstance(parameter, Simplex) else "that is not on a simplex"
        raise ValueError(f"{name} needs a prior {needs}, not {describe(prior)}.")
    if not dist.dtype.startswith("float"):
        raise ValueError(f"{name} needs a continuous prior, not {describe(prior)}.")
    lowest, highest = _support(dist, transform)
    lower, upper = parameter.limits(earlier)
    if ((highest <= parameter.bounds[0]).any() and not parameter.links) or (lowest >= parameter.bounds[1]).any():
        raise ValueError(f"The prior for {name}, {describe(prior)}, lies outside its range {parameter.bounds}.")
    label = name if parameter.present.all() else f"{name}_raw"
    dims = tuple(axes) if label == name else None
    if isinstance(parameter, Simplex) or not (parameter.links or (lowest < lower).any() or (highest > upper).any()):
        variable = model.register_rv(dist, label, dims=dims or None)
    else:
        ends = [pt.as_tensor(end).squeeze() for end in (lower, upper)]
        bounds = pt.maximum(lowest, ends[0]), pt.minimum(highest, ends[1])
        unbounded = np.isinf(highest).all() and not parameter.links and np.isinf(upper)
        variable = pm.Truncated(
            label, dist, bounds[0], None if unbounded else bounds[1], shape=shape, dims=dims or None
        )

    def inverse(values: Values, given: Units) -> Any:
        return shaped(full_shape(parameter.to_user(values, given), full), shape)

    return Placed(parameter.to_standard(shaped(variable, full), earlier, units), {variable: inverse})


def _resized(name: str, prior: Any, shape: tuple[int, ...]) -> Any:
    """A copy of the prior with the parameter's shape."""
    own = tuple(prior.shape.eval(mode=INTERPRETED).tolist())
    support = prior.owner.op.ndim_supp
    if len(own) > len(shape) or any(have not in (1, want) for have, want in zip(own[::-1], shape[::-1], strict=False)):
        raise ValueError(f"The prior for {name} has shape {own}, which does not broadcast to {shape}.")
    return change_dist_size(prior, shape[: len(shape) - support])


def _support(dist: Any, transform: Any) -> tuple[Array, Array]:
    ends: Any = (0.0, np.inf) if isinstance(transform, LogTransform) else (-np.inf, np.inf)
    if isinstance(transform, LogOddsTransform | SimplexTransform):
        ends = 0.0, 1.0
    if isinstance(transform, IntervalTransform):
        given = zip(transform.args_fn(*dist.owner.inputs), ends, strict=True)
        ends = [end if bound is None else pt.as_tensor(bound).eval(mode=INTERPRETED) for bound, end in given]
    return np.asarray(ends[0], float), np.asarray(ends[1], float)


def _user_covariance(parameter: Cholesky, prior: Any, units: Units) -> Placed:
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
