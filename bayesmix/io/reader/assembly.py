"""Reading the selected cells into one frame, and saying what was taken."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import show
from bayesmix.errors import warn
from bayesmix.io.reader.grid import Grid, listed, quoted, require_size
from bayesmix.io.reader.numbers import read_numbers
from bayesmix.io.reader.options import Options
from bayesmix.io.reader.periods import Span
from bayesmix.io.reader.selection import Pick, Selection
from bayesmix.io.reader.sentinels import declared_in, in_force, suspects
from bayesmix.io.reader.sources import Source
from bayesmix.io.reader.texts import matching
from bayesmix.io.reader.tidy import in_order, one_frequency, with_gaps, without_gaps


@dataclass
class _Account:
    """What was met on the way."""

    declared: list[float]
    marks: set[str] = field(default_factory=set)  # decimal marks
    given: set[str] = field(default_factory=set)  # the user's marks of a missing value that occur
    sentinels: Counter[float] = field(default_factory=Counter)  # and the file's
    flagged: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    spans: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    repeated: int = 0

    def on_values(self) -> list[str]:
        notes = [
            f"Took {mark:.10g} as missing in {count:,} cell{'s' * (count > 1)}, as the file declares."
            for mark, count in self.sentinels.items()
        ]
        notes += [f"Took {listed(sorted(self.given))} as missing."] * bool(self.given)
        notes += [f"Flags after values, as in {quoted(cell)}, were dropped." for cell in self.flagged[:1]]
        return notes + ["Decimals have commas."] * (self.marks == {","})


def assemble(source: Source, selection: Selection, options: Options, keep_gaps: bool, file: str) -> pd.DataFrame:
    """`attrs` say what was done."""
    table, labels, picks, _ = selection
    account = _Account(declared_in(f"{source.prose}\n{table.prose}"))
    frame = _joined(selection, options, account)
    frame, dropped, notes = (with_gaps if keep_gaps else without_gaps)(frame, account.repeated)
    if labels.columns and labels.columns[0] not in table.unnamed:
        frame = frame.rename_axis(table.names[labels.columns[0]])
    said = [_headline(frame, selection), *source.notes, *notes, *dict.fromkeys(account.notes)]
    said += [*_on_dates(frame, selection, account.spans), *labels.dates.notes, *account.on_values(), *table.notes]
    frame.attrs = {
        "columns": [pick.source for pick in picks],
        "measures": [table.names[pick.position] for pick in picks],
        "about": [pick.about for pick in picks],
        "date_order": labels.dates.order,
        "decimal": next(iter(account.marks)) if len(account.marks) == 1 else None,
        "sentinels": sorted(account.sentinels),
        "rows_dropped": dropped,
        "file": file,
        "summary": f"{file}: {' '.join(said)}",
    }
    if account.doubts:
        more = f" So do values in {len(account.doubts) - 1:,} more cases." * (len(account.doubts) > 1)
        warn(f"{file}: {account.doubts[0]}{more}")
    return frame


def without_empty(selection: Selection) -> Selection:
    """Without the series that have no digit at all, as wide tables and panels list many."""
    table, picks = selection.table, selection.picks
    digits = {p: matching(table.body.texts(p), r"\d") for p in {pick.position for pick in picks}}
    kept = [pick for pick in picks if digits[pick.position][slice(None) if pick.rows is None else pick.rows].any()]
    if not kept or len(kept) == len(picks):
        return selection
    note = f"Left out {len(picks) - len(kept):,} series with no values."
    return selection._replace(table=replace(table, notes=[*table.notes, note]), picks=kept)


def _joined(selection: Selection, options: Options, account: _Account) -> pd.DataFrame:
    """Columns of one table share their rows, and each series of a panel has its own."""
    picks, spans = selection.picks, selection.labels.dates.spans
    if picks[0].rows is None and (spans is None or spans.min() == spans.max()):
        return _frame(selection, picks, options, account)
    frames = [_frame(selection, [pick], options, account) for pick in picks]
    index = frames[0].index.append([frame.index for frame in frames[1:]]).unique().sort_values()
    require_size(len(index), len(index) * len(frames))
    return pd.DataFrame({frame.columns[0]: frame.iloc[:, 0].reindex(index) for frame in frames})


def _frame(selection: Selection, picks: list[Pick], options: Options, account: _Account) -> pd.DataFrame:
    body, dates = selection.table.body, selection.labels.dates
    index, spans = dates.index, dates.spans
    if (rows := picks[0].rows) is not None:
        body, index = replace(body.take(rows), origin=body), index[rows]
        spans = None if spans is None else spans[rows]
    frame = pd.DataFrame({pick.name: _values(body, pick, options, account) for pick in picks}, index)
    rows, notes = one_frequency(frame, spans, options.frequency)
    if spans is not None:
        account.spans.update(np.unique(spans if rows is None else spans[rows]).tolist())
    if rows is not None:
        frame, body = frame.iloc[rows], body.take(rows)
    frame, repeated, sorting = in_order(frame, body)
    account.notes += notes[:1] * (len(account.notes) < 3) + sorting
    account.repeated += repeated
    return frame


def _values(body: Grid, pick: Pick, options: Options, account: _Account) -> Array:
    values, mark, flagged, given = read_numbers(body, pick.position, pick.name, options.decimal, options.missing)
    account.marks.update(mark or "")
    account.given.update(given)
    account.flagged += flagged[:1]
    for sentinel in in_force(account.declared, values):
        account.sentinels[sentinel] += int((values == sentinel).sum())
        values[values == sentinel] = np.nan
    for suspect in suspects(values):
        rows = np.flatnonzero(values == suspect)
        account.doubts.append(
            f"{quoted(pick.name)} is {suspect:.10g} in {len(rows):,} row{'s' * (len(rows) > 1)}, first on "
            f"{body.place(rows[0])}. That looks like a sentinel, but the file does not declare it, so it is kept as "
            f"a value. If it marks a missing value, pass missing={suspect:.10g}."
        )
    return values


def _headline(frame: pd.DataFrame, selection: Selection) -> str:
    dated = isinstance(frame.index, pd.DatetimeIndex)
    span = f"{show(frame.index[0])} to {show(frame.index[-1])}" if dated else "with no dates, taken as oldest first"
    reason = f" ({selection.reason})" * bool(selection.reason)
    count = int(frame.notna().any(axis=1).sum())
    return f"{count:,} values of {listed([pick.source for pick in selection.picks])}{reason}, {span}."


def _on_dates(frame: pd.DataFrame, selection: Selection, spans: set[int]) -> list[str]:
    if not isinstance(frame.index, pd.DatetimeIndex):
        return []
    table, labels = selection.table, selection.labels
    kinds = " and ".join(Span(span).plural for span in sorted(spans)) if spans - {Span.DAY} else "dates"
    if table.names[labels.columns[0]].startswith("the ") and labels.columns[0] in table.unnamed:
        return [f"Dated by the {kinds} in {table.names[labels.columns[0]]}."]
    return [f"Dated by the {kinds} in {listed([table.names[p] for p in labels.columns[: labels.used]])}."]
