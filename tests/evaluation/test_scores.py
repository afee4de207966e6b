"""Scores, tests, the trading rule and plots, against formulas and the libraries' own results."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from arch.univariate import backtest as arch_tests
from matplotlib import pyplot as plt
from scipy import integrate, stats

import bayesmix as bm
from bayesmix.evaluation import breaches
from bayesmix.evaluation.verification import simulated_log_density, verify

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")
DATES = pd.bdate_range("2020-01-01", periods=601)
SD = np.exp(0.6 * np.sin(np.arange(600) / 20))
Y = SD * np.random.default_rng(0).normal(size=600)


def normal_forecasts(model, mean, sd, y=Y, horizon=1):
    law = stats.norm(mean, sd)
    return pd.DataFrame(
        {
            "model": model, "origin": DATES[: len(y)], "horizon": horizon, "date": DATES.shift(horizon)[: len(y)],
            "mean": mean, "variance": sd**2, "observed": y, "log_score": -law.logpdf(y),
            "crps": scoringrules.crps_normal(y, mean, sd), "pit": law.cdf(y),
            "summed_variance": sd**2, "realized_variance": y**2, "1%": law.ppf(0.01),
        }
    )  # fmt: skip


def joined(*tables):
    return bm.Backtest(pd.concat(tables))


@pytest.fixture(scope="module")
def result():
    return joined(
        normal_forecasts("true", 0.0, SD), normal_forecasts("close", 0.02, SD), normal_forecasts("flat", 0.3, 0.8)
    )


def test_scores_follow_their_formulas():
    y, sd = np.array([1.0, -2.0, 3.0]), np.array([2.0, 1.0, 3.0])
    row = joined(normal_forecasts("m", 0.5, sd, y)).scores(level=0.5).loc[(1, "m")]
    expected = {
        "n": 3, "mse": 12.75 / 3, "rmse": (12.75 / 3) ** 0.5, "mae": 5.5 / 3, "mape": (50 + 125 + 250 / 3) / 3,
        "log_score": -stats.norm.logpdf(y, 0.5, sd).mean(), "crps": scoringrules.crps_normal(y, 0.5, sd).mean(),
        "coverage": 1 / 3, "mse1": 2 / 3, "mse2": 18 / 3, "qlike": (np.log(36) + 0.25 + 4 + 1) / 3,
        "r2log": 2 * np.log(4) ** 2 / 3, "mad1": 2 / 3, "mad2": 6 / 3, "hmse": (0.75**2 + 9) / 3, "success_ratio": 1,
    }  # fmt: skip
    assert row.to_dict() == pytest.approx(expected)


def test_a_constant_variance_calls_no_direction(result):
    ratios = result.scores("success_ratio").loc[1, "success_ratio"]
    assert np.isnan(ratios["flat"])
    assert ratios["true"] == np.mean(np.sign(Y**2 - np.mean(Y**2)) == np.sign(SD**2 - np.mean(SD**2)))


def test_zero_returns_are_announced_and_give_no_infinity():
    y = np.where(np.arange(600) < 7, 0, Y)
    result = joined(normal_forecasts("a", 0.1, SD, y), normal_forecasts("b", 0.0, 1.1 * SD, y))
    with pytest.warns(bm.FitWarning, match="mape.* 7 of 600.*r2log.* 7 of 600"):
        table = result.scores()
    assert np.isfinite(table).all(axis=None)
    assert table.loc[(1, "a"), "r2log"] == pytest.approx(np.mean(np.log(Y**2 / SD**2)[7:] ** 2))
    with pytest.warns(bm.FitWarning, match="r2log"):
        assert np.isfinite(result.diebold_mariano("r2log")["p_value"]).all()
    assert len(result.losses("qlike")) == 600


def test_infinite_variances_are_announced_and_lose():
    heavy = normal_forecasts("heavy", 0.0, SD)
    heavy.loc[:2, ["variance", "summed_variance"]] = np.inf
    result = joined(normal_forecasts("a", 0.0, 1.0), heavy)
    assert np.isfinite(result.scores("distribution")).all(axis=None)
    with pytest.warns(bm.FitWarning, match="3 forecasts of 'heavy'"):
        assert result.scores().loc[(1, "heavy"), "qlike"] == np.inf
    with pytest.warns(bm.FitWarning, match="infinite"):
        assert result.confidence_set("qlike")["included"].tolist() == [True, False]
    with pytest.warns(bm.FitWarning, match="infinite"):
        assert result.diebold_mariano("qlike")["p_value"].isna().all()


def test_levels_get_volatility_losses_only_on_request():
    result = joined(normal_forecasts("m", 100.0, SD, 100 + Y))
    assert "qlike" not in result.scores()
    with pytest.warns(bm.FitWarning, match="looks like levels"):
        result.scores("qlike")


def test_simulated_scores_are_near_the_exact_ones():
    forecast = bm.MAR(1, 0, "t").fix(Y, {"intercept": 1, "sigma": 2, "nu": 4}).forecast(2, seed=0, paths=20_000)
    law = stats.t(4, 1, 2)
    for value in (-4.0, 1.0, 3.0):
        first, second = verify(forecast, np.array([value, value]), (1, 2), (0.05,), cumulative=False)
        exact = {"log_score": -law.logpdf(value), "pit": law.cdf(value), "5%": law.ppf(0.05)}
        assert {name: first[name] for name in exact} == pytest.approx(exact)
        assert abs(second["pit"] - exact["pit"]) < 3 * np.sqrt(exact["pit"] * (1 - exact["pit"]) / 20_000)
        assert [second["log_score"], second["5%"]] == pytest.approx([exact["log_score"], exact["5%"]], rel=0.05)
        assert [first["crps"], second["crps"]] == pytest.approx([scoringrules.crps_t(value, 4, 1, 2)] * 2, rel=0.03)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3), stats.skewnorm(5)], ids=["normal", "t", "skewed"])
def test_a_simulated_density_is_a_density_and_loses_little(law):
    draws = law.rvs(2000, random_state=0)
    grid = np.sinh(np.linspace(-6, 6, 1201))
    estimate = np.array([simulated_log_density(draws, value) for value in grid])
    assert integrate.trapezoid(np.exp(estimate), grid) == pytest.approx(1, abs=1e-3)
    assert 0 < -integrate.trapezoid(law.pdf(grid) * estimate, grid) - law.entropy() < 0.01
    assert simulated_log_density(draws, 50) > -25


def test_diebold_mariano_is_the_t_test_of_a_regression_on_cosines(result):
    row = result.diebold_mariano("mse").loc[(1, "flat")]
    gaps, waves = (Y - 0.3) ** 2 - Y**2, 28
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, waves + 1), np.arange(600) + 0.5) / 600)
    se = np.sqrt(np.mean((cosines @ gaps / 600) ** 2))
    expected = ["true", gaps.mean(), se, gaps.mean() / se, 2 * stats.t.sf(abs(gaps.mean()) / se, waves)]
    assert row.tolist() == pytest.approx(expected)
    assert (result.diebold_mariano(against="flat")["statistic"] < -3).all()


def test_the_confidence_set_keeps_the_good_models_and_of_two_is_diebold_mariano(result):
    assert result.confidence_set().loc[1, "included"].to_dict() == {"true": True, "close": True, "flat": False}
    pair = bm.Backtest(result.forecasts.query("model != 'flat'"))
    p_values = sorted(pair.confidence_set(replications=40_000)["p_value"])
    assert p_values == pytest.approx([pair.diebold_mariano()["p_value"].item(), 1], abs=0.01)


def test_identical_models_tie():
    result = joined(*(normal_forecasts(name, 0.0, sd) for name, sd in [("a", SD), ("b", SD), ("c", 3 * SD)]))
    assert result.confidence_set(replications=100)["p_value"].tolist() == [1, 1, 0]
    assert result.diebold_mariano().loc[(1, "b"), "p_value"] == 1


def test_var_tests_are_on_the_breaches_of_the_quantiles(result):
    loss = np.full(600, -stats.norm.ppf(0.05, 0.3, 0.8))
    row = result.var_tests(0.95).loc[(1, "flat")]
    assert row.pop("traffic_light") == arch_tests.traffic_light(Y, loss, 0.05).zone
    assert row.to_dict() == pytest.approx(
        {
            "n": 600, "breaches": (-loss > Y).sum(), "expected": 30, "rate": (-loss > Y).mean(),
            "kupiec": breaches.kupiec(-loss > Y, 0.05),
            "independence": breaches.independence(-loss > Y),
            "conditional_coverage": breaches.conditional_coverage(-loss > Y, 0.05),
        }, rel=1e-6, abs=0,
    )  # fmt: skip
    pd.testing.assert_frame_equal(result.var_tests(0.95), result.var_tests(0.05))


def test_var_tests_allow_for_overlapping_forecasts():
    sums = np.convolve(np.random.default_rng(0).normal(size=609), np.ones(10), "valid")

    def p_value(sd, horizon):
        result = joined(normal_forecasts("m", 0.0, sd, sums, horizon))
        return result.var_tests(0.95)["conditional_coverage"].item()

    assert p_value(10**0.5, horizon=1) < 0.001  # the true law, taken as if forecasts did not overlap
    assert p_value(10**0.5, horizon=10) > 0.05
    assert p_value(1.5, horizon=10) < 0.001


def test_rows_may_come_in_any_order(result):
    shuffled = bm.Backtest(result.forecasts.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(shuffled.var_tests().sort_index(), result.var_tests().sort_index())


@pytest.fixture
def bars():
    """With limits at 98 and 102: neither is reached, the bid, the offer, both."""
    columns = {"Open": 100.0, "High": [101, 101, 104, 103], "Low": [99, 97, 99, 98], "Close": [101, 99, 104, 100]}
    return pd.DataFrame(columns, DATES[1:5])


def test_orders_are_filled_only_where_the_price_reached_them(bars):
    result = joined(normal_forecasts("m", 0.0, 1.0, Y[:4]))
    trades = result.trade(bars, m=2, cost=0.001)
    assert trades.daily[["bought", "sold"]].to_numpy().tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]
    np.testing.assert_allclose(trades.daily["gross"], [0, 1, -2, 4])
    np.testing.assert_allclose(trades.daily["cost"], [0, 0.197, 0.206, 0.2])
    summary = trades.summary().loc["m", ["days", "bought", "sold", "net", "max_drawdown"]]
    assert summary.tolist() == pytest.approx([4, 2, 2, 3 - 0.603, 2.206])
    np.testing.assert_allclose(result.trade(bars, 2, side="long").daily["net"], [0, 1, 0, 2])
    np.testing.assert_allclose(result.trade(bars * 7, 0.02, side="short", scale=1).daily["net"], [0, 0, -2, 2])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda bars: bars.drop(columns="Low"), "one column each"),
        (lambda bars: bars.iloc[1:], "lacks 2020-01-02"),
        (lambda bars: pd.concat([bars, bars]), "repeated date"),
        (lambda bars: bars.assign(Close=50.0), "on 2020-01-02.*between the low and the high"),
        (lambda bars: bars.assign(Open=np.nan), "missing"),
    ],
)
def test_bad_prices_are_refused(spoil, message, bars):
    with pytest.raises(bm.DataError, match=message):
        joined(normal_forecasts("m", 0.0, 1.0, Y[:4])).trade(spoil(bars))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.scores("qlik"), "Did you mean 'qlike'"),
        (lambda result: result.losses(horizon=5), r"horizons \[1\]"),
        (lambda result: result.diebold_mariano(against="other"), "Unknown model"),
        (lambda result: result.plot_var_breaches(0.975), r"quantiles=\[0.025\]"),
        (lambda result: result.trade(None, cost=5), "share of the value"),
        (lambda result: bm.Backtest(result.forecasts.drop(columns="pit")), "lacks the columns"),
        (lambda result: bm.Backtest(result.forecasts.drop(columns="crps")).losses("crps"), "have no crps"),
        (lambda result: joined(result.forecasts, result.forecasts), "two forecasts"),
        (lambda result: bm.Backtest(result.forecasts.query("model == 'true'")).diebold_mariano(), "two models"),
        (lambda result: bm.Backtest(result.forecasts.groupby("model").head(5)).confidence_set(), "at least 10"),
        (lambda result: bm.Backtest(result.forecasts.iloc[[0, 601]]).scores(), "no origin in common"),
    ],
)
def test_bad_questions_name_their_cause(call, message, result):
    with pytest.raises(ValueError, match=message):
        call(result)


def test_plots_show_the_numbers_of_the_tables(result, bars):
    gains, calibration = result.plot_score_differences(against="flat"), result.plot_calibration()
    breaches, trades = result.plot_var_breaches(), joined(normal_forecasts("m", 0.0, 1.0, Y[:4])).trade(bars, 2).plot()
    ends = [line.get_ydata()[-1] for line in gains.axes[0].lines[1:]]
    np.testing.assert_allclose(ends, -600 * result.diebold_mariano(against="flat")["difference"])
    heights = [bar.get_height() for bar in calibration.axes[2].containers[0]]
    np.testing.assert_allclose(heights, np.histogram(stats.norm.cdf(Y, 0.3, 0.8), 20, (0, 1), density=True)[0])
    assert [len(ax.lines[-1].get_xdata()) for ax in breaches.axes] == result.var_tests()["breaches"].tolist()
    assert trades.axes[0].lines[-1].get_ydata()[-1] == pytest.approx(3)
    plt.close("all")


def test_names_stay_text():
    name = r"<b>$\oops$"
    result = joined(normal_forecasts(name, 0.0, SD), normal_forecasts("_other", 0.0, 1.0))
    assert name in repr(result)
    assert "<b>" not in result._repr_html_()
    for figure in (result.plot_score_differences(), result.plot_calibration(), result.plot_var_breaches()):
        figure.canvas.draw()
        plt.close(figure)
