"""The regular calendar that dates keep to, and the holes in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array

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
    if step == _DAY and (dates.day_of_week >= 5).mean() < 0.2:
        return Calendar("weekday", dates) if (steps == step).mean() >= 0.7 else None
    if not _is_even(steps.astype(np.int64)) or (
        step < _DAY and steps.sum() > 1.1 * step * len(steps)
    ):  # closed at night
        return None
    name = {1: "daily", 7: "weekly"}.get(step / _DAY, "regular")
    return Calendar(name, pd.date_range(dates[0], dates[-1], freq=pd.Timedelta(step), unit=dates.unit, name=dates.name))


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
