"""A pool in a backtest: the quick route gives what `update` and `forecast` do, and sees no later value."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.auto.pool import Pool

PREDICTED = ["mean", "variance", "1%", "5%"]
SCALES = bm.Auto([bm.MAR(1, 1), bm.MAR(1, 1, transform="log"), bm.MAR(1, 2, transform="log")])


def run(model, y, start, **options):
    return bm.backtest(model, y, start, seed=1, paths=200, executor=1, progress=False, **options)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("kind", ["returns", "levels"])
def test_no_forecast_sees_the_future(kind, sp500, nile):
    """The later values would call for other members, and rule out the log."""
    y, model = (sp500[:150], bm.Auto()) if kind == "returns" else (nile.astype(float), SCALES)
    changed = y.mask(np.arange(len(y)) >= len(y) - 3, 3 - 50 * y)
    before, after = (run(model, own, -6, horizons=(1, 2), refit_every=None).forecasts for own in (y, changed))
    known = before["origin"] < y.index[-3]
    assert before.loc[known, "origin"].nunique() == 4
    pd.testing.assert_frame_equal(before.loc[known, PREDICTED], after.loc[known, PREDICTED], rtol=1e-7)
    assert not np.allclose(before.loc[~known, PREDICTED], after.loc[~known, PREDICTED])


@pytest.mark.parametrize("model", [SCALES, bm.Auto([bm.MAR(1, 0), bm.MAR(1, 1, "laplace")])], ids=["scales", "laws"])
def test_one_pass_gives_the_forecasts_of_update(model, nile, monkeypatch):
    calls, updated = [], Pool.updated
    monkeypatch.setattr(Pool, "updated", lambda *given: calls.append(1) or updated(*given))
    found = run(model, nile, -5, refit_every=None).forecasts
    assert len(calls) == 1
    pool = model.fit_em(nile[:-5], seed=1)
    for row in found.to_dict("records"):
        forecast, value = pool.forecast(1, seed=1, paths=40_000), row["observed"]
        expected = {
            "mean": forecast.mean[1], "variance": forecast.variance[1], "5%": forecast.quantile(0.05)[1],
            "es_5%": forecast.expected_shortfall(0.05)[1], "pit": forecast.one_step.cdf(value),
            "log_score": -forecast.one_step.logpdf(value),
        }  # fmt: skip
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=2e-3)
        draws = forecast.draws.to_numpy()[:, 0]
        assert row["crps"] == pytest.approx(np.abs(draws - value).mean() - np.abs(np.diff(draws)).mean() / 2, rel=0.05)
        pool = pool.update(value)


def test_several_columns_are_forecast_jointly_unless_the_members_are_of_one(macro):
    models = {"joint": bm.Auto([bm.MVAR(1, 0), bm.MVAR(1, 1)]), "each": bm.Auto([bm.MAR(1, 0), bm.MAR(1, 1)])}
    found = run(models, macro, -2, portfolio=[1, 1]).forecasts.set_index(["model", "series"]).sort_index()
    joint = models["joint"].fit_em(macro[:-2], seed=1).forecast(1).portfolio([1, 1])
    alone = models["each"].fit_em(macro["realgdp"][:-2], seed=1).forecast(1)
    assert found.loc[("joint", "portfolio"), "variance"].iloc[0] == pytest.approx(joint.variance[1], rel=1e-4)
    assert found.loc[("each", "realgdp"), "variance"].iloc[0] == pytest.approx(alone.variance[1], rel=1e-4)


def test_a_regressor_that_has_not_yet_varied_is_left_out(nile):
    model, x = (
        bm.Auto([bm.MAR(1, 0), bm.MAR(1, 1)]),
        pd.DataFrame({"late": np.arange(100) > 97}, nile.index, dtype=float),
    )
    with pytest.warns(bm.FitWarning, match="'late' is constant"):
        found = run(model, nile, -4, exog=x).forecasts
    np.testing.assert_allclose(found["mean"], run(model, nile, -4).forecasts["mean"])


def test_many_series_each_get_a_pool(macro, tmp_path):
    fits = bm.fit_many(bm.Auto([bm.MAR(1, 0), bm.MAR(1, 1)]), macro, directory=tmp_path, executor=1, progress=False)
    assert fits.table["members"].tolist() == [2, 2]
    np.testing.assert_allclose(fits.params.loc["realgdp"], fits["realgdp"].weights)
