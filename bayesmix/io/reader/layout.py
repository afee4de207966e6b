"""Finding the table in a grid: its rows of data, and its names among the rows above."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from bayesmix.data.date_words import fold
from bayesmix.data.stamps import stamp
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, cell_at, quoted
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.words import names_dates, price_rank

_HEADER_ROWS = 12  # how far above the data a name is looked for


@dataclass(frozen=True, eq=False)
class Table:
    body: Grid
    names: list[str]
    unnamed: set[int]
    dated: int | None  # a column of written dates
    notes: list[str]

    @cached_property
    def sample(self) -> Grid:
        return self.body.sample()

    @cached_property
    def filled(self) -> list[int]:
        """The columns that hold anything."""
        return [
            position
            for position in range(len(self.names))
            if not all(is_missing(cell_at(row, position)) for row in self.body.rows)
        ]

    def with_any_of(self, columns: list[int]) -> "Table":
        """Without the rows that are blank in all these columns."""
        rows = [i for i, row in enumerate(self.body.rows) if any(cell_at(row, position) for position in columns)]
        return replace(self, body=self.body.take(rows))

    @property
    def alone(self) -> bool:
        """Whether there is one column only, which must then be the values."""
        return sum(p in self.filled or p not in self.unnamed for p in range(len(self.names))) < 2


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    """Whether more than half of the cells that are not missing pass the test."""
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(test(cell)) for cell in present) > len(present)


def find_table(grid: Grid) -> Table | None:
    """None if the grid has no numbers."""
    if _dates_run_across(grid):
        grid = grid.transposed()
    key, dated = _key_column(grid.sample())
    if key is None:
        return None
    first, last = _extent(grid, key, dated)
    above = grid.rows[max(first - _HEADER_ROWS, 0) : first]
    inside = [i for i in range(first, last + 1) if grid.rows[i] not in above and not _is_remark(grid.rows[i], key)]
    body = grid.take(inside or [first])
    header, width = _header(above, body, key)
    _require_aligned(body, width)
    names, unnamed = _distinct(header, body.width)
    notes = []
    if skipped := last + 1 - first - len(body):
        notes.append(f"Skipped {skipped:,} {grid.unit}{'s' * (skipped > 1)} of remarks or repeated headers.")
    if last + 1 < len(grid):
        text = " ".join(filter(None, grid.rows[last + 1]))
        notes.append(f"Skipped a footer from {grid.place(last + 1)} on, {quoted(text)}.")
    return Table(body, names, unnamed, key if dated else None, notes)


def _dates_run_across(grid: Grid) -> bool:
    across = max((sum(map(bool, map(stamp, row[:200]))) for row in grid.rows[:_HEADER_ROWS]), default=0)
    return across >= 5 and 2 * across > min(grid.width, 200) and not _key_column(grid.sample())[1]


def _key_column(sample: Grid) -> tuple[int | None, bool]:
    """The column that marks a row of data, and whether it does so by a date rather than by a number."""
    rows = [row for row in sample.rows if any(map(is_number, row))]
    dates = Counter(position for row in rows for position, cell in enumerate(row) if stamp(cell))
    numbers = Counter(position for row in rows for position, cell in enumerate(row) if is_number(cell))
    if dates and 2 * max(dates.values()) > max(numbers.values()) and len(dates | numbers) > 1:
        return min(dates, key=lambda position: (-dates[position], position)), True
    return min((p for p in numbers if 2 * numbers[p] > max(numbers.values())), default=None), False


def _extent(grid: Grid, key: int, dated: bool) -> tuple[int, int]:
    """The first and last rows of data. Faulty rows at either end are included, so that they are reported."""

    def others(row: list[str]) -> list[str]:
        return row[:key] + row[key + 1 :]

    def sound(row: list[str]) -> bool:
        if dated:
            return stamp(cell_at(row, key)) is not None and any(map(is_number, others(row)))
        return is_number(cell_at(row, key)) and not (key and row[0].endswith(":"))

    def adjoins(row: list[str]) -> bool:
        cell = cell_at(row, key)
        if dated and stamp(cell):
            return not any(price_rank(other) is not None for other in others(row))
        if cell[:1].isdigit() or (not dated and is_missing(cell) and row is not grid.rows[0]):
            return any(map(is_number, others(row)))
        return all(map(is_missing, row))

    positions = range(len(grid))
    first = next((i for i in positions if sound(grid.rows[i])), 0)
    last = next((i for i in reversed(positions) if sound(grid.rows[i])), 0)
    # A number in a title, such as a year, is not the start if the names of the columns are still to come.
    if not any(map(_is_header, grid.rows[max(first - 3, 0) : first])):
        later = range(first + 1, min(first + _HEADER_ROWS, (first + last) // 2 + 1))
        first = next((i + 1 for i in later if _is_header(grid.rows[i]) and sound(grid.rows[i + 1])), first)
    while first and adjoins(grid.rows[first - 1]):
        first -= 1
    while last + 1 < len(grid) and adjoins(grid.rows[last + 1]):
        last += 1
    return first, last


def _is_header(row: list[str]) -> bool:
    cells = list(filter(None, row))
    if len(cells) < 2 or any(is_number(cell) or stamp(cell) for cell in cells):
        return False
    return any(price_rank(cell) is not None or names_dates(cell) for cell in cells)


def _is_remark(row: list[str], key: int) -> bool:
    """A comment or a ruled line. A missing value in a file of one column is neither."""
    if row[0].startswith("#") and not is_missing(row[0]):
        return row[0][1:2] in ("", " ", "#") or not any(row[1:])
    return all(len(cell) > 2 and not cell.strip("-=:") for cell in row if cell)


def _header(above: list[list[str]], body: Grid, key: int) -> tuple[list[str], int | None]:
    """The names, and how many cells a row may have."""
    sample = body.sample()
    values = [p for p in range(sample.width) if mostly(is_number, sample.column(p))]
    values = [p for p in values if p != key] or [key]
    used = max(max(position for position, cell in enumerate(row) if cell) + 1 for row in sample.rows)
    rows = [
        _over_its_columns(row, sample, key, used) for row in reversed(above) if not _is_remark(row, key) or len(row) > 1
    ]
    rows = [row for row in rows if any(cell_at(row, p) for p in values) and not _is_rule(row)]
    if not rows:
        return [], Counter(map(len, sample.rows)).most_common(1)[0][0]

    def merit(row: list[str]) -> tuple[bool, ...]:
        cells = [cell_at(row, p) for p in values]
        return (
            2 * sum(map(bool, cells)) >= len(cells),
            any(price_rank(cell) is not None for cell in cells) and not row[0].endswith(":"),
            not any(map(stamp, cells)),
            names_dates(cell_at(row, key)) or not cell_at(row, key),
        )

    names = max(rows[:3] if values == [key] else rows, key=merit)  # of equals, the nearest to the data
    return _qualified(names, [row for row in rows if row is not names], values, key), len(names)


def _is_rule(row: list[str]) -> bool:
    return not "".join(row).strip("-=:")


def _over_its_columns(row: list[str], sample: Grid, key: int, used: int) -> list[str]:
    """R's write.table leaves out the cell above the row names."""
    if len(row) != used - 1 or not all(row) or not all(len(other) == used for other in sample.rows):
        return row
    labelled = all(cell.isdecimal() or stamp(cell) for cell in sample.column(0))
    if labelled and not names_dates(cell_at(row, key)) and (len(row) > 1 or (" " not in row[0] and sample.separator)):
        return ["", *row]
    return row


