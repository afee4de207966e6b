"""A wide table: periods along its header, and a row for each series."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from bayesmix.io.reader.grid import Grid, as_prose, cell_at, filled_in, require_size
from bayesmix.io.reader.layout import key_column
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.periods import part_of_year, stamp, without_roman_months, year_of
from bayesmix.io.reader.table import Table, distinct_names, mostly
from bayesmix.io.reader.texts import matching

_TOP = 40  # rows among which the periods are looked for
_YEAR_AND_MONTH = re.compile(r"([12]\d{3})\.?(0[1-9]|1[0-2])")


class Across(NamedTuple):
    row: int
    below: int  # the first row under the periods, which may take two rows
    periods: dict[int, str]  # by column


def periods_across(grid: Grid) -> Across | None:
    """The header of periods, unless there is none or dates also run down the rows."""
    top = list(grid.rows[: 1 if grid.headed else _TOP]) + list(grid.rows[1:2] if grid.headed else [])
    for position, (row, below) in enumerate(pairwise(top)):
        if two_rows := _from_two_rows(row, below):
            found = Across(position, position + 2, two_rows)
        elif _are_periods(periods := _from_one_row(row), row):
            if position and len(periods) < 5 and _names_each(top[position - 1], periods):
                return None
            found = Across(position, position + 1, periods)
        elif sum(map(is_number, row)) > 2:  # the data have begun
            return None
        else:
            continue
        return found if _labels_its_rows(grid, found) else None
    return None


def _from_one_row(row: list[str]) -> dict[int, str]:
    row = _without_shared_words(row)
    cells = (f"{m[1]}-{m[2]}" if (m := _YEAR_AND_MONTH.fullmatch(cell)) else cell for cell in row)
    return {position: cell for position, cell in enumerate(cells) if stamp(cell) or year_of(cell)}


def _without_shared_words(row: list[str]) -> list[str]:
    """Some tables repeat the name of what they measure before each period, as in "Price index 2024M01"."""
    split = [cell.rpartition(" ") for cell in row]
    named = {words for words, _, last in split if words and (stamp(last) or year_of(last))}
    if len(named) != 1 or any(stamp(cell) for cell in row):
        return row
    return [last if words in named else cell for cell, (words, _, last) in zip(row, split, strict=True)]


def _from_two_rows(row: list[str], below: list[str]) -> dict[int, str]:
    """Years, each written once or over every column, above their months or quarters."""
    years, below = filled_in([cell_at(row, position) for position in range(len(below))]), without_roman_months(below)
    parts = {
        p: (year, part) for p, cell in enumerate(below) if (year := year_of(years[p])) and (part := part_of_year(cell))
    }
    return (
        {p: part.of(year) for p, (year, part) in parts.items()} if len({year for year, _ in parts.values()}) > 1 else {}
    )


def _are_periods(periods: dict[int, str], row: list[str]) -> bool:
    if (
        len(periods) < 3
        or 2 * len(periods) <= sum(map(bool, row[min(periods) : max(periods)])) // 2
        or len(set(periods.values())) < 3
    ):
        return False
    if any(is_number(cell) for position, cell in enumerate(row) if position not in periods):
        return False
    years = [int(cell) for cell in periods.values() if len(cell) == 4 and cell.isdecimal()]
    if len(years) < len(periods):
        return True
    steps = np.diff(years)  # bare years could be prices, so they must be orderly
    return len(set(steps)) == 1 or (len(years) >= 5 and bool((steps > 0).all() or (steps < 0).all()))


def _names_each(row: list[str], periods: dict[int, str]) -> bool:
    """Whether a row gives each of these columns a name of its own, which makes the years below it values."""
    return len({cell_at(row, position) for position in periods} - {""}) == len(periods)


def _labels_its_rows(grid: Grid, across: Across) -> bool:
    sample = grid.take(np.arange(across.below, len(grid))).sample()
    if not any(is_number(cell_at(row, position)) for row in sample.rows for position in across.periods):
        return False
    key, dated = key_column(sample)
    if dated and key is not None and len(set(sample.column(key))) > max(len(sample) / 2, 1):
        return False
    worded = any(mostly(lambda cell: not is_number(cell), sample.column(p)) for p in _label_columns(sample, across))
    return worded or len(across.periods) >= 5 > len(sample) or any(map(stamp, across.periods.values()))


@dataclass(frozen=True, eq=False)
class Wide:
    """`names` and `aliases` are those of the rows of `body`."""

    body: Grid
    periods: dict[int, str]
    names: list[str]
    aliases: dict[int, list[str]]
    prose: str

    @classmethod
    def of(cls, grid: Grid, across: Across) -> Self:
        rest = grid.take(np.arange(across.below, len(grid)))
        written = np.any([matching(rest.texts(position), r"^\W*\d|^\W+$") for position in across.periods], axis=0)
        rows = np.flatnonzero(written)
        labels = _labels(grid.rows[across.below - 1], rest, _label_columns(rest, across), written.tolist())
        labels = [[column[row] for row in rows] for column in labels]
        naming = _telling_apart(labels)
        names = [", ".join(filter(None, (column[row] for column in naming))) or "value" for row in range(len(rows))]
        aliases = {row: [column[row] for column in labels if column[row]] for row in range(len(rows))}
        prose = as_prose([*grid.rows[: across.row], *rest.rows[(end := int(rows.max(initial=0)) + 1) : end + _TOP]])
        return cls(rest.take(rows), across.periods, distinct_names(names, 0)[0], aliases, prose)

    def upright(self, series: list[int]) -> Table:
        """Some of the rows as columns, after a column of the periods."""
        require_size(len(self.periods), len(self.periods) * len(series))
        rows = self.body.take(series).rows
        turned = [[period, *(cell_at(row, p) for row in rows)] for p, period in self.periods.items()]
        body = Grid(turned, [p + 1 for p in self.periods], "column", self.body.separator, origin=self.body)
        aliases = {position: self.aliases[row] for position, row in enumerate(series, 1)}
        names = ["the header", *(self.names[row] for row in series)]
        notes = [f"The table has its dates along the header, and {len(self.names):,} series in rows."]
        return Table(body, names, {0}, 0, notes, aliases, self.prose)


def _label_columns(rest: Grid, across: Across) -> list[int]:
    """Those before the values, or if there are none those after."""
    return list(range(min(across.periods)) or range(max(across.periods) + 1, rest.width))


def _labels(header: list[str], rest: Grid, positions: list[int], written: list[bool]) -> list[list[str]]:
    """The columns of labels. One that is several keys joined by commas counts as several."""
    columns = []
    for position in positions:
        cells, keys = rest.column(position), cell_at(header, position).count(",") + 1
        if keys > 1 and all(cell.count(",") + 1 == keys for cell, own in zip(cells, written, strict=True) if own):
            columns += [[cell_at(cell.split(","), key).strip() for cell in cells] for key in range(keys)]
        else:
            columns.append(cells)
    own = [row for row, has_values in zip(zip(*columns, strict=True), written, strict=False) if has_values]
    if len(set(own)) < len(own):  # a label is left out where it repeats, or stands above its rows as a heading
        headings = ["" if has_values else cell for cell, has_values in zip(columns[0], written, strict=True)]
        return [filled_in(headings), *map(filled_in, columns)]
    return columns


def _telling_apart(labels: list[list[str]]) -> list[list[str]]:
    """The first columns of labels that together give each row a name of its own."""
    chosen: list[list[str]] = []
    count = 1
    for column in sorted(labels, key=lambda column: len(set(column)) < len(column) or mostly(is_number, column[:50])):
        if (more := len(set(zip(*chosen, column, strict=True)))) > count:
            chosen, count = [*chosen, column], more
    return chosen or [column for column in labels if not all(map(is_missing, column))][:1]
