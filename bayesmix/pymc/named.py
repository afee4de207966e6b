"""A parameter as one free variable under its own name, in the data's units.

A default prior is on a standardised `<name>_raw`, and may depend on earlier parameters. Here the two change places: the
named variable is free, with the density that the raw one implies, and the raw one follows from it. So whatever sets
the named variable, such as `pm.do` or a trace, reaches the likelihood. Its transform leads to the raw variable's own
unconstrained space, in which the model is well scaled whatever the units.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import Transform
from pytensor.graph import clone_replace, graph_replace
from pytensor.graph.traversal import graph_inputs

from bayesmix.arrays import Values
from bayesmix.core.layout import Layout
from bayesmix.core.parameter import Cholesky, Parameter, Simplex
from bayesmix.core.stationary import LevelIntercept
from bayesmix.data.prepared import Units
from bayesmix.pymc.covariance import covariance_log_density
from bayesmix.pymc.priors import place
from bayesmix.pymc.stationary import level_log_density
from bayesmix.pymc.tensors import full_shape, shaped, to_standard, to_user, unconstrained, value_shape


class Conditional(Transform):
    """A parameter's prior given its parents, as graphs of stand-ins for them. It is also the variable's transform."""

    name = "raw"

    def __init__(self, layout: Layout, name: str, prior: Any, units: Units) -> None:
        parameter, axes = layout.parameters[name], layout.axes(name)
        stand_ins, earlier = _stand_ins(layout, name, units)
        with pm.Model(model=None) as raw:
            placed = place(parameter, axes, prior, earlier, units)
        self._value = stand_ins.pop(name)
        self._drawn = to_user(parameter, earlier | {name: placed.standard}, units, tuple(axes.values()))
        used = set(graph_inputs([self._drawn]))
        self.parents = {parent: stand_in for parent, stand_in in stand_ins.items() if stand_in in used}

        standard = to_standard(parameter, self._value, earlier, units)
        values = earlier | {name: standard if parameter.held is None else parameter.released(standard)}
        self._raws = {
            variable: _usable(parameter, variable, inverse(values, units))
            for variable, inverse in placed.inverses.items()
        }
        if isinstance(parameter, LevelIntercept) and prior is None:
            ((variable, means),) = self._raws.items()
            self._log_density = level_log_density(parameter, variable, means, earlier, units.scale)
        else:
            self._log_density = _log_density(parameter, self._raws, self._drawn, standard, units)
        self._join_spaces(raw)

    def _join_spaces(self, raw: pm.Model) -> None:
        """Several raw variables share one unconstrained vector."""
        variables = raw.free_RVs
        pieces = [unconstrained(raw, variable) for variable in variables]
        shapes = [value_shape(raw, variable) for variable in variables]
        if len(variables) == 1:
            forward, self._position = pieces[0], pt.tensor(dtype="float64", shape=shapes[0])
            parts = [self._position]
        else:
            ends = np.cumsum([np.prod(shape) for shape in shapes]).tolist()
            forward = pt.concatenate([piece.ravel() for piece in pieces])
            self._position = pt.tensor(dtype="float64", shape=(ends[-1],))
            parts = [self._position[a:b].reshape(shape) for a, b, shape in zip([0, *ends], ends, shapes, strict=False)]
        self._forward = full_shape(clone_replace(forward, self._raws), self._position.type.shape)
        placed = {value: value.type.filter_variable(part) for value, part in zip(raw.value_vars, parts, strict=True)}
        (backward,) = raw.replace_rvs_by_values([self._drawn])
        self._backward, self._raw_density = clone_replace([backward, raw.logp()], placed)

    def _at(self, graph: Any, parents: tuple[Any, ...], own: Any = None, value: Any = None) -> Any:
        pairs = [*zip(self.parents.values(), parents, strict=False), *([] if own is None else [(own, value)])]
        return graph_replace(
            graph, {old: old.type.filter_variable(pt.as_tensor(new)) for old, new in pairs}, strict=False
        )

    def draw(self, *parents_and_size: Any) -> Any:
        return self._at(self._drawn, parents_and_size)

    def logp(self, value: Any, *parents: Any) -> Any:
        return self._at(self._log_density, parents, self._value, value)

    def raws(self, value: Any, *parents: Any) -> dict[str, Any]:
        return {variable.name: self._at(raw, parents, self._value, value) for variable, raw in self._raws.items()}

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self._at(self._forward, inputs[1:], self._value, value)  # the inputs are a size, the parents and rngs

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._at(self._backward, inputs[1:], self._position, value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """What makes the density that of the raw variables. It keeps proper those of absent and held entries."""
        named = self.logp(self.backward(value, *inputs), *inputs[1:])
        return self._at(self._raw_density, inputs[1:], self._position, value) - named


def add_named(layout: Layout, name: str, prior: Any, units: Units, earlier: dict[str, Any]) -> Any:
    """Add the variable and its raw forms to the present model, after the `earlier` named ones."""
    conditional, model = Conditional(layout, name, prior, units), pm.modelcontext(None)
    parents = [earlier[parent] for parent in conditional.parents]
    dims = [",".join(layout.axes(one)) for one in (*conditional.parents, name)]
    variable = pm.CustomDist.dist(
        *parents,
        dist=conditional.draw,
        logp=conditional.logp,
        signature=",".join(f"({own})" for own in dims[:-1]) + f"->({dims[-1]})",
        class_name=layout.parameters[name].prior.family if prior is None else "Prior",
    )
    variable = model.register_rv(variable, name, dims=tuple(layout.axes(name)) or None, default_transform=conditional)
    for label, raw in conditional.raws(variable, *parents).items():
        pm.Deterministic(label, raw)
    return variable


def _stand_ins(layout: Layout, last: str, units: Units) -> tuple[dict[str, Any], Values]:
    """An input for each parameter up to the last, and the standardised values of those before it."""
    inputs: dict[str, Any] = {}
    standard: Values = {}
    for name, parameter in layout.parameters.items():
        inputs[name] = pt.tensor(name, dtype="float64", shape=tuple(layout.axes(name).values()))
        if name == last:
            break
        standard[name] = to_standard(parameter, inputs[name], standard, units)
    return inputs, standard


def _usable(parameter: Parameter, variable: Any, raw: Any) -> Any:
    """A raw value, with an ordinary one in the entries that the named variable says nothing about."""
    if not (parameter.varies.all() or isinstance(parameter, Simplex | Cholesky)):
        raw = pt.where(shaped(parameter.varies, raw.type.shape), raw, support_point(variable))
    return variable.type.filter_variable(raw)


def _log_density(parameter: Parameter, raws: dict[Any, Any], drawn: Any, standard: Any, units: Units) -> Any:
    """Of the entries that vary, in the user's units."""
    if isinstance(parameter, Cholesky):
        return covariance_log_density(parameter, raws, standard, units.scale)
    ((variable, raw),) = raws.items()
    if isinstance(parameter, Simplex):
        return _dirichlet_of_free(parameter, variable.owner.inputs[-1], standard)
    free = variable.type()
    value = clone_replace(drawn, {variable: free})  # each entry is linear in its own raw one
    stretch = sum(stage * pt.grad((stage * value).sum(), free) for stage in parameter.stages)
    varies = shaped(parameter.varies, drawn.type.shape)
    terms = pm.logp(variable, free) - pt.log(pt.where(varies, stretch, 1.0))
    return clone_replace(pt.where(varies, terms, 0.0).sum(), {free: raw})


def _dirichlet_of_free(parameter: Simplex, concentration: Any, value: Any) -> Any:
    """The free entries of a row are a Dirichlet over what the held ones leave."""
    varies = parameter.varies
    rows, a = varies.any(axis=-1), concentration * np.ones(parameter.shape)
    left = pt.where(rows, (value * varies).sum(axis=-1), 1.0)
    total = pt.where(rows, (a * varies).sum(axis=-1), 1.0)
    own = (a - 1) * pt.log(pt.where(varies, value, 1.0)) - varies * pt.gammaln(a)
    return own.sum() + (pt.gammaln(total) - (total - 1) * pt.log(left)).sum()
