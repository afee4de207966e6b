"""Finding the rows of `exog` that belong to the dates of a series, or to the steps after it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, ExogLike
from bayesmix.data.dates import as_dates, following, later_labels, recent, show
from bayesmix.data.exog import Exog, read_exog
from bayesmix.data.gaps import keeps_step
from bayesmix.data.notations import read_labels, read_like, readings
from bayesmix.data.table import Table, require_finite
from bayesmix.errors import DataError, warn


def align(exog: Exog, series: Table, dropped: int = 0, spare: Array | None = None) -> Exog:
    """The regressors on the dates of the series: by label if both have labels, otherwise by position.

    Rows that are marked as `spare` may be absent or incomplete. They are NaN throughout in the result.
    """
    row_for_row = len(exog) in (len(series), len(series) + dropped)
    labelled = exog.labelled and series.labelled and not exog.index.equals(series.index)
    if labelled and (exog.counted or series.counted):  # row numbers serve only where positions cannot
        labelled = not row_for_row and bool((_positions(exog.index, series.index) >= 0).all())
    if labelled:
        rows = _positions(exog.index, series.index)
        needed = rows if spare is None else np.where(spare, 0, rows)
        if (needed < 0).any():
            raise _misaligned(series.index, needed, "the series'")
    elif row_for_row:
        rows = np.arange(len(exog) - len(series), len(exog))
    else:
        raise DataError(
            f"exog is misaligned: it has {len(exog)} rows for {len(series) + dropped} dates. Give one row for each."
        )
    return _taken(exog, rows, spare)


def spare_rows(series: Table, difference: int = 0) -> Array:
    """Those that need no regressors: they have no value, or only start the differences."""
    return np.isnan(series.values).all(axis=1) | (np.arange(len(series)) < difference)


def carried_over(values: Array) -> Array:
    """With each incomplete row replaced by the last complete one, or at the start by the first."""
    complete = ~np.isnan(values).any(axis=1)
    if complete.all():
        return values
    return values[np.maximum.accumulate(np.where(complete, np.arange(len(values)), complete.argmax()))]


def filled_regressors(exog: ExogLike, series: Table, dropped: int, difference: int) -> Exog:
    """The user's regressors with a complete row for each date of the series."""
    rows = align(read_exog(exog), series, dropped, spare_rows(series, difference))
    return replace(rows, values=carried_over(rows.values))


def has_labels(exog: Exog, steps: int) -> bool:
    """Whether the index says which steps the rows are for. A fresh one, 0 to steps - 1, only counts them."""
    return exog.labelled and not exog.index.equals(pd.RangeIndex(steps))


def later_rows(exog: Exog, series: Table, steps: int, chosen: pd.Index | None) -> tuple[pd.Index | None, Exog]:
    """The labels of the steps after the series, and their regressors.

    The labels are those `chosen`, or else the series' own continued. That is a guess, which
    gives way to the labels of `exog`: they may know of a holiday.
    """
    labels = following(series.index, steps) if chosen is None else chosen
    if not has_labels(exog, steps):
        return labels, _in_order(exog, steps)
    if labels is not None and (rows := _positions(exog.index, labels)).min() >= 0:
        return labels, _taken(exog, rows)
    times = _on_one_clock(exog.index, recent(series.index)) if series.labelled else None
    if times is None:
        return labels, _by_own_dates(exog, steps)
    own, past = times
    order = own.argsort()
    later = order[own[order] > past[-1]]
    if len(later) < len(exog) == steps:
        warn(
            f"exog starts at {show(exog.index[order[0]])}, but the fit already runs to {show(series.index[-1])}. "
            "Its rows are taken in order for the steps ahead. If they are lagged values, pass them as an array."
        )
        return labels, _taken(exog, order)
    if chosen is not None:
        raise _misaligned(chosen, _positions(exog.index, chosen), "the steps'")
    if len(later) < steps:
        raise DataError(
            f"exog has {len(later)} rows after {show(series.index[-1])}, where the fit ends, for {steps} steps. "
            "Give a row for each step; pass lagged values as an array."
        )
    rows = _next_rows(exog.index, later, series.index, steps)
    if not keeps_step(past, own[rows]):
        warn(
            f"The rows of exog, {show(exog.index[rows[0]])} to {show(exog.index[rows[-1]])}, do not follow on step by "
            f"step from {show(series.index[-1])}, where the fit ends, but are taken as the next {steps}. "
            "Give a row for each step, or pass an array."
        )
    with suppress(DataError):  # labels that cannot be written as the series' are, such as periods after timestamps
        labels = later_labels(exog.index[rows], series.index, "exog")
    return labels, _taken(exog, rows)