def _qualified(names: list[str], others: list[list[str]], values: list[int], key: int) -> list[str]:
    """Where several columns are each a "Close", the tickers in another row tell them apart."""
    names = list(names)
    if key not in values and not names_dates(cell_at(names, key)):
        names[key : key + 1] = next(([row[key]] for row in others if names_dates(cell_at(row, key))), [""])
    own = [cell_at(names, p) for p in values]
    if len(set(own)) < len(own):
        for row in others:
            spread = [cell_at(row, p) for p in range(len(names))]
            for p in range(1, len(spread)):  # a merged cell has its text in its first column only
                spread[p] = spread[p] or spread[p - 1]
            joined = [f"{cell_at(spread, p)} {cell_at(names, p)}".strip() for p in values]
            if len(set(joined)) == len(joined):
                by_position = dict(zip(values, joined, strict=True))
                return [by_position.get(position, name) for position, name in enumerate(names)]
    return names


def _require_aligned(body: Grid, width: int | None) -> None:
    """A separator inside a number moves every later cell into the wrong column."""
    if body.separator is None or width is None:
        return
    for position, row in enumerate(body.rows):
        if len(row) > width and any(map(is_number, row[width:])):
            raise DataError(
                f"There are {len(row)} cells on {body.place(position)}, and only {width} columns. "
                f"If a number there has a {body.separator!r} in it, put it in quotes or save with another separator."
            )


def _distinct(header: list[str], width: int) -> tuple[list[str], set[int]]:
    names, unnamed, seen = [], set(), Counter[str]()
    for position in range(max(width, len(header))):
        name = " ".join("".join(c if c.isprintable() else " " for c in cell_at(header, position)).split())
        name = name.removeprefix("# ") if position == 0 else name
        if not name:
            unnamed.add(position)
            name = f"column {_letters(position)}"
        seen[fold(name)] += 1
        names.append(name if seen[fold(name)] == 1 else f"{name} ({seen[fold(name)]})")
    return names, unnamed


def _letters(position: int) -> str:
    """A spreadsheet's name for a column."""
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
