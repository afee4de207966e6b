"""Numbers that stand for a missing value: those that the user gives, those that the file declares, and suspects."""

import re
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from bayesmix.arrays import Array

_SAYS_MISSING = re.compile(
    r"missing|no[ _]?data|not available|unavailable|fill[ _]?value|undef|absent|no (?:value|observation|measurement)"
    r"|fehl(?:wert|end|kennung)|manquant|faltante|ausente|sin datos?|mancant|ontbre|欠測|缺测",
    re.I,
)
_NUMBER = re.compile(r"(?<![\w.,/-])[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?(?![\w/%]|[-.,]\d)")
_ASSIGNED = re.compile(r"(?:[ _]?(?:values?|data|code|flag))? ?[:=] ?")
_REACH = 80  # characters between such words and their number
_FULL_STOP = re.compile(r"\. |\n")
_ALONE = re.compile(r"^-9[\d.]+$", re.M)


class Marks(NamedTuple):
    """What the user says is missing. A number is so however it is written."""

    texts: frozenset[str]
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, missing: object) -> Self:
        given = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
        texts = frozenset(str(mark).strip() for mark in given if mark is not None)
        return cls(texts, tuple(sorted(float(t) for t in texts if "," not in t and _NUMBER.fullmatch(t))))


def declared_in(prose: str) -> list[float]:
    """The numbers that a file's remarks give as marks of a missing value, in words or on a line to themselves."""
    prose = prose.replace("\u2212", "-")
    found = {float(text) for text in _ALONE.findall(prose) if _NUMBER.fullmatch(text) and _is_nines(float(text))}
    numbers = list(_NUMBER.finditer(prose))
    for words in _SAYS_MISSING.finditer(prose):
        sentence_end = words.end() + len(_FULL_STOP.split(prose[words.end() : words.end() + 500])[0])
        for number in numbers:
            is_near = number.end() > words.start() - _REACH and number.start() < words.end() + _REACH
            if is_near or words.end() <= number.start() < sentence_end:
                value = float(number[0].replace(",", "."))
                is_assigned = _ASSIGNED.fullmatch(prose, words.end(), number.start())
                if _is_nines(value) or (is_near and (value < 0 or is_assigned)):
                    found.add(value)
    return sorted(found)


def in_force(declared: list[float], values: Array) -> list[float]:
    """Those that occur. A mark such as -1 may be meant for another column, so it must lie outside this one's values."""
    occurring = [mark for mark in declared if (values == mark).any()]
    if not occurring:
        return []
    others = values[~np.isin(values, occurring) & ~np.isnan(values)]
    if not others.size:
        return occurring
    return [mark for mark in occurring if (mark <= -99 and _is_nines(mark)) or _stands_apart(mark, others, 0.1)]


def suspects(values: Array) -> list[float]:
    """The extremes that are written as sentinels usually are, and lie apart from all the other values."""
    values = values[~np.isnan(values)]
    if len(values) < 4:
        return []
    ends = [end for end in {float(values.min()), float(values.max())} if _is_nines(end) or end in (-1, -9)]
    others = values[~np.isin(values, ends)] if ends else values[:0]
    if len(others) < 3 or np.ptp(others) == 0:
        return []
    return sorted(end for end in ends if _is_suspect(end, others, int((values == end).sum())))


def _is_suspect(value: float, others: Array, count: int) -> bool:
    if value in (-1, -9):  # a count or an amount that is otherwise never negative
        return count > 1 and len(others) >= 10 and others.min() >= 0 and np.median(others) > 2
    return _stands_apart(value, others, 1.0 if len(others) >= 20 else 5.0)


def _stands_apart(value: float, others: Array, ranges: float) -> bool:
    """Whether it is the only negative value, or lies so many times their range beyond the others."""
    low, high = others.min(), others.max()
    return bool(value < 0 <= low or max(low - value, value - high) > ranges * (high - low))


def _is_nines(value: float) -> bool:
    """Like -99.99, 9999, -8888, -32768 or 1e20."""
    digits = f"{abs(value):.10g}".replace(".", "")
    if abs(value) >= 1e20:
        return True
    return len(digits) < 9 and re.fullmatch(r"9{2,}|9{3,}[0-8]|8{3,}|7{4,}|3276[78]", digits) is not None
