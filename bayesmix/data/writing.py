"""Writing dates as the labels of an index are written."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesmix.data.notations import as_numbers, read_labels, read_like, timestamps, without_point

type Field = Callable[[pd.Timestamp], str]

_SAMPLE = 60  # labels from which the pattern is learnt
_PIECES = re.compile(r"\d+|[^\W\d]+|\W+")
_CODES = (
    "%Y", "%G", "%m", "%d", "%y", "%V", "%H", "%I", "%M", "%S", "%p", "%b", "%B", "%a", "%A",
    "%Y%m", "%G%V", "%Y%j", "%y%m%d", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%d%m%Y", "%m%d%Y",
)  # fmt: skip


def _coded(code: str) -> Field:
    return lambda date: date.strftime(code)


_FIELDS: tuple[Field, ...] = (
    *map(_coded, _CODES),
    lambda date: str(date.month),
    lambda date: str(date.day),
    lambda date: str(date.quarter),
    lambda date: str(date.hour),
    lambda date: f"{date.year}{date.quarter}",
    lambda date: f"{date.day}{date:%m%Y}",
    lambda date: f"{date.month}{date:%d%Y}",
    lambda date: date.strftime("%b").upper(),
)


def written_like(dates: pd.DatetimeIndex, index: pd.Index) -> pd.Index | None:
    """The dates as labels of the kind that `index` has; None if its notation cannot express them."""
    if isinstance(index, pd.DatetimeIndex):
        return dates.tz_convert(index.tz) if index.tz else dates
    if isinstance(index, pd.PeriodIndex):
        return dates.to_period(index.freq)
    last = index[-1]
    if isinstance(last, pd.Period):
        return dates.to_period(last.freq)
    if isinstance(last, datetime.date):
        return dates.astype(object) if isinstance(last, datetime.datetime) else pd.Index(dates.date)
    if timestamps(index) is not None:
        return dates.astype(str)
    labels = _in_notation(dates, index)
    again = None if labels is None else read_like(labels, index)
    return labels if again is not None and again.is_unique and _agree(again, dates) else None


def _agree(read: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> bool:
    """Whether labels read back as the dates, or as the starts of their months or quarters."""
    return any((read == own).all() for own in (dates, *(dates.to_period(unit).to_timestamp() for unit in "MQ")))


def _in_notation(dates: pd.DatetimeIndex, index: pd.Index) -> pd.Index | None:
    known = read_labels(index)
    if known is None:
        return None
    sample, known = index[-_SAMPLE:], known[-_SAMPLE:]
    numbers = None if isinstance(sample[-1], str) else as_numbers(sample)
    whole = None if numbers is None else without_point(numbers)
    fields = _pattern([str(label) for label in (sample if whole is None else whole[0])], list(known))
    if fields is None:
        return None
    texts = ["".join(field(date) for field in fields) for date in dates]
    if whole is None:
        return pd.Index(texts)
    return pd.Index(np.array(texts, dtype=np.int64) / whole[1]).astype(index.dtype)


def _pattern(texts: list[str], dates: list[pd.Timestamp]) -> list[Field] | None:
    """For each piece of the labels, the field of the date that it shows."""
    pieces = [_PIECES.findall(text) for text in texts]
    if len(set(map(len, pieces))) > 1:
        return None
    fields = []
    for column in zip(*pieces, strict=True):
        fitting = (field for field in _FIELDS if all(map(str.__eq__, map(field, dates), column)))
        field = next(fitting, None)
        if field is None and len(set(column)) > 1:
            return None
        fields.append(field or _coded(column[0].replace("%", "%%")))
    return fields
