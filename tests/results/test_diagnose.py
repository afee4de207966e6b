"""`diagnose` passes a right model and finds planted faults."""

import numpy as np
import pandas as pd
import pytest
from cases import Case, quiet
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera

import bayesmix as bm

NOISE = np.random.default_rng(0).normal(size=(1500, 2))


def flagged(fit):
    checks = fit.diagnose().checks
    assert (checks.query("status != 'ok'")["advice"] != "").all()
    return set(checks.index[checks["status"] != "ok"])


def test_a_right_model_passes_with_all_six_tests():
    fit = bm.MarkovAR(2, 1).fit_em(Case(bm.MarkovAR(2, 1)).data(1000)[0], seed=0)
    diagnosis, z = fit.diagnose(), fit.residuals()
    assert diagnosis.verdict == "No check found a reason to doubt this fit."
    p_values = diagnosis.residual_tests["p_value"]
    names = ["Shapiro-Wilk", "Kolmogorov-Smirnov", "Jarque-Bera", "Ljung-Box", "Ljung-Box on squares", "ARCH"]
    assert list(p_values.index) == names
    assert p_values["Jarque-Bera"] == pytest.approx(jarque_bera(z)[1])
    assert p_values["Ljung-Box on squares"] == pytest.approx(acorr_ljungbox(z**2, 10)["lb_pvalue"][10])


@pytest.mark.parametrize(
    ("y", "model", "check"),
    [
        (np.random.default_rng(0).standard_t(4, 1500), bm.MAR(1, 0), "residual shape"),
        (NOISE[2:, 0] + 0.15 * NOISE[:-2, 0], bm.MAR(1, 1), "residual autocorrelation"),
        (Case(bm.GARCH()).data(5000)[0], bm.MAR(1, 0, "t"), "volatility clustering"),
        (np.random.default_rng(0).standard_t(1.5, 1500), bm.MAR(1, 0, "t"), "tails"),
        (bm.MAR(1, 1).simulate({"intercept": 0, "ar": 1.01, "sigma": 1}, 99, 0)["y"], bm.MAR(1, 1), "stationarity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_planted_fault_is_found_alone(y, model, check):
    assert flagged(model.fit_em(y)) == {check}


def test_the_series_at_fault_is_named():
    frame = pd.DataFrame({"fine": NOISE[:, 0], "skewed": np.exp(NOISE[:, 1] / 2)})
    diagnosis = bm.MVAR(1, 0).fit_em(frame).diagnose()
    assert list(diagnosis.residual_tests.index.unique("series")) == ["fine", "skewed"]
    assert "residuals of skewed are not standard normal" in diagnosis.cautions[0]


@pytest.mark.parametrize(
    ("params", "finding"),
    [
        ({"weight": [0.999, 0.001], "intercept": [0, 50], "sigma": 1}, "Regime 1 is nearly empty"),
        ({"weight": [0.01, 0.99], "intercept": [NOISE[0, 0], 0], "sigma": [1e-6, 1]}, "Regime 0 has collapsed"),
        ({"weight": [0.5, 0.5], "intercept": 0, "sigma": 1}, "Regimes 0 and 1 are the same"),
    ],
)
def test_a_useless_regime_is_a_problem(params, finding):
    diagnosis = bm.MAR(2, 0).fix(NOISE[:, 0], params).diagnose()
    assert not diagnosis.ok
    assert finding in diagnosis.problems[0]


@quiet
def test_too_few_residuals_are_not_tested():
    assert "too few to test" in " ".join(bm.MAR(1, 0).fit_em(NOISE[:8, 0]).diagnose().cautions)


def test_a_posterior_has_sampler_checks_and_finds_what_a_mixture_misses(mar_posterior):
    checks = mar_posterior.diagnose().checks
    assert {"R-hat", "effective draws", "divergences", "modes", "regimes", "stationarity"} <= set(checks.index)
    assert checks.loc["volatility clustering", "status"] == "caution"


def test_garch_with_tails_too_heavy_for_a_variance_warns():
    with pytest.warns(bm.FitWarning, match="nu is at its lower bound"):
        bm.GARCH(dist="t").fit_em(np.random.default_rng(0).standard_t(1.2, 1000), seed=1)
