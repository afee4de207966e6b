"""MARMA written the obvious way with SciPy and statsmodels: the check on the fast search, and its baseline."""

import warnings
from itertools import pairwise

import numpy as np
import statsmodels.api as sm
from scipy import linalg, stats
from statsmodels.tsa.stattools import acovf, adfuller
from statsmodels.tsa.tsatools import lagmat


def autoregression(x):
    """The Yule-Walker coefficients of the order with the least AIC, as R's `ar` chooses it."""
    n, most = len(x), int(min(len(x) - 1, 10 * np.log10(len(x))))
    c = acovf(x, nlag=most, fft=False)
    fits = [np.empty(0), *(linalg.solve_toeplitz(c[:p], c[1 : p + 1]) for p in range(1, most + 1))]
    return min(fits, key=lambda ar: n * np.log(c[0] - ar @ c[1 : len(ar) + 1]) + 2 * len(ar))


def residuals(x, ar, mean):
    p = len(ar)
    return x[p:] - mean - sum(ar[j - 1] * (x[p - j : len(x) - j] - mean) for j in range(1, p + 1))


def shapiro_p(x):
    return stats.shapiro(residuals(x, autoregression(x), x.mean())).pvalue


def adf_p(x):
    with warnings.catch_warnings(action="ignore"):
        return adfuller(x - x.mean(), int((len(x) - 1) ** (1 / 3)), "ct", autolag=None, result_object=False)[1]


def is_cluster(x):
    return np.ptp(x) > 0 and shapiro_p(x) > 0.05 and adf_p(x) < 0.05


def clusters(x):
    """(start, stop) of each, in time order."""
    found, stop = [], len(x)
    while stop >= 20:
        start = next((start for start in range(stop - 19) if is_cluster(x[start:stop])), None)
        if start is not None:
            found.insert(0, (start, stop))
        stop = stop - 1 if start is None else start
    return found


def tsay_p(x):
    n, x = len(x), stats.zscore(x)
    p = max(min(len(autoregression(x)), (n - n // 10 - 2) // 3), 1)
    lags, y = lagmat(x, p, trim="both", original="sep")
    order = np.argsort(lags[:, 0].round(9), kind="stable")
    design, y = np.column_stack([np.ones(n - p), lags])[order], y[order, 0]
    first = next(t for t in range(n // 10 + p, n) if np.linalg.matrix_rank(design[:t], rtol=1e-9) > p)
    errors = []
    for t in range(first, len(y)):
        inverse = np.linalg.pinv(design[:t])
        errors.append((y[t] - design[t] @ inverse @ y[:t]) / np.sqrt(1 + ((design[t] @ inverse) ** 2).sum()))
    return float(sm.OLS(errors, design[first:]).fit().f_test(np.eye(p + 1)).pvalue)


def change_points(x, found):
    """The last row before each."""
    return [
        middle - 1
        for (start, middle), (second, stop) in pairwise(found)
        if middle == second and min(tsay_p(x[start:middle]), tsay_p(x[middle:stop])) > 0.05 > tsay_p(x[start:stop])
    ]


def next_value(x, cluster, corrected):
    """The prediction of the value after x, from one of its clusters."""
    own = x[slice(*cluster)]
    errors = residuals(np.r_[x, 0.0], autoregression(own), own.mean())
    return -errors[-1] + corrected * errors[-4:-1].mean()
