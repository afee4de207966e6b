"""The signature by which the sampler calls a log posterior, and the form that runs a graph compiled by PyTensor."""

from numba.core.types import float64, none
from numba.core.types.containers import UniTuple

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import MATRIX, VECTOR, Interface, kernel
from bayesmix.kernels.tables import TABLE, integers, matrix, vector

# (table of its inputs, position, result): fills the last with the log density, its gradient and `flat`
TARGET = Interface(none, TABLE, VECTOR, VECTOR)
call_target = TARGET.call
# (position, constants, series, design) -> the same result
GRAPH = Interface(UniTuple(float64[:], 1), VECTOR, VECTOR, MATRIX, MATRIX)
_call_graph = GRAPH.call
_ADDRESS, _CONSTANTS, _SERIES, _DESIGN = range(4)


@kernel
def run_target(address: int, inputs: Array, position: Array, result: Array) -> None:
    call_target(address, (inputs, position, result))


@kernel
def through_graph(inputs: Array, position: Array, result: Array) -> None:
    data = vector(inputs, _CONSTANTS), matrix(inputs, _SERIES), matrix(inputs, _DESIGN)
    found = _call_graph(integers(inputs, _ADDRESS)[0], (position, *data))[0]
    for i in range(result.size):
        result[i] = found[i]
