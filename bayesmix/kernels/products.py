"""Products of a matrix and a vector, for matrices of a few long rows or of many short ones.

Rows are taken four at a time, so the vector is read a quarter as often as by `add_scaled` or `dot`
on each. At these sizes a call into BLAS costs more than the work.
"""

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel


@kernel
def add_rows(target: Array, factor: float, weights: Array, rows: Array) -> None:
    """target += factor * weights @ rows[: len(weights)]"""
    j = 0
    while j + 4 <= weights.size:
        a, b, c, d = factor * weights[j], factor * weights[j + 1], factor * weights[j + 2], factor * weights[j + 3]
        for t in range(target.size):
            target[t] += a * rows[j, t] + b * rows[j + 1, t] + c * rows[j + 2, t] + d * rows[j + 3, t]
        j += 4
    while j < weights.size:  # an odd last row is paired with itself
        last = min(j + 1, weights.size - 1)
        a, b = factor * weights[j], factor * weights[last] * (last - j)
        for t in range(target.size):
            target[t] += a * rows[j, t] + b * rows[last, t]
        j += 2


@kernel
def add_dots(target: Array, factor: float, rows: Array, vector: Array) -> None:
    """target += factor * rows[: len(target)] @ vector"""
    j = 0
    while j + 4 <= target.size:
        a = b = c = d = 0.0
        for t in range(vector.size):
            a += rows[j, t] * vector[t]
            b += rows[j + 1, t] * vector[t]
            c += rows[j + 2, t] * vector[t]
            d += rows[j + 3, t] * vector[t]
        target[j] += factor * a
        target[j + 1] += factor * b
        target[j + 2] += factor * c
        target[j + 3] += factor * d
        j += 4
    while j < target.size:
        last, a, b = min(j + 1, target.size - 1), 0.0, 0.0
        for t in range(vector.size):
            a += rows[j, t] * vector[t]
            b += rows[last, t] * vector[t]
        target[j] += factor * a
        if last > j:
            target[last] += factor * b
        j += 2
