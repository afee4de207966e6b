"""Handing a kernel many arrays as one table of their addresses, which costs less to compile and to pass."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper

TABLE = types.int64[:, ::1]


def table_of(arrays: Sequence[Array]) -> Array:
    """Each contiguous array's address, rows and columns. It is valid only while the arrays live."""
    return np.array([(one.ctypes.data, np.prod(one.shape[:-1]), one.shape[-1]) for one in arrays], np.int64)


@intrinsic
def pointer(_typing: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        return builder.inttoptr(operands[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


@helper
def matrix(table: Array, row: int) -> Array:
    return numba.carray(pointer(table[row, 0]), (table[row, 1], table[row, 2]), np.float64)


@helper
def vector(table: Array, row: int) -> Array:
    return numba.carray(pointer(table[row, 0]), table[row, 1] * table[row, 2], np.float64)


@helper
def integers(table: Array, row: int) -> Array:
    return numba.carray(pointer(table[row, 0]), table[row, 1] * table[row, 2], np.int64)
