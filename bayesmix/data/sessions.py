"""The hours and weekdays on which a series is observed, and its next times within them."""

import numpy as np
import pandas as pd

from bayesmix.arrays import Array

type Timetable = dict[int, Array]
"""The times of day, for each open weekday."""

_DAY = np.timedelta64(1, "D")
_LOOK_BACK = (56, 14, 7, 3)  # days; the shorter spans serve where the hours have lately changed


def closes(dates: pd.DatetimeIndex) -> bool:
    """Whether the series stops for nights or weekends, rather than running round the clock with a few values lost."""
    steps = np.diff(dates.to_numpy("M8[us]"))
    usual = np.quantile(steps, 0.25, method="lower")
    breaks = steps > 1.5 * usual
    if (steps[breaks] - usual).sum() > 0.1 * steps.sum():
        return True
    starts = dates[:-1][breaks]
    same_time = np.bincount(60 * starts.hour + starts.minute, minlength=1).max()
    return bool(same_time > max(steps.sum() / _DAY / 2, 1))


def open_weekdays(days: pd.DatetimeIndex) -> Array:
    """Which weekdays the series has. One that it has not yet reached is open, unless weekends may be closed."""
    counts = np.bincount(days.day_of_week, minlength=7)
    passed = np.isin(np.arange(7), pd.date_range(days[0], days[-1])[:7].day_of_week)
    presumed = (np.arange(7) < 5) | counts[5:].any()
    return np.where(passed, counts > counts.max() / 4, presumed)


def next_in_session(dates: pd.DatetimeIndex, n: int) -> pd.DatetimeIndex | None:
    """The next n times on the series' timetable, by the wall clock; None if it keeps to none."""
    clock = dates.tz_localize(None)
    weekdays = open_weekdays(_last_days(clock, _LOOK_BACK[0]).normalize().unique())
    for days in _LOOK_BACK:
        recent = _last_days(clock, days)
        timetable = _timetable(recent, weekdays)
        latest = recent[recent >= recent.normalize().unique()[-3:][0]]
        if latest.isin(_times(timetable, latest[0], len(latest) + _weekly(timetable))).mean() >= 0.95:
            times = _times(timetable, clock[-1], n + _weekly(timetable))
            return times[times > clock[-1]][:n]
    return None


def _last_days(clock: pd.DatetimeIndex, days: int) -> pd.DatetimeIndex:
    return clock[clock >= clock[-1].normalize() - days * _DAY]


def _timetable(clock: pd.DatetimeIndex, weekdays: Array) -> Timetable:
    """A weekday has its own hours if it was seen in full, or else those of the other days."""
    days = clock.normalize()
    times = (clock - days).to_numpy()
    whole = (days > days[0]) & (days < days[-1])  # the first and last may be cut short
    general = _usual_times(times, days.nunique())
    timetable = {}
    for weekday in np.flatnonzero(weekdays).tolist():
        own = whole & (days.day_of_week == weekday)
        count = days[own].nunique()
        timetable[weekday] = _usual_times(times[own], count) if count >= 2 else general
    return timetable


def _usual_times(times: Array, days: int) -> Array:
    distinct, counts = np.unique(times, return_counts=True)
    return distinct[2 * counts >= days]


def _weekly(timetable: Timetable) -> int:
    return sum(map(len, timetable.values()))


def _times(timetable: Timetable, start: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """At least `count` times from the midnight before `start`, unless the timetable is empty."""
    weeks = count // _weekly(timetable) + 1 if _weekly(timetable) else 1
    days = pd.date_range(start.normalize(), periods=7 * weeks)
    open_days = days[days.day_of_week.isin(timetable)]
    return pd.DatetimeIndex(np.concatenate([day.to_numpy() + timetable[day.day_of_week] for day in open_days]))
