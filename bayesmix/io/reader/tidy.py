"""From values in the file's order to a frame that is oldest first, with each date once."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import show
from bayesmix.data.holes import calendar_of
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, listed
from bayesmix.io.reader.periods import Span


class Tidied(NamedTuple):
    frame: pd.DataFrame
    dropped: int
    notes: list[str]


def one_frequency(frame: pd.DataFrame, spans: Array | None, asked: Span | None) -> tuple[Array | None, list[str]]:
    """Where rows of several frequencies are stacked, those of the one asked for or else the finest, and a note."""
    if spans is None or (asked is None and spans.min() == spans.max()):
        return None, []
    days = spans == Span.DAY
    if Span.MONTH in spans and (frame.index[days].day == 1).all():  # a spreadsheet made dates of some months
        spans = np.where(days, Span.MONTH, spans)
    held, counts = np.unique(spans[frame.notna().all(axis=1)], return_counts=True)
    kinds = [Span(span) for span in held]
    if asked is not None and asked not in kinds:
        choices = listed([kind.adjective for kind in kinds])
        raise DataError(f"There are no {asked.adjective} values. Leave out table=, or pass one of {choices}.")
    if not kinds or (asked is None and counts[0] < min(counts.max(), 3)):  # a slip, not a table
        return None, []
    taken = asked or kinds[0]
    others = [f"{count:,} {kind.adjective}" for kind, count in zip(kinds, counts, strict=True) if kind != taken]
    if not others:
        return np.flatnonzero(spans == taken), []
    example = next(kind for kind in kinds if kind != taken).adjective
    note = (
        f"The {taken.adjective} values were taken, and {' and '.join(others)} left; for those, pass table={example!r}."
    )
    return np.flatnonzero(spans == taken), [note]


def in_order(frame: pd.DataFrame, body: Grid) -> Tidied:
    """Sorted, and without repeats. A row with a missing value stays, unless its date has one that is complete."""
    if frame.index.is_monotonic_increasing and frame.index.is_unique:
        return Tidied(frame, 0, [])
    complete = frame.notna().all(axis=1).to_numpy()
    rows = np.argsort(~complete, kind="stable")
    rows = rows[frame.index[rows].argsort(kind="stable")]
    dates, values = frame.index[rows], frame.to_numpy()[rows]
    repeats = np.append(False, dates[1:] == dates[:-1])
    if (conflicts := np.flatnonzero((repeats & complete[rows])[1:] & (values[1:] != values[:-1]).any(axis=1))).size:
        first, second = rows[conflicts[0] : conflicts[0] + 2]
        shown = [", ".join(f"{value:.10g}" for value in frame.iloc[row]) for row in (first, second)]
        raise DataError(
            f"The date {show(frame.index[first])} is repeated with different values: {shown[0]} on "
            f"{body.place(first)} and {shown[1]} on {body.place(second)}. Delete the wrong one."
        )
    present, notes = frame.index[complete], []
    if not present.is_monotonic_increasing:
        newest_first = present.is_monotonic_decreasing
        notes.append("The file is newest first; reversed." if newest_first else "The rows were out of order; sorted.")
    return Tidied(frame.iloc[rows[~repeats]], int(repeats.sum()), notes)


def without_gaps(frame: pd.DataFrame, repeated: int) -> Tidied:
    """The rows that have every value."""
    complete = frame.notna().all(axis=1).to_numpy()
    _require_values(frame, complete)
    kept, notes = frame if complete.all() else frame[complete], [_dropped(int((~complete).sum()), repeated)]
    calendar = calendar_of(_trimmed(frame, complete).index)
    if calendar is not None and (count := len(calendar.dates) - len(kept)):
        first = calendar.dates[~calendar.dates.isin(kept.index)][0]
        holidays = ", unless they are holidays" * (calendar.name == "weekday")
        notes.append(
            f"The {calendar.name} calendar is left with holes at {count:,} date{'s' * (count > 1)}, first at "
            f"{show(first)}. To keep these gaps as NaN{holidays}, pass keep_gaps=True."
        )
    return Tidied(kept, len(frame) - len(kept) + repeated, notes)


def with_gaps(frame: pd.DataFrame, repeated: int) -> Tidied:
    """From the first value to the last, with a row of NaN for each date of a regular calendar that the file lacks."""
    present = frame.notna().any(axis=1).to_numpy()
    for name in frame:
        _require_values(frame[[name]], frame[name].notna().to_numpy())
    kept = _trimmed(frame, present)
    ends = len(frame) - len(kept)
    if (calendar := calendar_of(kept.index)) is not None:
        kept = kept.reindex(pd.Index(calendar.dates.array, name=kept.index.name))
    count = int(kept.isna().sum(axis=None))
    notes = [_dropped(ends, repeated), *[f"Kept {count:,} gap{'s' * (count > 1)} as NaN."] * bool(count)]
    return Tidied(kept, ends + repeated, notes)


def _require_values(frame: pd.DataFrame, present: Array) -> None:
    if not present.any():
        raise DataError(f"No row has a value for {'each of ' * (frame.shape[1] > 1)}{listed(list(frame.columns))}.")


def _trimmed(frame: pd.DataFrame, present: Array) -> pd.DataFrame:
    return frame.iloc[present.argmax() : len(present) - present[::-1].argmax()]


def _dropped(missing: int, repeated: int) -> str:
    counts = {"with a missing value": missing, "repeated": repeated}
    causes = [f"{count:,} row{'s' * (count > 1)} {cause}" for cause, count in counts.items() if count]
    return f"Dropped {' and '.join(causes) or 'no rows'}."
