"""Forecasts stay on the scale of the data or say that they do not, and report only moments that exist."""

import pickle

import numpy as np
import pytest
from cases import long_sp500

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")
WILD = {
    "transition": [[0.2, 0.8], [0.45, 0.55]],
    "intercept": [0.0, 0.0],
    "omega": [0.0, 0.0],
    "alpha": [-0.05, 0.25],
    "gamma": [-0.3, -0.3],
    "beta": [0.98, 0.96],
}


def test_an_egarch_that_runs_away_under_simulation_forecasts_sensibly_and_says_so():
    y, model = long_sp500().iloc[200:700], bm.MSGARCH(2, "egarch", recursion="haas")
    with np.errstate(all="ignore"):
        assert np.abs(model.simulate(WILD, 20_000, seed=1)["y"]).max() > 1e6
    fit = model.fix(y, WILD)
    forecast = fit.forecast(66, seed=1)
    assert forecast.variance.max() ** 0.5 < 4 * y.std()
    assert "ceiling" in forecast.notes[0]
    assert np.abs(fit.posterior_predictive(50, seed=1)["posterior_predictive"]["y"]).max() < 50 * y.std()
    assert fit.diagnose().checks.loc["simulation", "status"] == "caution"


@pytest.mark.parametrize("model", [bm.MAR(1, 1), bm.MAR(1, 1, "t")], ids=repr)
def test_an_explosive_forecast_warns_long_before_it_overflows(model, sp500):
    params = {"intercept": 0.0, "sigma": 1.0} | ({"nu": 1.1} if "nu" in model.priors else {})
    with pytest.warns(bm.FitWarning, match="runs away"):
        assert "runs away" in model.fix(sp500, params | {"ar": 1.3}).forecast(40, seed=1).notes[0]
    assert not model.fix(sp500, params | {"ar": 0.5}).forecast(500, seed=1).notes


def test_a_random_walk_far_beyond_its_data_is_no_runaway():
    walk = np.random.default_rng(0).normal(size=40).cumsum()
    assert not bm.RandomWalk("levels").fit_em(walk).forecast(5000, seed=1, paths=500).notes


def test_prices_have_lognormal_moments_or_none(sp500):
    params = {"intercept": 0.1, "sigma": 2.0}
    prices = bm.MAR(1, 0).fix(sp500, params).forecast(25, seed=1, paths=50_000).to_prices(50.0)
    mean = 50 * np.exp(25 * (0.001 + 0.02**2 / 2))
    assert prices.mean[25] == pytest.approx(mean, rel=2e-3)
    assert prices.variance[25] == pytest.approx(mean**2 * np.expm1(25 * 0.02**2), rel=0.03)
    for dist, shape in {"t": {"nu": 30}, "ged": {"shape": 0.8}}.items():
        heavy = bm.MAR(1, 0, dist).fix(sp500, params | shape).forecast(3, seed=1).to_prices(50.0)
        table = heavy.to_frame()
        assert table[["mean", "sd"]].isna().all(axis=None)
        assert table["50%"].notna().all()
        assert "too heavy" in heavy.notes[0]


def test_returns_are_summed_once_on_the_way_to_prices(var_posterior):
    forecast, last = var_posterior.forecast(4, seed=1), [10.0, 20.0]
    np.testing.assert_allclose(forecast.cumulative().to_prices(last).draws, forecast.to_prices(last).draws)
    one = forecast.cumulative()["realgdp"].to_prices(10.0)
    np.testing.assert_allclose(one.draws, forecast.to_prices(last)["realgdp"].draws)
    for twice in (forecast.to_prices(last), forecast.cumulative().cumulative()):
        with pytest.raises(ValueError, match="already"):
            twice.to_prices(last)


def test_derived_forecasts_can_be_pickled(var_posterior):
    forecast = var_posterior.thin(10).forecast(3, seed=1, paths=200)
    summed = forecast.portfolio([0.3, 0.7]).cumulative()
    for one in (forecast["realgdp"], summed, summed.cumulative(), summed.to_prices(5.0)):
        assert pickle.loads(pickle.dumps(one)).to_frame().equals(one.to_frame())
