"""Selection and backtests on series with gaps, and across transforms and differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmix as bm

WHOLE = pd.Series(np.exp(3 + 0.25 * np.random.default_rng(4).normal(size=120).cumsum()))
Y = WHOLE.mask(WHOLE.index.isin([20, 50, 51, 110, 113]))
LOGS = bm.MAR(1, 0, transform="log", difference=1, missing="skip")


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_a_grid_is_scored_on_the_same_dates():
    model = bm.MAR(1, 0, missing="skip")
    found = bm.select(model, Y, p=[0, 2], transform=[None, "log"], difference=[0, 1], seed=1, progress=False)
    common = Y.rolling(4).sum().dropna().index
    assert len(found.fits) == 8
    assert all(fit.log_densities().dropna().index.equals(common) for fit in found.fits.values())
    assert found.best.model == LOGS
    assert LOGS.fit_em(Y, hold_back=3).loglik == pytest.approx(found.best.loglik, abs=1e-4)


def test_a_backtest_scores_the_values_that_are_there_on_their_own_scale():
    result = bm.backtest({"logs": LOGS}, Y, 108, (1, 2), None, seed=1, baselines=True, paths=1000, progress=False)
    rows = result.forecasts.query("model == 'logs' and horizon == 1").set_index("date")
    assert rows.index.tolist() == Y[108:].dropna().index.tolist()
    assert result.scores("point")["n"].tolist() == [10] * 3 + [9] * 3
    params = LOGS.fit_em(Y[:108]).params
    steps = np.where(Y.shift()[rows.index].isna(), 2, 1)
    medians = Y.ffill().shift()[rows.index] * np.exp(steps * params["intercept"].item())
    law = stats.lognorm(np.sqrt(steps) * params["sigma"].item(), scale=medians)
    assert (np.abs(rows["log_score"] + law.logpdf(rows["observed"])) < np.where(steps > 1, 0.15, 1e-4)).all()
    assert (np.abs(rows["mean"] / law.mean() - 1) < np.where(steps > 1, 0.04, 1e-4)).all()


def test_a_backtest_with_gaps_never_sees_the_future():
    def run(y):
        return bm.backtest(LOGS, y, 108, refit_every=3, seed=1, paths=200, progress=False).forecasts.query("date < 115")

    pd.testing.assert_frame_equal(run(Y), run(Y.where(Y.index < 115, 3 * Y)))


def test_a_backtest_without_a_mean_scores_the_median():
    model = LOGS.replace(dist="t", fixed={"nu": 2.5})
    result = bm.backtest(model, WHOLE, 100, refit_every=None, seed=1, progress=False)
    rows = result.forecasts
    assert rows["mean"].isna().all()
    assert result.scores("mae")["mae"].item() == pytest.approx((rows["observed"] - rows["median"]).abs().mean())
    assert rows["crps"].between(0, 2 * rows["observed"]).all()
    assert "use their medians" in repr(result)


def test_a_backtest_names_the_model_that_takes_no_gaps():
    with pytest.raises(bm.DataError, match=r"For 'plain', the series has 5 missing.*missing=\"skip\""):
        bm.backtest({"logs": LOGS, "plain": bm.MAR(1, 1)}, Y, 108, progress=False)
