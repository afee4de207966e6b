"""Future dates leave out the days that a series always skips, or those of the user's calendar."""

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import FR, MO, TH
from pandas.tseries import holiday as rules

import bayesmix as bm
from bayesmix.data.dates import following

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")


def calendar(*holidays):
    return rules.AbstractHolidayCalendar(rules=list(holidays))


def on(month, day, **rule):
    return rules.Holiday(f"{month}/{day}", month=month, day=day, **rule)


NEW_YORK = calendar(
    on(1, 1, observance=rules.sunday_to_monday),
    on(1, 1, offset=pd.DateOffset(weekday=MO(3))),
    rules.GoodFriday,
    rules.USMemorialDay,
    on(6, 19, observance=rules.nearest_workday, start_date="2013-01-01"),
    on(7, 4, observance=rules.nearest_workday),
    on(11, 1, offset=pd.DateOffset(weekday=TH(4))),
    on(12, 25, observance=rules.nearest_workday),
)
LONDON = calendar(
    on(1, 1, observance=rules.next_monday),
    rules.GoodFriday,
    rules.EasterMonday,
    on(8, 31, offset=pd.DateOffset(weekday=MO(-1))),
    on(12, 25, observance=rules.next_monday),
    on(12, 26, observance=rules.next_monday_or_tuesday),
)
STOCKHOLM = calendar(
    on(1, 6),
    on(1, 1, offset=[pd.offsets.Easter(), pd.offsets.Day(39)]),
    on(6, 19, offset=pd.DateOffset(weekday=FR(1))),
    on(10, 9, end_date="2012-12-31"),
)


def open_days(holidays, start="2004-01-01", end="2024-12-31"):
    days = pd.date_range(start, end)
    return days[(days.day_of_week < 5) & ~days.isin(holidays.holidays(start, end))]


def fixed(index):
    y = pd.Series(np.random.default_rng(0).normal(size=len(index)), index)
    return bm.MAR(1, 0).fix(y, {"intercept": 0.0, "sigma": 1.0})


DAYS = open_days(NEW_YORK)
PAST, LATER = DAYS[DAYS < "2018-12-20"], DAYS[DAYS >= "2018-12-20"]
WEEKDAYS = pd.DatetimeIndex(pd.bdate_range("2018-10-01", "2018-12-19"), freq=None)


@pytest.mark.parametrize("holidays", [NEW_YORK, LONDON, STOCKHOLM], ids=["New York", "London", "Stockholm"])
def test_recurring_closures_are_learnt(holidays):
    days = open_days(holidays)
    past = days[days < "2018-12-20"].delete([500, 2000, 3600])  # storms and funerals do not come back
    later = days[days >= "2018-12-20"]
    assert list(following(past, len(later))) == list(later)


def test_values_lost_at_random_and_long_holes_close_nothing():
    days = pd.date_range("2010-01-01", "2020-12-31")
    lossy = days[np.random.default_rng(1).random(len(days)) > 0.03]
    for past in (lossy, days[(days < "2016-01-01") | (days > "2020-11-01")]):
        assert list(following(past, 365)) == list(pd.date_range(past[-1], periods=366)[1:])


def test_a_series_that_rests_each_winter():
    days = pd.date_range("2012-01-01", "2021-12-31")
    summers = days[days.month.isin(range(4, 11))]
    past = summers[summers < "2020-10-20"]
    assert list(following(past, 60)) == list(summers[len(past) :][:60])


@pytest.mark.parametrize(
    "written",
    [
        lambda days: days,
        lambda days: days.tz_localize("America/New_York"),
        lambda days: days.to_period("D"),
        lambda days: days.strftime("%d.%m.%Y"),
        lambda days: pd.DatetimeIndex(np.add.outer(days.to_numpy(), np.arange(10, 14).astype("m8[h]")).ravel()),
    ],
    ids=["dates", "zoned", "periods", "text", "hours"],
)
def test_closures_hold_in_forecasts_updates_and_saved_fits(written, tmp_path):
    fit, later = fixed(written(PAST)), list(written(LATER[:30]))
    fit.save(tmp_path / "fit.nc")
    for one in (fit, bm.load(tmp_path / "fit.nc")):
        assert list(one.forecast(len(later), paths=2).dates) == later
    assert list(fit.update(np.linspace(-1, 1, 10)).forecast(len(later) - 10, paths=2).dates) == later[10:]


@pytest.mark.parametrize("given", [NEW_YORK, pd.offsets.CustomBusinessDay(calendar=NEW_YORK)], ids=["rules", "offset"])
def test_the_users_calendar(given):
    assert list(fixed(WEEKDAYS).forecast(30, dates=given, paths=2).dates) == list(LATER[:30])
    text = fixed(WEEKDAYS.strftime("%Y%m%d").astype(int)).forecast(30, dates=given, paths=2).dates
    assert list(text) == list(LATER[:30].strftime("%Y%m%d").astype(int))
    hours = np.add.outer(WEEKDAYS.to_numpy(), np.arange(10, 14).astype("m8[h]")).ravel()
    times = fixed(pd.DatetimeIndex(hours)).forecast(120, dates=given, paths=2).dates
    assert list(times[::4]) == list(LATER[:30] + pd.Timedelta(hours=10))


def test_an_exchange_from_the_holidays_package():
    holidays = pytest.importorskip("holidays")
    dates = fixed(WEEKDAYS).forecast(30, dates=holidays.financial_holidays("NYSE"), paths=2).dates
    assert list(dates) == list(LATER[:30])


@pytest.mark.parametrize(
    ("index", "given", "message"),
    [
        (pd.RangeIndex(50), pd.offsets.BDay(), "are not dates"),
        (WEEKDAYS, pd.offsets.BDay(-1), "does not move forward"),
        (pd.date_range("2010", periods=50, freq="MS"), NEW_YORK, "daily or faster"),
        (pd.period_range("2010", periods=50, freq="M"), pd.offsets.Day(), "repeated date"),
    ],
)
def test_a_calendar_that_cannot_serve(index, given, message):
    with pytest.raises(bm.DataError, match=message):
        fixed(index).forecast(3, dates=given)


def test_the_holidays_of_an_index_outlast_updates_and_saving(tmp_path):
    fit = fixed(pd.date_range("2018-10-01", "2018-12-19", freq=pd.offsets.CustomBusinessDay(calendar=NEW_YORK)))
    fit.update([0.1, 0.2]).update(pd.Series([0.3, 0.4], LATER[2:4])).save(tmp_path / "fit.nc")
    assert list(bm.load(tmp_path / "fit.nc").forecast(30, paths=2).dates) == list(LATER[4:34])
