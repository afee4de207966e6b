"""The PyMC model's log density, compiled once for each specification and then given any data."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import clone_replace, rewrite_graph

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.data.prepared import Data
from bayesmix.inference.target import Target
from bayesmix.kernels.callbacks import GRAPH
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.prior_snapshots import snapshot
from bayesmix.pymc.scored import kernel_values
from bayesmix.pymc.standardised import Built, build, constants_of, unpack
from bayesmix.pymc.tensors import INTERPRETED, full_shape, shaped, unconstrained, value_shape


class Compiled:
    """A position is the model's unconstrained variables, end to end."""

    def __init__(self, layout: Layout, built: Built) -> None:
        model = built.model
        shapes = [value_shape(model, variable) for variable in model.free_RVs]
        ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in shapes)]).tolist()
        self.size = ends[-1]
        position, constants = pt.dvector("position"), pt.dvector("constants")
        series, design = pt.dmatrix("series"), pt.dmatrix("design")
        data = {
            built.constants: constants,
            built.series: series,
            built.design: design,
        }

        variables = [model.rvs_to_values[variable] for variable in model.free_RVs]
        outputs = [model.logp(), *model.replace_rvs_by_values([built.flat])]
        logp, flat = rewrite_graph(outputs, include=("canonicalize", "stabilize"))
        slopes = [slope.ravel() for slope in pt.grad(logp, variables)]
        pieces = {
            variable: _unfolded(position[start:end], shape).astype(variable.dtype)
            for variable, shape, start, end in zip(variables, shapes, ends, ends[1:], strict=False)
        }
        joined = clone_replace(pt.concatenate([logp[None], *slopes, flat]), pieces | data)
        self._function = pm.compile(
            [position, constants, series, design], joined, mode="NUMBA", on_unused_input="ignore"
        )
        self.address = GRAPH.address(self._function.vm.jit_fn)
        self.position_of = position_function(layout, built)


def _unfolded(piece: Any, shape: tuple[int, ...]) -> Any:
    piece = full_shape(piece, (int(np.prod(shape)),))
    return piece.reshape(shape) if sum(size != 1 for size in shape) > 1 else shaped(piece, shape)


def position_function(layout: Layout, built: Built) -> Any:
    """(flat, constants) -> position. It runs a few times in a fit, so it is not compiled."""
    flat, constants = pt.dvector("flat"), pt.dvector("constants")
    units = unpack(constants, layout)[0]
    values = {name: full_shape(flat[entries], entries.shape) for name, entries in layout.entries.items()}
    natural = {
        variable: full_shape(inverse(values, units), variable.type.shape).astype(variable.dtype)
        for variable, inverse in built.inverses.items()
    }
    pieces = [unconstrained(built.model, variable).ravel() for variable in built.model.free_RVs]
    position = clone_replace(pt.concatenate(pieces), natural | {built.constants: constants})
    return pytensor.function([flat, constants], position, mode=INTERPRETED, on_unused_input="ignore")


@lru_cache(maxsize=32)
def _slot(_layout: Layout, _held: tuple[bytes, ...], _priors: frozenset[tuple[str, Any]]) -> list[Compiled]:
    return []


def compile_target(layout: Layout, priors: Mapping[str, Any], data: Data) -> Target:
    """The log posterior of one series. Only the first call for a model and its priors compiles."""
    if not layout.n_free:
        raise ValueError("Every parameter is fixed, so there is nothing to sample. Use fit_em.")
    priors = snapshot(priors)
    held = tuple(b"" if one.held is None else one.held.tobytes() for one in layout.parameters.values())
    slot = _slot(layout.for_spec(layout.spec.bare()), held, frozenset(priors.items()))
    with double_precision():
        if not slot:
            slot.append(Compiled(layout, build(layout.spec, priors, data)))
    compiled, constants = slot[0], constants_of(data)

    def position(flat: Array) -> Array:
        """A value that its prior rules out is replaced by the middle of the prior's range."""
        values = layout.split(flat)
        released = {name: one.released(values[name]) for name, one in layout.parameters.items() if one.held is not None}
        flat = layout.flatten(values | released)
        with double_precision(), np.errstate(all="ignore"):
            return np.nan_to_num(compiled.position_of(flat, constants), nan=0.0, posinf=0.0, neginf=0.0)

    return Target(layout, compiled.size, compiled.address, (constants, kernel_values(data), data.x), position)
