"""The cheap tests, on every window that ends at one point, from running sums.

Series here are newest first, so the window of n values is `x[:n]` and each window adds one value to the last.
"""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel

_SINGULAR = 1e-13


@kernel
def _yule_walker(sums: Array, n: int, most: int, chosen: Array, work: Array) -> tuple[int, float]:
    """Levinson's recursion on n times the autocovariances. Writes the coefficients of the order with the least AIC.

    Returns that order, and n times its innovation variance.
    """
    order, left, best, kept = 0, sums[0], sums[0], sums[0]
    penalty, step = 1.0, np.exp(2 / n)
    for p in range(1, most + 1):
        partial = sums[p]
        for j in range(1, p):
            partial -= work[j] * sums[p - j]
        partial /= left
        for j in range(1, p // 2 + 1):
            work[j], work[p - j] = work[j] - partial * work[p - j], work[p - j] - partial * work[j]
        work[p] = partial
        left *= 1 - partial * partial
        penalty *= step
        if not left > 0:
            break
        if left * penalty < best:
            order, best, kept = p, left * penalty, left
            for j in range(p):
                chosen[j] = work[j + 1]
    return order, kept


@kernel
def _remember(suspects: Array, scores: Array, sign: float, new: int) -> None:
    """Keep the positions with the highest signed scores, highest first; -1 is an empty place."""
    for place in range(len(suspects)):
        if suspects[place] < 0 or sign * scores[new] > sign * scores[suspects[place]]:
            suspects[place], new = new, suspects[place]
            if new < 0:
                return


@kernel
def _tail_misfit(x: Array, totals: Array, n: int, ar: Array, norm: float, suspects: Array, tail: Array) -> float:
    """A lower bound on the squared distance between the sorted residuals, scaled to length 1, and Shapiro's weights.

    The j-th largest residual is at least the least of any j of them, and their length is at most `norm`.
    """
    count = n - len(ar)
    mean = totals[count]
    for j in range(len(ar)):
        mean -= ar[j] * (totals[count + j + 1] - totals[j + 1])
    misfit = 0.0
    for side in range(2):
        rank, least = 0, np.inf
        for i in suspects[side]:
            if 0 <= i < count:
                residual = x[i] - mean / count
                for j in range(len(ar)):
                    residual -= ar[j] * x[i + j + 1]
                least = min(least, (1 - 2 * side) * residual / norm)
                misfit += max(least - tail[rank], 0.0) ** 2
                rank += 1
    return misfit


@kernel
def _add_rows(gram: Array, x: Array, first: int, stop: int, lags: int, row: Array) -> None:
    """Add rows of the Dickey-Fuller regression: constant, trend, lagged changes, lagged level, change."""
    for i in range(first, stop):
        row[0], row[1], row[lags + 2], row[lags + 3] = 1.0, i, x[i + 1], x[i] - x[i + 1]
        for j in range(1, lags + 1):
            row[j + 1] = x[i + j] - x[i + j + 1]
        for a in range(lags + 4):
            for b in range(lags + 4):
                gram[a, b] = row[a] * row[b] + (gram[a, b] if i else 0.0)


@kernel
def _dickey_fuller(gram: Array, rows: int, lags: int, root: Array) -> float:
    """The t statistic of the lagged level, read off the Cholesky factor; NaN if the regression is singular."""
    last = lags + 3
    for a in range(last + 1):
        for b in range(a + 1):
            rest = gram[a, b]
            for c in range(b):
                rest -= root[a, c] * root[b, c]
            if a == b and not rest > _SINGULAR * gram[a, a]:
                return np.nan
            root[a, b] = np.sqrt(rest) if a == b else rest / root[b, b]
    return root[last, last - 1] / root[last, last] * np.sqrt(rows - last)


@kernel
def screen(
    x: Array, scores: Array, shortest: int, most: Array, lags: Array, tails: Array, allowed: Array,
    orders: Array, coefficients: Array, statistics: Array,
) -> None:  # fmt: skip
    """Writes, by window size, the AR order and coefficients and the ADF statistic, which is NaN if the window is out.

    By size, `most` is the largest AR order and `lags` those of the ADF test. By number of residuals,
    `tails` holds Shapiro's largest weights and `allowed` the misfit past which his test rejects.
    `scores` guess at the residuals; they decide only which are looked at, never the answer.
    """
    width, columns = coefficients.shape[1] + 1, lags[len(x)] + 4
    totals, products, sums, work = np.zeros(len(x) + 1), np.zeros(width), np.zeros(width), np.zeros(width)
    gram, root, row = np.zeros((columns, columns)), np.zeros((columns, columns)), np.zeros(columns)
    suspects = np.full((2, tails.shape[1]), -1)
    rows = 0
    for n in range(1, len(x) + 1):
        totals[n], statistics[n] = totals[n - 1] + x[n - 1], np.nan
        for lag in range(min(width, n)):
            products[lag] += x[n - 1] * x[n - 1 - lag]
        for side in range(2):
            _remember(suspects[side], scores, 1.0 - 2 * side, n - 1)
        rows = rows if lags[n] == lags[n - 1] else 0
        if n < shortest or not products[0] > 0:
            continue
        mean = totals[n] / n
        for lag in range(most[n] + 1):
            sums[lag] = products[lag] - mean * (totals[n - lag] + totals[n] - totals[lag] - (n - lag) * mean)
        p, squares = _yule_walker(sums, n, most[n], coefficients[n], work)
        orders[n] = p
        if _tail_misfit(x, totals, n, coefficients[n, :p], np.sqrt(squares), suspects, tails[n - p]) > allowed[n - p]:
            continue
        _add_rows(gram, x, rows, n - lags[n] - 1, lags[n], row)
        rows = n - lags[n] - 1
        statistics[n] = _dickey_fuller(gram, rows, lags[n], root)
