"""Splitting a long delimited text in bulk. Only the lines that differ from the rest are split one at a time."""

import csv
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bayesmix.arrays import Array
from bayesmix.errors import DataError
from bayesmix.io.reader.bulk import BulkGrid, Rows
from bayesmix.io.reader.grid import require_size
from bayesmix.io.reader.texts import Texts, are_digits, characters, matching

_BLOCK = 1 << 20  # bytes
_LINES = 8192
_WIDEST = 500  # cells that a pattern can count
_LOOSE = 0.2  # the share of irregular lines past which nothing is gained


def line_count(data: bytes) -> int:
    view = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(view[start : start + _BLOCK] == 10)) for start in range(0, len(data), _BLOCK))


def lines_of(data: bytes) -> Texts:
    """The lines with their ends, as a view of the same memory."""
    view = np.frombuffer(data, np.uint8)
    ends = [start + 1 + np.flatnonzero(view[start : start + _BLOCK] == 10) for start in range(0, len(data), _BLOCK)]
    offsets = np.concatenate([[0], *ends, [len(data)] * (not data.endswith(b"\n"))]).astype(np.int32)
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def spread_sample(lines: Texts) -> list[str]:
    """The first lines, and others from all over the file."""
    chosen = np.union1d(np.arange(min(60, len(lines))), np.linspace(0, len(lines) - 1, 2000).astype(int))
    return [line.rstrip("\r\n") for line in lines.take(chosen).to_pylist()]


def split_in_bulk(data: bytes, lines: Texts, separator: str, split: Callable[[str], list[str]]) -> BulkGrid | None:
    """None where only the cell-by-cell reader will do. `split` is that reader, for one line."""
    try:
        rows = [split(line) for line in spread_sample(lines)[::10] if re.search(r"\d", line)]
        if not rows or not separator.isascii():
            return None
        width = Counter(map(len, rows)).most_common(1)[0][0]
        regular = _regular(data, lines, separator, width)
        if regular.mean() < 1 - _LOOSE:
            return None
        odd = lines.filter(~regular).to_pylist()
        loose = [split(line.rstrip("\r\n")) for line in odd]
    except DataError:
        return None
    if _leaves_a_quote_open(odd, separator):
        return None
    kept = regular.copy()
    kept[~regular] = [any(row) for row in loose]
    require_size(int(kept.sum()), width * int(regular.sum()) + sum(len(row) for row in loose if any(row)))
    order = np.empty(len(lines), np.int32)
    order[regular] = np.arange(len(lines) - len(loose))
    order[~regular] = np.arange(len(lines) - len(loose), len(lines))
    columns = _columns(lines, regular, separator, width)
    if columns is None:
        return None
    return BulkGrid(Rows(columns, loose, order[kept]), np.flatnonzero(kept).astype(np.int32) + 1, separator=separator)


def _regular(data: bytes, lines: Texts, separator: str, width: int) -> Array:
    """The lines with a digit and so many cells, each either wholly in quotes or free of them."""
    offsets = np.frombuffer(lines.buffers()[1], np.int32)
    view = np.frombuffer(data, np.uint8)
    shaped = np.empty(len(lines), bool)
    for first in range(0, len(lines), _LINES):
        bounds = offsets[first : first + _LINES + 1]
        marks = np.flatnonzero(view[bounds[0] : bounds[-1]] == ord(separator))
        shaped[first : first + _LINES] = np.diff(marks.searchsorted(bounds - bounds[0])) == width - 1
    if b'"' in data:
        mark = f"\\x{ord(separator):02x}"
        cell = f'(?:"[^"]*"|[^"{mark}\\n]*)'
        if width <= _WIDEST:
            shaped = matching(lines, f"^{cell}(?:{mark}{cell}){{{width - 1}}}\\r?\\n?$")
        else:
            shaped &= ~matching(lines, '"')
    numbered = are_digits(characters(lines, 0))  # most lines start with one
    numbered[~numbered] = matching(lines.filter(~numbered), r"\d")
    return shaped & numbered & (np.diff(offsets) < csv.field_size_limit())


def _leaves_a_quote_open(lines: list[str], separator: str) -> bool:
    """Whether a cell runs on into the next line."""
    quoted = (line for line in lines if '"' in line)
    return any(len(list(csv.reader([line, "x"], delimiter=separator, skipinitialspace=True))) < 2 for line in quoted)


def _columns(lines: Texts, regular: Array, separator: str, width: int) -> list[Texts] | None:
    first, last = int(regular.argmax()), len(regular) - int(regular[::-1].argmax())
    own = lines[first:last] if regular[first:last].all() else lines.filter(regular)
    offsets = np.frombuffer(own.buffers()[1], np.int32)
    data = own.buffers()[2][offsets[own.offset] : offsets[own.offset + len(own)]]
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=_BLOCK, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = table.columns
    del table  # so that each column's pieces are freed once they are joined
    for position in range(width):
        columns[position] = columns[position].combine_chunks()
    return columns if len(columns[0]) == len(own) else None
