"""The walk itself: what each forecast has seen, and what happens when a window fails."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.tsa.ar_model import ar_select_order

import bayesmix as bm
from bayesmix.errors import warn

pytestmark = pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
PREDICTED = ["mean", "variance", "summed_variance", "1%", "5%"]


def run(models, y, start, **options):
    return bm.backtest(models, y, start, **{"seed": 1, "paths": 200, "executor": 1, "progress": False} | options)


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[:200]


@pytest.fixture(scope="module")
def exog(y):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(y), 3)), y.index, list("abc"))


def altered(values, position):
    changed = values.copy()
    changed.iloc[position:] = 3 - 5 * changed.iloc[position:]
    return changed


def assert_blind(model, y, **options):
    """The change starts inside the first of two windows."""
    runs = [run(model, v, -8, horizons=(1, 2), refit_every=5, **options) for v in (y, altered(y, -5))]
    assert all(result.failures.empty for result in runs)
    before, after = (result.forecasts for result in runs)
    known = before["origin"] < y.index[-5]
    assert before.loc[known, "origin"].nunique() == 4
    pd.testing.assert_frame_equal(before.loc[known, PREDICTED], after.loc[known, PREDICTED], check_exact=True)
    assert not np.allclose(before.loc[~known, PREDICTED], after.loc[~known, PREDICTED])


@pytest.mark.parametrize("window", [None, 120])
@pytest.mark.parametrize(
    "model",
    [
        bm.MAR(2, 1, "t"),
        bm.MixtureInnovationAR(2, 1),
        bm.MarkovAR(2, 1),
        bm.MarkovAR(2, 1, form="mean"),
        bm.GARCH("egarch", ar=1, ma=1, weekdays=True),
        bm.MSGARCH(2),
        bm.MSGARCH(2, recursion="haas"),
        bm.ChangePointAR(2, 1),
        bm.MARMA(d=0),
        bm.RandomWalk(),
        bm.PlainAR(),
    ],
    ids=repr,
)
def test_the_future_leaves_earlier_forecasts_alone(model, window, y):
    assert_blind(model, y, window=window)


@pytest.mark.parametrize("model", [bm.MVAR(2, 1), bm.MarkovVAR(2, 1)], ids=repr)
def test_the_future_leaves_vector_forecasts_alone(model, macro):
    assert_blind(model, macro, portfolio=[0.5, 0.5])


def test_the_future_leaves_differenced_and_seasonal_forecasts_alone(y):
    assert_blind(bm.MARMA(period=5), 100 + y.cumsum())


def test_the_future_leaves_posterior_forecasts_alone(y):
    options = {"draws": 50, "tune": 100, "chains": 2, "retries": 0}
    assert_blind(bm.MAR(2, 1, "t"), y, method="posterior", posterior_options=options, thin=20)


def test_principal_components_are_fitted_on_the_past(y, exog):
    model = bm.GARCH(pca=2)
    before, after = (run(model, y, -8, refit_every=5, exog=x).forecasts for x in (exog, altered(exog, -5)))
    known = before["date"] < y.index[-5]
    assert known.sum() == 3
    pd.testing.assert_frame_equal(before[known], after[known], check_exact=True)
    assert (before.loc[~known, "mean"] != after.loc[~known, "mean"]).all()


@pytest.mark.parametrize("window", [None, 100])
def test_rows_are_those_of_fitting_and_updating_directly(window, y, exog):
    model = bm.MAR(1, 1)
    rows = run(model, y, 190, horizons=(1, 3), refit_every=4, window=window, exog=exog).forecasts
    assert rows.groupby("horizon").size().to_dict() == {1: 10, 3: 8}
    past = slice(0 if window is None else 94, 194)  # the second fit
    fit = model.fit_em(y.iloc[past], exog.iloc[past]).update(y.iloc[194:196], exog.iloc[194:196])
    forecast, own = fit.forecast(3, exog.iloc[196:199]), rows[rows["origin"] == y.index[195]]
    assert own["date"].tolist() == y.index[[196, 198]].tolist()
    np.testing.assert_array_equal(own["observed"], y.iloc[[196, 198]])
    np.testing.assert_allclose(own["mean"], forecast.mean[[1, 3]], rtol=1e-5)
    np.testing.assert_allclose(own["summed_variance"], forecast.summed_variance([1, 3]), rtol=1e-5)
    np.testing.assert_allclose(own["realized_variance"], (y.iloc[196:199] ** 2).cumsum().iloc[[0, 2]])
    law, first = stats.norm(forecast.mean[1], forecast.variance[1] ** 0.5), own.iloc[0]
    expected = [-law.logpdf(y.iloc[196]), law.cdf(y.iloc[196]), law.ppf(0.01)]
    np.testing.assert_allclose(first[["log_score", "pit", "1%"]].astype(float), expected, rtol=1e-5)


@pytest.mark.parametrize("method", ["em", "posterior"])
def test_steps_agree_with_one_pass_of_the_filter(method, msgarch_posterior, sp500):
    class Fitted:
        def fit(self, *_, **__):
            return msgarch_posterior

        def fit_em(self, *_, **__):
            return msgarch_posterior.em

    later = pd.Series([0.3, -4.0, 1.0, 0.0], pd.bdate_range("2019-01-02", periods=4))
    rows = run(Fitted(), pd.concat([sp500, later]), -4, method=method, thin=10).forecasts
    fit = (Fitted().fit_em() if method == "em" else Fitted().fit().thin(10)).update(later)
    terms = (
        (fit.log_densities() if method == "em" else fit.idata.log_likelihood["y"]).to_numpy()[..., -4:].reshape(-1, 4)
    )
    np.testing.assert_allclose(rows["log_score"], np.log(len(terms)) - special.logsumexp(terms, axis=0))
    np.testing.assert_allclose(rows["mean"], fit.fitted().iloc[-4:])
    np.testing.assert_allclose(rows["variance"], fit.volatility().iloc[-4:] ** 2)
    np.testing.assert_allclose(rows["pit"], fit.residuals("pit").iloc[-4:])


def test_cumulative_forecasts_are_of_the_sum(y):
    rows = run(bm.RandomWalk(), y, 190, horizons=5, cumulative=True, refit_every=None).forecasts
    np.testing.assert_allclose(rows["observed"], y.rolling(5).sum().iloc[194:])
    np.testing.assert_allclose(rows["variance"], 5 * (y.iloc[:190] ** 2).mean())


def test_vector_and_univariate_models_meet_on_each_series_and_the_portfolio(macro):
    weights = {"realgdp": 1.0, "realcons": -0.5}
    result = run({"var": bm.MVAR(1, 1), "ar": bm.MAR(1, 1)}, macro, "2007Q1", portfolio=weights)
    assert result.scores("mse").index.tolist() == [
        (series, 1, model) for series in ("realgdp", "realcons", "portfolio") for model in ("var", "ar")
    ]
    spread = macro @ pd.Series(weights)
    rows = result.forecasts.query("series == 'portfolio'").groupby("model").first()
    np.testing.assert_allclose(rows["observed"], spread["2007Q1"])
    joint = bm.MVAR(1, 1).fit_em(macro[:"2006Q4"]).forecast(1).portfolio(weights)
    alone = bm.MAR(1, 1).fit_em(spread[:"2006Q4"]).forecast(1)
    np.testing.assert_allclose(rows.loc[["var", "ar"], "variance"], [joint.variance[1], alone.variance[1]], rtol=1e-5)


def test_results_depend_on_the_seed_and_not_on_workers_or_rivals(y):
    models, options = {"a": bm.MAR(2, 1), "b": bm.GARCH()}, {"horizons": (1, 2), "refit_every": 3}
    alone = run(models, y, -9, **options).forecasts
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            pd.testing.assert_frame_equal(
                run(models, y, -9, executor=pool, **options).forecasts, alone, check_exact=True
            )
    own = alone.loc[alone["model"] == "b", "crps"].to_numpy()
    assert (run(bm.GARCH(), y, -9, **options).forecasts["crps"] == own).all()
    other = run(bm.GARCH(), y, -9, seed=2, **options).forecasts
    assert (other["crps"] != own)[other["horizon"] == 2].all()


class Flaky:
    """Fails on 192 values, and doubts the rest."""

    def fit_em(self, y, exog, **options):
        if len(y) == 192:
            raise ArithmeticError("no luck")
        warn("Doubtful.")
        return bm.MAR(1, 0).fit_em(y)


def test_a_failed_window_is_recorded_and_scores_use_common_origins(y):
    with pytest.warns(bm.FitWarning, match=r"(?s)flaky: 4.*no luck.*flaky: 2 of 3") as caught:
        result = run({"flaky": Flaky(), "walk": bm.RandomWalk()}, y, 188, refit_every=4)
    assert len(caught) == 1
    assert result.failures.to_numpy().tolist() == [["flaky", y.index[191], "fit", 4, "ArithmeticError: no luck"]]
    assert result.warnings["origin"].tolist() == y.index[[187, 195]].tolist()
    assert result.forecasts.groupby("model").size().to_dict() == {"flaky": 8, "walk": 12}
    assert result.scores("mse").loc[(1, "walk")].tolist() == pytest.approx(
        [8, (y.iloc[np.r_[188:192, 196:200]] ** 2).mean()]
    )


def test_a_lost_worker_costs_only_its_window(y):
    class Unreliable(ThreadPoolExecutor):
        submitted = 0

        def submit(self, function, *arguments):
            self.submitted += 1
            return super().submit(*((int, "lost") if self.submitted == 2 else (function, *arguments)))

    with Unreliable(1) as executor:
        result = run(bm.RandomWalk(), y, -9, refit_every=3, executor=executor)
    assert result.failures[["stage", "origins_lost"]].to_numpy().tolist() == [["worker", 3]]
    assert len(result.forecasts) == 6


def test_a_model_that_always_fails_does_not_empty_the_scores(y):
    with pytest.warns(bm.FitWarning, match=r"leaving out \['huge'\]"):
        result = run({"huge": bm.MAR(3, 150), "walk": bm.RandomWalk()}, y, -5)
    assert result.scores("mse")["n"].to_dict() == {(1, "walk"): 5}


def test_baselines_are_added_only_when_asked_and_take_no_regressors(y, exog):
    result = run({"x": bm.MAR(1, 0)}, y, -3, exog=exog, baselines=True)
    assert result.forecasts["model"].unique().tolist() == ["x", "random walk", "AR"]
    assert "taken as known" in repr(result)
    means = run({"x": bm.MAR(1, 0), "plain": bm.MAR(1, 0)}, y, -3, exog={"x": exog}).forecasts.groupby("model")["mean"]
    assert means.nunique().to_dict() == {"plain": 1, "x": 3}


def test_a_random_walk_tells_levels_from_returns(y):
    prices = 100 + y.cumsum()
    of_prices, of_returns = (bm.RandomWalk().fit_em(values).forecast(3) for values in (prices, y))
    np.testing.assert_allclose(of_prices.mean, prices.iloc[-1])
    np.testing.assert_allclose(of_prices.variance, (y.iloc[1:] ** 2).mean() * np.arange(1, 4))
    np.testing.assert_allclose(of_returns.mean, 0)
    np.testing.assert_allclose(of_returns.variance, (y**2).mean())
    assert bm.RandomWalk("levels").fit_em(y).forecast(1).mean[1] == pytest.approx(y.iloc[-1])


def test_the_plain_ar_is_that_of_statsmodels(macro):
    for _, values in macro.items():
        chosen = ar_select_order(values.to_numpy(), 10, ic="aic").model.fit()
        np.testing.assert_allclose(bm.PlainAR().fit_em(values).forecast(4).mean, chosen.forecast(4), rtol=1e-5)


def test_start_is_a_position_or_a_label(y, nile):
    def first(values, start):
        return run(bm.RandomWalk(), values, start).forecasts["date"].iloc[0]

    monday = y.index[y.index.day_of_week == 0][-1]
    assert first(y, 197) == first(y, -3) == first(y, y.index[197]) == y.index[197]
    assert first(y, str((monday - pd.Timedelta(days=1)).date())) == monday
    assert first(y.tz_localize("Asia/Bangkok"), str(monday.date())) == monday.tz_localize("Asia/Bangkok")
    assert first(y.diff(), 197) == y.index[197]
    assert first(nile, 1968) == first(nile, 97) == 1968
    assert first(y.tolist(), 197) == 197
    assert first(y.set_axis([f"day {i}" for i in range(200)]), "day 197") == "day 197"


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"start": 0}, bm.DataError, "nothing to fit on"),
        ({"start": 200}, bm.DataError, "neither a position nor a label"),
        ({"start": 0.8}, bm.DataError, "neither a position nor a label"),
        ({"start": "2050-01-01"}, bm.DataError, "nothing to predict"),
        ({"start": "soon"}, bm.DataError, "not a date"),
        ({"start": 2}, bm.DataError, "Every window failed.*too short"),
        ({"window": 196}, bm.DataError, "longer than the 195 values"),
        ({"horizons": (1, 6)}, bm.DataError, "only 5 values follow"),
        ({"horizons": ()}, ValueError, "empty"),
        ({"horizons": 0}, ValueError, "horizon must be"),
        ({"refit_every": 0}, ValueError, "refit_every must be"),
        ({"method": "nuts"}, ValueError, "'em', 'posterior'"),
        ({"method": {"typo": "em"}}, ValueError, "Unknown model in method"),
        ({"exog": np.ones(7)}, bm.DataError, "misaligned"),
        ({"portfolio": [1]}, bm.DataError, "several columns"),
        ({"models": bm.GARCH}, TypeError, "not a model"),
        ({"models": [bm.GARCH(), bm.GARCH()]}, ValueError, "Several models are named"),
        ({"models": {}}, ValueError, "no models"),
        ({"y": [1.0, np.nan] * 100}, bm.DataError, "missing"),
    ],
)
def test_bad_requests_name_their_cause(changes, error, message, y):
    with pytest.raises(error, match=message):
        run(**{"models": bm.MAR(1, 1), "y": y, "start": 195, "refit_every": None} | changes)
