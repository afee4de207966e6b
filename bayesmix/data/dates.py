"""The dates in an index: checking their order, joining later ones to them, and continuing them."""

import numpy as np
import pandas as pd

from bayesmix.arrays import DatesLike
from bayesmix.data.calendars import is_calendar, next_by_calendar
from bayesmix.data.frames import is_columnar, unindexed
from bayesmix.data.levels import levels_of, parts_fall, stacked_by
from bayesmix.data.notations import (
    are_years,
    as_numbers,
    counts_time,
    read_labels,
    read_like,
    readings,
    timestamps,
)
from bayesmix.data.spacing import next_dates, next_numbers
from bayesmix.data.writing import written_like
from bayesmix.errors import DataError

_UNSTACK = "Then fit one column, or all of them with fit_many, MVAR or MarkovVAR."


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The index as timestamps if it holds dates, periods, or text that can be read as dates in only one way."""
    dates = timestamps(index)
    if dates is not None or as_numbers(index) is not None:
        return dates
    dates = read_labels(index)
    return dates if dates is not None and dates.tz is None else None  # in UTC, they would lose their local days


def recent(index: pd.Index) -> pd.Index:
    """Enough of the last labels to show their notation and spacing. Timestamps cost nothing to read."""
    return index[-50_000:] if isinstance(index, pd.DatetimeIndex) else index[-1_000:]


def show(label: object) -> str:
    """A label for a message: midnight is left out."""
    if isinstance(label, tuple):
        return f"({', '.join(map(show, label))})"
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def require_ordered(index: pd.Index, what: str) -> None:
    """Dates must rise, however they are written, and be those of one series. Other labels are taken as they come."""
    if isinstance(index, pd.MultiIndex):
        _require_one_series(index, what)
        return
    if (dates := timestamps(index)) is not None and dates.hasnans:
        raise DataError(f"{what} has a missing date at row {dates.isna().argmax()}. Drop that row or give its date.")
    times = _times(index) if dates is None else dates
    if times is not None:
        _require_rising(times, index, what, repeats=dates is None and _years_of_shorter_steps(index))


def _years_of_shorter_steps(index: pd.Index) -> bool:
    """Whether years may repeat because they label quarters, months, weeks or days, or because they are rounded."""
    years = as_numbers(index)
    if years is None or index.is_unique or not are_years(index):
        return False
    most = np.unique(years, return_counts=True)[1].max()
    return bool((years % 1).any() or most in (4, 12, 52, 53) or 240 <= most <= 366 or np.ptp(years) <= 1)


def _times(index: pd.Index) -> pd.Index | None:
    """What the labels say of time, under the reading that has the fewest steps back. None if they say nothing."""
    if found := readings(index):
        return min(found.values(), key=lambda dates: (dates[1:] < dates[:-1]).sum())
    return pd.Index(as_numbers(index)) if counts_time(index) else None


def _require_one_series(index: pd.MultiIndex, what: str) -> None:
    levels = levels_of(index) if len(index) else None
    if levels is None:
        return
    if (stacked := stacked_by(index, levels)) is not None:
        level = stacked if index.names[stacked] is None else index.names[stacked]
        names = index.unique(stacked)
        raise DataError(
            f"{what} is a stacked panel, not one series: level {level!r} of its index names {len(names):,} series "
            f"({', '.join(map(show, names[:3]))}{', ...' * (len(names) > 3)}) that share their dates. "
            f"Give each a column with y.unstack({level!r}). {_UNSTACK} "
            "If that level only divides the day or year, name it so, such as 'hour' or 'period'."
        )
    if (times := _times(index.get_level_values(levels.time))) is not None:
        _require_rising(times, index, what, repeats=index.is_unique or bool(levels.parts))
    if parts_fall(index, levels):
        raise DataError(
            f"{what} has dates that are not sorted: level {levels.parts[0]} of its index runs backwards. "
            "Put the oldest first with sort_index(), before taking differences."
        )


def _require_rising(times: pd.Index, index: pd.Index, what: str, repeats: bool) -> None:
    """`repeats` allows a time to label several rows together, as a year may label its months."""
    if times.is_monotonic_increasing and (repeats or times.is_unique):
        return
    rows = np.flatnonzero(times.notna())
    times = times[rows]
    repeated = times.duplicated()
    if repeats:
        repeated[1:] &= times[1:] != times[:-1]
    if repeated.any():
        row = int(rows[repeated.argmax()])
        remedy = "Keep one row for each date, for example with y[~y.index.duplicated()]."
        if repeated.sum() > max(0.2 * times.nunique(), 2):
            remedy = (
                "So many repeat that it looks like a stacked panel, not one series. Give each series a column, "
                f"with pivot or unstack. {_UNSTACK} If it is one series, give each row its own date and time."
            )
        raise DataError(f"{what} has a repeated date, {show(index[row])} (row {row}). {remedy}")
    if (back := np.flatnonzero(times[1:] < times[:-1])).size:
        before, row = rows[back[0]], rows[back[0] + 1]
        raise DataError(
            f"{what} has dates that are not sorted: {show(index[row])} (row {row}) follows {show(index[before])}. "
            + _how_to_sort(times, index)
        )


def _how_to_sort(times: pd.Index, index: pd.Index) -> str:
    how = "with sort_index()"
    if isinstance(index[0], str | tuple) and timestamps(index) is None:  # it would go by the alphabet, or first level
        how = "with iloc[::-1]" if times.is_monotonic_decreasing else "by making a DatetimeIndex and sorting it"
    doubt = "" if isinstance(times, pd.DatetimeIndex) else " If they are not dates, use reset_index(drop=True)."
    return f"Put the oldest first {how}, before taking differences.{doubt}"


def given_labels(dates: DatesLike, n: int) -> pd.Index:
    """The argument `dates`, as an index of n labels."""
    if is_calendar(dates):
        raise DataError("dates is a calendar, but there is no series to continue. Give dates, as from pd.date_range.")
    if is_columnar(dates):
        dates = _column_of_labels(dates)
    labels = dates if pd.api.types.is_list_like(dates) else [dates]
    if not isinstance(labels, pd.Index):
        labels = pd.Index(labels)
    if len(labels) != n:
        raise DataError(f"dates has {len(labels)} entries for {n} steps. Give one for each.")
    if readings(labels):  # a few numbers, or a few rows of a MultiIndex, do not show what they are
        require_ordered(labels, "dates")
    return labels


def _column_of_labels(dates: DatesLike) -> pd.Index:
    column = pd.DataFrame(unindexed(dates, "dates"))
    if column.shape[1] != 1:
        raise DataError(f"dates must be one column, and has {list(column.columns)}. Select the dates.")
    return pd.Index(column.iloc[:, 0]).rename(None)


def later_labels(labels: pd.Index, index: pd.Index, what: str) -> pd.Index:
    """Labels that must come after `index`, written as its own are."""
    past = recent(index)
    before = read_labels(past)
    labels = _of_one_kind(labels, past, before, what)
    after = None if before is None else read_like(labels, past)
    if before is not None and after is not None:
        if after.hasnans:
            require_ordered(labels, what)
        _require_rising(after, labels, what, repeats=False)
        overlaps = after[0] <= before[-1]
    elif index.dtype.kind in "iufm" and index.is_monotonic_increasing:
        overlaps = labels.min() <= index[-1]
    else:
        overlaps = labels.isin(index).any()
    if overlaps:
        raise DataError(
            f"{what} starts at {show(labels[0])}, but the fit already runs to {show(index[-1])}. "
            "Pass only what is later."
        )
    if after is None and _is_sound(past):
        require_ordered(index.append(labels.set_names(index.names)), f"{what}, joined to the fit's,")
    return labels.set_names(index.names)


def _is_sound(index: pd.Index) -> bool:
    """Whether the labels tell the time and are in order, which those of an older saved fit need not be."""
    try:
        require_ordered(index, "")
    except DataError:
        return False
    return _tells_time(index)


def _tells_time(index: pd.Index) -> bool:
    return (levels_of(index) if isinstance(index, pd.MultiIndex) else _times(index)) is not None


def for_windows(index: pd.Index) -> pd.Index:
    """Labels under which any stretch of a checked series passes as the whole did.

    A stretch of falling row numbers can look like years, newest first. So labels that neither rise nor tell the
    time give way to positions.
    """
    return index if index.is_monotonic_increasing or _tells_time(index) else pd.RangeIndex(len(index))


def _of_one_kind(labels: pd.Index, index: pd.Index, before: pd.DatetimeIndex | None, what: str) -> pd.Index:
    """The labels in a form that can be joined to `index`, whose dates are `before`."""
    exact, own = timestamps(labels), timestamps(index[-1:])
    dates = read_labels(labels) if own is not None and as_numbers(labels) is None else exact
    written = None
    if before is None or dates is None:
        if exact is None and own is None and _kind(labels) == _kind(index):
            written = labels
    elif (dates.tz is None) == (before.tz is None):
        if labels.dtype == index.dtype and ((exact is None) == (own is None) or before.tz is not None):
            written = labels
        elif not isinstance(labels, pd.PeriodIndex):
            written = written_like(dates, index)
    if written is None:
        raise DataError(
            f"{what} has labels such as {labels[0]!r}, and the fit has labels such as {index[-1]!r}. Use the same kind."
        )
    return written


def _kind(index: pd.Index) -> tuple[bool, int]:
    return index.dtype.kind in "iuf", index.nlevels


def following(index: pd.Index, n: int) -> pd.Index | None:
    """The next n labels, or None if the index has no rule. Trading days and hours continue as they have run."""
    try:
        labels = _following(recent(index), n)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        return None
    return None if labels is None else labels.rename(index.name)


def _following(index: pd.Index, n: int) -> pd.Index | None:
    if isinstance(index, pd.PeriodIndex) and (index.freqstr != "D" and not _has_breaks_within_days(index)):
        return pd.period_range(index[-1] + 1, periods=n)
    dates = read_labels(index)
    if dates is None:
        return next_numbers(index, n) if index.dtype.kind in "iufm" else None
    future = next_dates(dates, n)
    return None if future is None else _labels_like(future, dates, index)


def following_calendar(index: pd.Index, n: int, calendar: object) -> pd.Index:
    """The next n labels by the user's offset or holidays."""
    past = recent(index)
    dates = read_labels(past)
    if dates is None:
        raise DataError(
            f"dates is a calendar, but the series' labels, such as {show(index[-1])}, are not dates. "
            "Give the series a DatetimeIndex, or give a label for each step."
        )
    try:
        future = next_by_calendar(dates, n, calendar)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        future = None
    labels = None if future is None else _labels_like(future, dates, past)
    if labels is None:
        raise DataError(f"The series' labels cannot be continued for {n} steps by this calendar. Give one for each.")
    return later_labels(labels, index, "dates")


def _labels_like(future: pd.DatetimeIndex, dates: pd.DatetimeIndex, index: pd.Index) -> pd.Index | None:
    return written_like(pd.DatetimeIndex(future, freq=None).as_unit(dates.unit), index)


def joined(index: pd.Index, later: pd.Index) -> pd.Index:
    """One after the other. Later dates that keep to the index's `freq` leave it in force, with its holidays."""
    whole = index.append(later)
    if not isinstance(index, pd.DatetimeIndex) or not isinstance(later, pd.DatetimeIndex) or index.freq is None:
        return whole
    try:
        steps = pd.DatetimeIndex(whole[len(index) - 1 :], freq=index.freq)
    except ValueError:
        return whole
    return index.append(steps[1:])


def _has_breaks_within_days(index: pd.PeriodIndex) -> bool:
    return isinstance(index.freq, pd.offsets.Tick) and bool((np.diff(index.asi8) > index.freq.n).any())
