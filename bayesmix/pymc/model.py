"""The PyMC model: a variable for each prior, and the series as one observed variable."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmix.arrays import Array, Values
from bayesmix.core.labelled import date_coordinate
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.paths import replicate_design
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data, Units
from bayesmix.pymc.op import LogLikelihood
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.priors import Inverse, full_shape, place_default, place_user, shaped


class Built(NamedTuple):
    model: pm.Model
    flat: Any  # the standardised parameters, as the kernels' vector
    inverses: dict[Any, Inverse]
    constants: Any  # the data variables: the units and backcast in one vector, the series, the design
    series: Any
    design: Any


def constants_of(data: Data) -> Array:
    return np.hstack([*data.units, data.backcast])


def unpack(constants: Any, layout: Layout) -> tuple[Units, Any]:
    """The units and the backcast, from a symbolic `constants_of`."""
    d, r = layout.series, layout.regressors
    ends = np.cumsum([0, d, d, r, r, d]).tolist()
    center, scale, x_center, x_scale, spread = (full_shape(constants[a:b], (b - a,)) for a, b in pairwise(ends))
    return Units(center, scale, x_center, x_scale, spread, constants[ends[-1]]), constants[ends[-1] + 1]


@double_precision()
def build(spec: Specification, priors: Mapping[str, Any], data: Data) -> Built:
    """Each parameter appears under its own name in the user's units; `<name>_raw` is what its default prior is on."""
    layout = layout_for(spec, data)
    coords = layout.coords(data) | {"date": date_coordinate(data.index)}
    observed, dims = data.series.values[data.start :], ("date", "series")[: 1 + spec.vector]
    with pm.Model(coords=coords, model=None) as model:
        constants = pm.Data("standardisation", constants_of(data))
        series = pm.Data("observed", observed if spec.vector else observed[:, 0], dims=dims)
        design = pm.Data("design", data.x)
        units, backcast = unpack(constants, layout)
        values: Values = {}
        inverses: dict[Any, Inverse] = {}
        for name, parameter in layout.parameters.items():
            axes = layout.axes(name)
            if name in priors:
                placed = place_user(parameter, axes, priors[name], values, units)
            else:
                placed = place_default(parameter, axes, values, units)
            standard = full_shape(placed.standard, parameter.shape)
            values[name] = standard if parameter.present.all() else standard * parameter.present
            inverses |= placed.inverses
        for name in layout.names:
            if name not in model.named_vars:
                parameter, axes = layout.parameters[name], layout.axes(name)
                value = parameter.to_user(values, units)
                value = value if parameter.present.all() else pt.where(parameter.present, value, parameter.absent)
                pm.Deterministic(
                    name, shaped(full_shape(value, parameter.shape), tuple(axes.values())), dims=tuple(axes) or None
                )
        flat = pt.concatenate([_flattened(value) for value in values.values()])
        pm.CustomDist(
            "y",
            *(flat, units.center, units.scale, design, backcast),
            logp=partial(_logp, LogLikelihood(layout)),
            random=partial(_random, layout),
            signature="(n),(d),(d),(m,t),()->" + ("(t,d)" if spec.vector else "(t)"),
            observed=series,
            dims=dims,
        )
    return Built(model, flat, inverses, constants, series, design)


def _flattened(value: Any) -> Any:
    long = tuple(size for size in value.type.shape if size != 1) or (1,)
    return shaped(value, long).ravel()


def _logp(op: LogLikelihood, value: Any, *parameters: Any) -> Any:
    flat, *rest = parameters
    return op(flat, value if op.layout.spec.vector else value[:, None], *rest)[0]


def _random(layout: Layout, *parameters: Any, rng: np.random.Generator, size: Any = None) -> Array:
    flat, center, scale, x, backcast = (np.asarray(value) for value in parameters)
    batch = tuple(size) if size is not None and len(size) else flat.shape[:-1]
    thetas = layout.expand(np.broadcast_to(flat, (*batch, layout.size)).reshape(-1, layout.size))
    standard = replicate_design(layout, thetas, x.reshape(x.shape[-2:]), float(backcast.item()), rng).values
    values = (center.ravel() + scale.ravel() * standard).reshape(*batch, *standard.shape[1:])
    return values if layout.spec.vector else values[..., 0]
