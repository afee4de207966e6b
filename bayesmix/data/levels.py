"""Which levels of a MultiIndex tell the time, and which tell one series from another."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.data.date_words import DATE, fold, month_number, vocabulary
from bayesmix.data.notations import as_numbers, counts_time, readings

_PART_NAMES = DATE | vocabulary("""
    hour hr minute min second sec qtr q mo mon monat mois mes wk weekday dow doy dayofweek dayofyear
    half semester term season session shift part slot bar tick interval step seq sequence stunde heure hora quartal
    h hy halfyear sem semestre halbjahr
""")
_PART_LABELS = re.compile(
    r"[qhmwst]\d\d?|\d\d?[qh]|\d\d?:\d\d.*|[ap]m|i{1,3}|iv|morning|afternoon|evening|night|open|close"
    r"|spring|summer|autumn|fall|winter|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)
_CYCLES = (12, 24, 48, 52, 53, 96)  # months, hours, half hours, weeks and quarter hours
_STEP_NAMES = ("t", "time", "date", "period")


class Levels(NamedTuple):
    """Positions among the levels."""

    time: int  # the dates, or the years
    parts: list[int]  # what divides them, such as the quarter or the hour
    others: list[int]


def levels_of(index: pd.MultiIndex) -> Levels | None:
    """None if no level tells the time."""
    values = [index.unique(level) for level in range(index.nlevels)]
    timed = [level for level, own in enumerate(values) if readings(own) or counts_time(own)]
    timed = timed or [level for level, own in enumerate(values) if fold(str(own.name)) in _STEP_NAMES][:1]
    if not timed:
        return None
    time = max(timed, key=lambda level: (_names_a_part(values[level]), _is_dated(values[level]), len(values[level])))
    rest = [level for level in range(index.nlevels) if level != time]
    parts = [level for level in rest if _names_a_part(values[level]) or (level > time and _is_part(values[level]))]
    return Levels(time, parts, [level for level in rest if level not in parts])


def stacked_by(index: pd.MultiIndex, levels: Levels) -> int | None:
    """The level that names several series at one time, if there is one."""
    codes = pd.DataFrame(dict(enumerate(index.codes)))
    when = [levels.time, *levels.parts]
    repeats = codes.duplicated(when).sum()
    return next((level for level in levels.others if codes.duplicated([*when, level]).sum() < repeats), None)


def parts_fall(index: pd.MultiIndex, levels: Levels) -> bool:
    """Whether the quarters or hours mostly run backwards. A fiscal year or a night session falls only once."""
    if not levels.parts or (numbers := as_numbers(index.get_level_values(levels.parts[0]))) is None:
        return False
    steps = np.diff(numbers.astype(float))[np.diff(index.codes[levels.time]) == 0]
    return bool((steps < 0).sum() > max((steps > 0).sum(), 1))


def _is_dated(values: pd.Index) -> bool:
    return bool(readings(values))


def _names_a_part(values: pd.Index) -> bool:
    words = re.findall(r"[^\W_]+", fold(values.name)) if isinstance(values.name, str) else []
    return not _PART_NAMES.isdisjoint(words)


def _is_part(values: pd.Index) -> bool:
    """Whether the values alone show that they divide a year or a day."""
    if isinstance(values.name, str) and fold(values.name).endswith("id"):
        return False
    if values.dtype.kind == "m" or isinstance(values[0], datetime.time) or _is_dated(values):
        return True
    numbers = as_numbers(values)
    if numbers is None:
        return all(_PART_LABELS.fullmatch(text) or month_number(text) for text in map(fold, map(str, values)))
    if numbers.min() > 1:
        return bool(numbers.max() <= 24)  # opening hours
    return len(numbers) in _CYCLES or set(numbers) == {1, 2, 3, 4}
