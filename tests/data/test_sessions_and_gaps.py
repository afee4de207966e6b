"""Future times keep to a series' hours, and `update` tells a gap from a closure."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")


def bars(step, opens, closes, start="2024-01-01", end="2024-04-06", weekdays=range(5), tz=None):
    times = pd.date_range(start, end, freq=step, tz=tz)
    return times[times.indexer_between_time(opens, closes)].intersection(times[times.day_of_week.isin(weekdays)])


def series(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index)


def fixed(index):
    return bm.MAR(1, 0).fix(series(index), {"intercept": 0.0, "sigma": 1.0})


HOURLY = bars("h", "10:00", "15:00")
ALL_HOURS = pd.date_range("2024-01-01", "2024-04-06", freq="h")
WEEK_HOUR = 24 * ALL_HOURS.day_of_week + ALL_HOURS.hour
DAYS = pd.bdate_range("2022-01-03", "2024-04-05")
SESSIONS = {
    "hourly": HOURLY,
    "minutes": bars("min", "09:30", "15:59"),
    "summer time": bars("30min", "09:30", "15:30", tz="America/New_York"),
    "a lunch break": bars("15min", "09:00", "11:30").union(bars("15min", "12:30", "15:00")),
    "Sunday to Thursday": bars("h", "10:00", "14:00", weekdays=[6, 0, 1, 2, 3]),
    "every day": bars("h", "08:00", "20:00", weekdays=range(7)),
    "short Fridays": HOURLY[(HOURLY.day_of_week < 4) | (HOURLY.hour < 13)],
    "Sunday evening to Friday evening": ALL_HOURS[(WEEK_HOUR < 4 * 24 + 17) | (WEEK_HOUR >= 6 * 24 + 17)],
    "an hour of maintenance": ALL_HOURS[ALL_HOURS.hour != 17],
    "twice a day": HOURLY[HOURLY.hour.isin([10, 15])],
    "a holiday and a half day": HOURLY[(HOURLY < "2024-02-16 13:00") | (HOURLY > "2024-02-20")],
    "round the clock, with values lost": ALL_HOURS.delete([100, 101, 900, 1500]),
    "from this Wednesday": bars("5min", "09:30", "15:55", start="2024-03-06"),
}


@pytest.mark.parametrize("end", ["2024-03-08 12:10", "2024-03-09"])
@pytest.mark.parametrize("index", SESSIONS.values(), ids=SESSIONS)
def test_future_times_keep_to_the_session(index, end):
    seen = int((index < end).sum())
    fit, later = fixed(index[:seen]), index[seen:][:500]
    assert list(fit.forecast(len(later), paths=2).dates) == list(later)
    assert fit.update(series(later)).nobs == seen + len(later)


def test_the_latest_hours_are_kept_when_they_have_moved():
    index = bars("h", "10:00", "15:00", tz="America/New_York").tz_convert("UTC")
    seen = int((index < "2024-03-16").sum())
    assert list(fixed(index[:seen]).forecast(40, paths=2).dates) == list(index[seen : seen + 40])


def test_irregular_times_have_no_future_dates_but_can_be_updated():
    seconds = np.random.default_rng(0).exponential(3000, 300).cumsum()
    fit = fixed(pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s"))
    assert fit.forecast(3, paths=2).dates is None
    assert fit.update([0.1, 0.2]).nobs == 302


@pytest.mark.parametrize(
    ("index", "last", "first"),
    [
        (DAYS, "2024-03-28", "2024-04-02"),
        (DAYS, "2023-01-17", "2023-01-30"),
        (HOURLY, "2024-03-28 15:00", "2024-04-02 10:00"),
        (bars("min", "09:30", "15:59", start="2024-03-08"), "2024-03-08 15:59", "2024-03-11 09:30"),
        (ALL_HOURS, "2024-03-08 12:00", "2024-03-08 15:00"),
    ],
    ids=["Easter", "lunar new year", "Easter by the hour", "a first weekend", "two values lost"],
)
def test_a_closure_is_no_gap(index, last, first):
    past, new = index[index <= last], index[index >= first][:3]
    assert fixed(past).update(series(new)).nobs == len(past) + 3


@pytest.mark.parametrize(
    ("past", "new"),
    [
        (DAYS[:100], DAYS[120:125]),
        (DAYS[:100], DAYS[[100, 101, 400]]),
        (DAYS[:30].append(DAYS[330:400]), DAYS[500:505]),
        (HOURLY[:100], HOURLY[300:305]),
        (ALL_HOURS[:500], ALL_HOURS[548:550]),
        (pd.period_range("2000-01", periods=50, freq="M"), pd.period_range("2004-07", periods=2, freq="M")),
        (pd.Index(np.arange(1950, 2000)), pd.Index([2003])),
        (pd.RangeIndex(100), pd.RangeIndex(500, 505)),
    ],
    ids=["four weeks", "among the new", "after an old gap", "a month", "two days", "months", "years", "positions"],
)
def test_a_long_stretch_is_a_gap(past, new):
    with pytest.warns(bm.FitWarning, match="gap is taken as one step"):
        assert fixed(past).update(series(new)).nobs == len(past) + len(new)


def test_an_update_that_skips_gaps_asks_for_nan():
    y = series(pd.date_range("2000", periods=60, freq="MS"))
    fit = bm.MAR(1, 0, missing="skip").fix(y.iloc[:50], {"intercept": 0.0, "sigma": 1.0})
    with pytest.warns(bm.FitWarning, match="or NaN for each"):
        fit.update(y.iloc[53:])


MONTHS = pd.date_range("2000", periods=72, freq="ME")
EVERY_DAY = pd.date_range("2024", periods=200)


@pytest.mark.parametrize(
    "index",
    [MONTHS, MONTHS.to_period("Q").unique(), MONTHS.strftime("%Y%m").astype(int), EVERY_DAY, EVERY_DAY[::7], ALL_HOURS],
    ids=["months", "quarters", "digits", "days", "weeks", "hours"],
)
@pytest.mark.parametrize("option", [{"missing": "skip"}, {"difference": 1}, {"season": 2}, {"extra_lags": [2]}])
def test_dates_without_a_row_are_named(index, option):
    model, y = bm.MAR(1, 1, **option), series(index)
    with pytest.warns(bm.FitWarning, match=rf"no row for 3 dates .* first after {str(index[9])[:7]}"):
        model.fit_em(y.drop(index[[10, 11, 17]]), seed=0)
    assert model.fit_em(y, seed=0).converged


@pytest.mark.parametrize(
    "index",
    [
        DAYS.delete([10, 11, 17]),
        EVERY_DAY[~EVERY_DAY.day_of_week.isin([4, 5])],
        EVERY_DAY[~EVERY_DAY.day_of_week.isin([3, 4])],
        MONTHS[MONTHS.month > 2],
        HOURLY,
        ALL_HOURS[ALL_HOURS.hour != 17],
    ],
    ids=["holidays", "Sunday to Thursday", "Saturday to Wednesday", "months off", "nights", "a daily break"],
)
def test_a_closure_is_no_hole(index):
    assert bm.MAR(1, 0, missing="skip").fix(series(index), {"intercept": 0.0, "sigma": 1.0}).nobs == len(index)
