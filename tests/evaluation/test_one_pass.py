"""Forecasts that are read from one pass of the filter, against forecasts from each origin and against SciPy."""

from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import scoringrules
import xarray as xr
from scipy import integrate, stats

import bayesmix as bm
from bayesmix.evaluation import walk
from bayesmix.results.forecasting import forecaster
from bayesmix.results.replaying import later_steps, one_pass, replay
from tests.cases import Case, every_family, four_draws, quiet, rows, trading_days

pytestmark = quiet
N, LATER = 70, 7
CHECKED = ["observed", "log_score", "crps", "pit", "realized_variance"]


@dataclass
class ByOrigin:
    """Hides all of a fit but `update` and `forecast`."""

    fit: Any

    def update(self, *new):
        return ByOrigin(self.fit.update(*new))

    def forecast(self, *arguments, **options):
        return self.fit.forecast(*arguments, **options)


def walked(fit, y, exog=None, wrap=lambda fit: fit, **options):
    """A backtest of one window, whose fit is given."""
    options = {"refit_every": None, "seed": 1, "paths": 100, "executor": 1, "progress": False} | options
    with mock.patch.object(walk, "_fit", return_value=wrap(fit)):
        return bm.backtest({"model": fit.model}, y, len(fit.data), exog=exog, **options)


def fixed(case, y, exog):
    return case.model.fix(y.iloc[:-LATER], case.params, rows(exog, slice(-LATER)))


@pytest.fixture
def visited(monkeypatch):
    """The first predicted date of each forecast that needed its origin."""
    dates, forecast = [], replay.Filtering.forecast
    monkeypatch.setattr(replay.Filtering, "forecast", lambda *given: dates.append(given[-1][0]) or forecast(*given))
    return dates


def assert_as_by_origin(fit, y, exog=None, **options):
    quick, slow = walked(fit, y, exog, **options), walked(fit, y, exog, ByOrigin, **options)
    pd.testing.assert_frame_equal(quick.forecasts, slow.forecasts, rtol=1e-7, atol=1e-9)
    pd.testing.assert_frame_equal(quick.failures, slow.failures)
    return quick


def assert_blind(fit, y, exog, before, **options):
    """Not a bit of a forecast changes with its own value, or with anything later."""
    y, exog = y.copy(), None if exog is None else exog.copy()
    y.iloc[-3:] *= 1.7
    if exog is not None:
        exog.iloc[-2:] += 1
    after = walked(fit, y, exog, **options).forecasts
    known = before["date"] <= y.index[-3]
    pd.testing.assert_frame_equal(*(t[known].drop(columns=CHECKED) for t in (before, after)), check_exact=True)
    assert not np.allclose(before.loc[~known, "crps"], after.loc[~known, "crps"])


@every_family
def test_one_pass_gives_the_forecasts_of_each_origin_and_sees_no_more(case, visited):
    y, exog = case.data(N)
    fit, options = fixed(case, y, exog), {"portfolio": [0.7, -0.4, 1.0][: case.series]} if case.series > 1 else {}
    table = assert_as_by_origin(fit, y, exog, **options).forecasts
    assert len(table) == LATER * (case.series + 1 if options else 1)
    assert_blind(fit, y, exog, table, **options)
    assert not visited


@every_family
def test_a_posteriors_longer_horizons_share_the_pass_and_see_no_more(case):
    fit, (y, exog) = four_draws(case, N - LATER)[0], case.data(N)
    y.iloc[:-LATER], options = fit.data, {"horizons": (1, 3), "cumulative": True, "method": "posterior"}
    assert_as_by_origin(fit, y, exog, **options)
    with mock.patch.object(forecaster, "forecast", wraps=forecaster.forecast) as filtered_again:
        table = walked(fit, y, exog, **options).forecasts
    assert filtered_again.called != later_steps.carries_only_variance(fit._draws)
    y = y.copy()
    y.iloc[-4:] *= 1.7
    after, known = walked(fit, y, exog, **options).forecasts, table["origin"] < y.index[-4]
    pd.testing.assert_frame_equal(*(t[known].drop(columns=CHECKED) for t in (table, after)), check_exact=True)


def test_forecasts_that_do_not_overlap_are_every_hth_and_are_tested_as_independent(sp500):
    options = {"seed": 1, "paths": 100, "cumulative": True, "executor": 1, "progress": False}
    runs = [bm.backtest(bm.MAR(1, 0), sp500[:200], -62, (1, 4), 25, overlap=own, **options) for own in (True, False)]
    whole, apart = (run.forecasts.set_index("horizon") for run in runs)
    pd.testing.assert_frame_equal(apart.loc[1], whole.loc[1])
    pd.testing.assert_frame_equal(apart.loc[4], whole.loc[4].iloc[::4])
    as_single_steps = bm.Backtest(apart.loc[4].assign(horizon=1).reset_index(drop=True))
    pd.testing.assert_frame_equal(runs[1].es_tests(0.7).loc[4], as_single_steps.es_tests(0.7).loc[1])
    assert runs[0].var_tests().loc[4, "traffic_light"].item() == ""


