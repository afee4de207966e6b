"""Falling row numbers are no dates, though a stretch of them looks like years."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

VALUES = np.random.default_rng(0).normal(size=(2, 160))
ROWS = pd.Index(np.arange(1620, 1460, -1))


@pytest.mark.parametrize("window", [None, 50])
def test_a_backtest_takes_them_as_they_come(window):
    y, x = pd.Series(VALUES[0], ROWS), pd.Series(VALUES[1], ROWS)
    options = {"window": window, "refit_every": 30, "paths": 100, "seed": 1, "progress": False}
    result = bm.backtest(bm.MAR(1, 1), y, 100, exog=x, **options)
    plain = bm.backtest(bm.MAR(1, 1), VALUES[0], 100, exog=VALUES[1], **options)
    assert result.failures.empty
    assert list(result.forecasts["date"]) == list(ROWS[100:])
    np.testing.assert_array_equal(result.forecasts["log_score"], plain.forecasts["log_score"])


def test_years_that_fall_are_still_refused():
    with pytest.raises(bm.DataError, match="not sorted"):
        bm.backtest(bm.MAR(1, 1), pd.Series(VALUES[0], ROWS + 400), 100, progress=False)


@pytest.mark.filterwarnings("ignore:.*chains disagree:bayesmix.FitWarning")
def test_the_refits_of_a_comparison_take_them_as_they_come():
    def scores(y):
        options = {"draws": 200, "chains": 1, "seed": 1, "progress": False}
        posteriors = {f"AR({p})": bm.MAR(1, p).fit(y, **options) for p in (0, 1)}
        return bm.compare(posteriors, start=100, seed=1, progress=False).pointwise

    np.testing.assert_array_equal(scores(pd.Series(VALUES[0], ROWS)), scores(VALUES[0]))
