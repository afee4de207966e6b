"""Continuing dates and numbers by the rule that they have kept so far."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from bayesmix.data.sessions import closes, next_in_session, open_weekdays

_RECENT = 400  # dates from which a daily or slower rule is taken
_DAY = pd.Timedelta(days=1)


def next_numbers(index: pd.Index, n: int) -> pd.Index | None:
    """The labels continued by their median step, if they rise."""
    gaps = np.sort(np.diff(index[-50:].to_numpy()))
    step = gaps[len(gaps) // 2] if len(gaps) else 1
    return pd.Index(index[-1] + step * np.arange(1, n + 1)) if step > 0 * step else None


def next_dates(dates: pd.DatetimeIndex, n: int) -> pd.DatetimeIndex | None:
    """The n dates after these, or None if they show no rule."""
    if dates.freq is not None:
        return _stepped(dates, dates.freq, n)
    if len(dates) < 3 or not dates.is_monotonic_increasing or not dates.is_unique:
        return None
    recent = dates[-_RECENT:]
    steps = recent[1:] - recent[:-1]
    if steps.median() <= 0.9 * _DAY:
        return _within_days(dates, steps, n)
    if rule := pd.DatetimeIndex(recent, freq="infer").freq:
        return _stepped(dates, rule, n)
    if steps.median() > 27 * _DAY:
        return _by_months(recent, round(steps.median() / _DAY / 30.44), n)
    return _stepped(dates, _in_days(recent, steps.median()), n)


def _within_days(dates: pd.DatetimeIndex, steps: pd.TimedeltaIndex, n: int) -> pd.DatetimeIndex | None:
    commonest = steps.value_counts()
    if commonest.iloc[0] < 0.3 * len(steps):  # events, which come when they will
        return None
    if dates[0].date() == dates[-1].date() or not closes(dates):
        return _stepped(dates, to_offset(commonest.index[0]), n)
    future = next_in_session(dates, n)
    return None if future is None else _zoned(future, dates)


def _in_days(dates: pd.DatetimeIndex, usual: pd.Timedelta) -> pd.DateOffset:
    days = usual / _DAY
    if days < 1.6:
        weekdays = open_weekdays(dates.tz_localize(None).normalize())
        return pd.offsets.CustomBusinessDay(weekmask="".join(np.where(weekdays, "1", "0")))
    return pd.offsets.Day(int(days)) if days.is_integer() else to_offset(usual)


def _by_months(dates: pd.DatetimeIndex, months: int, n: int) -> pd.DatetimeIndex:
    """A series that has passed over the same months for two years goes on doing so."""
    if (dates.day < 25).any():
        offset = pd.DateOffset(months=months)
    else:
        offset = pd.offsets.BMonthEnd(months) if (dates.day_of_week < 5).all() else pd.offsets.MonthEnd(months)
    future = _stepped(dates, offset, n)
    if dates[-1] - dates[0] < 730 * _DAY or future.month.isin(dates.month).all():
        return future
    longer = _stepped(dates, offset, 12 * n)
    return longer[longer.month.isin(dates.month)][:n]


def _stepped(dates: pd.DatetimeIndex, offset: pd.DateOffset, n: int) -> pd.DatetimeIndex:
    if isinstance(offset, pd.offsets.Tick) and not isinstance(offset, pd.offsets.Day):  # a Tick in pandas 2
        return pd.date_range(dates[-1] + offset, periods=n, freq=offset)
    last = dates[-1].tz_localize(None)
    if isinstance(offset, pd.offsets.MonthEnd | pd.offsets.BMonthEnd):
        last = offset.rollforward(last)  # a holiday may have closed the month early
    return _zoned(pd.date_range(last + offset, periods=n, freq=offset), dates)


def _zoned(clock: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times by the wall clock, on which summer time may skip or repeat an hour, in the zone of `dates`."""
    return clock.tz_localize(dates.tz, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")
