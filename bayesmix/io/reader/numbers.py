"""Numbers as they are printed: thousands separators, decimal commas, currency signs and words for "missing"."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from bayesmix.arrays import Array
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, StoredNumber, quoted
from bayesmix.io.reader.sentinels import Marks
from bayesmix.io.reader.texts import Texts, as_floats, distinct, holds, matching, passing

_MISSING = re.compile(
    r"[-.:_*\u2013\u2014\u2026\u2212]*|/|null|none|nil|nan|nat|<na>|#?n[./]?[adv]\.?|#n/a .*"
    r"|: ?@?[a-z]{1,3}|[(\[](?:n/?a|[a-z])[)\]]|not (?:available|applicable|reported)|no data(?: reported)?",
    re.I,
)
# What offices print after a value that is provisional, estimated, revised or after a break.
_FLAG = re.compile(r"(?<=\d)(?: (?!bn)[bcdefinprsuz]{1,3}| [EPR]| ?[*#†]+| ?[(\[][A-Za-z]{1,2}[)\]])$")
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
_IN_BULK = {
    mark: rf"^-?(?:\d{{1,40}}(?:[{mark}]\d{{1,40}})?|[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{1,9}}[{mark}]\d{{1,40}}"
    rf"|\d[{mark}]\d{{4,30}}[eE][-+]?\d\d?)$"
    for mark, other in (".,", ",.")
}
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


@lru_cache(maxsize=4096, typed=True)  # the layout is judged from the same few cells again and again
def readings(cell: str) -> Readings:
    if isinstance(cell, StoredNumber):
        return Readings(float(cell), float(cell))
    if _PLAIN.fullmatch(cell):
        return Readings(float(cell), math.nan if "." in cell else float(cell))
    match = _PRINTED.fullmatch(_FLAG.sub("", cell.translate(_PUNCTUATION))) if len(cell) < 100 else None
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


class Numbers(NamedTuple):
    values: Array  # NaN where missing
    mark: str | None  # the decimal mark, if it made a difference
    flagged: list[str]  # the different cells that have a flag after their value
    marked: list[str]  # those of the user's marks of a missing value that occur


def read_numbers(body: Grid, position: int, name: str, decimal: str | None, missing: Marks) -> Numbers:
    texts = body.texts(position)
    both, unusual = _all_readings(texts)
    stored = body.stored(position)
    np.copyto(both[:, 1], both[:, 0], where=stored)
    marked = [text for text in sorted(missing.texts) if pc.equal(texts, text).true_count]
    for text in marked:
        both[pc.equal(texts, text).to_numpy(zero_copy_only=False)] = np.nan
    unread = np.flatnonzero(np.isnan(both[:, 0]) & np.isnan(both[:, 1]))
    stray = unread[passing(texts.take(unread), lambda cell: not is_missing(cell) and cell not in missing.texts)]
    if stray.size:
        text, more = quoted(texts[stray[0]].as_py()), f" ({len(stray):,} such cells in all)" * (len(stray) > 1)
        raise DataError(
            f"Column {quoted(name)} holds text, {text}, on {body.place(stray[0])}{more}. "
            f"Correct it, or pass missing={text} if it marks a missing value."
        )
    values, mark = _under_one_mark(both, body, position, name, decimal)
    marked += [f"{number:.10g}" for number in missing.numbers if (values == number).any()]
    flagged = [cell for cell in unusual if _FLAG.search(cell) and cell not in missing.texts]
    return Numbers(np.where(np.isin(values, missing.numbers), np.nan, values), mark, flagged, sorted(set(marked)))


def _all_readings(texts: Texts) -> tuple[Array, list[str]]:
    """`readings` for a column: in bulk for the usual forms, and one by one for the other cells, which are listed."""
    both, rows = np.full((len(texts), 2), np.nan, order="F"), np.arange(len(texts))
    for side, (mark, other) in enumerate([(".", ","), (",", ".")]):
        if not holds(texts, mark) and holds(texts, other):
            continue
        usual = matching(texts, _IN_BULK[mark])
        if not usual.any():
            continue
        own, places = (texts, rows) if usual.all() else (texts.filter(usual), rows[usual])
        plain = pc.replace_substring(own, other, "") if holds(own, other) else own
        both[places, side] = as_floats(plain if mark == "." else pc.replace_substring(plain, mark, "."))
        # Under the other mark, a whole number is the same and 1.234 is in the thousands.
        point, length = pc.find_substring(own, mark).to_numpy(), pc.binary_length(own).to_numpy()
        either = (point < 0) | (point == length - 4)
        either[either] = matching(own.filter(either), rf"^-?(?:\d+|[1-9]\d{{0,2}}[{mark}]\d{{3}})$")
        both[places[either], 1 - side] = as_floats(pc.replace_substring(own.filter(either), mark, ""))
        texts, rows = texts.filter(~usual), rows[~usual]
    cells, codes = distinct(texts)
    both[rows] = np.reshape(list(map(readings, cells)), (-1, 2))[codes]
    return both, cells


def _under_one_mark(both: Array, body: Grid, position: int, name: str, decimal: str | None) -> tuple[Array, str | None]:
    if np.array_equal(both[:, 0], both[:, 1], equal_nan=True):
        return both[:, 0], None
    mark = decimal or _decimal_mark(both, body, position, name)
    values, other = both.T if mark == "." else both.T[::-1]
    if (wrong := np.flatnonzero(np.isnan(values) & ~np.isnan(other))).size:
        why = f"decimal={mark!r} was given" if decimal else f"other values have {_MARKS[mark]}"
        raise DataError(
            f"Column {quoted(name)} has {quoted(body.rows[wrong[0]][position])} on {body.place(wrong[0])}, "
            f"but {why}. Use one decimal mark throughout."
        )
    return values, mark


def _votes(pairs: list[Readings] | Array) -> tuple[int, int]:
    """How many cells can only have a decimal point, and how many only a decimal comma."""
    invalid = np.isnan(np.reshape(pairs, (-1, 2)))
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
    points, commas = _votes([readings(cell) for row in (body.origin or body).sample().rows for cell in row])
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
