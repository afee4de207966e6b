"""Paths of regimes, past and future, and forecasts under a scenario."""

import itertools

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, Case, every_family, quiet
from plain import Plain
from scipy import stats

import bayesmix as bm

pytestmark = quiet
STICKY = [[0.9, 0.1], [0.3, 0.7]]


@every_family
def test_paths_have_the_regimes_probabilities(case):
    fit = case.fixed(100)
    paths, forecast = fit.regime_paths(4000, seed=1), fit.forecast(3, case.future(fit, 3), seed=1)
    assert paths.dims == ("sample", "date")
    assert forecast.regimes.dims == ("sample", "step")
    assert forecast.origin == fit.data.index[-1]
    for regime in range(case.model.k):
        np.testing.assert_allclose((paths == regime).mean("sample"), fit.regime_probabilities()[regime], atol=0.035)
        shares = (forecast.regimes == regime).mean("sample")
        np.testing.assert_allclose(shares, forecast.regime_probabilities[regime], atol=0.02)


def every_path(case, fit, exog):
    """All paths of regimes, and their probabilities given the data."""
    plain = Plain(fit, exog)
    if case.model.arguments.get("recursion") != "klaassen":
        found = plain.enumerated()
        return found.paths, found.chances
    filtered = list(plain.klaassen())[1]
    densities = filtered / np.vstack([plain.first, filtered[:-1] @ plain.transition])  # up to a factor for each date
    paths = np.array(list(itertools.product(range(plain.k), repeat=fit.nobs)))
    moves = plain.transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    odds = plain.first[paths[:, 0]] * moves * densities[np.arange(fit.nobs), paths].prod(axis=1)
    return paths, odds / odds.sum()


@pytest.mark.parametrize(
    "case", [*(c for c in FAMILIES if c.model.k > 1), Case(bm.MarkovAR(3, 2, "t", "mean"))], ids=str
)
def test_whole_paths_against_enumeration(case):
    y, exog = case.data(8)
    fit, n = case.model.fix(y, case.params, exog), 100_000
    paths, chances = every_path(case, fit, exog)
    digits = case.model.k ** np.arange(fit.nobs)
    expected = n * np.bincount(paths @ digits, chances)
    counts = np.bincount(fit.regime_paths(n, seed=1).to_numpy() @ digits, minlength=len(expected))
    assert not counts[expected == 0].any()
    common = expected > 5
    statistic = ((counts[common] - expected[common]) ** 2 / expected[common]).sum()
    assert stats.chi2.sf(statistic, common.sum()) > 1e-4


def test_a_posteriors_paths_break_where_it_says(break_posterior):
    paths = break_posterior.regime_paths(3000, seed=1).to_numpy()
    chances = break_posterior.change_points().probabilities[0]
    np.testing.assert_allclose(np.diff(paths).mean(axis=0), chances[:-1], atol=0.03)
    assert (np.diff(paths) >= 0).all()


def test_a_segment_is_visited_even_if_its_filtered_probability_underflows():
    y = np.random.default_rng(0).normal(size=40)
    fit = bm.ChangePointAR(3, 0).fix(y, {"stay": [0.9, 0.9], "intercept": [0, 60, 0], "sigma": [1, 1, 1]})
    assert ((fit.regime_paths(50, seed=1) == 1).sum("date") == 1).all()


def scenario_for(case):
    k = case.model.k
    return [k - 1] * 3 if isinstance(case.model, bm.ChangePointAR) else [k - 1, 0, k - 1]


def follows_its_path(case):
    """Whether the chance of a regime depends on values that are still to come."""
    own_lags = any(isinstance(driver, int) for driver in case.model.arguments["drivers"])
    return own_lags or isinstance(case.model, bm.GMAR | bm.GMVAR)


@pytest.mark.parametrize("case", list(filter(follows_its_path, FAMILIES)), ids=str)
def test_a_scenario_is_imposed_where_regimes_follow_the_path(case):
    """So a normal regime at every step is its own autoregression."""
    y, exog = case.data()
    fit = case.model.fix(y, case.params, exog)
    own = fit.params.drop_vars(["weight", "transition", "effect", "nu"], errors="ignore").isel(regime=0, drop=True)
    past, future = (None if table is None else table.drop(columns="z") for table in (exog, case.future(fit, 3)))
    alone = (bm.MVAR if case.series else bm.MAR)(1, own.sizes["lag"]).fix(y, own, past).forecast(3, future, paths=2)
    given = fit.forecast(3, case.future(fit, 3), seed=1, regime=0, paths=40_000)
    assert "imposed" in given.notes[0]
    assert (given.regimes == 0).all()
    for mean, variance in [(given.mean, given.variance), (given.draws.mean("sample"), given.draws.var("sample"))]:
        np.testing.assert_allclose(mean, alone.mean, atol=0.02)
        np.testing.assert_allclose(variance, alone.variance, rtol=0.03)


