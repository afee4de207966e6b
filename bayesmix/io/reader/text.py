"""Delimited text to a grid."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from bayesmix import limits
from bayesmix.errors import DataError
from bayesmix.io.reader.aligned import aligned
from bayesmix.io.reader.bulk_text import line_count, lines_of, split_in_bulk, spread_sample
from bayesmix.io.reader.grid import Grid, clean, quoted, require_size
from bayesmix.io.reader.numbers import is_number
from bayesmix.io.reader.periods import stamp

_ONE_COLUMN, _WIDE_GAP = "\n", "  "
_DECLARED = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(?=[\r\n]|$)', re.I)  # Excel's own hint
BULK_LINES = 2000
"""From this many lines on, a text is split in bulk."""


def split_text(data: bytes, decimal: str | None) -> Grid:
    """`data` is UTF-8."""
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r+\n?", lambda ends: b"\n" if b"\n" in ends[0] else b"\n" * len(ends[0]), data)
    count = line_count(data)
    require_size(count, max(map(data.count, b",;\t|")) if len(data) > limits.SHEET_CELLS else 0)
    declared = _DECLARED.match(data)
    separator = declared[1].decode() if declared else None
    data = data[declared.end() :] if declared else data
    grid = _in_bulk(data, separator, decimal) if count >= BULK_LINES else None
    if grid is None:
        lines = re.split(r"\r?\n", data.decode())
        grid = _split(lines, separator or _separator(lines, decimal))
    return grid if declared else unpacked(grid, decimal)


def _in_bulk(data: bytes, declared: str | None, decimal: str | None) -> Grid | None:
    lines = lines_of(data)
    separator = declared or _separator(spread_sample(lines), decimal)
    if separator in (" ", _WIDE_GAP):  # the places of the cells may matter
        return None
    delimiter = "\x1f" if separator == _ONE_COLUMN else separator
    grid = split_in_bulk(data, lines, delimiter, lambda line: next(_records([line], separator))[1])
    return grid and replace(grid, separator=_shown(separator))


def unpacked(grid: Grid, decimal: str | None) -> Grid:
    """A spreadsheet that expects another separator puts each whole line into its first column."""
    if any(any(row[1:]) for row in grid.sample().rows):
        return grid
    first = [row[0] for row in grid.rows[:200]]
    if 2 * sum(map(is_number, first)) > len(first):
        return grid
    lines = [cell.replace("\n", " ") for cell in grid.column(0)]
    if (separator := _separator(lines, decimal)) in (" ", _WIDE_GAP):  # prose
        return grid
    inner = _split(lines, separator)
    return replace(inner, lines=[grid.lines[line - 1] for line in inner.lines], unit=grid.unit)


def _split(lines: list[str], separator: str) -> Grid:
    grid = Grid.of(_records(lines, separator), separator=_shown(separator))
    return aligned(grid, lines) if separator in (" ", _WIDE_GAP) else grid


def _shown(separator: str) -> str:
    return " " if separator in (_ONE_COLUMN, _WIDE_GAP) else separator


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == _WIDE_GAP:
        lines, separator = [re.sub(" {2,}", "\t", line.strip()) for line in lines], "\t"
    elif separator in (" ", _ONE_COLUMN):
        lines, separator = [line.strip() for line in lines], "\0" if separator == _ONE_COLUMN else " "
    done = 0
    try:
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        for row in reader:
            if any(re.match(r'"?\d', line) for line in lines[done + 1 : reader.line_num]) and re.search(r"\d", row[0]):
                raise csv.Error  # rows of data inside one cell
            yield done + 1, list(map(clean, row))
            done = reader.line_num
    except (csv.Error, ValueError) as error:
        if isinstance(error, DataError):
            raise
        raise DataError(
            f"Line {done + 1} cannot be split into cells. Look there for a quote that is never closed."
        ) from None


def _separator(lines: list[str], decimal: str | None) -> str:
    written = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in written[:: len(written) // 100 + 1] if re.search(r"\d", line)]

    def cells(separator: str) -> list[list[str]]:
        return [row for line in sample for _, row in _records([line], separator)]

    def legible(separator: str) -> int:
        """The digits that end up in a number or a date."""
        found = (c for row in cells(separator) for c in row if is_number(c) or (len(row) > 1 and stamp(c)))
        return sum(sum(map(str.isdigit, cell)) for cell in found)

    splitting = [s for s in "\t;|" if 2 * sum(len(row) > 1 for row in cells(s)) > len(sample)]
    if splitting and legible(best := max(splitting, key=legible)):
        return best
    best = max((_ONE_COLUMN, ",", _WIDE_GAP, " "), key=lambda s: legible(s) * (1.0 if s in (_ONE_COLUMN, ",") else 0.8))
    header = written[0] if written and not re.search(r"\d", written[0]) else ""
    if "," in header and best in (" ", _WIDE_GAP) and all(len(row) == header.count(",") + 1 for row in cells(",")):
        return ","
    numbers = [line for line in sample if is_number(clean(line))]
    for separator in ", ":
        pairs = 2 * len(numbers) > len(sample) and all(len(line.strip().split(separator)) == 2 for line in numbers)
        if pairs and _two_columns(written, separator, decimal):
            return separator
    return _ONE_COLUMN if 2 * len(numbers) > len(sample) else best


def _two_columns(lines: list[str], separator: str, decimal: str | None) -> bool:
    """Whether lines such as 12,5 are two numbers rather than one."""
    first = next(i for i, line in enumerate(lines) if is_number(clean(line)))
    starts = [line.strip().split(separator)[0] for line in lines[first : first + 50] if is_number(clean(line))]
    if all(map(str.isdecimal, starts)) and len(starts) > 2 and all(int(b) - int(a) == 1 for a, b in pairwise(starts)):
        return not first or separator in lines[first - 1].strip()
    if first or separator == " ":
        return separator == "," and len(next(_records([lines[first - 1]], ","))[1]) > 1
    if decimal is None and not any("." in line or " " in line.strip() for line in lines[:50]):
        raise DataError(
            f"The comma is ambiguous: {quoted(lines[0])} on the first line could be one number or two. "
            "Pass decimal=',' if it is a decimal mark; otherwise add a header line."
        )
    return False
