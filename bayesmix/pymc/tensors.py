"""What the files here share about tensors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import Mode
from pytensor.link.basic import PerformLinker

from bayesmix.arrays import Values
from bayesmix.core.correlation import ROUNDING, Correlation, slopes_from
from bayesmix.core.parameter import Cholesky, Parameter
from bayesmix.data.prepared import Units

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


def as_seen(value: Any, full: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    """A value that broadcasts over a parameter's full axes, as a tensor with the axes that the user sees."""
    return shaped(full_shape(pt.as_tensor(value * np.ones(full)), full), shape)


def joined(values: Values) -> Any:
    """Standardised values as `flat`."""
    pieces = [shaped(value, tuple(size for size in value.type.shape if size != 1) or (1,)) for value in values.values()]
    return pt.concatenate([piece.ravel() for piece in pieces])


def static_shape(value: Any) -> tuple[int, ...]:
    """A tensor's shape, evaluated if its type does not say."""
    known = value.type.shape
    return tuple(value.shape.eval(mode=INTERPRETED).tolist() if None in known else known)


def unconstrained(model: Any, variable: Any) -> Any:
    """A free variable on the scale on which it is sampled."""
    transform = model.rvs_to_transforms[variable]
    return transform.forward(variable, *variable.owner.inputs) if transform else variable


def value_shape(model: Any, variable: Any) -> tuple[int, ...]:
    value = model.rvs_to_values[variable]
    return static_shape(unconstrained(model, variable) if None in value.type.shape else value)


def to_standard(parameter: Parameter, value: Any, earlier: Values, units: Units) -> Any:
    """`Parameter.to_standard` for a tensor with the axes that the user sees. Absent entries become 0."""
    full = shaped(value, parameter.shape)
    if isinstance(parameter, Correlation):
        has_ones = pt.all(pt.abs(pt.diagonal(full, axis1=-2, axis2=-1) - 1) < ROUNDING)
        slopes = slopes_from(pt.linalg.cholesky(full), parameter.shape[-1])
        return full_shape(pt.where(has_ones, slopes, np.nan), parameter.shape)
    if isinstance(parameter, Cholesky):
        return full_shape(pt.linalg.cholesky(full) / units.scale[:, None], parameter.shape)
    if not parameter.present.all():
        full = pt.where(parameter.present, full, 0.0)
    return full_shape(parameter.to_standard(full, earlier, units), parameter.shape)


def to_user(parameter: Parameter, values: Values, units: Units, shape: tuple[int, ...]) -> Any:
    """`Parameter.to_user` for tensors, in the shape that the user sees."""
    value = parameter.to_user(values, units)
    if parameter.held is not None:
        value = pt.where(parameter.is_held, parameter.held, value)
    if not parameter.present.all():
        value = pt.where(parameter.present, value, parameter.absent)
    return shaped(full_shape(value, parameter.shape), shape)
