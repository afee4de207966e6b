"""A grid of years by months or quarters, or of months by days, either way round, unfolded into one series."""

import calendar
import re
from dataclasses import replace

import numpy as np

from bayesmix.errors import DataError
from bayesmix.io.reader.grid import cell_at, filled_in, quoted
from bayesmix.io.reader.numbers import is_number, readings
from bayesmix.io.reader.parts import named_parts
from bayesmix.io.reader.periods import (
    Part,
    Span,
    first_of_two_years,
    part_of_year,
    running_season,
    without_roman_months,
    year_of,
)
from bayesmix.io.reader.table import Table, mostly
from bayesmix.io.reader.words import names_part, words

_MONTHS = [Part(month, Span.MONTH) for month in range(1, 13)]
_DAY = re.compile(r"(?:d|day|value)? ?(\d\d?)(?:\.0*)?", re.I)
_LEAST = {Span.MONTH: 6, Span.QUARTER: 4}  # columns


def parts_named(names: list[str]) -> dict[int, Part]:
    """The positions of the months, or else the quarters, if these names are those of a year's parts."""
    for reader in (part_of_year, running_season):
        found = {position: part for position, name in enumerate(without_roman_months(names)) if (part := reader(name))}
        for span, least in _LEAST.items():
            own = {position: part for position, part in found.items() if part.span is span}
            steps = np.diff([part.month for part in own.values()]) % 12
            if least <= len(own) <= 12 and set(steps) in ({span // 30}, {12 - span // 30}):
                return own if not (len(own) < 12 and _are_codes(names, own)) else {}
    numbered = [position for position, name in enumerate(names) if name.isdecimal()]
    if [int(names[position]) for position in numbered] == list(range(1, 13)):
        return dict(zip(numbered, _MONTHS, strict=True))
    return {}


def _are_codes(names: list[str], parts: dict[int, Part]) -> bool:
    """M1 to M6, or T1 to T4 beside T5, are more likely series."""
    first = next(iter(parts))
    beyond = cell_at(names, max(parts) + 1)
    return names[first][-1].isdigit() and (parts[first].span is Span.MONTH or beyond == f"{names[first][:-1]}5")


def unfolded(table: Table) -> Table | None:
    """The table with a row for each period and its values under "value". None if it is no such grid."""
    years = next((p for p in range(len(table.names)) if mostly(year_of, table.sample.column(p))), None)
    if years is None or (table.dated is not None and table.dated != years):
        return None
    if (daily := _unfolded_days(table, years)) is not None:
        return daily
    parts, assumed = parts_named(table.names), ""
    if not parts and (parts := _unnamed_months(table, years)):
        assumed = " Its twelve columns have no names, and are taken as January to December."
    if not parts or years in parts:
        return None
    # Columns such as a station's name are kept, and means or totals are not.
    ids = [p for p in table.filled if p != years and p not in parts and p < min(parts) and not table.measures(p)]
    later = _years_later(table, years, parts)
    rows, lines = [], []
    for position, (row, cell) in enumerate(zip(table.body.rows, filled_in(table.body.column(years)), strict=True)):
        year = year_of(cell)
        if year is None:
            place = table.body.place(position)
            raise DataError(f"The grid has {quoted(cell)}, which is not a year, on {place}. Correct or delete it.")
        if table.body.separator == " " and len(row) <= max(parts) and position < len(table.body) - 1:
            raise DataError(
                f"The year on {table.body.place(position)} lacks values. Write NA for each that is missing."
            )
        rows += [
            [part.of(year + later[p]), cell_at(row, p), *(cell_at(row, i) for i in ids)] for p, part in parts.items()
        ]
        lines += [table.body.lines[position]] * len(parts)
    note = f"The table is a grid of years by {next(iter(parts.values())).span.plural}, read as one series.{assumed}"
    return _as_series(table, rows, lines, ids, note)


def _unfolded_days(table: Table, years: int) -> Table | None:
    """A grid with a row for each month and the days across, or with a row for each day and the months across."""
    named = named_parts(table, list(range(len(table.names))))
    days = {p: int(match[1]) for p, name in enumerate(table.names) if (match := _DAY.fullmatch(name))}
    months = {p: part.month for p, part in parts_named(table.names).items() if part.span is Span.MONTH}
    if "month" in named and list(days.values()) == list(range(1, 32)):
        down, across = named["month"], days
    elif "day" in named and months:
        down, across = named["day"], months
    else:
        return None
    ids = [p for p in table.filled if p not in (years, down) and p < min(across) and not table.measures(p)]
    rows, lines = [], []
    for row, line, cell in zip(table.body.rows, table.body.lines, filled_in(table.body.column(years)), strict=True):
        year, own = year_of(cell), cell_at(row, down)
        count = int(own) if own.isdecimal() else getattr(part_of_year(own), "month", 0)
        if year is None or not 1 <= count <= (12 if across is days else 31):
            raise DataError(
                f"The grid has no {table.names[down].lower()} of a year on {table.body.unit} {line}. Correct it."
            )
        for position, other in across.items():
            month, day = (count, other) if across is days else (other, count)
            if day <= calendar.monthrange(year, month)[1]:  # the other cells are padding
                rows.append([f"{year}-{month:02}-{day:02}", cell_at(row, position), *(cell_at(row, i) for i in ids)])
                lines.append(line)
    return _as_series(table, rows, lines, ids, "The table is a grid of months by days, read as one series.")


def _as_series(table: Table, rows: list[list[str]], lines: list[int], ids: list[int], note: str) -> Table:
    """Each row is a period, its value and its ids."""
    body, names = replace(table.sample, rows=rows, lines=lines), ["the grid", "value", *(table.names[p] for p in ids)]
    return Table(body, names, {0}, 0, [note, *table.notes], {1: table.prose.splitlines()[:20]}, table.prose)


def _unnamed_months(table: Table, years: int) -> dict[int, Part]:
    """Twelve columns of numbers after the years, and perhaps one more that is their mean or sum."""
    columns = [position for position in table.filled if position > years]
    if len(columns) not in (12, 13) or not table.unnamed.issuperset(columns):
        return {}
    if not all(mostly(is_number, table.sample.column(position)) for position in columns):
        return {}
    if len(set(table.sample.column(years))) < len(table.sample) / 2:  # a row for each month or day
        return {}
    if len(columns) == 13:
        values = np.array([[np.fmax(*readings(cell)) for cell in table.sample.column(p)] for p in columns])
        slack = 0.06 * values[:12].std(axis=0) + 0.01 * np.abs(values[12])
        if max((np.abs(total(values[:12], axis=0) - values[12]) <= slack).mean() for total in (np.mean, np.sum)) < 0.5:
            return {}
    return dict(zip(columns, _MONTHS, strict=False))


def _years_later(table: Table, years: int, parts: dict[int, Part]) -> dict[int, int]:
    """What to add to a row's year for each column, where the year runs from October to September or the like."""
    months = [part.month for part in parts.values()]
    if months in (sorted(months), sorted(months, reverse=True)):
        return dict.fromkeys(parts, 0)
    later = {position: int(part.month < months[0]) for position, part in parts.items()}
    if mostly(first_of_two_years, table.sample.column(years)):
        return later
    if names_part(table.names[years]) is None and {"water", "wy", "ending"} & set(words(table.names[years])):
        return {position: step - 1 for position, step in later.items()}
    raise DataError(
        f"The year is ambiguous: the months start with {quoted(table.names[min(parts)])}, so a row could begin or end "
        "in its year. Write the years like 2019/20, or name their column 'year ending'."
    )
