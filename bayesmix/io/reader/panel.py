"""A long panel: several series one below another, told apart by columns of ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.date_words import fold
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import cell_at, listed, quoted
from bayesmix.io.reader.labels import Labels
from bayesmix.io.reader.naming import ambiguous, meant_by, unknown
from bayesmix.io.reader.numbers import is_number
from bayesmix.io.reader.periods import stamp
from bayesmix.io.reader.table import Table, distinct_names, mostly
from bayesmix.io.reader.texts import distinct
from bayesmix.io.reader.words import names_annotation, names_identifier, names_value, price_rank, words


@dataclass(frozen=True, eq=False)
class Panel:
    table: Table
    keys: list[int]  # the columns that tell the series apart
    describing: list[int]  # those, and the others that are the same all through each series
    series: Array  # for each row

    @classmethod
    def of(cls, table: Table, labels: Labels, asked: Sequence[str] = ()) -> Self:
        """With no keys if it holds one series. Series that share no date are told apart only if one is `asked` for."""
        free = [p for p in range(len(table.names)) if p not in labels.columns and not names_annotation(table.names[p])]
        ids = [position for position in free if _may_name(table, position)]
        codes = {position: distinct(table.body.texts(position))[1] for position in ids}
        keys: list[int] = []
        if isinstance(labels.dates.index, pd.DatetimeIndex) and not labels.dates.index.is_unique:
            starts = pd.factorize(labels.dates.index)[0]
            spans = labels.dates.spans
            keys, times = _separating(starts if spans is None else _combined(starts, spans), codes)
            if not keys:  # each series may have a frequency of its own
                keys, _ = _separating(
                    starts, {p: own for p, own in codes.items() if "freq" not in fold(table.names[p])}
                )
            if (numbered := _numbered_id(table, [p for p in free if p not in ids], times)) is not None:
                codes[numbered] = distinct(table.body.texts(numbered))[1]
                keys.append(numbered)
        keys = keys or [p for p in codes if codes[p].any() and _has_any(table, p, asked)][:1]
        series = np.zeros(len(table.body), int)
        for key in keys:
            series = _combined(series, codes[key])
        describing = [p for p in codes if not codes[p].any() or _combined(series, codes[p]).max() == series.max()]
        return cls(table, sorted(keys), describing, series)

    @cached_property
    def rows(self) -> list[Array]:
        """Those of each series."""
        order = self.series.argsort(kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.series[order])) + 1)

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        return list(self.table.body.take([rows[0] for rows in self.rows]).rows)

    @cached_property
    def names(self) -> list[str]:
        naming = self.keys or self.describing[:1]
        names = [", ".join(filter(None, (cell_at(row, key) for key in naming))) or "blank" for row in self._first_rows]
        return distinct_names(names, 0)[0]

    @cached_property
    def aliases(self) -> dict[int, list[str]]:
        return {
            i: list(filter(None, (cell_at(row, p) for p in self.describing))) for i, row in enumerate(self._first_rows)
        }

    @property
    def described(self) -> str:
        columns = listed([self.table.names[key] for key in self.keys])
        return f"The table is a panel of {len(self.rows):,} series, told apart by {columns}."

    def find(self, wanted: str, measures: list[int]) -> tuple[int, int | None]:
        """The series that an id names, and the column of values if that is named too, as in "Niger population"."""
        names = self.table.names
        found, measure = meant_by(wanted, self.names, self.aliases), None
        for position in sorted(measures, key=lambda p: -len(names[p])):
            if not found and (rest := _without(wanted, names[position])):
                found, measure = meant_by(rest, self.names, self.aliases), position
        if not found and (columns := meant_by(wanted, [names[p] for p in measures], {})):
            raise self.needs_an_id(f" {names[measures[columns[0]]]}")
        if not found:
            raise unknown(wanted, self.names, "series")
        if len(found) > 1:
            raise ambiguous(wanted, [self.names[i] for i in found])
        return found[0], measure

    def needs_an_id(self, measure: str = "") -> DataError:
        columns = " with ".join(quoted(self.table.names[key]) for key in self.keys)
        shown = " and ".join(map(quoted, self.names)) if len(self.names) == 2 else listed(self.names)
        return DataError(
            f"The series is ambiguous: the table holds {len(self.names):,}, as column {columns} has {shown}. "
            f"Pass column= with one of them, such as {self.names[0] + measure!r}. In Python, read_panel reads them all."
        )


def _may_name(table: Table, position: int) -> bool:
    """Text, or numbers under a name such as "id"."""
    name, cells = table.names[position], table.sample.column(position)
    if names_identifier(name):
        return True
    worded = mostly(lambda cell: not is_number(cell) and not stamp(cell), cells)
    return worded and not names_value(name) and (price_rank(name) is None or not any(map(is_number, cells)))


def _has_any(table: Table, position: int, ids: Sequence[str]) -> bool:
    return bool(ids) and not set(map(fold, ids)).isdisjoint(map(fold, distinct(table.body.texts(position))[0]))


def _combined(one: Array, other: Array) -> Array:
    """A number for each pair, counting from 0 in the order of first appearance."""
    return pd.factorize(one.astype(np.int64) * (int(other.max()) + 1) + other)[0]


def _separating(times: Array, codes: dict[int, Array]) -> tuple[list[int], Array]:
    """A few columns that part the rows of each date as far as any can; and the rows' numbers by date and those."""
    keys: list[int] = []
    varying = {position: own for position, own in codes.items() if own.any()}
    while varying and times.max() + 1 < len(times):
        parted = {position: _combined(times, own) for position, own in varying.items()}
        # A column with a new entry in each row, such as a record's number, parts everything and names nothing.
        useful = [p for p in varying if parted[p].max() > times.max() and varying[p].max() < max(len(times) / 2, 2)]
        if not useful:
            break
        best = max(useful, key=lambda position: (parted[position].max(), -varying[position].max()))
        keys.append(best)
        times = parted[best]
        del varying[best]
    return keys, times


def _numbered_id(table: Table, free: list[int], times: Array) -> int | None:
    """A column of whole numbers, such as those of firms, that accounts for dates of which many repeat."""
    if times.max() + 1 > 0.8 * len(times):
        return None
    for position in free[:-1]:
        if all(cell.isdecimal() for cell in table.sample.column(position)):
            codes = distinct(table.body.texts(position))[1]
            if 3 * (codes.max() + 1) <= len(codes) and _combined(times, codes).max() + 1 == len(times):
                return position
    return None


def _without(wanted: str, name: str) -> str:
    """What is left of `wanted` if it ends or begins with a column's name."""
    if wanted.endswith(f" {name}"):
        return wanted.removesuffix(name).rstrip(" ,:")
    own, part = words(wanted), words(name)
    if part and own[-len(part) :] == part:
        return " ".join(own[: -len(part)])
    return " ".join(own[len(part) :]) if part and own[: len(part)] == part else ""
