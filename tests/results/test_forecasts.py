"""Forecasts: recursions and the exact first step against the paths, and what is derived from them."""

import numpy as np
import pandas as pd
import pytest
from cases import Case, every_combination, parameters
from scipy import integrate, stats

import bayesmix as bm


def assert_average(samples, expected, sigmas=4.5):
    """The mean over the first axis is `expected`, within its Monte Carlo error."""
    error = samples.std(axis=0) / np.sqrt(len(samples))
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - np.asarray(expected)), sigmas * error + 1e-12)


def assert_moments_match_paths(forecast):
    paths = forecast.draws.to_numpy().reshape(*forecast.draws.shape[:2], -1)
    mean = np.asarray(forecast.mean).reshape(paths.shape[1:])
    assert_average(paths, mean)
    assert_average((paths - mean)[..., None] * (paths - mean)[..., None, :], forecast.covariance)


def assert_first_step_matches_paths(forecast):
    first, exact = forecast.draws.to_numpy()[:, 0], forecast.one_step
    levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    assert_average(first[:, None] < exact.ppf(levels), levels)
    risk = forecast.value_at_risk(0.95).iloc[0]
    assert exact.cdf(risk) == pytest.approx(0.05, abs=1e-9)
    assert_average(first[first < risk], forecast.expected_shortfall(0.95).iloc[0])


@every_combination
def test_exact_results_against_the_paths(case):
    fit = case.fixed(150)
    forecast = fit.forecast(10, case.future(fit, 10), seed=0, paths=30_000)
    assert_moments_match_paths(forecast)
    assert_moments_match_paths(forecast.cumulative())
    if case.series:
        forecast = forecast.portfolio([0.7, -1.2, 0.4][: case.series])
        assert_moments_match_paths(forecast.cumulative())
    assert_first_step_matches_paths(forecast)


@pytest.mark.parametrize(
    "model",
    [
        bm.MSGARCH(2, "gjr", shared=["intercept"]),
        bm.MSGARCH(2, recursion="haas"),
        bm.MSGARCH(2, "gjr", recursion="haas", ar=1, ma=1),
        bm.MSGARCH(3, recursion="haas", switching="independent"),
        bm.MarkovAR(2, 2, "aep", "mean"),
    ],
    ids=repr,
)
def test_variance_recursions_use_no_paths_and_agree_with_many(model):
    fit = Case(model).fixed(100)
    few, many = fit.forecast(22, seed=0, paths=2), fit.forecast(22, seed=1, paths=200_000)
    pd.testing.assert_series_equal(few.variance, many.variance)
    squares = (many.draws.to_numpy() - few.mean.to_numpy()) ** 2
    assert list(few.summed_variance().index) == [1, 5, 10, 22]
    assert_average(squares.cumsum(axis=1)[:, [0, 4, 9, 21]], few.summed_variance(), sigmas=3.5)


@pytest.mark.parametrize("name", ["mar_posterior", "msgarch_posterior", "var_posterior", "break_posterior"])
def test_a_posterior_forecast_is_the_mixture_of_its_draws(name, request):
    posterior = request.getfixturevalue(name).thin(5)
    y, model, params = posterior.data, posterior.model, posterior.params.stack(sample=["chain", "draw"])
    points = [model.fix(y, params.isel(sample=i, drop=True)) for i in range(params.sizes["sample"])]
    forecast, each = posterior.forecast(5, seed=0, paths=40_000), [point.forecast(5, paths=2) for point in points]
    means, x = np.array([one.mean for one in each]), y.iloc[-1]
    np.testing.assert_allclose(forecast.mean, means.mean(axis=0))
    variance = np.mean([one.variance[:1] for one in each], axis=0) + means[:, :1].var(axis=0)
    np.testing.assert_allclose(forecast.variance[:1], variance)
    np.testing.assert_allclose(forecast.regime_probabilities, np.mean([f.regime_probabilities for f in each], axis=0))
    assert forecast.one_step.pdf(x) == pytest.approx(np.mean([one.one_step.pdf(x) for one in each]))
    for result in ("regime_probabilities", "fitted"):
        expected = np.mean([getattr(point, result)() for point in points], axis=0)
        np.testing.assert_allclose(getattr(posterior, result)(), expected, atol=1e-9)
    assert_average(forecast.draws.to_numpy(), forecast.mean)
    assert_first_step_matches_paths(forecast["realcons"] if y.ndim > 1 else forecast)

    updated = posterior.update(np.asarray(y)[-2:])
    assert updated.params.identical(posterior.params)
    np.testing.assert_allclose(
        updated.regime_probabilities("filtered")[:-2], posterior.regime_probabilities("filtered")
    )
    np.testing.assert_allclose(updated.volatility()[:-2], posterior.volatility())


def test_parameter_uncertainty_widens_a_forecast(break_posterior):
    assert (break_posterior.forecast(3).variance > break_posterior.em.forecast(3).variance).all()


