"""Finding the table in a grid: which of its rows are data."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from bayesmix.data.date_words import fold
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, as_prose, cell_at, quoted
from bayesmix.io.reader.header import Header, find_header, is_remark
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.periods import period, stamp, year_of
from bayesmix.io.reader.table import Table, distinct_names
from bayesmix.io.reader.texts import are_digits, characters, matching, passing
from bayesmix.io.reader.words import SUMMARY, names_dates, price_rank

_HEADER_ROWS = 16  # how far above the data a name is looked for
_PROSE_ROWS = 500  # how many rows of remarks are kept, from each place


class Survey(NamedTuple):
    """A first look at a grid."""

    grid: Grid
    key: int  # the column that marks a row of data
    dated: bool  # whether it does so by a date rather than by a number
    strays: list[int]  # the comments, and the rows with neither in that column


def survey(grid: Grid) -> Survey | None:
    """None if the grid has no numbers."""
    key, dated = key_column(grid.sample())
    if key is None:
        return None
    texts = grid.texts(key)
    stray = ~(are_digits(characters(texts, 0)) & are_digits(characters(texts, -1)))
    stray[stray] = ~matching(texts.filter(stray), r"^-\d[\d.,]*$|^[^ ]+(?: [^ ]+){0,2}[ T]\d\d?:\d\d")
    stray[stray] = passing(texts.filter(stray), lambda cell: not (is_number(cell) or period(cell)))
    comments = characters(grid.texts(0) if key else texts, 0) == ord("#")
    return Survey(grid, key, dated, np.flatnonzero(stray | comments).tolist())


def find_table(surveyed: Survey) -> Table:
    grid, key, dated, strays = surveyed
    first, last = (1, len(grid) - 1) if grid.headed else _extent(grid, key, dated)
    above = [
        row for row in grid.rows[max(first - _HEADER_ROWS, 0) : first] if not _gives_the_years(row, grid.rows[first])
    ]
    if first < last and _gives_the_years(grid.rows[first], grid.rows[first + 1]):
        first += 1
    doubtful = grid.take(strays := [i for i in strays if first <= i <= last])
    skipped = [i for i, row in zip(strays, doubtful.rows, strict=True) if row in above or is_remark(row)]
    inside = np.delete(np.arange(first, last + 1), np.array(skipped, dtype=int) - first)
    body = grid.take(inside if inside.size else [first])
    header = Header(above[0], len(above[0]), {}) if grid.headed else find_header(above, body, key, dated)
    _require_aligned(body, header.width)
    names, unnamed = distinct_names(header.names, body.width)
    notes = []
    if count := last + 1 - first - len(body):
        notes.append(f"Skipped {count:,} {grid.unit}{'s' * (count > 1)} of remarks or repeated headers.")
    if last + 1 < len(grid):
        notes.append(f"Skipped a footer from {grid.place(last + 1)} on, {quoted(as_prose([grid.rows[last + 1]]))}.")
    around = [*range(first)[-_PROSE_ROWS:], *skipped[:_PROSE_ROWS], *range(last + 1, len(grid))[:_PROSE_ROWS]]
    return Table(body, names, unnamed, key if dated else None, notes, header.aliases, as_prose(grid.take(around).rows))


def key_column(sample: Grid) -> tuple[int | None, bool]:
    """The column that marks a row of data, and whether it holds dates."""
    rows = [row[:300] for row in sample.rows if any(map(is_number, row))]
    dates = Counter(position for row in rows for position, cell in enumerate(row) if stamp(cell))
    numbers = Counter(position for row in rows for position, cell in enumerate(row) if is_number(cell))
    if dates and 2 * max(dates.values()) > max(numbers.values()) and len(dates | numbers) > 1:
        return min(dates, key=lambda position: (-dates[position], position)), True
    return min((p for p in numbers if 2 * numbers[p] > max(numbers.values())), default=None), False


def _extent(grid: Grid, key: int, dated: bool) -> tuple[int, int]:
    """The first and last rows of data. Faulty rows at either end are included, so that they are reported."""
    usual = np.median([sum(map(is_number, row)) for row in grid.sample(50).rows])

    def others(row: list[str]) -> list[str]:
        return row[:key] + row[key + 1 :]

    def sound(row: list[str]) -> bool:
        if dated:
            return stamp(cell_at(row, key)) is not None and any(map(is_number, others(row)))
        if usual > 1 and not any(map(is_number, others(row))) and _is_footnote(row, key):
            return False
        return is_number(cell_at(row, key)) and not (key and row[0].endswith(":")) and not row[0].startswith("# ")

    def adjoins(position: int) -> bool:
        row = grid.rows[position]
        cell = cell_at(row, key)
        if dated and stamp(cell):
            return not any(price_rank(other) is not None for other in others(row))
        if row[0] == "#" or (not cell and any(fold(other) in SUMMARY for other in row)):
            return False
        if cell[:1].isdigit() or (not dated and is_missing(cell) and position > 0):
            return any(map(is_number, others(row))) or (
                dated and bool(year_of(cell)) and all(map(is_missing, others(row)))
            )
        return not dated and all(map(is_missing, row))

    positions = range(len(grid))
    first = next((i for i in positions if sound(grid.rows[i])), 0)
    last = next((i for i in reversed(positions) if sound(grid.rows[i])), 0)
    # A number in a title, such as a year, is not the start if the names of the columns are still to come.
    if not any(map(_is_header, grid.rows[max(first - 3, 0) : first])):
        later = range(first + 1, min(first + _HEADER_ROWS, (first + last) // 2 + 1))
        first = next((i + 1 for i in later if _is_header(grid.rows[i]) and sound(grid.rows[i + 1])), first)
    while first and adjoins(first - 1):
        first -= 1
    while last + 1 < len(grid) and adjoins(last + 1):
        last += 1
    return first, last


def _is_footnote(row: list[str], key: int) -> bool:
    """A numbered sentence; or a negative number alone, which names the mark of a missing value."""
    cell, words = cell_at(row, key), " ".join(row).split()
    return (len(words) == 1 and cell.startswith("-")) or (
        len(words) > 3 and re.fullmatch(r"\W?\d\d?\W?", cell) is not None
    )


def _gives_the_years(row: list[str], below: list[str]) -> bool:
    """Whether a row is only the first and last year of the table under it."""
    cells = list(filter(None, row))
    return len(cells) == 2 and len(below) > 4 and all(map(year_of, cells)) and cells[0] == below[0]


def _is_header(row: list[str]) -> bool:
    cells = list(filter(None, row))
    if len(cells) < 2 or any(is_number(cell) or stamp(cell) for cell in cells):
        return False
    return any(price_rank(cell) is not None or names_dates(cell) for cell in cells)


def _require_aligned(body: Grid, width: int) -> None:
    """A separator inside a number moves every later cell into the wrong column."""
    if body.separator is None:
        return
    long = body.take(np.flatnonzero(body.lengths > width))
    faulty = [passing(long.texts(p), is_number) for p in range(width, long.width)]
    if np.any(faulty):
        row = int(np.any(faulty, axis=0).argmax())
        raise DataError(
            f"There are {len(long.rows[row])} cells on {long.place(row)}, and only {width} columns. "
            f"If a number there has a {body.separator!r} in it, put it in quotes or save with another separator."
        )
