"""Parting a grid in which several tables stand one below another."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bayesmix.io.reader.grid import Grid, as_prose, cell_at
from bayesmix.io.reader.layout import Survey, find_table, survey
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.periods import period, stamp
from bayesmix.io.reader.table import Table
from bayesmix.io.reader.wide import Across, Wide, periods_across

_LEAST = 2  # rows of data that make a table


@dataclass(frozen=True, eq=False)
class Section:
    grid: Grid
    title: str = ""

    @cached_property
    def across(self) -> Across | None:
        return periods_across(self.grid)

    @cached_property
    def surveyed(self) -> Survey | None:
        return survey(self.grid)

    @cached_property
    def table(self) -> Table | Wide | None:
        """None if it has no numbers."""
        if self.across is not None:
            return Wide.of(self.grid, self.across)
        return None if self.surveyed is None else find_table(self.surveyed)


def sections(grid: Grid) -> list[Section]:
    """One for each table. A header that is only repeated, as on each page of a report, starts none."""
    whole = Section(grid)
    if whole.across is not None and not grid.headed:
        return _wide_sections(grid, whole.across.row, min(whole.across.periods))
    if grid.headed or whole.surveyed is None:
        return [whole]
    wordy = _wordy_rows(whole.surveyed)
    runs = [range(run[0], run[-1] + 1) for run in np.split(wordy, np.flatnonzero(np.diff(wordy) > 1) + 1) if len(run)]
    runs = [run for run in runs if run.stop + _LEAST <= len(grid)]
    if not any(run.start for run in runs):
        return [whole]
    stack = _Stack(grid, whole.surveyed.key)
    heads = [range(0)]
    for run, following in pairwise([*runs, range(len(grid), 0)]):
        if run.start - heads[-1].stop < _LEAST:  # still among the titles
            heads[-1] = range(heads[-1].start, run.stop)
        elif following.start - run.stop >= _LEAST and stack.starts_anew(heads[-1], run):
            heads.append(run)
    if len(heads) == 1:
        return [whole]
    ends = [head.start for head in heads[1:]] + [len(grid)]
    return [stack.section(head, end, heads[0]) for head, end in zip(heads, ends, strict=True)]


def _wordy_rows(surveyed: Survey) -> list[int]:
    """Titles and headers. Numbers with no key are a header only under a title or a blank line."""
    (grid, key, _, strays), wordy = surveyed, list[int]()
    for i, row in zip(strays, grid.take(strays).rows, strict=True):
        if is_missing(cell_at(row, key)) and any(map(is_number, row)):
            is_set_apart = i == 0 or wordy[-1:] == [i - 1] or grid.lines[i] - grid.lines[i - 1] > 1
            if is_set_apart and not row[0] and not any(re.search(r"\d[.,]\d", cell) for cell in row):
                wordy.append(i)
        elif not all(map(is_missing, row)):
            wordy.append(i)
    return wordy


class _Stack:
    """A head is the run of titles and names above a table."""

    def __init__(self, grid: Grid, key: int) -> None:
        self.grid, self.key, self.keys = grid, key, grid.column(key)

    def starts_anew(self, head: range, run: range) -> bool:
        """Whether the rows after `run` are another table than those after `head`."""
        grid, known = self.grid, self.grid.rows[head.start : head.stop]
        first, after = grid.rows[head.stop], grid.rows[run.stop]
        novel = [i for i in run if grid.rows[i] not in known]
        header = self._header(run)
        if header not in novel and _texts_of(first) != _texts_of(after):  # the next series of a panel
            return False
        one, other = self.keys[head.stop], self.keys[run.stop]
        timed = sum(map(bool, after)) > 1 and all(stamp(cell) or cell.isdecimal() for cell in (one, other))
        if not novel:
            return timed and one == other and first != after
        if timed and set(self.keys[run.stop : run.stop + _LEAST]) <= set(self.keys[head.stop : run.start]):
            return True
        if header is None or any(map(is_number, grid.rows[header][self.key : self.key + 1])):
            return False
        is_titled = not timed and novel[0] < header and not grid.rows[novel[0]][0].startswith("#")
        set_apart = is_titled or grid.lines[run.start] - grid.lines[run.start - 1] > 1
        return (set_apart and not any(map(is_number, grid.rows[novel[0]][1:2]))) or (
            timed and _kind(one) != _kind(other)
        )

    def section(self, head: range, end: int, first: range) -> Section:
        """A table with no names of its own has those of the first."""
        header, shared = self._header(head), self._header(first)
        rows = np.arange(head.start, end)
        if header is None and shared is not None:
            rows = np.insert(rows, len(head), shared)
        return Section(
            self.grid.take(rows), _title(self.grid, range(head.start, head.stop if header is None else header))
        )

    def _header(self, head: range) -> int | None:
        """The last row of the head that has a cell over most of the numbers below. The dates' may be left empty."""
        below = self.grid.rows[head.stop]
        numbers = [p for p, cell in enumerate(below) if p != self.key and is_number(cell)] or [self.key]
        for position in reversed(head):
            row = self.grid.rows[position]
            named = sum(bool(cell_at(row, p)) for p in numbers)
            dates_last = named == len(numbers) - 1 > 0 and row[0] and not cell_at(row, len(below) - 1)
            if not row[0].startswith("#") and (2 * named > len(numbers) or dates_last):
                return position
        return None


def _texts_of(row: list[str]) -> list[str]:
    return [cell for cell in row[:-1] if not (is_missing(cell) or is_number(cell) or stamp(cell))]


def _kind(cell: str) -> object:
    """What tells years from months, and months from days."""
    if cell.isdecimal():
        return len(cell) if len(cell) in (4, 6, 8) else None
    return (found := period(cell)) and found.span


def _title(grid: Grid, rows: range) -> str:
    """The last of these rows, with up to two that stand directly above it."""
    near = [i for i in rows[-3:] if grid.lines[rows[-1]] - grid.lines[i] == rows[-1] - i]
    return " ".join(as_prose(grid.take(near).rows).replace("#", " ").split())


def _wide_sections(grid: Grid, header: int, position: int) -> list[Section]:
    """Each table has the periods above it again."""
    cells, same = grid.column(position), grid.rows[header][position : position + 3]
    headers = [i for i, cell in enumerate(cells) if cell == same[0] and grid.rows[i][position : position + 3] == same]
    starts = [0]
    for row in headers[1:]:
        starts.append(next(i for i in range(row, 0, -1) if cells[i - 1]))
    ends = [*starts[1:], len(grid)]
    return [
        Section(grid.take(np.arange(start, end)), _title(grid, range(start, row)))
        for start, row, end in zip(starts, headers, ends, strict=True)
    ]
