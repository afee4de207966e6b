"""Each draw's results are those of a fit fixed at that draw."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import every_family, four_draws, quiet
from scipy import stats

import bayesmix as bm
from bayesmix import limits
from bayesmix.results.pooling import pooled_forecast

pytestmark = quiet


def assert_same(by_draw, expected, **tolerance):
    assert by_draw.dims[:2] == ("chain", "draw")
    assert by_draw.shape[:2] == (2, 2)
    np.testing.assert_allclose(by_draw.to_numpy().reshape(4, -1), np.reshape(expected, (4, -1)), **tolerance)


CALLS = [
    *((name, ()) for name in ("expected_durations", "long_run_shares", "persistence", "regimes", "most_likely_path")),
    *((name, ()) for name in ("fitted", "volatility", "log_densities", "correlations")),
    *(("regime_probabilities", (kind,)) for kind in ("smoothed", "filtered", "predicted")),
    *(("residuals", (kind,)) for kind in ("quantile", "pit", "raw", "standardized")),
    ("volatility", (True,)),
    ("correlations", ("date",)),
]


@every_family
def test_a_fits_results_are_those_of_each_draw(case):
    post, points = four_draws(case)
    for name, arguments in CALLS:
        expected = [np.asarray(getattr(point, name)(*arguments)) for point in points]
        assert_same(getattr(post.by_draw, name)(*arguments), expected, atol=1e-9, err_msg=name)
    assert_same(post.by_draw.stationarity(), [point.stationarity()["radius"] for point in points])
    assert_same(post.by_draw.impulse_responses(3), [point.impulse_responses(3)["median"] for point in points])
    alone = points[0].by_draw.volatility()
    assert alone.sizes == {"chain": 1, "draw": 1, "date": post.nobs} | ({"series": 2} if case.series else {})
    assert alone.indexes["date"].equals(points[0].volatility().index)


def test_breaks_by_draw_average_to_the_fits(break_posterior, mar_posterior):
    post = break_posterior.thin(50)
    found = post.by_draw.change_points()
    np.testing.assert_allclose(found.mean(["chain", "draw"]), post.change_points().probabilities, atol=1e-12)
    with pytest.raises(ValueError, match="no change points"):
        mar_posterior.by_draw.change_points()


def views(forecast, case):
    found = [forecast, forecast.cumulative()]
    return [*found, forecast["b"], forecast.portfolio([0.7, -0.4]).cumulative()] if case.series else found


def assert_within_error(by_draw, expected, errors):
    """Exactly where neither side has Monte Carlo error."""
    allowed = 6 * np.hypot(by_draw.attrs["mc_error"] * 1.5, np.array(errors)) + 1e-8
    assert (np.abs(by_draw.to_numpy().reshape(np.shape(expected)) - expected) <= allowed).all()


@every_family
@pytest.mark.parametrize("scenario", [False, True])
def test_a_forecasts_figures_are_those_of_each_draw(case, scenario):
    post, points = four_draws(case)
    given = {"exog": case.future(post, 3), "regime": case.model.k - 1 if scenario else None}
    own = [views(point.forecast(3, seed=2, paths=20_000, **given), case) for point in points]
    measures = [
        lambda f: f.mean,
        lambda f: f.variance,
        lambda f: f.value_at_risk(0.95),
        lambda f: f.expected_shortfall(),
    ]
    for position, view in enumerate(views(post.forecast(3, seed=1, paths=8, **given), case)):
        for measure in measures:
            expected = np.array([measure(each[position]) for each in own])
            assert_within_error(measure(view.by_draw), expected, [measure(each[position].mc_error) for each in own])
            assert not measure(view.by_draw).attrs["mc_error"][0].any()


def test_prices_by_draw_are_lognormal(sp500):
    post = bm.MAR(1, 0).fit(sp500, draws=200, chains=2, seed=1, progress=False).thin(5)
    found = post.forecast(4, seed=1).to_prices(50.0).by_draw.with_paths(40_000)
    steps = xr.DataArray(np.arange(1, 5), dims="step")
    centre, sd = post.params["intercept"] * steps / 100, post.params["sigma"] * steps**0.5 / 100
    expected = 50 * np.exp(centre + sd * stats.norm.ppf(0.05))
    np.testing.assert_allclose(found.quantile(0.05), expected, rtol=1e-3)
    np.testing.assert_allclose(found.quantile(0.05)[..., 0], expected[..., 0], rtol=1e-9)
    np.testing.assert_allclose(found.mean, 50 * np.exp(centre + sd**2 / 2), rtol=5e-4)


def test_it_is_reproducible_and_survives_pickling(var_posterior):
    post = var_posterior.thin(4)
    forecast = post.forecast(3, seed=1).to_prices([10, 20])["realcons"]
    found = forecast.by_draw.quantile([0.1, 0.9])
    assert found.dims == ("chain", "draw", "q", "step")
    xr.testing.assert_equal(pickle.loads(pickle.dumps(forecast)).by_draw.quantile([0.1, 0.9]), found)
    xr.testing.assert_equal(
        post.forecast(3, seed=1).to_prices([10, 20])["realcons"].by_draw.quantile([0.1, 0.9]), found
    )
    other = post.forecast(3, seed=2).to_prices([10, 20])["realcons"].by_draw.quantile([0.1, 0.9])
    np.testing.assert_array_equal((other == found).all(["chain", "draw", "q"]), [True, False, False])


def test_a_point_fits_one_draw_is_its_forecast(mar_posterior):
    forecast = mar_posterior.em.forecast(3, seed=1)
    np.testing.assert_allclose(forecast.by_draw.value_at_risk(), [[forecast.value_at_risk()]])


def test_noise_is_announced(mar_posterior):
    by_draw = mar_posterior.thin(10).forecast(2, seed=1).by_draw
    with pytest.warns(bm.FitWarning, match="step 2 is Monte Carlo error"):
        by_draw.with_paths(300).value_at_risk(0.95)


def test_too_much_is_refused(mar_posterior, monkeypatch):
    with pytest.raises(ValueError, match="thin"):
        mar_posterior.forecast(200, paths=10).by_draw.value_at_risk()
    monkeypatch.setattr(limits, "CELLS", 1_000_000)
    with pytest.raises(ValueError, match="at most 500 draws in all, with thin"):
        mar_posterior.by_draw.regime_probabilities()


def test_marma_by_draw_is_in_the_datas_units(nile):
    post = bm.MARMA(d=1).fit(nile, draws=200, chains=2, seed=1, progress=False).thin(20)
    draws, forecast = ["chain", "draw"], post.forecast(3, seed=1, paths=100_000).cumulative()
    fitted, sds = post.by_draw.fitted(), post.by_draw.volatility()
    np.testing.assert_allclose(fitted.mean(draws), post.fitted())
    np.testing.assert_allclose((sds**2).mean(draws) + fitted.var(draws), post.volatility() ** 2)
    np.testing.assert_allclose(post.by_draw.residuals("pit").mean(draws), post.residuals("pit"))
    np.testing.assert_allclose(post.by_draw.log_densities(), post.idata["log_likelihood"]["y"])
    mean, variance = forecast.by_draw.mean, forecast.by_draw.variance
    np.testing.assert_allclose(variance.mean(draws) + mean.var(draws), forecast.draws.var("sample"), rtol=0.03)
    scores = (forecast.by_draw.quantile(0.1) - mean) / variance**0.5
    np.testing.assert_allclose(scores, stats.norm.ppf(0.1), atol=0.12)


def test_a_pool_has_regimes_and_errors_but_no_draws(mar_posterior, msgarch_posterior):
    fits = {"mar": mar_posterior, "garch": msgarch_posterior}
    pooled = pooled_forecast(fits, pd.Series({"mar": 0.4, "garch": 0.6}), 2, None, 1, 10_000, None)
    shares = [(pooled.regimes == label).mean("sample") for label in pooled.regime_probabilities]
    np.testing.assert_allclose(np.transpose(shares), pooled.regime_probabilities, atol=0.02)
    assert pooled.origin == mar_posterior.data.index[-1]
    assert (pooled.mc_error.variance > 0).tolist() == [False, True]
    with pytest.raises(ValueError, match="each model's own forecast"):
        pooled.by_draw.quantile(0.5)


def test_the_table_of_regimes_has_the_draws_intervals(msgarch_posterior):
    post = msgarch_posterior.thin(100)
    table, plain = post.regimes(0.8), post.regimes(None)
    assert list(plain) == list(post.em.regimes()) == list(table)[:5]
    by_draw = post.by_draw.regimes()
    for name in plain:
        own = by_draw.sel(quantity=name)
        inside = (own >= table[f"{name}_lower"].to_numpy()) & (own <= table[f"{name}_upper"].to_numpy())
        np.testing.assert_allclose(inside.mean(["chain", "draw"]), 0.8, atol=0.01)
    assert "Regimes, with 95% intervals" in post._repr_html_()
