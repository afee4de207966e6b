"""Delimited text to a grid."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from bayesmix.data.stamps import stamp
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, quoted, require_size
from bayesmix.io.reader.numbers import is_number

_ONE_COLUMN, _WIDE_GAP = "\n", "  "
_PADDING = " \t\r\n\u00a0\u200b\u200e\u200f\u3000"


def split_text(text: str, decimal: str | None) -> Grid:
    require_size(max(text.count("\n"), text.count("\r")), max(map(text.count, ",;\t|")))
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.I):  # Excel's own hint
        return _split(["", *lines[1:]], declared[1])
    return unpacked(_split(lines, _separator(lines, decimal)), decimal)


def unpacked(grid: Grid, decimal: str | None) -> Grid:
    """A spreadsheet that expects another separator puts each whole line into its first column."""
    if any(any(row[1:]) for row in grid.sample().rows):
        return grid
    lines = [cell.replace("\n", " ") for cell in grid.column(0)]
    if 2 * sum(map(is_number, lines[:200])) > len(lines[:200]):
        return grid
    if (separator := _separator(lines, decimal)) in (" ", _WIDE_GAP):  # prose
        return grid
    inner = _split(lines, separator)
    return replace(inner, lines=[grid.lines[line - 1] for line in inner.lines], unit=grid.unit)


def clean(cell: str) -> str:
    """Without padding, or the ="..." and apostrophe that keep a spreadsheet from converting a value."""
    cell = cell.strip(_PADDING)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def _split(lines: list[str], separator: str) -> Grid:
    shown = " " if separator in (_ONE_COLUMN, _WIDE_GAP) else separator
    return Grid.of(_records(lines, separator), separator=shown)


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
        return sum(sum(map(str.isdigit, c)) for row in cells(separator) for c in row if is_number(c) or stamp(c))

    splitting = [s for s in "\t;|" if 2 * sum(len(row) > 1 for row in cells(s)) > len(sample)]
    if splitting and legible(best := max(splitting, key=legible)):
        return best
    best = max((_ONE_COLUMN, ",", _WIDE_GAP, " "), key=lambda s: legible(s) * (1.0 if s in (_ONE_COLUMN, ",") else 0.8))
    header = written[0] if written and not re.search(r"\d", written[0]) else ""
    if "," in header and best in (" ", _WIDE_GAP) and all(len(row) == header.count(",") + 1 for row in cells(",")):
        return ","
    numbers = [line for line in sample if is_number(clean(line))]
    for separator in ", ":
        pairs = numbers and all(len(line.strip().split(separator)) == 2 for line in numbers)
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
