"""The covariance of consecutive values of a stationary autoregression, and the gradient back through it.

`ar` is (lag, series, lagged series). The unknowns of the Yule-Walker system are the entries of
G[h] = Cov(y[t], y[t - h]) for h from 0 to the order, and its equations are G[h] - sum ar[l] G[h - l] = cov if h = 0,
and 0 otherwise. Above the diagonal, those of h = 0 say instead that G[0] is symmetric.
"""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.small_matrices import identity, inverse, product, transposed
from bayesmix.kernels.vectormath import set_scaled


@helper
def _place(d: int, h: int, i: int, j: int) -> int:
    """Of G[h][i, j] among the unknowns, and of its equation."""
    return (h * d + i) * d + j if h >= 0 else (j - h * d) * d + i


@kernel
def system(ar: Array) -> Array:
    p, d, _ = ar.shape
    out = identity((p + 1) * d * d)
    for row in range(len(out)):
        h, i, j = row // (d * d), row // d % d, row % d
        if h == 0 and i < j:
            out[row, _place(d, 0, j, i)] = -1.0
            continue
        for lag in range(p):
            for c in range(d):
                out[row, _place(d, h - lag - 1, c, j)] -= ar[lag, i, c]
    return out


@kernel
def system_back(bar: Array, ar_bar: Array) -> None:
    """Add to `ar_bar` what follows from the derivative in the system's matrix."""
    p, d, _ = ar_bar.shape
    for row in range(len(bar)):
        h, i, j = row // (d * d), row // d % d, row % d
        if h > 0 or i >= j:
            for lag in range(p):
                for c in range(d):
                    ar_bar[lag, i, c] -= bar[row, _place(d, h - lag - 1, c, j)]


@kernel
def solution(solver: Array, cov: Array) -> Array:
    """The unknowns as a column, given the system's inverse."""
    d, right = len(cov), np.zeros((len(solver), 1))
    for i in range(d):
        for j in range(i + 1):
            right[_place(d, 0, i, j), 0] = cov[i, j]
    return product(solver, right)


@kernel
def stacked(unknowns: Array, d: int, values: int) -> Array:
    """The covariance of so many consecutive values, the latest first.

    For as many as the order, it is positive definite just if the autoregression is stationary.
    """
    out = np.empty((values * d, values * d))
    for a in range(len(out)):
        for b in range(len(out)):
            out[a, b] = unknowns[_place(d, b // d - a // d, a % d, b % d), 0]
    return out


@kernel
def stacked_back(solver: Array, unknowns: Array, bar: Array, ar_bar: Array) -> Array:
    """From the derivative in `stacked`, add to `ar_bar`, and return that in the lower triangle of cov."""
    d, unknowns_bar = ar_bar.shape[1], np.zeros((1, len(solver)))
    for a in range(len(bar)):
        for b in range(len(bar)):
            unknowns_bar[0, _place(d, b // d - a // d, a % d, b % d)] -= bar[a, b]
    pulled, cov_bar = product(unknowns_bar, solver), np.zeros((d, d))
    system_back(transposed(product(unknowns, pulled)), ar_bar)
    for i in range(d):
        for j in range(i + 1):
            cov_bar[i, j] = -pulled[0, _place(d, 0, i, j)]
    return cov_bar


@kernel
def covariances(ar: Array, cov: Array) -> Array:
    """For each of several autoregressions, `stacked` of one more value than the order."""
    count, p, d, _ = ar.shape
    out = np.empty((count, (p + 1) * d, (p + 1) * d))
    for i in range(count):
        own = stacked(solution(inverse(system(ar[i]))[0], cov[i]), d, p + 1)
        for row in range(len(own)):
            set_scaled(out[i, row], 1.0, own[row])
    return out