def test_one_regime_has_the_textbook_risk_measures():
    forecast = (
        bm.MAR(1, 1).fix([0.0, 1, 3, 2], {"intercept": 1, "ar": 0.5, "sigma": 2}).forecast(2, seed=0, paths=10**5)
    )
    sd, z = np.array([2, 2 * np.sqrt(1.25)]), stats.norm.ppf(0.025)
    for ours, expected in [
        (forecast.value_at_risk(0.975), 2 + sd * z),
        (forecast.value_at_risk(0.025), 2 + sd * z),
        (forecast.expected_shortfall(0.975), 2 - sd * stats.norm.pdf(z) / 0.025),
    ]:
        assert ours[1] == pytest.approx(expected[0], abs=1e-9)
        assert ours[2] == pytest.approx(expected[1], abs=0.06)
    np.testing.assert_allclose(forecast.cumulative().variance, [4, 4 * (1 + 1.5**2)])
    assert forecast.one_step.ppf(1 - 2.0**-50) == pytest.approx(2 + 2 * stats.norm.isf(2.0**-50))


def test_a_predictive_density_may_have_two_humps_and_integrates_to_its_cdf():
    model = bm.MAR(2, 0, ("aep", "t"))
    exact = model.fix([0.0, 1, 3], parameters(model) | {"intercept": [-8, 8]}).forecast(1, paths=2).one_step
    assert exact.pdf(0) < min(exact.pdf([-8, 8])) / 10
    assert integrate.quad(exact.pdf, -9, 7, points=[-8])[0] == pytest.approx(exact.cdf(7) - exact.cdf(-9))
    np.testing.assert_allclose(exact.cdf([-np.inf, np.inf]), [0, 1])


def test_prices_compound_the_returns():
    forecast = Case(bm.MVAR(2, 1), series=2).fixed().forecast(4, seed=0, paths=500)
    prices = forecast.to_prices({"b": 20, "a": 50})
    np.testing.assert_allclose(prices.draws, [50, 20] * np.exp(forecast.cumulative().draws / 100))
    np.testing.assert_allclose(prices.mean, prices.draws.mean("sample"))
    np.testing.assert_allclose(prices.portfolio({"b": 3}).draws, 3 * prices["b"].draws)
    np.testing.assert_allclose(forecast["a"].to_prices(50, scale=10).draws, 50 * (prices["a"].draws / 50) ** 10)


def test_column_names_label_every_result():
    case = Case(bm.MarkovVAR(2, 1), series=2)
    fit = case.fixed()
    forecast = fit.forecast(3, seed=0, paths=100)
    for table in (fit.residuals(), fit.volatility(), forecast.mean, forecast.variance, forecast.expected_shortfall()):
        assert list(table.columns) == ["a", "b"]
    assert list(forecast.quantile([0.1, 0.9]).columns) == [(0.1, "a"), (0.1, "b"), (0.9, "a"), (0.9, "b")]
    row = forecast.to_frame().loc[(2, "b")]
    assert (row["date"], row["mean"]) == (forecast.dates[1], forecast.mean.loc[2, "b"])
    assert row["95%"] == forecast["b"].quantile(0.95)[2]
    assert fit.summary().loc["ar[1, 1, a, b]", "estimate"] == case.params["ar"][1, 0, 0, 1]
    assert list(case.model.simulate(fit.params, 5)["series"]) == ["a", "b"]


def test_a_short_position_mirrors_a_skewed_forecast():
    forecast = Case(bm.MAR(2, 1, "aep")).fixed().forecast(2, seed=0)
    short = forecast.portfolio([-2])
    assert short.quantile(0.05)[1] == pytest.approx(-2 * forecast.quantile(0.95)[1])
    assert short.one_step.pdf(-1.0) == pytest.approx(forecast.one_step.pdf(0.5) / 2)
    assert_first_step_matches_paths(short)


def test_regime_probabilities_follow_the_chain():
    fit = Case(bm.MarkovAR(3, 2, form="mean")).fixed()
    last, transition = fit.regime_probabilities("filtered").iloc[-1], fit.params["transition"].to_numpy()
    expected = [last @ np.linalg.matrix_power(transition, step) for step in range(1, 7)]
    np.testing.assert_allclose(fit.forecast(6, paths=2).regime_probabilities, expected)


@pytest.mark.filterwarnings("error")
def test_tails_with_no_variance_give_an_infinite_one_and_finite_quantiles():
    model = bm.MVAR(2, 1, "t")
    y, _ = Case(model, series=2).data(50)
    fit = model.fix(y, parameters(model, 2) | {"nu": [8, 1.5]})
    forecast = fit.forecast(3, seed=0).portfolio([1, -1])
    assert np.isposinf(forecast.variance).all()
    assert np.isposinf(fit.volatility()).all(axis=None)
    assert np.isfinite([forecast.mean, forecast.value_at_risk(), forecast.expected_shortfall()]).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_explosive_forecast_warns():
    fit = bm.MAR(1, 1).fix([0.0, 1, 3, 2], {"intercept": 0, "ar": 3, "sigma": 1})
    with pytest.warns(bm.FitWarning, match="explosive"):
        forecast = fit.forecast(1000, paths=10)
    assert forecast.mean[2] == pytest.approx(18)


def test_a_variance_keeps_its_digits_far_from_zero():
    y = 1e8 + np.random.default_rng(0).normal(size=50).cumsum()
    forecast = bm.MAR(1, 1, intercept=False).fix(y, {"ar": 1, "sigma": 1}).forecast(4, paths=2)
    np.testing.assert_allclose(forecast.variance, [1, 2, 3, 4], rtol=1e-6)
    np.testing.assert_allclose(forecast.cumulative().variance, [1, 5, 14, 30], rtol=1e-6)
