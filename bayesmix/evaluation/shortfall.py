"""Whether the losses beyond value at risk are larger than was forecast.

Under a right forecast, a breach's PIT is uniform on (0, tail). So both tests have exact p-values, whatever the model.
"""

import numpy as np
from scipy import stats

from bayesmix.arrays import Array

_NEGLIGIBLE = 1e-15  # counts of breaches that are less likely are left out


def du_escanciano(pit: Array, tail: float) -> float:
    """Are the breaches too many or too deep? Each counts for the share of the tail that lies above it."""
    total = np.maximum(1 - pit / tail, 0).sum()
    if total == 0:
        return 1.0
    most = max(int(stats.binom.isf(_NEGLIGIBLE, len(pit), tail)), int((pit < tail).sum()))
    chances = stats.binom.pmf(np.arange(1, most + 1), len(pit), tail)
    return min(1.0, float(chances @ _uniform_sums_above(total, most)))


def _uniform_sums_above(total: float, most: int) -> Array:
    """The probability that a sum of 1, 2, ..., `most` uniforms is above the total, by the recursion of B-splines."""
    points = total - np.arange(int(total) + 1)
    above, found = np.r_[np.zeros(len(points)), 1.0], np.empty(most)
    for count in range(1, most + 1):
        share = np.minimum(points / count, 1)
        above[:-1] = share * above[:-1] + (1 - share) * above[1:]
        found[count - 1] = above[0]
    return found


def depth(pit: Array, tail: float) -> float:
    """Given their number, are the breaches too deep? Fisher's sum of logarithms, which one crash can decide."""
    shares = pit[pit < tail] / tail
    with np.errstate(divide="ignore"):
        return float(stats.gamma.sf(-np.log(shares).sum(), len(shares))) if len(shares) else 1.0


def z2(observed: Array, shortfalls: Array, breached: Array, tail: float) -> float:
    """Acerbi and Szekely's second statistic: 0 on average if the forecasts are right, and -1 if losses are double."""
    if not (shortfalls < 0).all():
        return np.nan
    return float(1 - np.mean(breached * observed / shortfalls) / tail)
