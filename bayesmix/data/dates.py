"""Recognising dates in an index, and continuing it."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd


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


def following(index: pd.Index, n: int) -> pd.Index | None:
    """The next n labels, or None if the index has no rule. Trading days continue over their own weekdays."""
    try:
        return _following(index, n)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        return None


def _following(index: pd.Index, n: int) -> pd.Index | None:
    if isinstance(index, pd.PeriodIndex) and index.freqstr != "D":
        return pd.period_range(index[-1] + 1, periods=n, name=index.name)
    dates = as_dates(index[-400:])
    if dates is None:
        if index.dtype.kind not in "iuf":
            return None
        gaps = np.diff(index[-50:].to_numpy())
        step = np.sort(gaps)[len(gaps) // 2] if len(gaps) else 1
        return pd.Index(index[-1] + step * np.arange(1, n + 1), name=index.name) if step > 0 else None
    rule = dates.freq or _rule(dates)
    if rule is None:
        return None
    future = pd.date_range(dates[-1] + pd.tseries.frequencies.to_offset(rule), periods=n, freq=rule, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        return future.as_unit(index.unit)
    if isinstance(index, pd.PeriodIndex):
        return future.to_period("D")
    return future.astype(str) if isinstance(index[-1], str) else pd.Index(future.date, name=index.name)


def _rule(dates: pd.DatetimeIndex) -> Any:
    if len(dates) < 3:
        return None
    if rule := pd.infer_freq(dates):
        return rule
    usual = (dates[1:] - dates[:-1]).median()
    days = usual / pd.Timedelta(days=1)
    if 0.9 < days < 1.6:
        counts = np.bincount(dates.day_of_week, minlength=7)
        return pd.offsets.CustomBusinessDay(weekmask=(counts > 0.25 * counts.max()).tolist())
    if days > 27:
        return pd.DateOffset(months=round(days / 30.44))
    return usual
