"""The kernels that all models share, with their argument types, so that another process can compile them ahead."""

from typing import Any

from numba.core import types
from numba.core.types.containers import NamedTuple

from bayesmix.kernels import agreement, bfgs, em, nuts, tape
from bayesmix.kernels.building.compile import BLOCKS, MATRIX, VECTOR, Kernel
from bayesmix.kernels.plan import PLAN_TYPE
from bayesmix.kernels.space import Problem, Space
from bayesmix.kernels.tables import TABLE

_INT, _INTEGERS, _FLOAT = types.int64, types.int64[::1], types.float64
_SPACE = NamedTuple([_INTEGERS, VECTOR, VECTOR, _INTEGERS, MATRIX, TABLE, BLOCKS], Space)
_PROBLEM = NamedTuple([PLAN_TYPE, _SPACE, MATRIX, MATRIX, VECTOR, BLOCKS], Problem)
_GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")

# In the reverse of the order in which a fit needs them, so that the two processes meet and do not overtake.
COMMON: dict[Kernel, tuple[Any, ...]] = {
    agreement.agreement: (_PROBLEM, MATRIX, MATRIX),
    nuts.run_chain: (TABLE, VECTOR, _FLOAT, _FLOAT, _INT, _INT, MATRIX, MATRIX, _INTEGERS, _GENERATOR),
    tape.through_tape: (TABLE, VECTOR, VECTOR),
    em.iterate: (_PROBLEM, VECTOR, _FLOAT, VECTOR),
    bfgs.climb: (_PROBLEM, VECTOR, VECTOR, _FLOAT, VECTOR),
    em.regress: (_PROBLEM, VECTOR, MATRIX),
}


def compile_all() -> None:
    for kernel, arguments in COMMON.items():
        kernel.compile(arguments)