def test_dates_as_text_give_the_same_forecasts(sp500):
    y, model, options = sp500[:150], bm.MAR(1, 1, weekdays=True), {"seed": 1, "paths": 100, "progress": False}
    texts = y.index.strftime("%d/%m/%Y")
    dated, written = (bm.backtest(model, own, -6, (1, 2), 3, **options).forecasts for own in (y, y.set_axis(texts)))
    assert written["date"].tolist() == dated["date"].dt.strftime("%d/%m/%Y").tolist()
    pd.testing.assert_frame_equal(*(table.drop(columns=["origin", "date"]) for table in (dated, written)))


@pytest.mark.parametrize(
    "model",
    [
        bm.GARCH("aparch", "skewt", order=(2, 1), variance_regressors=["z"], weekdays=True),
        bm.MAR(2, 1, "laplace", drivers=["z"], extra_lags=[3], season=4),
    ],
    ids=repr,
)
def test_calendars_and_longer_recursions(model, sp500, visited):
    y = sp500[:200]
    exog = Case(model).exog(y.index)
    fit = model.fit_em(y[:-LATER], exog[:-LATER], seed=1, starts=1)
    assert_blind(fit, y, exog, assert_as_by_origin(fit, y, exog).forecasts)
    assert not visited
    assert_as_by_origin(fit, y, exog, horizons=4)


@pytest.mark.parametrize(
    "case",
    [
        Case(bm.MarkovAR(2, 1, "t", transform="log", difference=1, missing="skip", drivers=[2]), regressors=1),
        Case(bm.GARCH(ar=1, ma=2, transform="sqrt", missing="skip")),
        Case(bm.MSGARCH(2, difference=2, missing="skip")),
        Case(bm.GMAR(2, 1, "t", transform=0.3, missing="skip")),
        Case(bm.MarkovVAR(2, 1, transform="log", missing="skip"), series=2),
    ],
    ids=str,
)
def test_only_the_origins_near_a_gap_are_visited(case, visited):
    days = trading_days(N)
    y = pd.DataFrame(np.exp(np.random.default_rng(0).normal(1, 0.5, (N, 2))), days, ["a", "b"])
    y.iloc[[20, -10], 0] = np.nan
    y, exog = y if case.series else y["a"], case.exog(days)
    fit = case.model.fix(y.iloc[:-12], case.params, rows(exog, slice(-12)))
    table = assert_as_by_origin(fit, y, exog).forecasts
    assert len(table) == 12 * (case.series or 1) - 1
    assert visited
    assert set(visited) <= set(days[-10:-6])
    assert_blind(fit, y, exog, table)
    assert_as_by_origin(fit, y, exog, horizons=2)


def test_a_sum_of_transformed_series_comes_from_paths(visited):
    y = pd.DataFrame(np.exp(np.random.default_rng(0).normal(size=(N, 2))), columns=["a", "b"])
    table = assert_as_by_origin(bm.MVAR(1, 1, transform="log").fit_em(y[:-3]), y, portfolio=[1, 1]).forecasts
    assert table["series"].tolist() == ["a", "b", "portfolio"] * 3
    assert len(visited) == 3


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_posterior_and_longer_horizons_in_blocks_of_dates(cumulative, msgarch_posterior, monkeypatch):
    monkeypatch.setattr(one_pass, "_CELLS", 100)
    post = msgarch_posterior.thin(4)
    y = pd.concat([post.data, pd.Series([0.3, -4.0, 1.0, 0.0, 0.5], pd.bdate_range("2019-01-02", periods=5))])
    assert one_pass.dates_at_once(post._draws) < 5
    table = assert_as_by_origin(post, y.rename(post.data.name), horizons=(1, 3), cumulative=cumulative).forecasts
    assert table["horizon"].tolist() == [1, 3, 1, 3, 1, 3, 1, 1]


def test_a_variance_is_held_at_its_ceiling(visited):
    y = pd.Series(np.random.default_rng(0).normal(size=N))
    y.iloc[-4] = 5.0
    fit = bm.GARCH("egarch").fix(y[:-LATER], {"intercept": 0, "omega": 0, "alpha": 1.0, "gamma": 0, "beta": 0.1})
    table = assert_as_by_origin(fit, y).forecasts.set_index("date")
    assert visited == [N - 3]
    assert table["variance"][N - 3] < fit.update(y[-LATER:]).volatility()[N - 3] ** 2


