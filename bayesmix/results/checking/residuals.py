"""Tests on the quantile residuals, and what they mean."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tools.sm_exceptions import SingularMatrixWarning

from bayesmix.arrays import Array, BySeries
from bayesmix.core.check import Check
from bayesmix.core.draws import spread_evenly
from bayesmix.results.findings import p_text

_LEVEL = 0.01  # several tests are run, so each is held to 1%
_SHAPIRO_MOST = 5000  # its p-value is not accurate beyond
_FEWEST = 12
_QUESTIONS = {
    "residual shape": (
        ("Shapiro-Wilk", "Kolmogorov-Smirnov", "Jarque-Bera"),
        "are consistent with a standard normal",
        "are not standard normal, so intervals and tail risk may be off",
        "Try a heavier-tailed or skewed dist, or another regime.",
    ),
    "residual autocorrelation": (
        ("Ljung-Box",),
        "show no autocorrelation",
        "are autocorrelated, so the mean misses some structure",
        "Try more lags.",
    ),
    "volatility clustering": (
        ("Ljung-Box on squares", "ARCH"),
        "show no volatility clustering",
        "cluster in size, so intervals are too narrow in rough periods and too wide in calm ones",
        "Try another Markov regime, GJR or MSGARCH; for several series, MVGARCH.",
    ),
}


def residual_tests(residuals: Array) -> pd.DataFrame:
    """Tests that the residuals are independent standard normals. They ignore that the parameters were estimated."""
    lags, results = min(10, len(residuals) // 5), {}
    if len(residuals) >= _FEWEST:
        with warnings.catch_warnings(action="ignore", category=SingularMatrixWarning):  # from tied residuals
            arch = het_arch(residuals, nlags=lags, result_object=False)
        results = {
            "Shapiro-Wilk": stats.shapiro(residuals[spread_evenly(len(residuals), _SHAPIRO_MOST)]),
            "Kolmogorov-Smirnov": stats.kstest(residuals, "norm"),
            "Jarque-Bera": stats.jarque_bera(residuals),
            "Ljung-Box": acorr_ljungbox(residuals, lags=[lags]).iloc[0],
            "Ljung-Box on squares": acorr_ljungbox(residuals**2, lags=[lags]).iloc[0],
            "ARCH": arch,
        }
    rows = np.reshape([tuple(result)[:2] for result in results.values()], (-1, 2))
    return pd.DataFrame(rows, pd.Index(list(results), name="test"), ["statistic", "p_value"])


def residual_checks(residuals: BySeries, own_advice: Mapping[str, str]) -> tuple[pd.DataFrame, list[Check]]:
    """The table of tests on quantile residuals, and what it means. `own_advice` replaces a check's usual."""
    several = isinstance(residuals, pd.DataFrame)
    frame = pd.DataFrame(residuals)
    table = pd.concat({name: residual_tests(frame[name].dropna().to_numpy()) for name in frame}, names=["series"])
    shown = table if several else table.droplevel("series")
    if table.empty:
        return shown, [Check("residuals", "caution", f"{frame.count().max()} residuals are too few to test.")]
    checks = []
    for name, (tests, good, bad, advice) in _QUESTIONS.items():
        p_values = table.loc[table.index.isin(tests, level="test"), "p_value"]
        if (rejected := p_values[p_values < _LEVEL / frame.shape[1]]).empty:
            checks.append(Check(name, "ok", f"The quantile residuals {good}."))
        else:
            whose = f" of {', '.join(rejected.index.unique('series'))}" if several else ""
            finding = f"The quantile residuals{whose} {bad} ({rejected.idxmin()[1]}: {p_text(rejected.min())})."
            checks.append(Check(name, "caution", finding, own_advice.get(name, advice)))
    return shown, checks
