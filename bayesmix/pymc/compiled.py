"""The log density as PyTensor compiles it, for a model with some operation that the tape lacks."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import clone_replace, rewrite_graph

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.data.prepared import Data
from bayesmix.inference.target import Target
from bayesmix.kernels.targets import GRAPH, TARGET, through_graph
from bayesmix.pymc.scored import kernel_values
from bayesmix.pymc.standardised import Built, constants_of
from bayesmix.pymc.tensors import full_shape, shaped, value_shape


class Compiled:
    """It takes the data as inputs, so it serves any series."""

    def __init__(self, built: Built) -> None:
        model = built.model
        shapes = [value_shape(model, variable) for variable in model.free_RVs]
        ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in shapes)]).tolist()
        self._size = ends[-1]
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
        stretches = [built.stretches[variable] for variable in model.free_RVs]
        slopes = [(slope * stretch).ravel() for slope, stretch in zip(pt.grad(logp, variables), stretches, strict=True)]
        pieces = {
            variable: (stretch * _unfolded(position[start:end], shape)).astype(variable.dtype)
            for variable, stretch, shape, (start, end) in zip(variables, stretches, shapes, pairwise(ends), strict=True)
        }
        joined = clone_replace(clone_replace(pt.concatenate([logp[None], *slopes, flat]), pieces), data)
        self._function = pm.compile(
            [position, constants, series, design], joined, mode="NUMBA", on_unused_input="ignore"
        )
        self._address = np.array([GRAPH.address(self._function.vm.jit_fn)], np.int64)

    def target(self, layout: Layout, data: Data, position: Callable[[Array], Array]) -> Target:
        inputs = self._address, constants_of(data), kernel_values(data), np.ascontiguousarray(data.x)
        return Target(layout, self._size, TARGET.address(through_graph), inputs, position)


def _unfolded(piece: Any, shape: tuple[int, ...]) -> Any:
    piece = full_shape(piece, (int(np.prod(shape)),))
    return piece.reshape(shape) if sum(size != 1 for size in shape) > 1 else shaped(piece, shape)
