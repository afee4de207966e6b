"""A series as one observed variable of a PyMC model, from parameters in the data's units."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Variable

from bayesmix.arrays import Array, Values
from bayesmix.core.given import check_names
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.parameter import Cholesky, Parameter, Simplex
from bayesmix.core.paths import reach_of, replicate_design
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.shapes import described, full_shape_of, shaped_value
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data, Units
from bayesmix.pymc.op import LogDensities
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.scored import Scored
from bayesmix.pymc.tensors import full_shape, joined, static_shape, to_standard

_SLACK = 1e-9


@double_precision()
def likelihood(spec: Specification, name: str, data: Data, params: Mapping[str, Any]) -> Any:
    """Add the series to the user's own model."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        raise TypeError("likelihood adds a variable to a PyMC model, so call it inside `with pm.Model():`.")
    if "intercept" in params:  # a model without one has it at 0, and the user may move it
        spec = replace(spec, emission=replace(spec.emission, mean=replace(spec.mean, intercept=True)))
    layout = layout_for(spec, data)
    check_names(layout, params)
    tensors = {one: _tensor(layout, data, one, params.get(one, np.nan)) for one in layout.parameters}
    full = model.name_for(name)  # nested models share their dimensions
    scored = Scored(data, spec.vector)
    coords = {f"{full}_date": scored.dates} | ({f"{full}_series": data.names} if spec.vector else {})
    model.add_coords(coords)
    flat = standard_flat(layout, tensors, data.units, hold=True)
    return observe(name, layout, data, flat, scored.values, tuple(coords))


def _tensor(layout: Layout, data: Data, name: str, given: Any) -> Any:
    """With the parameter's axes, from a tensor or numbers."""
    axes, parameter = layout.axes(name), layout.parameters[name]
    shape = tuple(axes.values())
    if not _is_symbolic(given):
        value = shaped_value(name, given, axes, layout.coords(data)).reshape(parameter.shape)
        return pt.as_tensor(_checked_numbers(layout, parameter, value).reshape(shape))
    tensor = pt.as_tensor(getattr(given, "values", given)).astype("float64")  # pymc.dims variables have `values`
    own = static_shape(tensor)
    if (usable := full_shape_of(own, axes)) is None:
        raise ValueError(f"{name} must be {described(axes)}, not a tensor of shape {own}.")
    return full_shape(pt.broadcast_to(tensor.reshape(usable), shape), shape)


def _is_symbolic(given: Any) -> bool:
    return any(map(_is_symbolic, given)) if isinstance(given, list | tuple) else isinstance(given, Variable)


def _checked_numbers(layout: Layout, parameter: Parameter, value: Array) -> Array:
    """As far as they can be checked without the other parameters."""
    if parameter.held is not None:
        value = np.where(parameter.is_held, parameter.held, value)
    if not parameter.links:
        standard = value
        if isinstance(parameter, Cholesky):
            standard = parameter.to_standard(value, {}, layout.no_units)
        if rule := parameter.check({parameter.name: standard}):
            raise ValueError(f"{parameter.name} must {rule}, not {value.squeeze().tolist()!r:.200}.")
    return value


def standard_flat(layout: Layout, named: Mapping[str, Any], units: Units, *, hold: bool) -> Any:
    """`flat` from tensors in the user's units; NaN, which has no likelihood, where the model is not defined.

    With `hold`, the model's fixed entries take the place of those given.
    """
    values: Values = {}
    valid = []
    for name, parameter in layout.parameters.items():
        standard = to_standard(parameter, named[name], values, units)
        if hold and parameter.held is not None:
            standard = full_shape(parameter.merged(standard, values, units), parameter.shape)
        values[name] = standard
        valid += _conditions(parameter, values)
    return pt.where(pt.all(valid), joined(values), np.nan)


def _conditions(parameter: Parameter, values: Values) -> list[Any]:
    value, (lower, upper) = values[parameter.name], parameter.limits(values)
    if isinstance(parameter, Simplex):
        return [pt.all(value >= 0), pt.all(pt.abs(value.sum(axis=-1) - 1) < 1e-5)]
    if not np.isfinite(parameter.bounds).any():
        return []
    return [pt.all(((value >= lower - _SLACK) & (value <= upper + _SLACK)) | ~parameter.present)]


def observe(
    name: str, layout: Layout, data: Data, flat: Any, series: Any, dims: tuple[str, ...], inputs: tuple[Any, ...] = ()
) -> Any:
    """`inputs` are the center, scale, design and backcast, if they are to be variables and not the data's own."""
    inputs = inputs or (data.units.center, data.units.scale, data.x, data.backcast)
    scored = Scored(data, layout.spec.vector)
    variable = pm.CustomDist.dist(
        flat,
        *inputs,
        *scored.sizes,
        logp=partial(_logp, LogDensities(layout), scored),
        random=partial(_random, layout, reach_of(layout, data), scored),
        signature=scored.signature,
        dtype="float64",
        class_name="Regimes",
    )
    return pm.modelcontext(None).register_rv(variable, name, observed=series, dims=dims)


def _logp(op: LogDensities, scored: Scored, value: Any, flat: Any, *inputs: Any) -> Any:
    """A term for each date, given the dates before."""
    columns = value if value.ndim == 2 else value[:, None]
    return scored.log_densities(op(flat, scored.modelled(columns), *inputs[:4])[0], columns)


def _random(
    layout: Layout, reach: Reach, scored: Scored, *parameters: Any, rng: np.random.Generator, size: Any = None
) -> Array:
    flat, center, scale, x, backcast = (np.asarray(value) for value in parameters[:5])
    batch, data = tuple(size) if size is not None and len(size) else flat.shape[:-1], scored.data
    if not np.isfinite(flat).all():  # the parameters lie outside the model's range
        return scored.among(np.full((*batch, x.shape[-1], layout.series), np.nan))
    thetas = layout.expand(np.broadcast_to(flat, (*batch, layout.size)).reshape(-1, layout.size))
    standard = replicate_design(layout, thetas, x.reshape(x.shape[-2:]), backcast.ravel(), data.feed, rng, reach).values
    values = data.as_given(center.ravel() + scale.ravel() * standard)
    return scored.among(values.reshape(*batch, *standard.shape[1:]))