def _taken(exog: Exog, rows: Array, spare: Array | None = None) -> Exog:
    taken = Exog(exog.values[rows], exog.index[rows], exog.names, exog.labelled, levels=exog.levels)
    if spare is not None and spare.any():
        lacking = spare & ((rows < 0) | np.isnan(taken.values).any(axis=1))
        taken.values[lacking] = 0.0
        require_finite(taken, "exog")
        taken.values[lacking] = np.nan
    else:
        require_finite(taken, "exog")
    return taken


def _in_order(exog: Exog, steps: int) -> Exog:
    if len(exog) != steps:
        raise DataError(f"exog is misaligned. It has shape {exog.values.shape} for {steps} steps: give a row for each.")
    return _taken(exog, np.arange(steps))


def _by_own_dates(exog: Exog, steps: int) -> Exog:
    """Rows whose labels cannot be compared with the series': oldest first if they are dates, or else as they come."""
    rows, dates = _in_order(exog, steps), as_dates(exog.index)
    if dates is not None:
        return _taken(rows, dates.argsort())
    if readings(exog.index) and read_labels(exog.index) is None:
        warn(
            f"The dates of exog, such as {show(exog.index[0])}, cannot be read in only one way, so its rows are taken "
            "in order for the steps ahead. Give it a DatetimeIndex, or pass an array."
        )
    return rows


def _misaligned(wanted: pd.Index, rows: Array, whose: str) -> DataError:
    return DataError(
        f"exog is misaligned: it lacks {(rows < 0).sum()} of {whose} {len(rows)} dates, the first being "
        f"{show(wanted[int((rows < 0).argmax())])}. Give both the same index, or pass an array."
    )


def _positions(labels: pd.Index, index: pd.Index) -> Array:
    """Where each entry of `index` is among the labels, or -1."""
    if labels.equals(index):
        return np.arange(len(index))
    if not labels.is_unique:
        repeated = labels[labels.duplicated()][0]
        raise DataError(f"exog has a repeated date, {show(repeated)}. Keep one row for each date.")
    if labels.nlevels != index.nlevels:
        return np.full(len(index), -1)
    rows = labels.get_indexer(index)
    if (rows >= 0).all() or isinstance(labels, pd.PeriodIndex) or isinstance(index, pd.PeriodIndex):
        return rows
    own, wanted = as_dates(labels), as_dates(index)  # so that text and datetime.date match timestamps
    return rows if own is None or wanted is None or not own.is_unique else own.get_indexer(wanted)


def _on_one_clock(labels: pd.Index, index: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Both as timestamps or as numbers that can be compared; None if they do not tell the same kind of time."""
    own, past = read_like(labels, index), read_labels(index)
    if own is None:
        own = as_dates(labels)
    if own is None or past is None:
        kinds = {labels.dtype.kind, index.dtype.kind}
        return (labels, index) if (kinds <= set("iuf") or kinds == {"m"}) and index.is_monotonic_increasing else None
    if own.tz is not None and past.tz is not None:
        own = own.tz_convert(past.tz)
    own, past = own.tz_localize(None), past.tz_localize(None)
    if isinstance(index, pd.PeriodIndex):
        own = own.to_period(index.freq).to_timestamp()
    return own, past


def _next_rows(labels: pd.Index, later: Array, index: pd.Index, steps: int) -> Array:
    """The first of the `later` rows, passing over those on days that the series never has, if enough are left."""
    calendar = following(index, 2 * steps + 10)
    usual = later[:0] if calendar is None else later[np.isin(later, _positions(labels, calendar))]
    return (usual if len(usual) >= steps else later)[:steps]
