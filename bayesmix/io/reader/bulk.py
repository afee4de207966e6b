"""`BulkGrid`: a large table kept by columns, whose rows become lists only when they are asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesmix.arrays import Array
from bayesmix.io.reader.grid import PADDING, Grid, StoredNumber, cell_at, clean
from bayesmix.io.reader.texts import Texts, as_texts

FEW = 2000  # rows that are quicker to handle as lists


@dataclass(frozen=True, eq=False)
class Rows(Sequence[list[str]]):
    """The regular rows lie in `columns` and the others in `loose`. `order` counts through both, in that order."""

    columns: list[Texts]
    loose: list[list[str]]
    order: Array
    stored: frozenset[int] = frozenset()  # the columns that the file holds as numbers
    cleaned: set[int] = field(default_factory=set)  # those that have been asked for, and so have lost their padding

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, where: Any) -> Any:
        return self.listed(self.order[where]) if isinstance(where, slice) else self.listed(self.order[[where]])[0]

    def __iter__(self) -> Iterator[list[str]]:
        for start in range(0, len(self), FEW):
            yield from self[start : start + FEW]

    @property
    def regular(self) -> int:
        return len(self.columns[0])

    def listed(self, order: Array) -> list[list[str]]:
        wanted = pa.array(order[order < self.regular])
        columns = [
            [
                StoredNumber(cell) if cell and p in self.stored else clean(cell)
                for cell in column.take(wanted).to_pylist()
            ]
            for p, column in enumerate(self.columns)
        ]
        rows = map(list, zip(*columns, strict=True))
        return [next(rows) if i < self.regular else self.loose[i - self.regular] for i in order.tolist()]

    def texts(self, position: int) -> Texts:
        if position < len(self.columns) and position not in self.cleaned:
            self.columns[position] = _cleaned(self.columns[position])
            self.cleaned.add(position)
        column = self.columns[position] if position < len(self.columns) else pa.repeat("", self.regular)
        if self.order.max(initial=0) >= self.regular:
            loose = as_texts([cell_at(row, position) for row in self.loose])
            return pa.concat_arrays([column, loose]).take(self.order)
        if len(self) and (np.diff(self.order) == 1).all():
            return column.slice(self.order[0], len(self))
        return column.take(self.order)


def _cleaned(column: Texts) -> Texts:
    """`clean` for a whole column, which has no quotes."""
    column = pc.utf8_trim(column, PADDING)
    guarded = pc.starts_with(column, "'")
    return pc.if_else(guarded, pc.utf8_trim(column, "'"), column) if guarded.true_count else column


@dataclass(frozen=True, eq=False)
class BulkGrid(Grid):
    rows: Rows

    def take(self, positions: Sequence[int] | Array) -> Grid:
        positions = np.asarray(positions, dtype=int)
        order, lines = self.rows.order[positions], np.asarray(self.lines)[positions]
        if len(order) > FEW:
            return replace(self, rows=replace(self.rows, order=order), lines=lines)
        return Grid(self.rows.listed(order), lines, self.unit, self.separator, self.headed, self.origin)

    @cached_property
    def lengths(self) -> Array:
        loose = np.array([len(self.rows.columns), *map(len, self.rows.loose)], dtype=np.int32)
        return loose[np.maximum(self.rows.order - self.rows.regular + 1, 0)]

    def column(self, position: int) -> list[str]:
        cells = self.texts(position).to_pylist()
        return [cell and StoredNumber(cell) for cell in cells] if position in self.rows.stored else cells

    def texts(self, position: int) -> Texts:
        return self.rows.texts(position)

    def stored(self, position: int) -> Array:
        return np.full(len(self), position in self.rows.stored)
