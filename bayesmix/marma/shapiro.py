"""Shapiro and Wilk's statistic in Royston's (1992) form, to rule out windows before SciPy's test is run.

With the residuals centred, sorted and scaled to length 1, their squared distance from the weights
is 2 (1 - sqrt(W)). That distance is called the misfit here.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtri

from bayesmix.arrays import Array

FEWEST = 12  # Royston's approximation takes another form below this; such windows go straight to SciPy
_TAIL = 6
_SLACK = 1.001  # so that rounding never rules out what SciPy would accept


@lru_cache(maxsize=2048)
def upper_weights(n: int) -> Array:
    """The weights of the largest n // 2 values, largest first. The smallest have the same, negated."""
    scores = -ndtri((np.arange(n // 2) + 0.625) / (n + 0.25))
    total, u = 2 * scores @ scores, n**-0.5
    ends = scores[:2] / np.sqrt(total) + [
        polyval(u, [0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056]),
        polyval(u, [0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633]),
    ]
    return np.concatenate([ends, scores[2:] * np.sqrt((1 - 2 * ends @ ends) / (total - 2 * scores[:2] @ scores[:2]))])


@cache
def tail_weights(n: int) -> Array:
    """The few largest weights."""
    return upper_weights(n)[:_TAIL].copy() if n >= FEWEST else np.zeros(_TAIL)


def allowed_misfit(sizes: Array, level: float) -> Array:
    """For each sample size, the misfit past which the test is sure to reject."""
    log_n = np.log(sizes.clip(FEWEST))
    mean = polyval(log_n, [-1.5861, -0.31082, -0.083751, 0.0038915])
    sd = np.exp(polyval(log_n, [-0.4803, -0.082676, 0.0030302]))
    critical = 1 - np.exp(mean - sd * ndtri(level))
    return np.where(sizes < FEWEST, np.inf, _SLACK * 2 * (1 - np.sqrt(critical)))


def misfit(residuals: Array) -> float:
    n = len(residuals)
    if n < FEWEST:
        return 0.0
    ordered = np.sort(residuals - residuals.sum() / n)
    spans = ordered[: -1 - n // 2 : -1] - ordered[: n // 2]
    return float(2 - 2 * (upper_weights(n) @ spans) / (ordered @ ordered + 1e-300) ** 0.5)
