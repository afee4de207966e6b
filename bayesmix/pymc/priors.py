"""Priors as PyMC variables: the defaults in standardised units, and the user's in the user's."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform, SimplexTransform

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Cholesky, Parameter, Simplex
from bayesmix.core.share import Share
from bayesmix.core.stationary import LevelIntercept, StationaryLags
from bayesmix.data.prepared import Units
from bayesmix.pymc.covariance import default_covariance, user_covariance
from bayesmix.pymc.prior_records import describe, widened
from bayesmix.pymc.shares import truncated_share
from bayesmix.pymc.stationary import default_level, stationary_variable
from bayesmix.pymc.tensors import INTERPRETED, Placed, full_shape, shaped


def place(parameter: Parameter, axes: dict[str, int], prior: Any, earlier: Values, units: Units) -> Placed:
    """Add a parameter's free variables to the present model. `prior` is the user's, or None."""
    if not parameter.varies.any():
        placed = Placed(pt.zeros(parameter.shape), {})
    elif prior is None:
        placed = _place_default(parameter, axes, earlier, units)
    else:
        placed = _place_user(parameter, axes, prior, earlier, units)
    standard = full_shape(placed.standard, parameter.shape)
    if parameter.held is not None:
        standard = full_shape(parameter.merged(standard, earlier, units), parameter.shape)
    elif not parameter.present.all():
        standard = standard * parameter.present
    return placed._replace(standard=parameter.completed(standard))


def _place_default(parameter: Parameter, axes: dict[str, int], earlier: Values, units: Units) -> Placed:
    if isinstance(parameter, Cholesky):
        return default_covariance(parameter)
    name, prior, full = parameter.name, parameter.prior, parameter.shape
    shape = tuple(axes.values())
    arguments = {
        key: value if np.ndim(value) == 0 else _fitted(value, full, shape) for key, value in prior.given(units).items()
    }
    law, label = getattr(pm, prior.family), f"{name}_raw"
    if isinstance(parameter, StationaryLags):
        variable = stationary_variable(parameter, label, law.dist(**arguments, shape=shape), units, standardised=True)
    else:
        variable = law(label, **arguments, shape=shape)
    if isinstance(parameter, LevelIntercept):
        return default_level(parameter, variable, earlier)

    def stretch(values: Values) -> tuple[Any, Any]:
        lower, upper = parameter.limits(values)
        return (lower, upper - lower) if prior.family == "Beta" else (prior.origin, 1.0)

    def inverse(values: Values, _units: Units) -> Any:
        offset, width = stretch(values)
        return shaped(parameter.to_independent((values[name] - offset) / width), shape)

    if isinstance(parameter, Share) and not parameter.is_plain:
        return Placed(parameter.from_shares(shaped(variable, full), earlier, units), {variable: inverse})
    offset, width = stretch(earlier)
    return Placed(offset + width * parameter.from_independent(shaped(variable, full)), {variable: inverse})


def _fitted(value: Any, full: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    """A prior's argument, which broadcasts over the full axes, made to broadcast over those that the user sees."""
    if not hasattr(value, "dimshuffle"):
        return np.broadcast_to(value, full).reshape(shape)
    return value[0] if full[-1] == 1 else value


def _place_user(parameter: Parameter, axes: dict[str, int], prior: Any, earlier: Values, units: Units) -> Placed:
    """The user's prior, truncated to where the model is defined."""
    name, full, shape = parameter.name, parameter.shape, tuple(axes.values())
    if isinstance(prior, str):
        raise ValueError(
            f"The prior for {name}, {prior}, could not be saved. Give it again with model.replace(priors=...)."
        )
    prior = widened(prior)
    if isinstance(parameter, Cholesky):
        return user_covariance(parameter, prior, units)
    model, dist = pm.modelcontext(None), _resized(name, prior, shape)
    transform = _default_transform(dist.owner.op, dist)
    if isinstance(parameter, Simplex) != isinstance(transform, SimplexTransform):
        needs = "such as pm.Dirichlet.dist(...)" if isinstance(parameter, Simplex) else "that is not on a simplex"
        raise ValueError(f"{name} needs a prior {needs}, not {describe(prior)}.")
    if isinstance(parameter, Simplex) and parameter.held is not None and dist.owner.op.name != "dirichlet":
        raise ValueError(f"With fixed entries, {name} needs a Dirichlet prior, not {describe(prior)}.")
    if not dist.dtype.startswith("float"):
        raise ValueError(f"{name} needs a continuous prior, not {describe(prior)}.")
    lowest, highest = _support(dist, transform)
    if ((highest <= parameter.bounds[0]).any() and not parameter.links) or (lowest >= parameter.bounds[1]).any():
        raise ValueError(f"The prior for {name}, {describe(prior)}, lies outside its range {parameter.bounds}.")
    label = name if parameter.varies.all() else f"{name}_raw"
    dims = tuple(axes) if label == name else None
    if isinstance(parameter, StationaryLags):
        support = lowest, highest
        variable = stationary_variable(parameter, label, dist, units, standardised=False, dims=dims, ends=support)
    elif isinstance(parameter, Share) and not parameter.is_plain:
        dist, transform = truncated_share(parameter, dist, (lowest, highest), shape, earlier, units)
        variable = model.register_rv(dist, label, dims=dims or None, default_transform=transform)
    else:
        dist = _truncated(parameter, dist, (lowest, highest), shape, earlier)
        variable = model.register_rv(dist, label, dims=dims or None)

    def inverse(values: Values, given: Units) -> Any:
        return shaped(full_shape(parameter.to_user(values, given), full), shape)

    return Placed(parameter.to_standard(shaped(variable, full), earlier, units), {variable: inverse})


def _truncated(
    parameter: Parameter, dist: Any, support: tuple[Array, Array], shape: tuple[int, ...], earlier: Values
) -> Any:
    (lowest, highest), (lower, upper) = support, parameter.limits(earlier)
    within = not (parameter.links or (lowest < lower).any() or (highest > upper).any())
    if within or isinstance(parameter, Simplex):
        return dist
    ends = [pt.as_tensor(end).squeeze() for end in (lower, upper)]
    bounds = pt.maximum(lowest, ends[0]), pt.minimum(highest, ends[1])
    unbounded = np.isinf(highest).all() and not parameter.links and np.isinf(upper).all()
    return pm.Truncated.dist(dist, bounds[0], None if unbounded else bounds[1], shape=shape)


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
