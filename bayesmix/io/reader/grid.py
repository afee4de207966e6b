"""`Grid`: a file's cells as text, each row knowing where it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from bayesmix import limits
from bayesmix.errors import DataError


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


@dataclass(frozen=True, eq=False)
class Grid:
    rows: list[list[str]]  # padding stripped; none is blank
    lines: list[int]
    unit: str = "line"  # what `lines` count
    separator: str | None = None  # of a text file

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]], unit: str = "line", separator: str | None = None) -> "Grid":
        grid, cells = cls([], [], unit, separator), 0
        for line, row in rows:
            if any(row):
                grid.rows.append(row)
                grid.lines.append(line)
                require_size(len(grid.rows), cells := cells + len(row))
        return grid

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: Sequence[int]) -> "Grid":
        return replace(self, rows=[self.rows[i] for i in positions], lines=[self.lines[i] for i in positions])

    def sample(self, most: int = 200) -> "Grid":
        """Evenly spaced rows, enough to tell what a column holds."""
        return self if len(self) <= most else self.take([i * (len(self) - 1) // (most - 1) for i in range(most)])

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def column(self, position: int) -> list[str]:
        return [cell_at(row, position) for row in self.rows]

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def transposed(self) -> "Grid":
        require_size(self.width, self.width * len(self))
        return Grid.of(enumerate(map(list, zip_longest(*self.rows, fillvalue="")), 1), "column")


def cell_at(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def quoted(text: str) -> str:
    """A cell for a message."""
    return repr(str(text) if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str], most: int = 15) -> str:
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def require_size(rows: int, cells: int) -> None:
    if rows > limits.ROWS:
        raise DataError(f"There are more rows than the limit of {limits.ROWS:,}. Save a part of them.")
    if cells > limits.SHEET_CELLS:
        raise DataError(
            f"The table spans more cells than the limit of {limits.SHEET_CELLS:,}. Save only the cells that you need."
        )
