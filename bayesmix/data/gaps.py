"""Noticing that new values or regressors skip a stretch of time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import recent, show
from bayesmix.data.levels import Levels, levels_of
from bayesmix.data.notations import are_years, as_numbers, read_labels, read_like
from bayesmix.data.sessions import closes
from bayesmix.errors import warn

_MANY = 5  # usual steps
_HOLIDAYS = 13.5  # days; exchanges close for up to 12 at the lunar new year
_LONG_WEEKEND = 5  # days
_MONTH = 27  # days


class _Steps(NamedTuple):
    """In days between dates, in seconds between durations, and otherwise in the labels' own units."""

    seen: Array  # between the labels of the past
    ahead: Array  # to each new label
    dates: pd.DatetimeIndex | None  # of the past
    years: bool

    @property
    def usual(self) -> float:
        return float(np.median(self.seen[self.seen > 0]))

    @property
    def familiar(self) -> float:
        """The longest step that is like those seen."""
        longest = np.sort(self.seen)[-2:][0]  # but for one, so that an old gap does not excuse a new one
        return 1.5 * max(longest, self.usual)


def keeps_step(past: pd.Index, future: pd.Index) -> bool:
    """Whether the future's steps are like the past's. Where there are days off, a long weekend may add to them.

    This is stricter than `warn_of_gap`: values cannot be had for a closure, but regressors may be the wrong rows.
    """
    steps = _measured(past, future)
    if steps is None:
        return True
    days_off = _LONG_WEEKEND if steps.dates is not None and closes(steps.dates) else 0
    too_long = steps.ahead.max() > max(steps.familiar, days_off)
    too_short = np.median(steps.ahead) < steps.seen.min() / 2
    return not (too_long or too_short)


def warn_of_gap(index: pd.Index, new: pd.Index, takes_nan: bool = False) -> None:
    """Warn if a step up to or among the `new` labels is far longer than those of `index`, or any holiday."""
    past = recent(index)
    steps = _measured(past, new)
    if steps is None:
        return
    if (long := np.flatnonzero(steps.ahead > max(steps.familiar, _allowance(steps)))).size:
        row = int(long[0])
        where = f"The fit ends at {show(past[-1])} and the new data start at"
        if row:
            where = f"The new data jump from {show(new[row - 1])} to"
        more = f" There are {long.size:,} such gaps." * (long.size > 1)
        remedy = "give the values between, or " + ("NaN for each" if takes_nan else "fit again")
        warn(f"{where} {show(new[row])}. That gap is taken as one step; {remedy}.{more}")


def _measured(past: pd.Index, new: pd.Index) -> _Steps | None:
    """None if the labels do not measure time."""
    if isinstance(past, pd.MultiIndex):
        if (levels := levels_of(past)) is None:
            return None
        times = _on_one_level(past.append(new), levels)
        past, new = times[: len(past)].unique(), times[len(past) :]
    before = read_labels(past)
    after = None if before is None else read_like(new, past)
    if before is not None and after is not None:
        joined = np.concatenate([before.to_numpy("M8[us]"), after.to_numpy("M8[us]")])
        steps = np.diff(joined) / np.timedelta64(1, "D")
    elif past.dtype.kind == new.dtype.kind == "m":
        steps = np.diff(past.append(new).total_seconds())
    elif before is None and (numbers := as_numbers(past.append(new))) is not None:
        steps = np.diff(numbers.astype(float))
    else:
        return None
    seen, ahead = steps[: len(past) - 1], steps[len(past) - 1 :]
    if not (seen > 0).any() or (seen < 0).any():
        return None
    return _Steps(seen, ahead, before, before is None and are_years(past))


def _on_one_level(index: pd.MultiIndex, levels: Levels) -> pd.Index:
    """The dates; or the years, with their quarters or months as fractions."""
    times = index.get_level_values(levels.time)
    if not levels.parts or not are_years(times):
        return times
    ranks, parts = pd.factorize(index.get_level_values(levels.parts[0]), sort=True)
    finer = pd.Index(as_numbers(times) + ranks / len(parts), name=times.name)
    return finer if finer.is_monotonic_increasing else times


def _allowance(steps: _Steps) -> float:
    """The longest step that is no gap, though the past has none like it."""
    dates, usual = steps.dates, steps.usual
    if dates is None:
        return usual * (2 if steps.years else _MANY)
    if usual > _MONTH:
        return 0  # no holiday takes a month away
    if closes(dates):
        return max(_MANY * usual, _HOLIDAYS)
    if dates[-1] - dates[0] < pd.Timedelta(days=7):  # too short to have shown its nights and weekends
        return max(_MANY * usual, _LONG_WEEKEND)
    return _MANY * usual
