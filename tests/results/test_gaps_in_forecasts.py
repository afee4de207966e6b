"""Forecasts from a series whose last values are missing, against state-space results and plain integration."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

import bayesmix as bm

NOISE = np.random.default_rng(3).normal(size=(60, 2))
MARKOV = {"transition": [[0.9, 0.1], [0.3, 0.7]], "intercept": [0.0, 2.0], "ar": [[0.8], [-0.5]], "sigma": [0.5, 1.5]}


def without(values, rows):
    values = np.array(values, float)
    values[rows] = np.nan
    return values


def assert_moments(forecast, mean, variance):
    """Within four errors of 4,000 imputations that each carried all the variance."""
    assert np.abs((forecast.mean.to_numpy() - mean) / np.sqrt(variance)).max() < 4 / np.sqrt(4000)
    np.testing.assert_allclose(forecast.variance, variance, rtol=4 * np.sqrt(2 / 4000))


@pytest.mark.parametrize("rows", [[-1], [-2], [-9, -7, -6, -4, -2, -1], slice(-20, -1)], ids=str)
@pytest.mark.parametrize(("difference", "ma"), [(0, 0), (1, 0), (2, 0), (1, 1)])
def test_an_arima_forecasts_as_the_kalman_filter_does(rows, difference, ma):
    y = without(3 * NOISE[:, 0].cumsum(), rows)
    options = {"intercept": False, "difference": difference, "missing": "skip"}
    fit = bm.MAR(1, 2, **options).fix(y, {"ar": [0.9, -0.5], "sigma": 2.0})
    if ma:  # with a variance that stays at omega
        params = {"ar": [0.9, -0.5], "ma": [0.5], "omega": 4.0, "alpha": 0.0, "beta": 0.0}
        fit = bm.GARCH(ar=2, ma=1, **options).fix(y, params)
    theirs = SARIMAX(y, order=(2, difference, ma)).filter([0.9, -0.5, *[0.5] * ma, 4.0]).get_forecast(4)
    forecast = fit.forecast(4, seed=1)
    assert_moments(forecast, theirs.predicted_mean, theirs.var_pred_mean)
    np.testing.assert_allclose(forecast.draws.var("sample"), theirs.var_pred_mean, rtol=0.1)
    assert "simulated, given" in forecast.notes[0]


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
def test_a_ragged_edge_is_drawn_given_the_other_series():
    y, ar, factor = 2 * NOISE, np.array([[0.5, 0.6], [-0.2, 0.8]]), np.array([[1.0, 0.0], [1.2, 0.5]])
    y[-4:, 1], y[-1, 0] = np.nan, np.nan
    fit = bm.MVAR(1, 1, intercept=False, missing="skip").fix(y, {"ar": ar[None], "cov": factor @ factor.T})
    theirs = VARMAX(y, order=(1, 0), trend="n").filter([*ar.ravel(), 1.0, 1.2, 0.5]).get_forecast(3)
    assert_moments(fit.forecast(3, seed=1), theirs.predicted_mean, np.einsum("tii->ti", theirs.var_pred_mean))


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (bm.MarkovAR(2, 1, missing="skip"), MARKOV),
        (bm.MarkovAR(2, 1, form="mean", missing="skip"), MARKOV),
        (bm.MarkovAR(2, 1, drivers=[1], missing="skip"), MARKOV | {"effect": [[[0.0], [2.0]], [[-2.0], [0.0]]]}),
    ],
    ids=repr,
)
def test_a_gap_at_the_end_is_a_longer_forecast(model, params):
    y = NOISE[:, 0]
    whole = model.fix(y, params).forecast(4, seed=1, paths=40_000)
    holed = model.fix(y, params).update([np.nan, np.nan]).forecast(2, seed=2)
    assert_moments(holed, whole.mean.to_numpy()[2:], whole.variance.to_numpy()[2:])
    np.testing.assert_allclose(holed.regime_probabilities, whole.regime_probabilities[2:], atol=0.03)
    assert holed.one_step.ppf(0.1) == pytest.approx(whole.quantile(0.1)[3], abs=0.12)


def test_regimes_and_a_missing_lag_are_drawn_together():
    """The last value is a jump that only the wild regime explains, so the value before it need not be extreme."""
    weight, sigma, ar = np.array([0.85, 0.15]), np.array([0.4, 3.0]), np.array([[0.7, 0.25], [0.1, -0.8]])
    y = np.r_[NOISE[:, 0], 0.3, 0.1, np.nan, 4.0]
    fit = bm.MAR(2, 2, intercept=False, missing="skip").fix(y, {"weight": weight, "ar": ar, "sigma": sigma})
    grid = np.linspace(-15, 15, 3001)[:, None]
    chances = stats.norm.pdf(grid, ar @ [0.1, 0.3], sigma) @ weight
    chances *= stats.norm.pdf(4.0, ar[:, 0] * grid + ar[:, 1] * 0.1, sigma) @ weight
    means, joint = ar[:, 0] * 4.0 + ar[:, 1] * grid, np.outer(chances / chances.sum(), weight)
    mean = (joint * means).sum()
    assert_moments(fit.forecast(1, seed=1), mean, (joint * (sigma**2 + (means - mean) ** 2)).sum())


def test_imputation_shows_in_the_monte_carlo_error_and_a_gap_further_back_does_not():
    model, params = bm.MAR(1, 1, missing="skip"), {"intercept": 0.0, "ar": 0.9, "sigma": 1.0}
    fit = model.fix(without(NOISE[:, 0], [-2, -1]), params)
    means = [fit.forecast(1, seed=seed, paths=400).mean[1] for seed in range(40)]
    forecast = fit.forecast(1, seed=1, paths=400)
    assert forecast.mc_error.mean[1] == pytest.approx(np.std(means), rel=0.5)
    assert forecast.mc_error.quantile(0.1)[1] > 0
    assert "exact" not in repr(forecast.mc_error)
    earlier = model.fix(without(NOISE[:, 0], [-2]), params).forecast(1, seed=1)
    assert (earlier.mean[1], earlier.mc_error.mean[1], earlier.notes) == (pytest.approx(0.9 * NOISE[-1, 0]), 0, ())


def test_each_draw_forecasts_across_the_gap_with_all_its_uncertainty():
    import xarray as xr

    ar = xr.DataArray([[0.1, 0.4, 0.7, 0.9]], dims=("chain", "draw"))
    y = pd.Series(without(NOISE[:, 0], [-1]))
    with pytest.warns(bm.FitWarning):
        post = bm.MAR(1, 1, intercept=False, missing="skip").from_draws(y, {"ar": ar, "sigma": 1.0})
    np.testing.assert_allclose(post.forecast(1, seed=1).by_draw.variance[..., 0], 1 + ar**2, rtol=0.12)