def test_a_forecast_that_runs_away_still_warns(visited):
    y = pd.Series(np.random.default_rng(0).normal(size=N))
    fit = bm.GARCH().fix(y[:-LATER], {"intercept": 0, "omega": 0.1, "alpha": 0.1, "beta": 0.8})
    assert assert_as_by_origin(fit, y).warnings.empty
    assert not visited
    wide = bm.MAR(1, 0).fix(y[:-LATER], {"intercept": 0, "sigma": 500})
    assert "runs away" in assert_as_by_origin(wide, y).warnings["warning"].item()


def test_a_forecast_that_is_lost_in_rounding_costs_only_its_origin():
    y = pd.Series(np.random.default_rng(0).normal(size=N))
    fit = bm.MAR(1, 1).fix(y[:-LATER], {"intercept": 0, "ar": 0.5, "sigma": 1})
    result = assert_as_by_origin(fit, y.mask(y.index == N - 3, 1e99), horizons=(1, 2))
    assert result.failures[["origin", "stage"]].to_numpy().tolist() == [[N - 3, "forecast"]]


def test_a_refused_value_costs_only_the_origins_from_it_on():
    y = pd.Series(np.exp(np.random.default_rng(0).normal(size=N)))
    fit = bm.MAR(1, 1, transform="log").fit_em(y[:-LATER])
    result = assert_as_by_origin(fit, y.mask(y.index == N - 3, -1.0))
    assert result.failures[["origin", "stage", "origins_lost"]].to_numpy().tolist() == [[N - 3, "update", 2]]
    assert len(result.forecasts) == 5


@pytest.mark.parametrize(
    ("model", "params", "parts"),
    [
        (bm.MAR(1, 0, "t"), {"intercept": 1, "sigma": 2, "nu": 1.5}, [(1, stats.t(1.5, 1, 2))]),
        (bm.MAR(1, 0, "ged"), {"intercept": 1, "sigma": 0.5, "shape": 0.6}, [(1, stats.gennorm(0.6, 1, 0.5))]),
        (
            bm.MAR(2, 0),
            {"weight": [0.3, 0.7], "intercept": [4, 0], "sigma": [0.02, 1]},
            [(0.3, stats.norm(4, 0.02)), (0.7, stats.norm(0, 1))],
        ),
        (bm.MAR(1, 0, transform="log"), {"intercept": 0, "sigma": 0.8}, [(1, stats.lognorm(0.8))]),
    ],
    ids=["t", "ged", "humps", "log"],
)
def test_crps_quantiles_and_shortfalls_are_those_of_integrating(model, params, parts):
    def cdf(x):
        return sum(weight * law.cdf(x) for weight, law in parts)

    def integral(function, edges):
        edges = np.sort(edges)
        return integrate.tanhsinh(function, edges[:-1], edges[1:]).integral.sum()

    y = pd.Series(np.r_[np.linspace(0.1, 12, 30), 0.2, 1.0, 4.01, 40.0])
    table = walked(model.fix(y[:30], params), y, quantiles=(1e-6, 0.025, 0.9)).forecasts
    for value, crps in zip(y[30:], table["crps"], strict=True):
        edges = np.unique([-np.inf, 0, 1, 3.8, 4.2, value, np.inf])
        assert crps == pytest.approx(integral(lambda x, at=value: (cdf(x) - (x > at)) ** 2, edges), rel=5e-4)
    first = table.iloc[0]
    np.testing.assert_allclose(cdf(first[["0.0001%", "2.5%", "90%"]].to_numpy(float)), [1e-6, 0.025, 0.9], rtol=1e-8)
    below = integral(cdf, [-np.inf, min(0, first["2.5%"] - 0.1), first["2.5%"]])
    assert first["es_2.5%"] == pytest.approx(
        first["2.5%"] - below / 0.025, rel=1e-7 if "log" not in repr(model) else 1e-3
    )


def test_many_draws_share_the_nodes_of_the_crps():
    rng, y = np.random.default_rng(0), pd.Series(np.linspace(-3, 3, 34))
    means, sds = rng.normal(0, 0.3, 400), rng.lognormal(0, 0.2, 400)
    draws = {
        name: xr.DataArray(own.reshape(4, 100), dims=["chain", "draw"])
        for name, own in [("intercept", means), ("sigma", sds)]
    }
    table = walked(bm.MAR(1, 0).from_draws(y[:14], draws), y).forecasts
    exact = [scoringrules.crps_mixnorm(value, means, sds, backend="numpy") for value in y[14::6]]
    np.testing.assert_allclose(table["crps"][::6], exact, rtol=2e-3)