@pytest.mark.parametrize("case", [case for case in FAMILIES if not follows_its_path(case)], ids=str)
def test_a_scenario_is_the_free_forecast_given_its_regimes(case):
    fit, scenario = case.fixed(), scenario_for(case)
    exog = case.future(fit, 3)
    given, free = fit.forecast(3, exog, seed=1, regime=scenario, paths=40_000), fit.forecast(3, exog, 2, paths=600_000)
    assert (given.regimes == scenario).all()
    np.testing.assert_array_equal(given.regime_probabilities, np.eye(case.model.k)[scenario])
    matches = (free.regimes == scenario).all("step").to_numpy()
    assert float(given.notes[0].split()[-1].rstrip(".")) == pytest.approx(matches.mean(), rel=0.15)
    for view in (lambda f: f, lambda f: f.cumulative()):
        for paths in (view(free).draws.to_numpy()[matches], view(given).draws.to_numpy()):
            n, gaps = len(paths), paths - view(given).mean.to_numpy()
            assert (np.abs(gaps.mean(axis=0)) < 4.5 * gaps.std(axis=0) / n**0.5).all()
            error = np.hypot((gaps**2).std(axis=0) / n**0.5, view(given).mc_error.variance.to_numpy())
            assert (np.abs((gaps**2).mean(axis=0) - view(given).variance.to_numpy()) < 4.5 * error).all()
            below = (paths[:, 0] < view(given).quantile(0.2).to_numpy()[0]).mean(axis=0)
            np.testing.assert_allclose(below, 0.2, atol=4.5 * 0.4 / n**0.5)


def test_a_scenario_follows_its_regimes_equation():
    params = {"transition": STICKY, "intercept": [0, 1], "ar": [[0.5], [-0.2]], "sigma": [1, 3], "nu": [5, 1.5]}
    fit = bm.MarkovAR(2, 1, "t").fix([*np.sin(np.arange(30)), 2.0], params)
    forecast = fit.forecast(3, seed=1, regime=np.array([0, 0, 1]))
    np.testing.assert_allclose(forecast.mean, [1, 0.5, 0.9])
    np.testing.assert_allclose(forecast.variance, [5 / 3, 5 / 3 * 1.25, np.inf])
    assert "regime 0 for 2 steps, then regime 1 for 1 step" in forecast.notes[0]


def test_an_impossible_scenario_is_refused():
    params = {"transition": [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.2, 0.8]], "intercept": [0] * 3, "sigma": [1, 2, 3]}
    stepwise = bm.MarkovAR(3, 0).fix(np.sin(np.arange(40)), params)
    assert stepwise.forecast(1, regime=2).variance[1] == pytest.approx(9)
    assert (np.abs(stepwise.regime_paths(500, seed=1).diff("date")) <= 1).all()
    with pytest.raises(ValueError, match="never goes from regime 0 to regime 2"):
        stepwise.forecast(3, regime=[1, 0, 2])
    with pytest.raises(ValueError, match=r"regime 0 cannot follow the last date.*\[2\]"):
        Case(bm.ChangePointAR(3, 1)).fixed().forecast(2, regime=0)
    with pytest.raises(ValueError, match="never goes from regime 2 to regime 1"):
        Case(bm.ChangePointAR(3, 1)).fixed().forecast(2, regime=[2, 1])


@pytest.mark.parametrize("regime", [2, -1, 0.0, True, "calm", [0], [0, None], {0: 1, 1: 1}, [[0], [1]]], ids=str)
def test_a_scenario_that_names_no_regimes_is_refused(regime):
    with pytest.raises(ValueError, match=r"A regime is a number from 0 to 1|each of the 2 steps"):
        Case(bm.MarkovAR(2, 1)).fixed().forecast(2, regime=regime)


def test_the_origin_follows_an_update_and_is_shown(sp500):
    fit = bm.MAR(1, 1).fit_em(sp500[:-3]).update(sp500[-3:])
    forecast = fit.forecast(2, seed=1).to_prices(10.0)
    assert forecast.origin == pd.Timestamp("2018-12-31")
    assert "from 2018-12-31" in repr(forecast)
    assert "from 2018-12-31" in forecast._repr_html_()
