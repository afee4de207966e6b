"""What `Auto()` makes of each kind of series, and that its pool forecasts them well."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")


def arguments(pool, name):
    return {fit.model.arguments[name] for fit in pool.members.values()}


def test_returns_get_variance_models_whatever_their_units(sp500):
    pool, fractions = (bm.Auto().fit_em(sp500[:400] * unit, seed=1) for unit in (1, 0.01))
    assert "look like returns" in pool.explanation[0]
    assert not pool.dropped
    assert arguments(pool, "variance") == {"garch", "gjr", "egarch", "aparch"}
    assert arguments(pool, "difference") == {0}
    np.testing.assert_allclose(fractions.weights, pool.weights, atol=0.01)
    plain = bm.MAR(1, 0, "t").fit_em(sp500[:400])
    ours, theirs = (fit.update(sp500[400:]).log_densities()[400:].mean() for fit in (pool, plain))
    assert ours > theirs + 0.1


def test_prices_are_forecast_as_prices(sp500):
    prices = 100 * np.exp((sp500[:520] / 50 + 0.002).cumsum())
    pool = bm.Auto().fit_em(prices, seed=1)
    assert "look like prices" in pool.explanation[0]
    assert arguments(pool, "difference") == {1}
    assert pool.forecast(3, seed=1, paths=500).mean.to_numpy() == pytest.approx(prices.iloc[-1], rel=0.02)


def test_a_growing_seasonal_series_with_gaps_is_forecast_near_its_true_law():
    rng, months = np.random.default_rng(1), pd.period_range("2001Q1", periods=124, freq="Q")
    steps = rng.normal(0.02, 0.02, 124)
    y = pd.Series(np.exp(steps.cumsum() + np.tile([0.2, -0.1, 0.0, -0.1], 31)), months, name="sales")
    pool = bm.Auto().fit_em(y[:120].mask(np.isin(np.arange(120), [20, 71])), seed=1)
    assert "logs are modelled" in pool.explanation[1]
    assert "4 seasons" in pool.explanation[2]
    assert "airline" in pool.members
    assert arguments(pool, "transform") == {"log", None}
    truth = stats.lognorm(0.02, scale=y.iloc[119] * np.exp(0.02 + 0.3))
    forecast = pool.forecast(4, seed=1, paths=500)
    assert forecast.mean[1] == pytest.approx(truth.mean(), abs=truth.std())
    assert forecast.variance[1] == pytest.approx(truth.var(), rel=0.7)
    assert forecast.dates.equals(months[120:])
    assert pool.update([np.nan, y.iloc[121]]).weights.sum() == pytest.approx(1)
    with pytest.raises(bm.DataError, match="missing"):
        bm.Auto(missing="error").fit_em(pool.data)


def test_the_months_of_a_weekly_series_are_no_cycle_of_twelve_rows():
    weeks = pd.date_range("2001", periods=400, freq="W")
    y = pd.Series(3.0 * (weeks.month % 3) + np.random.default_rng(0).normal(size=400), weeks)
    pool = bm.Auto().fit_em(y, seed=1, starts=2)
    assert arguments(pool, "season") == {12}
    assert all(12 not in lags for lags in arguments(pool, "extra_lags"))


def test_a_pool_that_loses_nearly_all_its_members_warns():
    rng = np.random.default_rng(0)
    with pytest.warns(bm.FitWarning, match="are left in the pool"):
        bm.Auto().fit_em(rng.normal(size=500) * (rng.random(500) > 0.45), seed=1)


def test_regressors_are_used(nile):
    x = pd.DataFrame({"rain": np.random.default_rng(2).normal(size=100)}, nile.index)
    pool = bm.Auto().fit_em(nile + 500 * x["rain"], x, seed=1)
    wet, dry = (pool.forecast(1, {"rain": [rain]}, paths=100).mean[1] for rain in (1.0, 0.0))
    assert wet - dry == pytest.approx(500, abs=60)


@pytest.mark.parametrize("kind", ["returns", "levels"])
def test_several_series_are_forecast_jointly(kind, sp500, macro):
    noise = np.random.default_rng(3).normal(size=200)
    y = sp500[:200].to_frame().assign(other=sp500[:200] + noise) if kind == "returns" else macro.cumsum()
    pool = bm.Auto().fit_em(y, seed=1, starts=2)
    assert ("look like returns" in pool.explanation[0]) == (kind == "returns")
    covariance = pool.forecast(2, seed=1, paths=200).covariance[0].to_numpy()
    assert 0.4 < covariance[0, 1] / np.sqrt(np.diag(covariance).prod()) < 0.85
    assert list(pool.residuals().columns) == list(y.columns)


def test_a_short_series_gets_what_can_be_fitted_and_a_hopeless_one_an_error(nile):
    pool = bm.Auto().fit_em(nile[:10].to_numpy(), seed=1)
    assert 700 < pool.forecast(1).mean[1] < 1400
    growing = bm.Auto().fit_em(np.linspace(10, 40, 18) + np.sin(np.arange(18)) / 4, seed=1)
    assert growing.forecast(3, seed=1, paths=500).quantile(0.05)[3] > 40
    for y, words in ((nile[:3], "too short"), (np.ones(50), "constant"), ([], "too short")):
        with pytest.raises(bm.DataError, match=words):
            bm.Auto().fit_em(y)
    with pytest.raises(ValueError, match="Unknown option 'init'"):
        bm.Auto().fit_em(nile, init={})
