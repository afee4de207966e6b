"""What parameters imply: stationarity, durations, correlations, impulse responses and simulated series."""

import numpy as np
import pandas as pd
import pytest
from cases import Case, parameters
from scipy.linalg import block_diag
from statsmodels.tsa.arima_process import arma2ma

import bayesmix as bm

Y = np.random.default_rng(0).normal(size=60)


@pytest.mark.parametrize(("weight", "stationary"), [(0.2, True), (0.5, False)])
def test_one_explosive_component_may_leave_a_mixture_stationary(weight, stationary):
    """Wong and Li's (2000) condition for order 1."""
    fit = bm.MAR(2, 1).fix(Y, {"weight": [1 - weight, weight], "intercept": 0, "ar": [0.5, 1.5], "sigma": [1, 2]})
    radius = (1 - weight) * 0.25 + weight * 2.25
    assert fit.stationarity().to_dict() == pytest.approx({"radius": radius, "probability": float(stationary)})
    np.testing.assert_allclose(fit.persistence(), [0.5, 1.5])
    assert (fit.diagnose().checks.loc["stationarity", "status"] == "ok") == stationary
    if stationary:
        limit = (1 - weight + 4 * weight) / (1 - radius)
        assert fit.forecast(200, paths=2).variance[200] == pytest.approx(limit)


@pytest.mark.parametrize(("k", "p", "series"), [(2, 1, 2), (3, 2, 2), (2, 4, 3)])
def test_the_radius_is_that_of_the_kronecker_operator(k, p, series):
    case = Case(bm.MarkovVAR(k, p), series)
    companions = [np.vstack([np.hstack(ar), np.eye(series * (p - 1), series * p)]) for ar in case.params["ar"]]
    operator = block_diag(*(np.kron(a, a) for a in companions))
    operator = operator @ np.kron(case.params["transition"].T, np.eye((series * p) ** 2))
    assert case.fixed().stationarity()["radius"] == pytest.approx(np.abs(np.linalg.eigvals(operator)).max(), rel=1e-6)


def test_long_orders_and_none():
    fit = bm.MAR(2, 12).fix(Y, parameters(bm.MAR(2, 12)) | {"ar": np.tile(0.5 * np.eye(12)[-1], (2, 1))})
    assert fit.stationarity()["radius"] == pytest.approx(0.25 ** (1 / 12), rel=1e-6)  # all its roots have one size
    assert bm.MAR(2, 0).fix(Y, parameters(bm.MAR(2, 0))).stationarity()["radius"] == 0


def test_durations_and_shares_against_a_simulated_chain():
    case = Case(bm.MSGARCH(3, "gjr"))
    fit, regimes = case.fixed(), case.model.simulate(case.params, 200_000, seed=0)["regime"].to_numpy()
    counts, spells = np.bincount(regimes), np.bincount(regimes[1:][np.diff(regimes) != 0])
    np.testing.assert_allclose(fit.long_run_shares(), counts / 200_000, atol=0.01)
    np.testing.assert_allclose(fit.expected_durations(), counts / spells, rtol=0.03)
    np.testing.assert_allclose(fit.persistence(), case.params["alpha"] + case.params["gamma"] / 2 + case.params["beta"])


def test_standard_deviations_and_correlations_against_simulated_regimes():
    case = Case(bm.MarkovVAR(2, 0, "t"), series=2)
    fit, data = case.fixed(), case.model.simulate(case.params, 100_000, seed=0)
    for regime in range(2):
        own = data["y"].to_numpy()[data["regime"] == regime]
        np.testing.assert_allclose(fit.regimes().loc[regime, ["sd[a]", "sd[b]"]], own.std(axis=0), rtol=0.02)
        np.testing.assert_allclose(fit.volatility(by_regime=True)[regime].iloc[0], own.std(axis=0), rtol=0.02)
        np.testing.assert_allclose(fit.correlations().sel(regime=regime), np.corrcoef(own.T), atol=0.02)
    covariance = fit.forecast(1, paths=2).covariance.to_numpy()[0]
    latest = fit.update([0.0, 0.0]).correlations("date").isel(date=-1).sel(series="a", other_series="b")
    assert latest == pytest.approx(covariance[0, 1] / np.sqrt(np.diag(covariance).prod()))


def test_arma_impulse_responses_equal_statsmodels():
    case = Case(bm.GARCH(ar=2, ma=3))
    responses = case.fixed().impulse_responses(8, orthogonal=False)["median"].squeeze()
    np.testing.assert_allclose(responses, arma2ma([1, *-case.params["ar"]], [1, *case.params["ma"]], 9))


def test_posterior_impulse_responses_have_bands(var_posterior):
    responses, draws = var_posterior.impulse_responses(1, orthogonal=False, level=0.8), var_posterior.params["ar"]
    for name, q in [("lower", 0.1), ("median", 0.5), ("upper", 0.9)]:
        gap = responses[name].sel(step=1).to_numpy() - draws.quantile(q, ["chain", "draw"]).squeeze().to_numpy()
        assert (np.abs(gap) < 0.25 * draws.std(["chain", "draw"]).squeeze()).all()


def test_a_persistent_series_is_simulated_around_its_mean():
    y = bm.MAR(1, 1).simulate({"intercept": 10, "ar": 0.999, "sigma": 1}, 100, seed=0)["y"]
    assert abs(y.mean() - 10_000) < 100


def test_an_integrated_garch_is_simulated_at_a_usual_level():
    params = {"intercept": 0, "omega": 0.01, "alpha": 0.1, "beta": 0.9}
    assert np.median([bm.GARCH().simulate(params, 100, seed)["y"].std() for seed in range(20)]) < 3


def test_an_explosive_simulation_warns():
    with pytest.warns(bm.FitWarning, match="explosive"):
        bm.MAR(1, 1).simulate({"intercept": 0, "ar": 5, "sigma": 1}, 10, seed=0)


def test_simulate_takes_dates_and_column_order_from_labels():
    case = Case(bm.MAR(2, 1), regressors=2)
    fit, exog = case.fixed(), case.exog(pd.date_range("2020-01-01", periods=20))
    one, other = (case.model.simulate(fit.params, 20, seed=0, exog=x) for x in (exog, exog[["v", "u"]]))
    assert one.identical(other)
    assert one.indexes["date"].equals(exog.index)
