"""The procedure's estimator and tests on one stretch of a series."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, stats
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import acovf, adfuller, levinson_durbin

from bayesmix.arrays import Array

LEVEL = 0.05


class Autoregression(NamedTuple):
    intercept: float
    ar: Array
    sigma: float


def largest_order(n: int) -> int:
    return int(min(n - 1, 10 * np.log10(n)))


def adf_lags(n: int) -> int:
    return int((n - 1) ** (1 / 3))


def standardised(x: Array) -> Array:
    return (x - x.mean()) / x.std()


def yule_walker(x: Array, order: int | None = None) -> Autoregression:
    """As R's `ar`: unless it is given, the order has the least AIC."""
    n, most = len(x), largest_order(len(x))
    covariances = acovf(x, nlag=most, fft=False)
    _, _, partial, _, coefficients = levinson_durbin(covariances, most, isacov=True)
    variances = covariances[0] * np.cumprod(np.r_[1, 1 - partial[1:] ** 2])
    p = int(np.argmin(n * np.log(variances) + 2 * np.arange(most + 1))) if order is None else order
    ar = coefficients[1 : p + 1, p]
    return Autoregression(x.mean() * (1 - ar.sum()), ar, np.sqrt(variances[p] * n / (n - p - 1)))


def filtered(x: Array, ar: Array) -> Array:
    """The residuals, but for a constant."""
    return np.convolve(x, np.concatenate([[1.0], -ar]), "valid")


def unit_root_p_value(x: Array) -> float:
    """The augmented Dickey-Fuller test with a constant and a trend."""
    return float(adfuller(standardised(x), adf_lags(len(x)), "ct", autolag=None, result_object=False)[1])


def adf_p_value(statistic: float) -> float:
    return float(mackinnonp(statistic, "ct"))


@cache
def adf_critical_value() -> float:
    return float(optimize.brentq(lambda statistic: adf_p_value(statistic) - LEVEL, -6, -1, xtol=1e-13))


def tsay_p_value(x: Array) -> float:
    """Tsay's (1989) test of a linear AR against thresholds in the last value; NaN if it cannot be run.

    The cases of the autoregression are sorted by the last value. If it is linear, the standardised
    errors of predicting each case from those before it are unrelated to the regressors.
    """
    n, x = len(x), standardised(x)
    p = max(min(len(yule_walker(x).ar), (n - n // 10 - 2) // 3), 1)  # the cap leaves the F test a degree of freedom
    cases = sliding_window_view(x, p + 1)[:, ::-1]
    cases = cases[np.argsort(cases[:, 1].round(9), kind="stable")]  # rounding must not break ties
    y, regressors = cases[:, 0], np.column_stack([np.ones(len(cases)), cases[:, 1:]])
    grams = np.cumsum(regressors[:, :, None] * regressors[:, None], axis=0)
    usable = range(n // 10 + p, len(y) - p - 1)
    first = next((b for b in usable if np.linalg.matrix_rank(grams[b - 1], rtol=1e-10) > p), None)
    if first is None:
        return np.nan
    crosses, later = np.cumsum(regressors * y[:, None], axis=0)[first - 1 : -1], regressors[first:]
    gains = np.linalg.solve(grams[first - 1 : -1], later[..., None])[..., 0]
    errors = (y[first:] - (gains * crosses).sum(axis=1)) / np.sqrt(1 + (gains * later).sum(axis=1))
    rest, spare = errors - later @ np.linalg.lstsq(later, errors)[0], len(errors) - p - 1
    return float(stats.f.sf((errors @ errors / (rest @ rest) - 1) * spare / (p + 1), p + 1, spare))
