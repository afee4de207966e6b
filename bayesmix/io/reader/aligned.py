"""Text laid out in columns by spaces, where a blank cell shows only in the places of the others."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bayesmix.arrays import Array
from bayesmix.io.reader.grid import Grid
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.periods import stamp

_HEADER_ROWS = 3
_TOUCHING = re.compile(r"(?:\d{4}|-?\d*\.\d+)(?:-\d*\.\d+)+")  # a wide negative number leaves no space before it


def aligned(grid: Grid, lines: list[str]) -> Grid:
    """Each cell in the column under which it stands, if the full rows keep to fixed places."""
    rows = [[piece for cell in row for piece in _parted(cell)] for row in grid.rows]
    data = [_is_data(row) for row in rows]
    widths = Counter(len(row) for row, own in zip(rows, data, strict=True) if own)
    if not widths:
        return grid
    width = max(widths, key=lambda count: (widths[count], count))
    own_lines = [lines[line - 1].expandtabs() for line in grid.lines]
    full = [i for i, row in enumerate(rows) if data[i] and len(row) == width]
    places = [_places(rows[i], own_lines[i]) for i in full[:: len(full) // 200 + 1]]
    if width < 2 or len(places) < 2 or any(place is None for place in places):
        return replace(grid, rows=rows)
    spans = np.array(places)
    starts, ends = spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)
    if (ends[:-1] > starts[1:]).any():
        return replace(grid, rows=rows)
    padded = bool((starts[1:] - ends[:-1] > 1).any() or np.ptp(spans[..., 0], axis=0).any())
    for i, row in enumerate(rows):
        if data[i] and 1 < len(row) < width and padded:
            rows[i] = _placed(row, own_lines[i], starts, ends, joining=False) or row
        elif not data[i] and any(data[i + 1 : i + 1 + _HEADER_ROWS]):
            rows[i] = _header(row, own_lines[i], starts, ends, padded)
    return replace(grid, rows=rows)


def _parted(cell: str) -> list[str]:
    """The numbers in a cell that holds several."""
    if "-" in cell[1:] and _TOUCHING.fullmatch(cell):
        return re.findall(r"-?[\d.]+", cell)
    if " " in cell and not is_number(cell) and not stamp(cell):
        pieces = [piece for word in cell.split() for piece in _parted(word)]
        return pieces if all(is_number(piece) or is_missing(piece) for piece in pieces) else [cell]
    return [cell]


def _is_data(row: list[str]) -> bool:
    figures = sum(cell[-1:].isdigit() or is_number(cell) for cell in row)
    return not row[0].startswith("#") and figures > 0 and 2 * (figures + sum(map(is_missing, row))) > len(row)


def _header(row: list[str], line: str, starts: Array, ends: Array, padded: bool) -> list[str]:
    """Names over their columns. They may be in a comment, and need not cover every column."""
    is_comment = row[0] in ("#", "%")
    words = [word.rstrip(",") for word in line.split()[is_comment:]]
    if len(row) == len(starts) and not is_comment:
        return row
    if len(words) == len(starts):
        return words
    if not padded or "  " not in line.lstrip("#%")[1:]:  # prose
        return row
    return _placed(words, line, starts, ends, joining=True) or row


def _places(cells: list[str], line: str) -> list[tuple[int, int]] | None:
    places, end = [], 0
    for cell in cells:
        if (start := line.find(cell, end)) < 0:
            return None
        end = start + len(cell)
        places.append((start, end))
    return places


def _placed(cells: list[str], line: str, starts: Array, ends: Array, joining: bool) -> list[str] | None:
    """`joining` is for words, of which a column may have several, and which may stand beside it."""
    row = [""] * len(starts)
    for cell, (start, end) in zip(cells, _places(cells, line) or [], strict=False):
        overlaps = np.minimum(ends, end) - np.maximum(starts, start)
        column = int(overlaps.argmax())
        if not joining and (row[column] or overlaps[column] <= 0):
            return None
        row[column] = f"{row[column]} {cell}".strip()
    return row if any(row) else None
