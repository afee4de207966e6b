"""Continuing dates and numbers by the rule that they have kept so far."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from bayesmix.arrays import Array
from bayesmix.data.closures import usual_closures
from bayesmix.data.sessions import closes, next_in_session, open_weekdays

_RECENT = 400  # dates from which a daily or slower rule is taken
_DAY = pd.Timedelta(days=1)
_DAILY = 1.6  # days; a median step below this is of a daily series
_LONGEST_WAIT = 400 * _DAY  # for an open day


def next_numbers(index: pd.Index, n: int) -> pd.Index | None:
    """The labels continued by their median step, if they rise."""
    gaps = np.sort(np.diff(index[-50:].to_numpy()))
    step = gaps[len(gaps) // 2] if len(gaps) else 1
    return pd.Index(index[-1] + step * np.arange(1, n + 1)) if step > 0 * step else None


def next_dates(dates: pd.DatetimeIndex, n: int) -> pd.DatetimeIndex | None:
    """The n dates after these, without the days that they skip every year. None if they show no rule."""
    if dates.freq is not None or not is_daily_or_faster(dates):
        return _next_steps(dates, n)
    clock = dates.tz_localize(None)
    return next_open_dates(dates, n, lambda days: days.isin(usual_closures(clock, days[-1])))


def next_open_dates(
    dates: pd.DatetimeIndex, n: int, closed: Callable[[pd.DatetimeIndex], Array]
) -> pd.DatetimeIndex | None:
    """The series' own next steps, n of them, on days that are not `closed`."""
    count = n + n // 10 + 5
    while (future := _next_steps(dates, count)) is not None:
        days = future.tz_localize(None).normalize()
        distinct = days.unique()
        kept = future[~days.isin(distinct[closed(distinct)])]
        if len(kept) >= n:
            return kept[:n]
        if future[-1] - (kept[-1] if len(kept) else dates[-1]) > _LONGEST_WAIT:
            return None
        count *= 4
    return None


def usual_step(dates: pd.DatetimeIndex) -> float:
    """In days: the median of the recent steps. NaN if there are none."""
    recent = dates[-_RECENT:]
    if len(recent) < 2 and recent.freq is not None:
        recent = pd.date_range(recent[0], periods=6, freq=recent.freq)
    return float((recent[1:] - recent[:-1]).median() / _DAY) if len(recent) > 1 else np.nan


def is_daily_or_faster(dates: pd.DatetimeIndex) -> bool:
    return usual_step(dates) < _DAILY


def is_within_days(dates: pd.DatetimeIndex) -> bool:
    return usual_step(dates) <= 0.9


def _next_steps(dates: pd.DatetimeIndex, n: int) -> pd.DatetimeIndex | None:
    if dates.freq is not None:
        return stepped(dates, dates.freq, n)
    if len(dates) < 3 or not dates.is_monotonic_increasing or not dates.is_unique:
        return None
    recent = dates[-_RECENT:]
    steps = recent[1:] - recent[:-1]
    if is_within_days(dates):
        return _within_days(dates, steps, n)
    if rule := pd.DatetimeIndex(recent, freq="infer").freq:
        return stepped(dates, rule, n)
    if steps.median() > 27 * _DAY:
        return _by_months(recent, round(steps.median() / _DAY / 30.44), n)
    return stepped(dates, _in_days(recent, steps.median()), n)


def _within_days(dates: pd.DatetimeIndex, steps: pd.TimedeltaIndex, n: int) -> pd.DatetimeIndex | None:
    commonest = steps.value_counts()
    if commonest.iloc[0] < 0.3 * len(steps):  # events, which come when they will
        return None
    if dates[0].date() == dates[-1].date() or not closes(dates):
        return stepped(dates, to_offset(commonest.index[0]), n)
    future = next_in_session(dates, n)
    return None if future is None else _zoned(future, dates)


def _in_days(dates: pd.DatetimeIndex, usual: pd.Timedelta) -> pd.DateOffset:
    days = usual / _DAY
    if days < _DAILY:
        weekdays = open_weekdays(dates.tz_localize(None).normalize())
        return pd.offsets.CustomBusinessDay(weekmask="".join(np.where(weekdays, "1", "0")))
    return pd.offsets.Day(int(days)) if days.is_integer() else to_offset(usual)


def _by_months(dates: pd.DatetimeIndex, months: int, n: int) -> pd.DatetimeIndex:
    """A series that has passed over the same months for two years goes on doing so."""
    if (dates.day < 25).any():
        offset = pd.DateOffset(months=months)
    else:
        offset = pd.offsets.BMonthEnd(months) if (dates.day_of_week < 5).all() else pd.offsets.MonthEnd(months)
    future = stepped(dates, offset, n)
    if dates[-1] - dates[0] < 730 * _DAY or future.month.isin(dates.month).all():
        return future
    longer = stepped(dates, offset, 12 * n)
    return longer[longer.month.isin(dates.month)][:n]


def stepped(dates: pd.DatetimeIndex, offset: pd.DateOffset, n: int) -> pd.DatetimeIndex:
    if isinstance(offset, pd.offsets.Tick) and not isinstance(offset, pd.offsets.Day):  # a Tick in pandas 2
        return pd.date_range(dates[-1] + offset, periods=n, freq=offset)
    last = dates[-1].tz_localize(None)
    if isinstance(offset, pd.offsets.MonthEnd | pd.offsets.BMonthEnd):
        last = offset.rollforward(last)  # a holiday may have closed the month early
    return _zoned(pd.date_range(last + offset, periods=n, freq=offset), dates)


def _zoned(clock: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times by the wall clock, on which summer time may skip or repeat an hour, in the zone of `dates`."""
    return clock.tz_localize(dates.tz, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")
