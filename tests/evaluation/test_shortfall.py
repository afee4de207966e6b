"""The backtest of expected shortfall and the losses of tails, against SciPy, scoringrules and simulation."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import integrate, stats

import bayesmix as bm
from bayesmix.evaluation import shortfall
from bayesmix.evaluation.tails import TailLoss
from calibration import sizes

TAIL = 0.025


def tail_of(law):
    return law.ppf(TAIL), law.expect(ub=law.ppf(TAIL), conditional=True)


def forecasts(model, law, y):
    bound, mean = tail_of(law)
    return pd.DataFrame(
        {
            "model": model, "origin": np.arange(len(y)), "horizon": 1, "date": np.arange(len(y)) + 1,
            "mean": law.mean(), "variance": law.var(), "observed": y, "log_score": -law.logpdf(y), "pit": law.cdf(y),
            "summed_variance": law.var(), "realized_variance": y**2, "2.5%": bound, "es_2.5%": mean,
        }
    )  # fmt: skip


@pytest.fixture(scope="module")
def result():
    y = np.random.default_rng(0).standard_t(4, 5000)
    thin = stats.norm(0, stats.t.ppf(TAIL, 4) / stats.norm.ppf(TAIL))
    laws = {"true": stats.t(4), "thin": thin, "narrow": stats.t(4, 0, 0.7), "wide": stats.t(4, 0, 1.5)}
    return bm.Backtest(pd.concat([forecasts(name, law, y) for name, law in laws.items()]))


@pytest.mark.parametrize("pit", [[0.01, 0.5, 0.9], [0.0, 0.0, 0.3, 0.7], np.linspace(0.001, 0.6, 40)])
def test_p_values_are_those_of_the_exact_laws(pit):
    pit, tail = np.array(pit), 0.2
    total, counts = np.maximum(tail - pit, 0).sum() / tail, np.arange(1, len(pit) + 1)
    exact = stats.binom.pmf(counts, len(pit), tail) @ [stats.irwinhall.sf(total, count) for count in counts]
    assert shortfall.du_escanciano(pit, tail) == pytest.approx(exact, rel=1e-9)
    with np.errstate(divide="ignore"):
        assert shortfall.depth(pit, tail) == pytest.approx(stats.combine_pvalues(pit[pit < tail] / tail).pvalue)


def test_no_breach_is_no_evidence():
    table = bm.Backtest(forecasts("m", stats.norm(), np.linspace(-1, 1, 50))).es_tests().iloc[0]
    assert table[["breaches", "z2", "du_escanciano", "depth"]].tolist() == [0, 1, 1, 1]
    assert table[["predicted", "realized"]].isna().all()


def test_each_fault_is_found_and_caution_is_not_one(result):
    table = result.es_tests().loc[1]
    assert (table.loc[["true", "wide"], ["du_escanciano", "depth"]] > 0.05).all(axis=None)
    assert table.loc["narrow", "du_escanciano"] < 1e-6
    assert table.loc["thin", "depth"] < 1e-6
    assert result.var_tests(0.975).loc[(1, "thin"), "kupiec"] > 0.05
    assert table.loc["true", "realized"] == pytest.approx(table.loc["true", "predicted"], rel=0.1)
    assert table.loc["narrow", "z2"] < -1 < -0.2 < table.loc["true", "z2"] < 0.2 < table.loc["wide", "z2"]


@pytest.mark.parametrize("law", [stats.norm(), stats.t(5)])
def test_z2_of_a_right_year_is_seldom_below_its_threshold(law):
    (bound, mean), years = tail_of(law), law.rvs((4000, 250), random_state=1)
    found = np.array([shortfall.z2(y, np.full(250, mean), y < bound, TAIL) for y in years])
    assert found.mean() == pytest.approx(0, abs=0.02)
    assert 0.04 < (found < -0.7).mean() < 0.07


def test_sizes_and_power():
    design = sizes.Design("shortfall", lambda rng, wrong: sizes.expected_shortfall(1000, 1, True, rng, wrong), 300)
    size, power = ((sizes.simulate(design, wrong, count) < 0.05).mean() for wrong, count in [(False, 300), (True, 40)])
    assert size.between(0.02, 0.085).all()
    assert power["depth"] > 0.6 > 0.2 > power["Kupiec"]


def test_the_expected_losses_are_least_at_the_true_tail():
    law = stats.t(4)
    (bound, mean), y = tail_of(law), np.sinh(np.linspace(-9, 9, 20001))

    def expected(kind, bound, mean):
        rows = pd.DataFrame({"observed": y, "2.5%": bound, "es_2.5%": mean})
        return integrate.trapezoid(TailLoss(kind, TAIL).of(rows) * law.pdf(y), y)

    assert expected("fz", bound, mean) == pytest.approx(np.log(-mean), abs=1e-4)
    for change in (0.97, 1.03):
        assert expected("quantile", change * bound, mean) > expected("quantile", bound, mean)
        assert expected("fz", change * bound, mean) > expected("fz", bound, mean)
        assert expected("fz", bound, change * mean) > expected("fz", bound, mean)


def test_tail_losses_are_scores_like_any_other(result):
    scores, rows = result.scores("tail").loc[1], result.forecasts.query("model == 'thin'")
    assert scores.columns.tolist() == ["n", "quantile_2.5%", "fz_2.5%"]
    np.testing.assert_allclose(scores.iloc[:, 1:], result.es_tests()[["quantile_loss", "fz_loss"]])
    pinball = scoringrules.quantile_score(rows["observed"].to_numpy(), rows["2.5%"].to_numpy(), TAIL, backend="numpy")
    np.testing.assert_allclose(result.losses("quantile_2.5%")["thin"], pinball)
    assert scores["fz_2.5%"].idxmin() == "true"
    assert result.diebold_mariano("fz_2.5%", "true").loc[(1, "narrow"), "p_value"] < 0.01
    assert not result.confidence_set("fz_2.5%").loc[(1, "wide"), "included"]


def test_a_tail_that_was_not_kept_is_tested_and_not_scored(result):
    table = result.es_tests(0.95)
    assert table[["du_escanciano", "depth", "realized"]].notna().all(axis=None)
    assert table[["predicted", "z2", "quantile_loss", "fz_loss"]].isna().all(axis=None)
    with pytest.raises(bm.DataError, match="among the backtest's quantiles"):
        result.scores("fz_97.5%")
    with pytest.raises(ValueError, match=r"fz_2\.5%"):
        result.losses("fz")


def test_the_fz_loss_needs_a_shortfall_below_zero():
    levels = bm.Backtest(forecasts("m", stats.norm(10), np.linspace(7, 12, 50)))
    assert levels.scores("tail").iloc[0].isna().tolist() == [False, False, True]
    with pytest.raises(bm.DataError, match="not below 0"):
        levels.losses("fz_2.5%")


def test_a_backtest_keeps_the_shortfall_of_each_forecast(sp500):
    y = sp500[:300]
    result = bm.backtest(bm.GARCH(dist="t"), y, -20, (1, 5), None, seed=1, cumulative=True, progress=False)
    first, forecast = (
        result.forecasts.iloc[:2],
        bm.GARCH(dist="t").fit_em(y[:-20], seed=1).forecast(5, paths=50_000, seed=1),
    )
    expected = forecast.cumulative().expected_shortfall(0.975).to_numpy()
    assert first["es_2.5%"].iloc[0] == pytest.approx(expected[0], rel=1e-4)
    assert first["es_2.5%"].iloc[1] == pytest.approx(expected[-1], rel=0.15)
    assert result.es_tests()["fz_loss"].notna().all()
