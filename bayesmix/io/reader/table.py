"""`Table`: rows of data under the names of their columns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesmix.data.date_words import fold
from bayesmix.io.reader.grid import Grid
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.texts import distinct, matching
from bayesmix.io.reader.words import names_annotation, names_identifier


@dataclass(frozen=True, eq=False)
class Table:
    body: Grid
    names: list[str]
    unnamed: set[int]
    dated: int | None  # a column of written dates
    notes: list[str]
    aliases: dict[int, list[str]] = field(default_factory=dict)  # what else the file calls a column, such as its code
    prose: str = ""  # the titles, comments and footnotes around it

    @cached_property
    def sample(self) -> Grid:
        return self.body.sample()

    @cached_property
    def filled(self) -> list[int]:
        """The columns that hold anything."""
        return [
            position
            for position in range(len(self.names))
            if not all(map(is_missing, self.sample.column(position)))
            or not all(map(is_missing, distinct(self.body.texts(position))[0]))
        ]

    def with_any_of(self, columns: list[int]) -> "Table":
        """Without the rows that are blank in all these columns."""
        written = np.any([matching(self.body.texts(position), ".") for position in columns], axis=0)
        return replace(self, body=self.body.take(np.flatnonzero(written)))

    @property
    def alone(self) -> bool:
        """Whether there is one column only, which must then be the values."""
        return sum(p not in self.unnamed or p in self.filled for p in range(len(self.names))) < 2

    def measures(self, position: int) -> bool:
        """Whether a column holds numbers that are values, and not codes."""
        name = self.names[position]
        coded = position not in self.unnamed and (names_identifier(name) or names_annotation(name))
        return not coded and mostly(is_number, self.sample.column(position))


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    """Whether more than half of the cells that are not missing pass the test."""
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(test(cell)) for cell in present) > len(present)


def distinct_names(header: list[str], width: int) -> tuple[list[str], set[int]]:
    """A name of its own for each column, and the columns that had none."""
    names, unnamed, seen = [], set(), Counter[str]()
    for position, cell in enumerate(header + [""] * (width - len(header))):
        name = " ".join("".join(c if c.isprintable() else " " for c in cell).split())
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
