"""Which dates a backtest fits on and forecasts from."""

import numbers
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bayesmix.data.dates import show
from bayesmix.data.notations import read_labels, read_like, timestamps
from bayesmix.errors import DataError


def first_target(index: pd.Index, dropped: int, start: Any) -> int:
    """The position of the first value to predict. The user's positions count the `dropped` leading rows."""
    n, dates = len(index), read_labels(index)
    whole = isinstance(start, numbers.Integral) and not isinstance(start, bool)
    span = f"{n + dropped} rows, from {show(index[0])} to {show(index[-1])}"
    if whole and -n <= start < n + dropped:
        position = int(start) - dropped if start >= 0 else n + int(start)
    elif timestamps(index) is None and _is_label(start, index):
        position = index.get_loc(start)
    elif dates is not None and (written := _in_own_notation(start, index)) is not None:
        position = _on_or_after(dates, written)
    elif dates is not None and not isinstance(start, numbers.Number):
        position = _on_or_after(dates, start)
    else:
        raise DataError(f"start={start!r} is neither a position nor a label of the series, which has {span}.")
    if not 0 < position < n:
        lacking = "fit on" if position <= 0 else "predict"
        raise DataError(f"start={start!r} leaves nothing to {lacking}: the series has {span}.")
    return position


def _is_label(start: object, index: pd.Index) -> bool:
    return not isinstance(start, bool) and pd.api.types.is_scalar(start) and start in index


def _in_own_notation(start: object, index: pd.Index) -> pd.Timestamp | None:
    """The date, if it is written as the labels are: 02.01.2020 may be in January, and 20200102 is no position."""
    if timestamps(index) is not None or not isinstance(start, str | numbers.Integral):
        return None
    dates = read_like(pd.Index([start]), index)
    return None if dates is None else dates[0]


def _on_or_after(dates: pd.DatetimeIndex, start: object) -> int:
    try:
        is_period = isinstance(start, pd.Period) or (isinstance(start, str) and "Q" in start.upper())
        when = pd.Period(start).to_timestamp() if is_period else pd.Timestamp(start)
    except (ValueError, TypeError):
        when = pd.NaT
    if when is pd.NaT:
        raise DataError(f'start={start!r} is not a date. Give one such as "{show(dates[-1])}", or a position.')
    return int((dates < (when.tz_localize(dates.tz) if when.tz is None or dates.tz is None else when)).sum())


def spans(
    n: int, first: int, horizons: tuple[int, ...], refit_every: int | None, window: int | None
) -> Iterator[tuple[slice, range]]:
    """For each fit, the rows that it needs and its origins among them. It is fitted up to its first origin."""
    if window is not None and window > first:
        raise DataError(f"window={window} is longer than the {first} values before start. Start later, or shorten it.")
    if first + horizons[-1] > n:
        raise DataError(f"No forecast at horizon {horizons[-1]} can be checked: only {n - first} values follow start.")
    origins = range(first - 1, n - horizons[0])
    every = refit_every or len(origins)
    for own in (origins[i : i + every] for i in range(0, len(origins), every)):
        begin = 0 if window is None else own[0] + 1 - window
        yield slice(begin, own.stop + horizons[-1]), range(own.start - begin, own.stop - begin)
