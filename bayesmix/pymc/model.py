"""The PyMC model: a free variable for each parameter, in the data's units, and the series as one observed variable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph import vectorize_graph

from bayesmix.arrays import Array, Values
from bayesmix.core.draws import Draws
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.parameter import Cholesky
from bayesmix.core.specification import Specification, divided
from bayesmix.data.prepared import Data, Units
from bayesmix.pymc.named import add_named
from bayesmix.pymc.observed import observe, standard_flat
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.prior_snapshots import snapshot
from bayesmix.pymc.priors import place
from bayesmix.pymc.scored import Scored
from bayesmix.pymc.standardised import constants_of, unpack
from bayesmix.pymc.tensors import INTERPRETED, full_shape, to_standard


@double_precision()
def pymc_model(spec: Specification, priors: Mapping[str, Any], data: Data) -> pm.Model:
    layout, dims = layout_for(spec, data), ("date", "series") if spec.vector else ("date",)
    scored = Scored(data, spec.vector)
    with pm.Model(coords=layout.coords(data) | {"date": scored.dates}, model=None) as model:
        units, backcast = unpack(pm.Data("standardisation", constants_of(data)), layout)
        series, design = pm.Data("observed", scored.values, dims=dims), pm.Data("design", data.x)
        flat = standard_flat(layout, _add_parameters(layout, priors, data.units), units, hold=False)
        observe("y", layout, data, flat, series, dims, (units.center, units.scale, design, backcast))
    return model


def _add_parameters(layout: Layout, priors: Mapping[str, Any], units: Units) -> dict[str, Any]:
    """The priors hold the units as numbers: PyMC would draw afresh a variable that depended on `pm.Data`."""
    model = pm.modelcontext(None)
    named: dict[str, Any] = {}
    standard: Values = {}
    for name, parameter in layout.parameters.items():
        axes = layout.axes(name)
        shape = tuple(axes.values())
        if not parameter.varies.any():
            value = np.where(parameter.present, np.asarray(parameter.held), parameter.absent).reshape(shape)
            variable = pm.Deterministic(name, pt.as_tensor(value), dims=tuple(axes) or None)
        elif name in priors and parameter.varies.all() and not isinstance(parameter, Cholesky):
            place(parameter, axes, priors[name], standard, units)  # the user's own variable has the name
            variable = model[name]
        else:
            variable = add_named(layout, name, snapshot(priors).get(name), units, named)
        named[name] = full_shape(variable, shape)
        standard[name] = to_standard(parameter, named[name], standard, units)
    return named


@double_precision()
def log_priors(draws: Draws, priors: Mapping[str, Any]) -> dict[str, Array]:
    """Each free parameter's log prior density in the data's units, given those before it, for every draw."""
    layout = draws.layout
    with pm.Model(coords=layout.coords(draws.data), model=None) as model:
        _add_parameters(layout, snapshot(priors), draws.data.units)
    plain = remove_value_transforms(model)
    names = [variable.name for variable in plain.free_RVs]
    batches = [pt.constant(draws.values[name].reshape(-1, *layout.axes(name).values())) for name in names]
    terms = [term.sum() for term in plain.logp(sum=False)]
    densities = vectorize_graph(terms, dict(zip(plain.value_vars, batches, strict=True)))
    with np.errstate(all="ignore"):
        found = pytensor.function([], densities, mode=INTERPRETED)()
    return {name: np.broadcast_to(own, len(draws)) for name, own in zip(names, found, strict=True)}


def alike_under(priors: Mapping[str, Any], draws: Draws) -> list[list[int]]:
    """The groups of regimes that neither the model nor these priors tell apart, judged at a draw."""
    layout, flat = draws.layout, draws.flats[0]
    if not priors:
        return layout.exchangeable

    def unchanged_by(order: Array) -> bool:
        pair = Draws.of_flats(draws.spec, draws.data, np.array([flat, layout.permuted(flat, order)]))
        usual, swapped = np.sum(list(log_priors(pair, priors).values()), axis=0)
        return bool(abs(usual - swapped) < 1e-5)

    return divided(layout.exchangeable, unchanged_by)
