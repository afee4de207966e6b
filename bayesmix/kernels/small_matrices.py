"""Algebra of matrices so small that a call into BLAS, or compiling NumPy's operators, costs more than the work."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.vectormath import cholesky


@kernel
def identity(n: int) -> Array:
    out = np.zeros((n, n))
    for i in range(n):
        out[i, i] = 1.0
    return out


@kernel
def transposed(a: Array) -> Array:
    out = np.empty((a.shape[1], a.shape[0]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[j, i] = a[i, j]
    return out


@kernel
def add_product(target: Array, factor: float, a: Array, b: Array) -> Array:
    """target += factor * a @ b. Returns the target."""
    for i in range(a.shape[0]):
        for c in range(a.shape[1]):
            entry = factor * a[i, c]
            for j in range(b.shape[1]):
                target[i, j] += entry * b[c, j]
    return target


@kernel
def product(a: Array, b: Array) -> Array:
    return add_product(np.zeros((a.shape[0], b.shape[1])), 1.0, a, b)


@kernel
def inverse(matrix: Array) -> tuple[Array, float]:
    """With the log of the absolute determinant. Gauss-Jordan elimination in place, with row pivoting."""
    a, n, log_determinant = matrix.copy(), len(matrix), 0.0
    swaps, row = np.empty(n, np.int64), np.empty(n)
    for column in range(n):
        best = column
        for i in range(column, n):
            best = i if abs(a[i, column]) > abs(a[best, column]) else best
        swaps[column], pivot = best, a[best, column]
        log_determinant += math.log(abs(pivot))
        a[best, column] = 1.0
        for j in range(n):
            row[j] = a[best, j] / pivot
            a[best, j] = a[column, j]
            a[column, j] = row[j]
        for i in range(n):
            factor = a[i, column]
            if i != column and factor != 0.0:
                a[i, column] = 0.0
                for j in range(n):
                    a[i, j] -= factor * row[j]
    for column in range(n - 1, -1, -1):
        for i in range(n):
            a[i, column], a[i, swaps[column]] = a[i, swaps[column]], a[i, column]
    return a, log_determinant


@kernel
def lower_root(a: Array) -> Array:
    """Turn a symmetric matrix into its Cholesky factor, or into NaN if it is not positive definite."""
    definite = cholesky(a)
    for i in range(len(a)):
        for j in range(len(a)):
            a[i, j] = np.nan if not definite else a[i, j] if j <= i else 0.0
    return a


@kernel
def lower_root_back(root: Array, bar: Array) -> Array:
    """The symmetric derivative in a matrix, from that in the lower triangle of its Cholesky factor."""
    inner, whitener = product(transposed(root), bar), inverse(root)[0]
    for i in range(len(root)):
        for j in range(i + 1):
            inner[i, j] = inner[j, i] = 0.5 * inner[i, j]
    return product(product(transposed(whitener), inner), whitener)
