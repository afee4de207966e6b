"""Tests for dependence in a raw series, whose p-values allow for heavy tails and for volatility that clusters.

The statistics are the usual ones. Their chi-squared laws find autocorrelation in a quarter of long series
that have clustered volatility alone, and at the 1% level find clustering in 4% of independent t(5) series.
"""

import numpy as np
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from bayesmix.arrays import Array

_SHUFFLES = 500
_MOST_SHUFFLED = 10_000  # values; past this it is slow

type Test = tuple[float, float]
"""A statistic and its p-value."""


def autocorrelation(z: Array, lags: int) -> Test:
    """Ljung-Box on standardised values, with each lag's variance as in Diebold (1986), by Satterthwaite's rule."""
    statistic, squares = acorr_ljungbox(z, lags=[lags])["lb_stat"].item(), z**2
    weights = _ljung_box_weights(len(z), lags) * _lagged_products(squares, lags) / squares.sum() ** 2
    scale = (weights**2).sum() / weights.sum()
    return statistic, float(stats.chi2.sf(statistic / scale, weights.sum() / scale))


def clustering(z: Array, lags: int) -> tuple[Test, Test]:
    """Ljung-Box on squares and Engle's test. Neither p-value is below the share of shuffles that cluster as much."""
    box, box_p = acorr_ljungbox(z**2, lags=[lags]).iloc[0]
    engle, engle_p = het_arch(z, nlags=lags, result_object=False)[:2]
    if len(z) <= _MOST_SHUFFLED:
        box_share, engle_share = _shuffled_shares(stats.zscore(z**2), lags)
        box_p, engle_p = max(box_p, box_share), max(engle_p, engle_share)
    return (box, box_p), (engle, engle_p)


def _shuffled_shares(squares: Array, lags: int) -> tuple[float, float]:
    """Engle's R² is taken from the autocorrelations, for the series and its shuffles alike."""
    n = len(squares)
    rows = np.tile(squares, (1 + _SHUFFLES, 1))
    np.random.default_rng(0).permuted(rows[1:], axis=1, out=rows[1:])
    correlations = _lagged_products(rows, lags) / n
    box = correlations**2 @ _ljung_box_weights(n, lags)
    explained = _explained(correlations)
    return float(np.mean(box[1:] >= box[0])), float(np.mean(explained[1:] >= explained[0]))


def _explained(correlations: Array) -> Array:
    """The R² of an autoregression with each row's autocorrelations, by Durbin and Levinson's recursion."""
    left, slopes = np.ones(len(correlations)), correlations[:, :0]
    for lag in range(correlations.shape[1]):
        partial = ((correlations[:, lag] - np.vecdot(slopes[:, ::-1], correlations[:, :lag])) / left)[:, None]
        slopes = np.hstack([slopes - partial * slopes[:, ::-1], partial])
        left = left * (1 - partial[:, 0] ** 2)
    return 1 - left


def _lagged_products(values: Array, lags: int) -> Array:
    return np.stack([np.vecdot(values[..., lag:], values[..., :-lag]) for lag in range(1, lags + 1)], axis=-1)


def _ljung_box_weights(n: int, lags: int) -> Array:
    return n * (n + 2) / (n - np.arange(1.0, lags + 1))
