"""Numbers as they are printed: thousands separators, decimal commas, currency signs and words for "missing"."""

import math
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, StoredNumber, quoted

_MISSING = re.compile(r"[-.:_\u2013\u2014\u2026\u2212]*|null|none|nil|nan|nat|<na>|#?n[./]?[adv]\.?|#n/a .*", re.I)
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[\u00a2-\u00a5\u0e3f\u20a0-\u20c0\uffe5]|kr\.?|zł|Kč|Ft|Rs\.?|Rp|RM|TL|บาท|円|元|원"
    r"|USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|THB|INR|KRW|TWD|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR)"
)
_PRINTED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?:{_CURRENCY} ?)?(?P<inner>[-+(])?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.])?)(?:[eE](?P<exponent>[-+]?\d{1,3}))?"
    rf" ?(?:(?P<multiple>[kKMBT])|%|{_CURRENCY})?(?P<close>[-)])?"
)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:([{other}' ])\d{{2,3}}(?=\1))*[{other}' ]\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d{1,99}(?:\.(?:\d{1,2}|\d{4,}))?")  # most cells, and never in doubt
_PUNCTUATION = str.maketrans("\u2212\u2013\u2019\u00a0\u202f\u2009", "--'   ", "\u200e\u200f")
_PUNCTUATION |= {0xFEE0 + code: code for code in range(33, 127)}  # full-width forms
_EXPONENTS = {"k": 3, "K": 3, "M": 6, "B": 9, "T": 12}
_MARKS = {".": "a decimal point", ",": "a decimal comma"}


class Readings(NamedTuple):
    """A cell's value under each decimal mark; NaN where it is not a number under that mark."""

    point: float
    comma: float


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return not all(map(math.isnan, readings(cell)))


def readings(cell: str) -> Readings:
    if isinstance(cell, StoredNumber):
        return Readings(float(cell), float(cell))
    if _PLAIN.fullmatch(cell):
        return Readings(float(cell), math.nan if "." in cell else float(cell))
    match = _PRINTED.fullmatch(cell.translate(_PUNCTUATION)) if len(cell) < 100 else None
    signs = "".join(filter(None, match.group("open", "sign", "inner", "close"))) if match else None
    if match is None or signs not in ("", "+", "-", "()"):
        return Readings(math.nan, math.nan)
    exponent = int(match["exponent"] or 0) + _EXPONENTS.get(match["multiple"], 0)

    def under(mark: str) -> float:
        if not _DIGITS[mark].fullmatch(match["digits"]):
            return math.nan
        digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(mark, ".")
        value = float(f"{'-' * (signs in ('-', '()'))}{digits}e{exponent}")
        return value if math.isfinite(value) else math.nan

    return Readings(under("."), under(","))


def read_numbers(
    body: Grid, position: int, name: str, decimal: str | None, missing: Collection[str]
) -> tuple[Array, str | None]:
    """A column's values, NaN where missing, and the decimal mark if it made a difference."""
    cells = body.column(position)
    both = np.fromiter(map(readings, cells), np.dtype((float, 2)), len(cells))
    if missing:
        both[[cell in missing for cell in cells]] = np.nan
    stray = [
        row
        for row in np.flatnonzero(np.isnan(both).all(axis=1)).tolist()
        if not is_missing(cells[row]) and cells[row] not in missing
    ]
    if stray:
        text, more = quoted(cells[stray[0]]), f" ({len(stray):,} such cells in all)" * (len(stray) > 1)
        raise DataError(
            f"Column {quoted(name)} holds text, {text}, on {body.place(stray[0])}{more}. "
            f"Correct it, or pass missing={text} if it marks a missing value."
        )
    if np.array_equal(both[:, 0], both[:, 1], equal_nan=True):
        return both[:, 0], None
    mark = decimal or _decimal_mark(both, body, position, name)
    values, other = both.T if mark == "." else both.T[::-1]
    if (wrong := np.flatnonzero(np.isnan(values) & ~np.isnan(other))).size:
        why = f"decimal={mark!r} was given" if decimal else f"other values have {_MARKS[mark]}"
        raise DataError(
            f"Column {quoted(name)} has {quoted(cells[wrong[0]])} on {body.place(wrong[0])}, but {why}. "
            "Use one decimal mark throughout."
        )
    return values, mark


def _votes(pairs: Iterable[Readings] | Array) -> tuple[int, int]:
    """How many cells can only have a decimal point, and how many only a decimal comma."""
    invalid = np.isnan(np.reshape(list(pairs), (-1, 2)))
    return int((invalid[:, 1] > invalid[:, 0]).sum()), int((invalid[:, 0] > invalid[:, 1]).sum())


def _decimal_mark(both: Array, body: Grid, position: int, name: str) -> str:
    points, commas = _votes(both)
    if points or commas:
        return "." if points >= commas else ","
    # Every marked value is like 1,234. Unmarked ones show the size to expect: 998 beside it means thousands.
    marked = np.abs(both[:, 0] - both[:, 1]) > 0
    if (plain := np.abs(both[~marked & (np.abs(both[:, 0]) > 0), 0])).size:
        gaps = np.abs(np.log10(np.median(np.abs(both[marked]), axis=0) / np.median(plain)))
        if gaps.min() < 0.7:
            return ".,"[gaps.argmin()]
    points, commas = _votes(readings(cell) for row in body.sample().rows for cell in row)
    if bool(points) != bool(commas):
        return "." if points else ","
    row = int(marked.argmax())
    cell = body.rows[row][position]
    if "." in cell and body.separator in (",", " "):  # the separators that go with a decimal point
        return "."
    raise DataError(
        f"The decimal mark is ambiguous: {quoted(cell)} in column {quoted(name)} on {body.place(row)} could be "
        f"{both[row, 0]:g} or {both[row, 1]:g}. Pass decimal='.' for the first or decimal=',' for the second."
    )
