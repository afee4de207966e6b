"""The days of each year on which a series has shown that it is closed, such as an exchange's holidays.

A rule names one day in each year. It is accepted if the series has lacked that day for so many years in a row that
chance, at the rate at which it lacks other days, is an unlikely reason. Many rules are tried, so they are accepted as
by Benjamini and Hochberg, with more of the allowance for the kinds that holidays usually follow.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil.easter import easter

from bayesmix.arrays import Array
from bayesmix.data.sessions import open_weekdays

_YEAR = pd.Timedelta(days=366)
_LOOK_BACK = 15 * _YEAR
_WEEK_LOOK_BACK = 400  # days of the series that show its weekdays
_LONGEST_CLOSURE = 330  # days; a longer hole says nothing about the time of year
_FALSE_SHARE = 0.3  # a bound: on exchanges' dates about one closure in twenty is false
_AFTER_A_CHANGE = 2  # closures in a row, for a day that once was open
_WIDELY_KEPT = (101, 501, 1225, 1226)  # month and day
_GOOD_FRIDAY_AND_MONDAY = (-2, 1)  # days from Easter
_OTHER_FEASTS = (-48, -47, -3, 0, 26, 39, 40, 49, 50, 60)


class _Kind(NamedTuple):
    """Rules of one form."""

    keys: Array  # for each day, the rule that names it, or -1
    allowance: float  # of each rule; over all rules these sum to about 1
    fixed: bool = False  # whether its days fall on any weekday


class _Record(NamedTuple):
    """Arrays over consecutive days, which run on into the future."""

    usual: Array  # on one of the series' weekdays
    present: Array
    lacking: Array  # usual, past and not present


def usual_closures(dates: pd.DatetimeIndex, until: pd.Timestamp) -> pd.DatetimeIndex:
    """The days on which the series is closed by rule, up to `until`. Both are by the wall clock."""
    seen = dates[dates > dates[-1] - _LOOK_BACK].normalize().unique()
    days = pd.date_range(seen[0], until.normalize() + pd.Timedelta(days=7), unit=seen.unit)
    record = _record(seen, days)
    if not record.lacking.any():
        return days[:0]
    closed, fixed = np.zeros(len(days), bool), np.zeros(len(days), bool)
    for kind, key in _accepted(_kinds(days), record):
        named = kind.keys == key
        named[: np.flatnonzero(named & record.present).max(initial=-1) + 1] = False  # before the rule came in
        closed |= named
        fixed |= named & kind.fixed
    return days[_with_days_in_lieu(days, closed, fixed, record)]


def _record(seen: pd.DatetimeIndex, days: pd.DatetimeIndex) -> _Record:
    usual = open_weekdays(seen[-_WEEK_LOOK_BACK:])[days.day_of_week]
    rows = days.get_indexer(seen)
    present, known = np.zeros(len(days), bool), np.zeros(len(days), bool)
    present[rows] = True
    steps = np.diff(rows)
    known[: rows[-1]] = np.repeat(steps <= _LONGEST_CLOSURE, steps)
    return _Record(usual, present, usual & known & ~present)


def _kinds(days: pd.DatetimeIndex) -> list[_Kind]:
    month, day, weekday = (field.to_numpy(np.int64) for field in (days.month, days.day, days.day_of_week))
    date, weekday_of_month = 100 * month + day, 7 * month + weekday
    sundays = np.array([easter(year) for year in range(days[0].year, days[-1].year + 1)], "M8[D]")
    from_easter = (days.to_numpy("M8[D]") - sundays[days.year - days[0].year]).astype(np.int64)
    in_common_year = days.day_of_year.to_numpy(np.int64) - (days.is_leap_year & (month > 2))

    def feasts(offsets: tuple[int, ...]) -> Array:
        return np.where(np.isin(from_easter, offsets), from_easter + 100, -1)

    return [
        _Kind(np.where(np.isin(date, _WIDELY_KEPT), date, -1), 0.08, fixed=True),
        _Kind(feasts(_GOOD_FRIDAY_AND_MONDAY), 0.08),
        _Kind(feasts(_OTHER_FEASTS), 0.002),
        _Kind(date, 0.25 / 366, fixed=True),
        _Kind(np.where(day > days.days_in_month - 7, weekday_of_month, -1), 0.04 / 60),  # the last Monday of May
        _Kind(np.where(day <= 28, 4 * weekday_of_month + (day - 1) // 7, -1), 0.15 / 240),  # the third of January
        # A weekday within any seven days, such as the Friday from 19 to 25 June.
        *(_Kind(7 * ((in_common_year + shift) // 7) + weekday, 0.02 / 1800) for shift in range(7)),
    ]


def _accepted(kinds: list[_Kind], record: _Record) -> list[tuple[_Kind, int]]:
    """Rules from the best attested down. A day is evidence for only one."""
    chance = record.lacking.sum() / (record.lacking.sum() + (record.present & record.usual).sum())
    candidates = [
        (chance ** len(run) / kind.allowance, kind, key, run, fewest)
        for kind in kinds
        for key, run, fewest in _runs(kind.keys, record)
    ]
    explained, rules, doubts = np.zeros(len(record.usual), bool), [], []
    for _, kind, key, run, fewest in sorted(candidates, key=lambda candidate: candidate[0]):
        if (own := int((~explained[run]).sum())) >= fewest:
            explained[run] = True
            rules.append((kind, key))
            doubts.append(chance**own / kind.allowance)
    order = np.argsort(doubts)
    passing = np.flatnonzero(np.take(doubts, order) <= _FALSE_SHARE * np.arange(1, len(order) + 1))
    return [rules[i] for i in order[: passing.max(initial=-1) + 1]]


def _runs(keys: Array, record: _Record) -> list[tuple[int, Array, int]]:
    """Each rule's lacking days since the series last had one of its days, and how many it needs."""
    last_open = np.full(keys.max() + 2, -1)
    rows = np.flatnonzero(record.present)
    np.maximum.at(last_open, keys[rows], rows)
    rows = np.flatnonzero(record.lacking & (keys >= 0))
    rows = rows[rows > last_open[keys[rows]]]
    return [
        (key, rows[keys[rows] == key], 1 if last_open[key] < 0 else _AFTER_A_CHANGE)
        for key in np.unique(keys[rows]).tolist()
    ]


