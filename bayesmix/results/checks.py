"""`diagnose`: the checks on the model and its residuals, beside those on the fitting."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tools.sm_exceptions import SingularMatrixWarning

from bayesmix.arrays import Array
from bayesmix.parts.variances import UNBOUNDED, Reach
from bayesmix.results.diagnosis import Check, Diagnosis
from bayesmix.results.filtering import spread_evenly
from bayesmix.results.findings import p_text
from bayesmix.results.forecaster import continuations
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior
from bayesmix.results.runaway import runaway_step
from bayesmix.results.standard_errors import NOT_IDENTIFIED, ON_BOUNDARY

if TYPE_CHECKING:
    from bayesmix.results.fit import Fit

_LEVEL = 0.01  # several tests are run, so each is held to 1%
_SHAPIRO_MOST = 5000  # its p-value is not accurate beyond
_FEWEST = 12
_TRIAL_STEPS = 66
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
        "Try another Markov regime or, for one series, GJR or MSGARCH.",
    ),
}


def diagnose(fit: "Fit") -> Diagnosis:
    tests, checks = residual_checks(fit.residuals())
    modes = fit.modes() if isinstance(fit, Posterior) else None
    point = fit.em if isinstance(fit, Posterior) else fit
    estimates = _estimate_checks(point, point is fit) if isinstance(point, PointFit) and point.converged else []
    every = (*fit._fitting_checks(), *estimates, *_model_checks(fit), *_simulation_checks(fit), *checks)
    return Diagnosis(every, tests, modes if modes is not None and modes.shape[1] > 1 else None)


def _estimate_checks(point: PointFit, alone: bool) -> list[Check]:
    notes = point.summary()["note"]
    edge, flat = (", ".join(notes.index[notes == reason][:6]) for reason in (ON_BOUNDARY, NOT_IDENTIFIED))
    checks = [Check("boundaries", "ok", "No estimate lies on a boundary.")]
    if edge:
        advice = "It has no standard error, and the others' are conditional on it; the posterior has no such trouble."
        checks = [
            Check("boundaries", "caution" if alone else "ok", f"The EM estimate lies on a boundary for {edge}.", advice)
        ]
    if flat and alone:
        finding = f"The likelihood is flat along {flat}."
        checks.append(Check("identification", "caution", finding, "Use a smaller model, or share parameters."))
    return checks


def _model_checks(fit: "Fit") -> list[Check]:
    radius, chance = fit.stationarity()
    checks = [Check("stationarity", "ok", f"The mean equation is stationary (second-moment radius {radius:.3f}).")]
    if chance < 0.9:
        how = "is not stationary" if chance == 0 else f"is stationary with probability {chance:.2f} only"
        finding = (
            f"The mean equation {how} (second-moment radius {radius:.3f}), so long forecasts spread without limit."
        )
        checks = [Check("stationarity", "caution", finding, "Model differences or returns, or keep to short horizons.")]
    if fit._layout.spec.variance.dynamic and (persistence := fit.persistence().max()) > 0.999:
        finding = (
            f"A variance is nearly integrated (persistence {persistence:.4f}), so its long-run level means little."
        )
        checks.append(Check("persistence", "caution", finding, "Look for a break in volatility, or add a regime."))
    if "nu" in fit._values and (heavy := (fit._values["nu"] <= 2).any(axis=1).mean()):
        where = "" if len(fit._thetas) == 1 else f" in {100 * heavy:.2g}% of the draws"
        finding = f"nu is at most 2{where}, so the predictive variance is infinite."
        checks.append(Check("tails", "caution", finding, "Use quantiles, or a posterior whose prior keeps nu above 2."))
    elif isinstance(fit, Posterior) and "nu" in fit._values and (fit.em._values["nu"] <= 2).any():
        finding = "EM puts nu at 2 or less and no draw does, so the prior may make the tails too light."
        checks.append(Check("tails", "caution", finding, 'To compare, use priors={"nu": pm.Gamma.dist(2, 0.1)}.'))
    return checks


def _simulation_checks(fit: "Fit") -> list[Check]:
    """A recursion that is stable on the sample may not be on its own simulated errors."""
    layout, history = fit._layout, fit._history
    if not layout.spec.variance.dynamic:
        return []
    regressors = np.zeros((_TRIAL_STEPS, layout.regressors))

    def runs_away(reach: Reach) -> bool:
        rng = np.random.default_rng(0)
        origin = fit._origin._replace(variances=fit._origin.variances.clip(max=reach.greatest))
        paths = continuations(layout, fit._thetas, origin, regressors, 10_000, rng, reach)
        return runaway_step(paths.values, history.standardised) is not None

    if not runs_away(UNBOUNDED):
        return [Check("simulation", "ok", f"Paths of {_TRIAL_STEPS} steps stay on the scale of the data.")]
    finding = f"Left to itself, the model runs away within {_TRIAL_STEPS} steps."
    if runs_away(layout.spec.variance.reach(history.y, history.x)):
        return [Check("simulation", "problem", finding, "Use a simpler model, or more data.")]
    advice = (
        'Forecasts keep the variance within bounds set by the data, which shape their far tails. Try variance="gjr".'
    )
    return [Check("simulation", "caution", finding, advice)]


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


def residual_checks(residuals: pd.Series | pd.DataFrame) -> tuple[pd.DataFrame, list[Check]]:
    """The table of tests on quantile residuals, and what it means."""
    several = isinstance(residuals, pd.DataFrame)
    frame = pd.DataFrame(residuals)
    table = pd.concat({name: residual_tests(frame[name].to_numpy()) for name in frame}, names=["series"])
    shown = table if several else table.droplevel("series")
    if table.empty:
        return shown, [Check("residuals", "caution", f"{len(frame)} residuals are too few to test.")]
    checks = []
    for name, (tests, good, bad, advice) in _QUESTIONS.items():
        p_values = table.loc[table.index.isin(tests, level="test"), "p_value"]
        if (rejected := p_values[p_values < _LEVEL / frame.shape[1]]).empty:
            checks.append(Check(name, "ok", f"The quantile residuals {good}."))
        else:
            whose = f" of {', '.join(rejected.index.unique('series'))}" if several else ""
            finding = f"The quantile residuals{whose} {bad} ({rejected.idxmin()[1]}: {p_text(rejected.min())})."
            checks.append(Check(name, "caution", finding, advice))
    return shown, checks
