"""`Grid`: a file's cells as text, each row knowing where it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.errors import DataError
from bayesmix.io.reader.texts import Texts, as_texts

PADDING = " \t\r\n\u00a0\u200b\u200e\u200f\u3000"


class StoredNumber(str):
    """A cell that a file holds as a number, so that its point is a decimal point."""


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Sequence[list[str]]  # padding stripped; none is blank
    lines: Sequence[int] | Array
    unit: str = "line"  # what `lines` count
    separator: str | None = None  # of a text file
    headed: bool = False  # whether the first row is known to hold the names
    origin: "Grid | None" = None  # the larger grid that these cells were picked from

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, list[str]]], unit: str = "line", separator: str | None = None) -> "Grid":
        rows, lines, cells = [], [], 0
        for line, row in numbered:
            if any(row):
                rows.append(row)
                lines.append(line)
                require_size(len(rows), cells := cells + len(row))
        return cls(rows, lines, unit, separator)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: Sequence[int] | Array) -> "Grid":
        return replace(self, rows=[self.rows[i] for i in positions], lines=[self.lines[i] for i in positions])

    def sample(self, most: int = 200) -> "Grid":
        """Evenly spaced rows, enough to tell what a column holds."""
        return self.take(np.arange(len(self)) if len(self) <= most else np.arange(most) * (len(self) - 1) // (most - 1))

    @cached_property
    def lengths(self) -> Array:
        return np.fromiter(map(len, self.rows), int, len(self))

    @cached_property
    def width(self) -> int:
        return int(self.lengths.max(initial=0))

    def column(self, position: int) -> list[str]:
        return [cell_at(row, position) for row in self.rows]

    def texts(self, position: int) -> Texts:
        """A column, for work on all of it at once."""
        return as_texts(self.column(position))

    def stored(self, position: int) -> Array:
        """Which of a column's cells the file holds as numbers."""
        return np.array([isinstance(cell, StoredNumber) for cell in self.column(position)], dtype=bool)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"


def cell_at(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def clean(cell: str) -> str:
    """Without padding, or the ="..." and apostrophe that keep a spreadsheet from converting a value."""
    cell = cell.strip(PADDING)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def filled_in(cells: list[str]) -> list[str]:
    """Each blank as the last cell before it that is not: a merged cell has its text in its first place only."""
    last = ""
    return [last := cell or last for cell in cells]


def as_prose(rows: Iterable[list[str]]) -> str:
    return "\n".join(" ".join(filter(None, row)) for row in rows)


def quoted(text: str, length: int = 40) -> str:
    """A cell for a message."""
    return repr(str(text) if len(text) <= length else text[: length - 3] + "...")


def listed(names: Sequence[str], most: int = 15, length: int = 80) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name, length) for name in names[:most]) + more


def require_size(rows: int, cells: int) -> None:
    if rows > limits.ROWS:
        raise DataError(f"There are more rows than the limit of {limits.ROWS:,}. Save a part of them.")
    if cells > limits.SHEET_CELLS:
        raise DataError(
            f"The table spans more cells than the limit of {limits.SHEET_CELLS:,}. Save only the cells that you need."
        )
