"""The regular calendar that dates keep to, and the holes in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.data.dates import show
from bayesmix.data.notations import read_labels
from bayesmix.data.sessions import open_weekdays
from bayesmix.errors import warn

_DAY = np.timedelta64(1, "D")
_MONTHLY = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "annual"}


class Calendar(NamedTuple):
    name: str
    dates: pd.Index  # all of them, those of the holes too


def calendar_of(dates: pd.Index) -> Calendar | None:
    """None for dates that keep no even step. Weekdays are a calendar whose unlisted days are holidays, not holes."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 3:
        return None
    steps = np.diff(dates.to_numpy("M8[us]"))
    if steps.min() > 25 * _DAY and (by_months := _by_months(dates)) is not None:
        return by_months
    step = steps.min()
    if step == _DAY and _has_days_off(dates):
        return Calendar("weekday", dates) if (steps == step).mean() >= 0.7 else None
    closed_at_night = step < _DAY and steps.sum() > 1.1 * step * len(steps)
    if closed_at_night or not _is_even(steps.astype(np.int64)):
        return None
    name = {1: "daily", 7: "weekly"}.get(step / _DAY, "regular")
    return Calendar(name, pd.date_range(dates[0], dates[-1], freq=pd.Timedelta(step), unit=dates.unit, name=dates.name))


def warn_of_holes(index: pd.Index) -> None:
    """Of dates that have no row. A month or a time of day that the series never has is no hole."""
    dates = read_labels(index)
    if dates is None or (calendar := calendar_of(dates)) is None or len(calendar.dates) == len(dates):
        return
    absent = pd.DatetimeIndex(calendar.dates.difference(dates))
    absent = absent[absent.month.isin(dates.month) & _minutes(absent).isin(_minutes(dates))]
    if count := len(absent):
        before = index[dates.searchsorted(absent[0]) - 1]
        warn(
            f"The series has no row for {count:,} date{'s' * (count > 1)} of its {calendar.name} calendar, first after "
            f"{show(before)}. Each hole is taken as one step. To keep them in place, add rows of NaN, as asfreq does, "
            'and use missing="skip".'
        )


def _minutes(dates: pd.DatetimeIndex) -> pd.Index:
    return 60 * dates.hour + dates.minute


def _has_days_off(days: pd.DatetimeIndex) -> bool:
    """Saturday and Sunday; or others, where there are enough weeks to tell."""
    return bool((days.day_of_week >= 5).mean() < 0.2 or (len(days) >= 20 and not open_weekdays(days).all()))


def _is_even(steps: Array) -> bool:
    """Whether most steps are the shortest, and the others are multiples of it."""
    step = steps.min()
    return bool(
        step > 0 and not (steps % step).any() and (steps == step).mean() >= 0.5 and steps.sum() < step * limits.ROWS
    )


def _by_months(dates: pd.DatetimeIndex) -> Calendar | None:
    months = dates.to_numpy("M8[M]")
    steps = np.diff(months).astype(int)
    if not _is_even(steps) or dates.tz is not None or np.ptp(dates.day) > 6:
        return None
    numbers = months.astype(int)
    absent = np.setdiff1d(np.arange(numbers[0], numbers[-1], steps.min()), numbers)
    firsts, nexts = (own.astype("M8[M]").astype("M8[D]") for own in (absent, absent + 1))
    at_the_end = dates.day.min() > 24 and np.ptp(dates.day) > 0
    day = 31 if at_the_end else int(np.median(dates.day))
    added = pd.DatetimeIndex(np.minimum(firsts + day * _DAY, nexts) - _DAY, name=dates.name)
    return Calendar(_MONTHLY.get(steps.min(), "regular"), dates.union(added.as_unit(dates.unit)))
