"""Recognising dates in an index, checking their order, and continuing them."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.errors import DataError


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The index as timestamps if it holds dates, periods or ISO date strings."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    first = index[0] if len(index) else None
    if isinstance(first, datetime.date) or (isinstance(first, str) and re.match(r"\d{4}-\d\d-\d\d", first)):
        try:
            return pd.DatetimeIndex(index)
        except (ValueError, TypeError):
            return None
    return None


def show(label: Any) -> str:
    """A label for a message: midnight is left out."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def require_ordered(index: pd.Index, what: str) -> None:
    """Dates must rise. Other labels are taken in the order given."""
    dates = as_dates(index)
    if dates is None or (dates.is_monotonic_increasing and dates.is_unique):
        return
    if dates.hasnans:
        raise DataError(f"{what} has a missing date at row {dates.isna().argmax()}. Drop that row or give its date.")
    if not dates.is_unique:
        row = int(dates.duplicated().argmax())
        raise DataError(
            f"{what} has a repeated date, {show(index[row])} (row {row}). "
            "Keep one row for each date, for example with y[~y.index.duplicated()]."
        )
    row = int((dates[1:] < dates[:-1]).argmax()) + 1
    raise DataError(
        f"{what} has dates that are not sorted: {show(index[row])} (row {row}) follows {show(index[row - 1])}. "
        "Put the oldest first with sort_index(), before taking differences."
    )


def given_labels(dates: Any, n: int) -> pd.Index:
    """The argument `dates`, as an index of n labels."""
    labels = dates if pd.api.types.is_list_like(dates) else [dates]
    if not isinstance(labels, pd.Index):
        labels = pd.Index(labels)
    if len(labels) != n:
        raise DataError(f"dates has {len(labels)} entries for {n} steps. Give one for each.")
    require_ordered(labels, "dates")
    return labels


def later_labels(labels: pd.Index, index: pd.Index, what: str) -> pd.Index:
    """Labels that must come after `index`, written as its own are."""
    last, dates = as_dates(index[-1:]), as_dates(labels)
    if _kind(labels, dates) != _kind(index, last) or (
        isinstance(labels, pd.PeriodIndex) and labels.dtype != index.dtype
    ):
        raise DataError(
            f"{what} has labels such as {labels[0]!r}, and the fit has labels such as {index[-1]!r}. Use the same kind."
        )
    if dates is not None and labels.dtype != index.dtype:
        labels = _written_like(dates, index)
    require_ordered(labels, what)
    if last is not None and (dates := as_dates(labels)) is not None:
        overlaps = dates[0] <= last[0]
    elif index.dtype.kind in "iufm" and index.is_monotonic_increasing:
        overlaps = labels.min() <= index[-1]
    else:
        overlaps = labels.isin(index).any()
    if overlaps:
        raise DataError(
            f"{what} starts at {show(labels[0])}, but the fit already runs to {show(index[-1])}. "
            "Pass only what is later."
        )
    return labels.set_names(index.names)


def _kind(index: pd.Index, dates: pd.DatetimeIndex | None) -> tuple[str, int]:
    """Labels of one kind can be joined in one index."""
    if dates is not None:
        return "dates", dates.tz is not None
    return "numbers" if index.dtype.kind in "iuf" else "other", index.nlevels


def _written_like(dates: pd.DatetimeIndex, index: pd.Index) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        return dates.tz_convert(index.tz) if index.tz else dates
    if isinstance(index, pd.PeriodIndex):
        return dates.to_period(index.freq)
    if isinstance(index[-1], str):
        return dates.astype(str)
    return dates.astype(object) if isinstance(index[-1], datetime.datetime) else pd.Index(dates.date)


def following(index: pd.Index, n: int) -> pd.Index | None:
    """The next n labels, or None if the index has no rule. Trading days continue over their own weekdays."""
    try:
        labels = _following(index, n)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        return None
    return None if labels is None else labels.rename(index.name)


def _following(index: pd.Index, n: int) -> pd.Index | None:
    if isinstance(index, pd.PeriodIndex) and index.freqstr != "D":
        return pd.period_range(index[-1] + 1, periods=n)
    dates = as_dates(index[-400:])
    if dates is None:
        return _following_numbers(index, n) if index.dtype.kind in "iufm" else None
    rule = dates.freq or _rule(dates)
    if rule is None:
        return None
    offset = pd.tseries.frequencies.to_offset(rule)
    if isinstance(offset, pd.offsets.Tick) and not isinstance(offset, pd.offsets.Day):  # a Tick in pandas 2
        future = pd.date_range(dates[-1] + offset, periods=n, freq=offset)
    else:  # by the wall clock, on which summer time may skip or repeat an hour
        last = dates[-1].tz_localize(None)
        if isinstance(offset, pd.offsets.MonthEnd | pd.offsets.BMonthEnd):
            last = offset.rollforward(last)  # a holiday may have closed the month early
        future = pd.date_range(last + offset, periods=n, freq=offset)
        future = future.tz_localize(dates.tz, ambiguous=np.ones(n, bool), nonexistent="shift_forward")
    return _written_like(pd.DatetimeIndex(future, freq=None).as_unit(dates.unit), index)


def _following_numbers(index: pd.Index, n: int) -> pd.Index | None:
    gaps = np.sort(np.diff(index[-50:].to_numpy()))
    step = gaps[len(gaps) // 2] if len(gaps) else 1
    return pd.Index(index[-1] + step * np.arange(1, n + 1)) if step > 0 * step else None


def _rule(dates: pd.DatetimeIndex) -> Any:
    """The frequency of dates that state none, and may have gaps."""
    if len(dates) < 3:
        return None
    if rule := pd.DatetimeIndex(dates, freq="infer").freq:
        return rule
    usual = (dates[1:] - dates[:-1]).median()
    days = usual / pd.Timedelta(days=1)
    if 0.9 < days < 1.6:
        counts = np.bincount(dates.day_of_week, minlength=7)
        return pd.offsets.CustomBusinessDay(weekmask="".join(np.where(counts > counts.max() / 4, "1", "0")))
    if days > 27:
        months = round(days / 30.44)
        if (dates.day < 25).any():
            return pd.DateOffset(months=months)
        return pd.offsets.BMonthEnd(months) if (dates.day_of_week < 5).all() else pd.offsets.MonthEnd(months)
    return pd.offsets.Day(int(days)) if days.is_integer() else usual
