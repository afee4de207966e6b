"""Transforms and differences inside a model, against doing them by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesmix as bm

RNG = np.random.default_rng(5)
Y = pd.Series(np.exp(5 + 0.2 * RNG.normal(size=80).cumsum()), pd.period_range("2000-01", periods=80, freq="M"))
MIXTURE = {"weight": [0.7, 0.3], "intercept": [0.02, -0.05], "ar": [[0.3], [-0.2]], "sigma": [0.1, 0.3]}
BY_HAND = {
    "log": (np.log, np.exp, lambda y: 1 / y),
    "sqrt": (np.sqrt, lambda w: np.maximum(w, 0) ** 2, lambda y: 0.5 / np.sqrt(y)),
    0.25: (lambda y: special.boxcox(y, 0.25), lambda w: special.inv_boxcox(w, 0.25), lambda y: y**-0.75),
}


@pytest.mark.parametrize("transform", BY_HAND)
def test_the_likelihood_and_the_forecast_are_those_done_by_hand(transform):
    forward, inverse, slope = BY_HAND[transform]
    inside = bm.MAR(2, 1, transform=transform, difference=1).fix(Y, MIXTURE)
    outside = bm.MAR(2, 1).fix(forward(Y).diff(), MIXTURE)
    np.testing.assert_allclose(inside.log_densities(), outside.log_densities() + np.log(slope(Y[2:])))
    np.testing.assert_allclose(inside.residuals(), outside.residuals())
    ours, theirs, last = inside.forecast(3, seed=1), outside.forecast(3, seed=1).cumulative(), forward(Y.iloc[-1])
    np.testing.assert_allclose(ours.draws, inverse(last + theirs.draws))
    np.testing.assert_allclose(ours.quantile([0.05, 0.9]), inverse(last + theirs.quantile([0.05, 0.9])), rtol=1e-6)
    np.testing.assert_allclose(ours.by_draw.quantile(0.9)[0, 0], ours.quantile(0.9))

    grid = np.linspace(1e-3, 12 * Y.iloc[-1], 200_001)
    chances = ours.one_step.pdf(grid) * (grid[1] - grid[0])
    mean, worst = chances @ grid, grid <= ours.quantile(0.05)[1]
    assert [ours.mean[1], ours.variance[1]] == pytest.approx([mean, chances @ (grid - mean) ** 2], rel=1e-5)
    assert ours.expected_shortfall(0.95)[1] == pytest.approx(np.average(grid[worst], weights=chances[worst]), rel=1e-3)
    assert (ours.one_step.cdf(-1.0), ours.one_step.pdf(-1.0)) == (0, 0)

    later = inside.update([Y.iloc[-1] * 1.1])
    assert later.fitted().iloc[-1] == pytest.approx(ours.mean[1])
    assert later.volatility().iloc[-1] ** 2 == pytest.approx(ours.variance[1])
    assert later.log_densities().iloc[-1] == pytest.approx(ours.one_step.logpdf(Y.iloc[-1] * 1.1))
    assert later.residuals("raw").iloc[-1] == pytest.approx(Y.iloc[-1] * 1.1 - ours.mean[1])


def test_a_lognormal_has_its_own_moments():
    fit = bm.MAR(1, 0, transform="log").fix(Y, {"intercept": 2.0, "sigma": 1.5})
    law = stats.lognorm(1.5, scale=np.exp(2))
    np.testing.assert_allclose([fit.fitted(), fit.volatility()], np.tile([[law.mean()], [law.std()]], len(Y)), 1e-6)
    forecast = fit.forecast(20, seed=1)
    assert (np.abs(forecast.mean - law.mean())[1:] < 5 * law.std() / 100).all()
    assert forecast.variance.notna().all()


@pytest.mark.parametrize(
    ("transform", "dist", "shape", "moments"),
    [
        ("log", "t", {"sigma": 0.001, "nu": 50}, 0),
        ("log", "laplace", {"sigma": 0.1}, 2),
        ("log", "laplace", {"sigma": 0.7}, 1),
        ("log", "ged", {"sigma": 0.01, "shape": 0.9}, 0),
        ("sqrt", "t", {"sigma": 0.1, "nu": 3}, 1),
        ("sqrt", "t", {"sigma": 0.1, "nu": 5}, 2),
        (-0.5, "normal", {"sigma": 0.01}, 0),
    ],
)
def test_moments_that_do_not_exist_are_not_reported(transform, dist, shape, moments):
    fit = bm.MAR(1, 0, dist, transform=transform).fix(Y, {"intercept": 1.0} | shape)
    forecast, expected = fit.forecast(2, seed=1), [moments > 0, moments > 1]
    assert [np.isfinite(forecast.mean[1]), np.isfinite(forecast.variance[1])] == expected
    assert [fit.fitted().notna().all(), fit.volatility().notna().all()] == expected
    assert np.isnan([forecast.mean[2], forecast.variance[2]][moments:]).all()
    assert ("too heavy" in repr(forecast)) == (moments < 2)
    assert np.isfinite(forecast.quantile([0.01, 0.99])).all(axis=None)


def test_second_differences_are_undone_exactly():
    fit = bm.MAR(1, 0, difference=2).fix(Y, {"intercept": 0.5, "sigma": 2.0})
    forecast, steps = fit.forecast(6, seed=1), np.arange(1, 7)
    line = Y.iloc[-1] + steps * (Y.iloc[-1] - Y.iloc[-2])
    np.testing.assert_allclose(forecast.mean, line + 0.5 * steps.cumsum())
    np.testing.assert_allclose(forecast.variance, 4 * (steps**2).cumsum())
    np.testing.assert_allclose(forecast.cumulative().variance, 4 * (steps.cumsum() ** 2).cumsum())
    np.testing.assert_allclose(forecast.draws.var("sample"), forecast.variance, rtol=0.06)
    np.testing.assert_allclose(fit.fitted(), (2 * Y.shift(1) - Y.shift(2) + 0.5)[2:])


def test_several_series_come_back_each_on_its_own_scale():
    pair = pd.DataFrame({"a": Y, "b": Y[::-1].to_numpy() * 100})
    cov, means = np.array([[0.04, 0.03], [0.03, 0.09]]), np.log(pair.iloc[-1])
    forecast = bm.MVAR(1, 0, transform="log", difference=1).fix(pair, {"intercept": 0, "cov": cov}).forecast(2, seed=1)
    expected = np.exp(means + np.diag(cov) / 2)
    np.testing.assert_allclose(forecast.mean.loc[1], expected)
    np.testing.assert_allclose(forecast.covariance[0], np.outer(expected, expected) * np.expm1(cov), rtol=0.05)
    assert forecast["b"].quantile(0.5)[1] == pytest.approx(pair["b"].iloc[-1])
    point = 1.1 * pair.iloc[-1].to_numpy()
    joint = stats.multivariate_normal(means, cov).logpdf(np.log(point)) - np.log(point).sum()
    assert forecast.one_step.logpdf(point) == pytest.approx(joint)
    with pytest.raises(ValueError, match="no exact first step"):
        forecast.portfolio([1, 1]).one_step.cdf(1.0)


def test_simulated_series_are_on_the_scale_of_the_series():
    model = bm.MAR(2, 1, transform="log", difference=1)
    plain = bm.MAR(2, 1).simulate(MIXTURE, 30, seed=1)["y"]
    np.testing.assert_allclose(model.simulate(MIXTURE, 30, seed=1)["y"], np.exp(plain.cumsum()))
    ours = model.fix(Y, MIXTURE).posterior_predictive(3, seed=1)
    theirs = bm.MAR(2, 1).fix(np.log(Y).diff(), MIXTURE).posterior_predictive(3, seed=1)["posterior_predictive/y"]
    np.testing.assert_allclose(ours["posterior_predictive/y"], Y.iloc[1] * np.exp(theirs.cumsum("date")))
    np.testing.assert_allclose(ours["observed_data/y"], Y[2:])


def test_a_root_takes_zeros_and_a_log_refuses_them():
    counts = pd.Series([4.0, 0.0, 2.0, 9.0, 1.0, 0.0, 16.0])
    fit = bm.MAR(1, 0, transform="sqrt").fix(counts, {"intercept": 2.0, "sigma": 1.0})
    expected = stats.norm.logpdf(np.sqrt(counts), 2) - np.log(2 * np.sqrt(counts.clip(0.5)))
    np.testing.assert_allclose(fit.log_densities(), expected)
    assert fit.forecast(1, seed=1).one_step.cdf(0.0) == pytest.approx(stats.norm.cdf(-2))
    with pytest.raises(bm.DataError, match=r'is 0 at 1 \(row 1\), the first of 2 such values, which transform="log"'):
        bm.MAR(1, 0, transform="log").fit_em(counts)
    with pytest.raises(bm.DataError, match="The new data is -1"):
        fit.update([-1.0])


@pytest.mark.parametrize(
    "bad", [{"transform": "ln"}, {"transform": True}, {"transform": np.nan}, {"difference": 3}, {"missing": "drop"}]
)
def test_bad_options_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bm.MAR(1, 1, **bad)
