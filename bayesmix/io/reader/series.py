"""`read_series`: the reader's front door."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import FilePath
from bayesmix.data.dates import show
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, one_of
from bayesmix.io.reader import workbook
from bayesmix.io.reader.columns import choose_column, find_column, matches
from bayesmix.io.reader.dates import ORDERS, Dates
from bayesmix.io.reader.decoding import decode
from bayesmix.io.reader.grid import cell_at, listed, quoted
from bayesmix.io.reader.labels import Labels, blocks, find_labels, own_dates
from bayesmix.io.reader.layout import Table, find_table
from bayesmix.io.reader.numbers import is_number, read_numbers
from bayesmix.io.reader.text import split_text, unpacked

type Column = str | int


@documented
def read_series(
    path: FilePath,
    column: Column | Sequence[Column] | None = None,
    *,
    date_column: Column | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    missing: str | Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    verbose: bool = True,
) -> pd.Series | pd.DataFrame:
    """Read a series, oldest first, from a CSV, TSV or Excel file as it was saved.

    Rows with no value are dropped. Where the file leaves a choice open, a `DataError` names the option
    that settles it.

    Parameters
    ----------
    path
        The file.
    column
        A name, a ticker or a position from 0, or a list of them. By default the adjusted close, else the close,
        else the only column of numbers.
    date_column
        The column of dates, or "none" to take the rows as they stand.
    date_order
        "dmy", "mdy" or "ymd".
    decimal
        "." or ",".
    missing
        Further texts that mark a missing value, such as "-999".
    sheet
        The name of a workbook's sheet.
    encoding
        That of a text file, such as "cp874".
    verbose
        Whether to print what was chosen and dropped.

    Returns
    -------
    A Series, or for a list of columns a DataFrame. Its `attrs` say what was chosen and dropped.

    Examples
    --------
    >>> returns.rename("Return").to_csv("returns.csv")
    >>> series = bm.read_series("returns.csv", "Return", verbose=False)
    >>> summary = series.attrs["summary"]
    """
    several = isinstance(column, Iterable) and not isinstance(column, str)
    wanted: list[Any] = list(column) if several else [] if column is None else [column]  # type: ignore[arg-type]
    if (several and not wanted) or not all(isinstance(one, str | int | np.integer) for one in wanted):
        raise ValueError(f"column must be a name, a position, or a list of them, not {column!r}.")
    for name, value, valid in (("date_order", date_order, ORDERS), ("decimal", decimal, ".,")):
        if value is not None:
            one_of(name, value, valid)
    markers = {str(text).strip() for text in (missing if isinstance(missing, list | tuple | set) else [missing])}
    path = Path(path).expanduser()
    try:
        table = _open(path, wanted, decimal, sheet, encoding)
        frame = _read(table, wanted, date_column, date_order, decimal, markers)
    except DataError as error:
        raise DataError(f"{path.name}: {error}") from None
    frame.attrs |= {"file": path.name, "summary": f"{path.name}: {frame.attrs['summary']}"}
    if verbose:  # a notebook shows stderr as an alarm
        print(frame.attrs["summary"], file=sys.stdout if "ipykernel" in sys.modules else sys.stderr)
    return frame if several else frame.iloc[:, 0]


def _contents(path: Path) -> bytes:
    with path.open("rb") as file:
        too_large = os.fstat(file.fileno()).st_size > limits.FILE_BYTES
        data = b"" if too_large else file.read(limits.FILE_BYTES + 1)  # a pipe has no size
    if too_large or len(data) > limits.FILE_BYTES:
        raise DataError(f"The file is past the limit of {limits.FILE_BYTES / 2**20:,.0f} MiB. Save a part of it.")
    if data.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise DataError("The file is compressed. Unpack it first.")
    return data


def _open(path: Path, wanted: list[Column], decimal: str | None, sheet: str | None, encoding: str | None) -> Table:
    data, notes = _contents(path), list[str]()
    if workbook.is_workbook(data):
        grids = {name: unpacked(grid, decimal) for name, grid in workbook.read_sheets(data, sheet).items()}
    else:
        text, notes = decode(data, encoding, [name for name in wanted if isinstance(name, str)])
        grids = {"": workbook.read_markup(text) if workbook.is_markup(text) else split_text(text, decimal)}
    tables = {name: table for name, grid in grids.items() if (table := find_table(grid)) is not None}
    if not tables:
        raise DataError(f"The file {'has no rows of numbers' if any(grids.values()) else 'is empty'}.")
    for suits in (lambda t: all(matches(t, one) for one in wanted), lambda t: len(t.body) > 2):
        tables = {name: table for name, table in tables.items() if suits(table)} or tables
    if len(tables) > 1:
        raise DataError(f"Several sheets hold a table. Pass sheet= with one of {listed(list(tables))}.")
    ((name, table),) = tables.items()
    table.notes[:0] = [f"The sheet is {quoted(name)}."] if len(grids) > 1 else notes
    return table


def _read(
    table: Table, wanted: list[Column], date_column: Column | None, order: str | None,
    decimal: str | None, missing: set[str],
) -> pd.DataFrame:  # fmt: skip
    chosen, reason = [find_column(table, one) for one in wanted], ""
    if len(dict(chosen)) < len(chosen):
        raise DataError(f"The columns {wanted} name one column twice.")
    if date_column == "none":
        labels = Labels(Dates(pd.RangeIndex(len(table.body))), [])
    else:
        position = None if date_column is None else find_column(table, date_column, "date_column")[0]
        if position is None and (starts := blocks(table)):
            position = own_dates(table, starts, list(dict(chosen)) or [choose_column(table, starts)[0]])
            table = table.with_any_of([position, *dict(chosen)])
        labels = find_labels(table, position, order, list(dict(chosen)))
    if not chosen:
        position, why = choose_column(table, labels.columns)
        chosen, reason = [(position, table.names[position])], f" ({why})"
    columns = {name: read_numbers(table.body, position, name, decimal, missing) for position, name in chosen}
    frame = pd.DataFrame({name: values for name, (values, _) in columns.items()}, labels.dates.index)
    marks = {mark for _, mark in columns.values() if mark}
    frame, dropped, notes = _tidy(frame, table)
    if labels.columns and labels.columns[0] not in table.unnamed:
        frame = frame.rename_axis(table.names[labels.columns[0]])
    dated, sources = isinstance(frame.index, pd.DatetimeIndex), [table.names[position] for position, _ in chosen]
    span = f"{show(frame.index[0])} to {show(frame.index[-1])}" if dated else "with no dates, taken as oldest first"
    said = [f"{len(frame):,} values of {listed(sources)}{reason}, {span}.", *notes, *labels.dates.notes]
    frame.attrs = {
        "columns": sources,
        "date_order": labels.dates.order,
        "decimal": marks.pop() if len(marks) == 1 else None,
        "rows_dropped": dropped,
    }
    frame.attrs["summary"] = " ".join(
        [*said, *["Decimals have commas."] * (frame.attrs["decimal"] == ","), *table.notes]
    )
    return frame


def _tidy(frame: pd.DataFrame, table: Table) -> tuple[pd.DataFrame, int, list[str]]:
    """Without missing values and repeats, and oldest first; how many rows that dropped; and notes that say so."""
    rows = np.flatnonzero(frame.notna().all(axis=1))
    if not rows.size:
        raise DataError(f"No row has a value for {'each of ' * (frame.shape[1] > 1)}{listed(list(frame.columns))}.")
    present = frame.iloc[rows]
    rows = rows[present.index.argsort(kind="stable")]
    repeats = frame.index[rows].duplicated()
    values = frame.to_numpy()[rows]
    if (conflicts := np.flatnonzero(repeats[1:] & (values[1:] != values[:-1]).any(axis=1))).size:
        raise _conflict(frame, table, *rows[conflicts[0] : conflicts[0] + 2])
    counts = {"with a missing value": len(frame) - len(rows), "repeated": int(repeats.sum())}
    causes = [f"{count:,} row{'s' * (count > 1)} {cause}" for cause, count in counts.items() if count]
    notes = [f"Dropped {' and '.join(causes) or 'no rows'}."]
    if not present.index.is_monotonic_increasing:
        newest_first = present.index.is_monotonic_decreasing
        notes.append("The file is newest first; reversed." if newest_first else "The rows were out of order; sorted.")
    return frame.iloc[rows[~repeats]], sum(counts.values()), notes


def _conflict(frame: pd.DataFrame, table: Table, first: int, second: int) -> DataError:
    remedy = "Delete the wrong one."
    for position, name in enumerate(table.names):
        one, other = (cell_at(table.body.rows[row], position) for row in (first, second))
        if one != other and one[:1].isalpha() and not is_number(one):
            remedy = f"Column {quoted(name)} has {quoted(one)} and {quoted(other)}: give each its own column or file."
    values = [", ".join(f"{value:.10g}" for value in frame.iloc[row]) for row in (first, second)]
    return DataError(
        f"The date {show(frame.index[first])} is repeated with different values: {values[0]} on "
        f"{table.body.place(first)} and {values[1]} on {table.body.place(second)}. {remedy}"
    )
