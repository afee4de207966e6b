"""The C functions through which nutpie evaluates a compiled PyTensor graph without the GIL.

They are the same for every model, so they are compiled once and cached. The sampler moves in the
coordinates z of an atlas (inference/atlas.py), and each chart puts z at center + root @ z.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.core.types import float64, int64, uint64, voidptr
from numba.core.types.containers import UniTuple
from numba.core.types.misc import CPointer
from numba.extending import intrinsic

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import MATRIX, VECTOR, Interface, callback, helper, kernel
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.vectormath import dot, fill, set_scaled

# (position, constants, series, design) -> (log density, its gradient and `flat`, end to end)
GRAPH = Interface(UniTuple(float64[:], 1), VECTOR, VECTOR, MATRIX, MATRIX)
_call_graph = GRAPH.call
CHART_DEGREES = 10.0  # of freedom, of the t densities by which charts share out the space
_GRAPH, _CONSTANTS, _SERIES, _DESIGN, _CENTERS, _ROOTS, _PRECISIONS, _LOG_HEIGHTS, _LOG_VOLUMES, _ROWS = range(10)
_DOUBLES = CPointer(float64)


def header(graph: int, arrays: list[Array]) -> Array:
    """What the callbacks are given: the graph's address, then each array's address, rows and columns."""
    rows = [(a.ctypes.data, a.size // a.shape[-1], a.shape[-1]) for a in arrays]
    return np.array([(graph, 0, 0), *rows], np.int64)


@intrinsic
def _pointer(_typing: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        return builder.inttoptr(operands[0], cgutils.voidptr_t)

    return voidptr(address), generate


@helper
def _array(given: Array, row: int) -> Array:
    return numba.carray(_pointer(given[row, 0]), (given[row, 1], given[row, 2]), np.float64)


@kernel
def run_graph(graph: int, position: Array, constants: Array, series: Array, design: Array) -> Array:
    return _call_graph(graph, (position, constants, series, design))[0]


@kernel
def _log_share(given: Array, chart: int, position: Array, slope: Array) -> float:
    """The log of a chart's share of a position, among all charts and their mirror images; adds its gradient."""
    centers, precisions, n = _array(given, _CENTERS), _array(given, _PRECISIONS), position.size
    logs, pulls, gap = _array(given, _LOG_HEIGHTS)[0].copy(), np.zeros((len(centers), n)), np.empty(n)
    top, distances = -np.inf, np.empty(len(centers))
    for other in range(len(centers)):
        for i in range(n):
            gap[i] = position[i] - centers[other, i]
        add_rows(pulls[other], 1.0, gap, precisions[other * n :])
        distances[other] = CHART_DEGREES + dot(gap, pulls[other])
        logs[other] -= 0.5 * (CHART_DEGREES + n) * math.log(distances[other])
        top = max(top, logs[other])
    mass = 0.0
    for other in range(len(centers)):
        mass += math.exp(logs[other] - top)
    weights = np.empty(len(centers))
    for other in range(len(centers)):
        weights[other] = (math.exp(logs[other] - top) / mass - (other == chart)) / distances[other]
    add_rows(slope, CHART_DEGREES + n, weights, pulls)
    return logs[chart] - top - math.log(mass)


@kernel
def _term(given: Array, chart: int, z: Array, position: Array, slope: Array) -> tuple[float, Array]:
    """A chart's log contribution to the density of z, and the graph's result; `slope` gets the gradient in z."""
    centers, root, n = _array(given, _CENTERS), _array(given, _ROOTS)[chart * z.size :], z.size
    set_scaled(position, 1.0, centers[chart])
    add_dots(position, 1.0, root, z)
    data = _array(given, _CONSTANTS)[0], _array(given, _SERIES), _array(given, _DESIGN)
    result, pull = run_graph(given[_GRAPH, 0], position, *data), np.empty(n)
    for i in range(n):
        pull[i] = result[1 + i]
    value = result[0] + _array(given, _LOG_VOLUMES)[0, chart]
    if len(centers) > 1:
        value += _log_share(given, chart, position, pull)
    fill(slope, 0.0)
    add_rows(slope, 1.0, pull, root)
    return value if math.isfinite(value + dot(slope, slope)) else -np.inf, result


@kernel
def log_density(given: Array, z: Array, slope: Array) -> float:
    """The log of the sum over charts. `slope` receives its gradient."""
    total, position, own = -np.inf, np.empty(z.size), np.empty(z.size)
    fill(slope, 0.0)
    for chart in range(given[_LOG_VOLUMES, 2]):
        value = _term(given, chart, z, position, own)[0]
        if value > -np.inf:
            total = np.logaddexp(total, value)
            share = math.exp(value - total)
            for i in range(z.size):
                slope[i] += share * (own[i] - slope[i])
    return total


@kernel
def resolve(given: Array, zs: Array, gumbels: Array, positions: Array, results: Array) -> None:
    """For each z, draw a chart in proportion to its contribution, and keep its position and the graph's result."""
    position, slope = np.empty(zs.shape[1]), np.empty(zs.shape[1])
    for draw in range(len(zs)):
        best = -np.inf
        for chart in range(gumbels.shape[1]):
            value, result = _term(given, chart, zs[draw], position, slope)
            if value + gumbels[draw, chart] > best:
                best = value + gumbels[draw, chart]
                set_scaled(positions[draw], 1.0, position)
                for i in range(result.size):
                    results[draw, i] = result[i]


def _log_density(size: int, z_at: Any, slope_at: Any, value_at: Any, given_at: Any) -> int:
    """Returns 0, or one of nutpie's codes for a point to be rejected."""
    given, n = numba.carray(given_at, (_ROWS, 3), np.int64), np.int64(size)
    try:
        value_at[0] = log_density(given, numba.carray(z_at, n), numba.carray(slope_at, n))
    except Exception:
        return 1
    return 0 if value_at[0] > -np.inf else 4


def _keep(size: int, kept: int, z_at: Any, out_at: Any, given_at: Any) -> int:
    for i in range(size):
        out_at[i] = z_at[i]
    return 0


@cache
def callbacks() -> tuple[Any, Any]:
    """nutpie's `logp` and `expand` functions."""
    return (
        callback(int64(uint64, _DOUBLES, _DOUBLES, _DOUBLES, voidptr), _log_density),
        callback(int64(uint64, uint64, _DOUBLES, _DOUBLES, voidptr), _keep),
    )
