"""Which cells of a table are the series that the user wants, whatever its layout."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from bayesmix.arrays import Array
from bayesmix.errors import DataError
from bayesmix.io.reader.calendar_grids import parts_named, unfolded
from bayesmix.io.reader.columns import choose_column, find_column, matches, value_columns
from bayesmix.io.reader.dates import Dates
from bayesmix.io.reader.grid import listed
from bayesmix.io.reader.labels import Labels, blocks, find_labels, own_dates
from bayesmix.io.reader.naming import meant_by, unknown
from bayesmix.io.reader.options import Column, Options
from bayesmix.io.reader.panel import Panel
from bayesmix.io.reader.table import Table
from bayesmix.io.reader.wide import Wide

_FEW_ROWS = 30  # of a wide table, among which a close is looked for


class Pick(NamedTuple):
    name: str  # for the series
    source: str  # what finds it again
    position: int  # of its values
    rows: Array | None = None  # its own, in a panel
    about: str = ""  # whatever else the file says of it


class Selection(NamedTuple):
    table: Table
    labels: Labels
    picks: list[Pick]
    reason: str = ""  # for a column that the user did not name


def select(table: Table | Wide, options: Options) -> Selection:
    """The series that are wanted, or the one that the file is of."""
    table, options = _as_columns(table, options, everything=False)
    wanted, labels = options.wanted, None
    is_named = all(matches(table, one) for one in wanted)
    if options.date_column != "none" and not blocks(table):
        labels = _labels_of_all(table, options)
        if labels is not None and (not is_named or not labels.dates.index.is_unique):
            panel = Panel.of(table, labels, [] if is_named else list(map(str, wanted)))
            if panel.keys:
                return _from_panel(panel, labels, wanted)
            if not is_named:
                table = _with_ids(panel, labels)
    return _from_columns(table, options, labels)


def select_all(table: Table | Wide, options: Options) -> Selection:
    """Every series. In a long panel, `wanted` may name the column of values."""
    table, _ = _as_columns(table, replace(options, wanted=[]), everything=True)
    if blocks(table):
        raise DataError("The columns each have dates of their own. Read them one at a time, with read_series.")
    labels = _labels(table, options, [])
    panel = Panel.of(table, labels)
    taken = [*labels.columns, *panel.describing]
    named = [find_column(table, one)[0] for one in options.wanted]
    if not panel.keys:
        if not (positions := named or value_columns(table, taken)):
            raise DataError(f"None of the columns ({listed(table.names)}) holds a series of numbers.")
        return Selection(table, labels, [Pick(table.names[p], table.names[p], p) for p in positions])
    position, why = (named[0], "") if named else choose_column(table, taken)
    picks = [Pick(name, name, position, rows) for name, rows in zip(panel.names, panel.rows, strict=True)]
    return Selection(_noted(table, panel, position), labels, picks, why)


def _as_columns(table: Table | Wide, options: Options, everything: bool) -> tuple[Table, Options]:
    """The table with its dates down a column; and the options, with positions as they are in it."""
    if isinstance(table, Wide):
        if parts_named(table.names):  # the months are the rows
            table = replace(table.upright(list(range(len(table.names)))), notes=[])
        else:
            wanted: list[Column] = [_row_name(table, one) for one in options.wanted]
            return table.upright(_rows_meant(table, wanted, everything)), replace(options, wanted=wanted)
    if options.date_column is not None or (grid := unfolded(table)) is None:
        return table, options
    by_year = options.wanted and all(matches(table, one) for one in options.wanted)
    return (table if by_year and options.wanted != ["value"] else grid), options


def _row_name(wide: Wide, wanted: Column) -> str:
    """Positions count as in any table: the dates are at 0."""
    if isinstance(wanted, str):
        return wanted
    if not wanted or abs(wanted) > len(wide.names):
        raise unknown(wanted, wide.names, "series")
    return wide.names[wanted - (wanted > 0)]


def _rows_meant(wide: Wide, wanted: list[Column], everything: bool) -> list[int]:
    if not wanted:
        if not everything and len(wide.names) > _FEW_ROWS:
            raise DataError(
                f"The series is ambiguous: the table has a row for each of {len(wide.names):,}. "
                f"Pass column= with one of {listed(wide.names)}. In Python, read_panel reads them all."
            )
        return list(range(len(wide.names)))
    rows: set[int] = set()
    for one in wanted:
        if not (found := meant_by(str(one), wide.names, wide.aliases)):
            raise unknown(one, wide.names, "series")
        rows.update(found)
    return sorted(rows)


def _labels(table: Table, options: Options, wanted: list[int]) -> Labels:
    if options.date_column == "none":
        return Labels(Dates(pd.RangeIndex(len(table.body))), [])
    position = None if options.date_column is None else find_column(table, options.date_column, "date_column")[0]
    return find_labels(table, position, options.date_order, wanted)


def _labels_of_all(table: Table, options: Options) -> Labels | None:
    """The dates, before it is known which columns are wanted. Their faults are reported once that is known."""
    try:
        return _labels(table, options, [])
    except DataError:
        if all(matches(table, one) for one in options.wanted):
            return None
        raise


def _from_columns(table: Table, options: Options, labels: Labels | None) -> Selection:
    chosen, reason = [find_column(table, one) for one in options.wanted], ""
    positions = [position for position, _ in chosen]
    if len(set(positions)) < len(positions):
        raise DataError(f"The columns {options.wanted} name one column twice.")
    if options.date_column is None and (starts := blocks(table)):
        own = own_dates(table, starts, positions or [choose_column(table, starts)[0]])
        table = table.with_any_of([own, *positions])
        labels = find_labels(table, own, options.date_order, positions)
    elif labels is None or set(positions) & set(labels.columns):
        labels = _labels(table, options, positions)
    if not chosen:
        position, reason = choose_column(table, labels.columns)
        chosen = [(position, table.names[position])]
    picks = [Pick(name, table.names[p], p, None, " ".join(table.aliases.get(p, []))) for p, name in chosen]
    return Selection(table, labels, picks, reason)


def _with_ids(panel: Panel, labels: Labels) -> Table:
    """A table of one series, whose values can also be asked for by the id in its other columns."""
    table = panel.table
    try:
        position, _ = choose_column(table, [*labels.columns, *panel.describing])
    except DataError:
        return table
    return replace(table, aliases=table.aliases | {position: table.aliases.get(position, []) + panel.aliases[0]})


def _from_panel(panel: Panel, labels: Labels, wanted: list[Column]) -> Selection:
    table, taken = panel.table, [*labels.columns, *panel.describing]
    picks = []
    measures = value_columns(table, taken)
    if not wanted or not all(isinstance(one, str) for one in wanted):
        raise panel.needs_an_id()
    for one in map(str, wanted):
        series, named = panel.find(one, measures)
        name = panel.names[series]
        position = _default_column(table, taken, name) if named is None else named
        source = name if named is None else f"{name} {table.names[named]}"
        about = " ".join(panel.aliases[series])
        picks.append(Pick(one, source, position, panel.rows[series], about))
    if len({pick.source for pick in picks}) < len(picks):
        raise DataError(f"The columns {wanted} name one series twice.")
    return Selection(_noted(table, panel, *(pick.position for pick in picks)), labels, picks)


def _default_column(table: Table, taken: list[int], series: str) -> int:
    try:
        return choose_column(table, taken)[0]
    except DataError:
        if len(positions := value_columns(table, taken)) < 2:
            raise
    choices = listed([f"{series} {table.names[position]}" for position in positions], length=100)
    raise DataError(f"The column is ambiguous: several hold numbers. Pass column= with one of {choices}.")


def _noted(table: Table, panel: Panel, *positions: int) -> Table:
    names = listed([table.names[position] for position in dict.fromkeys(positions)])
    return replace(table, notes=[f"{panel.described} The values are from {names}.", *table.notes])
