"""The model as the sampler compiles it: the same priors and likelihood as `model.py`, in standardised units.

The data and their units are inputs, so another series compiles nothing, and no value goes to the user's units and back.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import CholeskyCovPacked

from bayesmix.arrays import Array, Values
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data, Units
from bayesmix.pymc.op import LogLikelihood
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.priors import place
from bayesmix.pymc.scored import kernel_values
from bayesmix.pymc.tensors import Inverse, as_seen, full_shape, joined, static_shape


class Built(NamedTuple):
    model: pm.Model
    flat: Any  # the standardised parameters, as the kernels' vector
    inverses: dict[Any, Inverse]
    stretches: dict[Any, Any]  # each free variable's unconstrained value, over its part of the sampler's position
    constants: Any  # the data variables: the units, backcast and Jacobian in one vector, the series, the design
    series: Any
    design: Any


def constants_of(data: Data) -> Array:
    return np.hstack([*data.units, data.backcast, data.log_slopes.sum()])


def unpack(constants: Any, layout: Layout) -> tuple[Units, Any]:
    """The units and the backcast, from a symbolic `constants_of`."""
    ends = np.cumsum([0, *map(np.size, layout.no_units), layout.series]).tolist()
    *vectors, dates, backcast = (full_shape(constants[a:b], (b - a,)) for a, b in pairwise(ends))
    fields = [*vectors, dates[0]]
    return Units(*fields), backcast


@double_precision()
def build(spec: Specification, priors: Mapping[str, Any], data: Data) -> Built:
    layout = layout_for(spec, data)
    with pm.Model(coords=layout.coords(data), model=None) as model:
        constants = pm.Data("standardisation", constants_of(data))
        series, design = pm.Data("observed", kernel_values(data)), pm.Data("design", data.x)
        units, backcast = unpack(constants, layout)
        values: Values = {}
        inverses: dict[Any, Inverse] = {}
        stretches = {}
        for name, parameter in layout.parameters.items():
            placed = place(parameter, layout.axes(name), priors.get(name), values, units)
            values[name] = placed.standard
            inverses |= placed.inverses
            for variable in placed.inverses:
                stretches[variable] = _stretch(model, variable, layout, name, units) if name in priors else 1.0
        flat = joined(values)
        pm.Potential(
            "y", LogLikelihood(layout)(flat, series, units.center, units.scale, design, backcast)[0] + constants[-1]
        )
    return Built(model, flat, inverses, stretches, constants, series, design)


def _stretch(model: pm.Model, variable: Any, layout: Layout, name: str, units: Units) -> Any:
    """The unit of a variable that has the user's prior. A log or a logit leaves none."""
    parameter, transform = layout.parameters[name], model.rvs_to_transforms[variable]
    if isinstance(transform, CholeskyCovPacked):
        rows, columns = np.tril_indices(parameter.shape[-1])
        return pt.where(rows == columns, 1.0, units.scale[rows])
    if transform is not None:
        return 1.0
    usual = {other: np.full(one.shape, one.start) for other, one in layout.parameters.items()}
    _, factor = parameter.affine(usual, units)
    return as_seen(factor, parameter.shape, static_shape(variable))
