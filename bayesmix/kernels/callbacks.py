"""The C functions through which nutpie evaluates a compiled PyTensor graph without the GIL.

They are the same for every model, so they are compiled once and cached. The sampler moves in
whitened coordinates z, and the graph is evaluated at center + root @ z.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from bayesmix.arrays import Array
from bayesmix.kernels.compile import MATRIX, VECTOR, Interface, callback, kernel
from bayesmix.kernels.vectormath import add_scaled, dot, fill

# (position, constants, series, design) -> (log density, its gradient and `flat`, end to end)
GRAPH = Interface(types.UniTuple(types.float64[:], 1), VECTOR, VECTOR, MATRIX, MATRIX)
_call_graph = GRAPH.call
_ARRAYS = 5  # center, root, constants, series, design
_DOUBLES = types.CPointer(types.float64)


def header(graph: int, arrays: list[Array]) -> Array:
    """What the callbacks are given: the graph's address, then each array's address, rows and columns."""
    return np.array([(graph, 0, 0), *((a.ctypes.data, len(a), a.size // len(a)) for a in arrays)], np.int64)


@intrinsic
def _pointer(_typing: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        return builder.inttoptr(operands[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


@kernel
def _array(given: Array, row: int) -> Array:
    return numba.carray(_pointer(given[row, 0]), (given[row, 1], given[row, 2]), np.float64)


@kernel
def run_graph(graph: int, position: Array, constants: Array, series: Array, design: Array) -> Array:
    return _call_graph(graph, (position, constants, series, design))[0]


@kernel
def _evaluate(given: Array, z: Array, position: Array) -> Array:
    center, root = _array(given, 1), _array(given, 2)
    for i in range(z.size):
        position[i] = center[i, 0] + dot(root[i], z)
    constants = _array(given, 3)
    return _call_graph(given[0, 0], (position, constants.reshape(constants.size), _array(given, 4), _array(given, 5)))[
        0
    ]


def _log_density(size: int, z_at: Any, slope_at: Any, value_at: Any, given_at: Any) -> int:
    """Returns 0, or nutpie's code for a point to be rejected."""
    given, n = numba.carray(given_at, (1 + _ARRAYS, 3), np.int64), np.int64(size)
    slope, root = numba.carray(slope_at, n), _array(given, 2)
    try:
        result = _evaluate(given, numba.carray(z_at, n), np.empty(n))
    except Exception:
        return 1
    value_at[0] = result[0]
    fill(slope, 0.0)
    for i in range(n):
        add_scaled(slope, result[1 + i], root[i])
    return 0 if math.isfinite(result[0] + dot(slope, slope)) else 3


def _expand(size: int, expanded: int, z_at: Any, out_at: Any, given_at: Any) -> int:
    """What is kept of a draw: its position, then `flat`."""
    given, n = numba.carray(given_at, (1 + _ARRAYS, 3), np.int64), np.int64(size)
    out = numba.carray(out_at, np.int64(expanded))
    try:
        result = _evaluate(given, numba.carray(z_at, n), out[:n])
    except Exception:
        return -2
    for i in range(n, out.size):
        out[i] = result[1 + i]
    return 0


@cache
def callbacks() -> tuple[Any, Any]:
    return (
        callback(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), _log_density),
        callback(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), _expand),
    )
