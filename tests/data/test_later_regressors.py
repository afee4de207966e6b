"""The regressors of a forecast or an update are found by their labels."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.results.pooling import pooled_forecast

PARAMS = {"intercept": 0.0, "coef": [1.0], "sigma": 1.0}
DAYS = pd.bdate_range("2024-01-01", periods=50)
INDEXES = {
    "days": DAYS,
    "zoned": DAYS.tz_localize("Asia/Tokyo"),
    "text": DAYS.astype(str),
    "months": pd.period_range("2001-01", periods=50, freq="M"),
    "years": pd.Index(np.arange(1950, 2000)),
    "range": pd.RangeIndex(50),
    "day first": DAYS.strftime("%d/%m/%Y"),
    "digits": DAYS.strftime("%Y%m%d").astype(int),
}
every_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


def fitted(index):
    """A fit on 40 rows whose forecast is the regressor, which is the row's number."""
    x = pd.DataFrame({"x": np.arange(len(index), dtype=float)}, index)
    y = x["x"] + np.random.default_rng(0).normal(size=len(x))
    return bm.MAR(1, 0).fix(y.iloc[:40], PARAMS, x.iloc[:40]), y, x


@every_index
def test_rows_are_found_wherever_they_are(index):
    fit, y, x = fitted(index)
    whole = bm.MAR(1, 0).fix(y.iloc[:43], PARAMS, x.iloc[:43])
    for given in (x.iloc[40:43][::-1], x, x[::-1], x["x"].iloc[38:], x.iloc[40:43].reset_index(drop=True)):
        forecast = fit.forecast(3, given)
        np.testing.assert_allclose(forecast.mean, [40, 41, 42])
        assert list(forecast.dates) == list(index[40:43])
        for new in (y.iloc[40:43], y.to_numpy()[40:43]):
            assert fit.update(new, given).loglik == pytest.approx(whole.loglik)


@every_index
def test_rows_that_are_not_the_next_are_not_taken_in_silence(index):
    fit, _, x = fitted(index)
    for first in (37, 39):
        with pytest.warns(bm.FitWarning, match="lagged values, pass them as an array"):
            np.testing.assert_allclose(fit.forecast(3, x.iloc[first : first + 3]).mean, first + np.arange(3))
    with pytest.warns(bm.FitWarning, match="do not follow on"):
        fit.forecast(3, x.iloc[47:])
    with pytest.raises(bm.DataError, match="2 rows after"):
        fit.forecast(3, x.iloc[:42])


def test_the_regressors_know_of_a_holiday():
    index = DAYS.delete(40)
    fit, y, x = fitted(index)
    for given in (x, x.iloc[40:43][::-1]):
        pooled = pooled_forecast({"a": fit, "b": fit}, pd.Series({"a": 0.5, "b": 0.5}), 3, given, 1, 100, None)
        for forecast in (fit.forecast(3, given), pooled):
            np.testing.assert_allclose(forecast.mean, [40, 41, 42])
            assert list(forecast.dates) == list(index[40:43])
        assert list(fit.update(y.to_numpy()[40:43], given).data.index) == list(index[:43])


def test_weekends_of_the_regressors_are_passed_over():
    fit, _, x = fitted(DAYS)
    np.testing.assert_allclose(fit.forecast(7, x.asfreq("D", fill_value=-1.0)).mean, np.arange(40, 47))


def test_chosen_dates_pick_their_rows():
    fit, _, x = fitted(DAYS)
    np.testing.assert_allclose(fit.forecast(2, x, dates=DAYS[[41, 43]]).mean, [41, 43])
    with pytest.raises(bm.DataError, match="lacks 1 of the steps' 2 dates"):
        fit.forecast(2, x.iloc[41:43], dates=DAYS[[41, 43]])


def test_ambiguous_dates_are_read_as_the_series_writes_them():
    index = DAYS.delete(range(40, 45)).strftime("%d/%m/%Y")  # a week is skipped, to 04/03/2024
    fit, _, x = fitted(index)
    with pytest.warns(bm.FitWarning, match="04/03/2024 to 06/03/2024, do not follow on"):
        np.testing.assert_allclose(fit.forecast(3, x.iloc[40:43][::-1]).mean, [40, 41, 42])


def test_dates_that_stay_ambiguous_are_not_taken_in_silence():
    fit, _, _ = fitted(DAYS)
    with pytest.warns(bm.FitWarning, match="cannot be read in only one way"):
        np.testing.assert_allclose(fit.forecast(1, pd.DataFrame({"x": [7.0]}, ["04/03/2024"])).mean, [7])