def _with_days_in_lieu(days: pd.DatetimeIndex, closed: Array, fixed: Array, record: _Record) -> Array:
    """A fixed date on a weekend may close the open day before or after.

    It does as it did when it last fell on that weekday. If it has not yet, it does as most other dates did.
    """
    closed = closed.copy()
    own: dict[tuple[int, int, int, int], bool] = {}
    others: dict[tuple[int, int], list[bool]] = defaultdict(list)
    for row in np.flatnonzero(fixed & ~record.usual).tolist():
        day = days[row]
        for side in (1, -1):
            if (near := _next_open(record.usual, closed, row, side)) is None:
                continue
            case = (day.month, day.day, day.day_of_week, side)
            ends_year = days[near].year < day.year  # such a day is seldom given up, whatever the other dates do
            precedents = [] if ends_year else others[day.day_of_week, side]
            if record.present[near] or record.lacking[near]:
                closed[near] = own[case] = bool(record.lacking[near])
                precedents.append(own[case])
            elif case in own:
                closed[near] = own[case]
            else:
                closed[near] = 2 * sum(precedents) > len(precedents)
            if closed[near]:
                break
    return closed


def _next_open(usual: Array, closed: Array, row: int, side: int) -> int | None:
    nearby = range(row + side, row + 6 * side, side)
    return next((near for near in nearby if 0 <= near < len(usual) and usual[near] and not closed[near]), None)
