"""The best division of a regression into segments, by dynamic programming (Bai and Perron 2003)."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.vectormath import cholesky


@kernel
def segment(rows: Array, cuts: Array, k: int, shortest: int, own_scale: bool) -> Array:
    """Where each of k segments starts, chosen among `cuts` (which run from 0 to the number of rows).

    Each row holds the regressors and then the response. The cost is the sum of squared errors or,
    with `own_scale`, the normal deviance with a variance for each segment.
    """
    m = rows.shape[1]
    sums, gram = np.zeros((cuts.size, m, m)), np.empty((m, m))
    for c in range(1, cuts.size):
        for i in range(m):
            for j in range(i + 1):
                running = sums[c - 1, i, j]
                for t in range(cuts[c - 1], cuts[c]):
                    running += rows[t, i] * rows[t, j]
                sums[c, i, j] = running
    best, origin = np.full((cuts.size, k + 1), np.inf), np.zeros((cuts.size, k + 1), np.int64)
    best[0, 0] = 0.0
    for end in range(1, cuts.size):
        for start in range(end):
            n = cuts[end] - cuts[start]
            if n < shortest:
                break
            if k == 2 and start > 0 and end < cuts.size - 1:
                break
            for i in range(m):
                for j in range(i + 1):
                    gram[i, j] = sums[end, i, j] - sums[start, i, j]
                gram[i, i] += 1e-9 * n
            if cholesky(gram):
                squares = gram[m - 1, m - 1] ** 2
                if own_scale and squares < 1e-7 * n:  # a perfect fit is a collapse, not a segment
                    continue
                cost = n * math.log(squares / n) if own_scale else squares
                for used in range(k):
                    if best[start, used] + cost < best[end, used + 1]:
                        best[end, used + 1], origin[end, used + 1] = best[start, used] + cost, start
    starts, end = np.empty(k, np.int64), cuts.size - 1
    for used in range(k, 0, -1):
        end = origin[end, used]
        starts[used - 1] = cuts[end]
    return starts
