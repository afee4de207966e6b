"""Dates written as plain numbers: years, 18711, 202401, 1958.208, spreadsheet serials and Unix times."""

import re

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.io.reader.clocks import with_times
from bayesmix.io.reader.dates import Dates, read_dates
from bayesmix.io.reader.grid import Grid
from bayesmix.io.reader.texts import Texts, as_texts, plain_numbers
from bayesmix.io.reader.words import names_part

_EXCEL_EPOCH = 25_569  # the serial number of 1 January 1970


def from_numbers(texts: Texts, body: Grid, name: str, order: str | None, named: bool) -> Dates | None:
    """Without a header to say that they are dates, they must also run one way."""
    if (numbers := plain_numbers(texts)) is None:
        return None
    low, high, whole = numbers.min(), numbers.max(), not (numbers % 1).any()
    steps = np.diff(numbers)
    if not named and not (len(steps) > 1 and _runs_one_way(steps)):
        return None
    usual = np.median(np.abs(steps)) if len(steps) else 0

    def written(cells: list[str] | None) -> Dates | None:
        return None if cells is None else read_dates(as_texts(cells), body, name, order)

    if low >= 1000 and high <= 2700 and (named or (low >= 1500 and (usual == 1 if whole else _evenly(steps)))):
        return written(_years(numbers, name))
    if not (named or whole):
        return None
    if whole and (periods := _periods(numbers.astype(np.int64), name)):
        return written(periods)
    if named and whole and low > 220_000 and high < 260_000 and (numbers // 100 % 100 > 12).any():
        # Serial numbers of Buddhist-era dates, where they cannot be yymmdd.
        return written([str(np.datetime64(int(number) - _EXCEL_EPOCH, "D")) for number in numbers])
    if named and whole and high < 1e8 and (widths := set(map(len, texts.to_pylist()))) in ({6}, {8}, {7, 8}):
        cells = (cell.zfill(max(widths)) for cell in texts.to_pylist())  # yymmdd, ddmmyyyy and the like
        return written([re.sub(r"(..)(..)", r"\1/\2/", cell, count=1) for cell in cells])
    if low >= 10_000 and high < 80_000 and (named or usual in (1, 7, 30, 31, 91, 92)):
        return _since_1970(((numbers - _EXCEL_EPOCH) * 86_400).round(), np.nan, "Dates are spreadsheet serial numbers.")
    if whole and low > 1.8e9 and high < 2.2e9 and (hours := _hours(numbers)) is not None:
        return Dates(hours, ("Dates are written as year, month, day and hour.",))
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= (1e8 if named else 6e8) * per_second and high < 4e9 * per_second:
            return _since_1970(numbers / per_second, 0, "Dates are Unix times, in UTC.")
    return None


def _runs_one_way(steps: Array) -> bool:
    return bool((steps > 0).all() or (steps < 0).all())


def _evenly(steps: Array) -> bool:
    """Whether numbers with fractions step by a year, a quarter or a month."""
    sizes = np.abs(steps)
    counted = set(sizes.round(6).tolist()) in ({0.1, 0.7}, {0.01, 0.89})  # 1990.4 to 1991.1, or 1990.12 to 1991.01
    return counted or (len(steps) >= 5 and any(np.abs(sizes * count - 1).max() < 0.15 for count in (1, 4, 12)))


def _years(numbers: Array, name: str) -> list[str] | None:
    """Years whose fractions mark the start or the middle of a period, or count periods, or else give the day."""
    years, fractions = numbers.astype(int), numbers % 1
    for count, letter in ((1, ""), (4, "Q"), (12, "-")):
        for shift in (0, 0.5):
            places = fractions * count - shift
            slack = 0.15 if shift and count == 12 else 0.07 * count / 12  # months differ in length
            if np.abs(places - places.round()).max() <= slack and places.max() < count - 0.5 and places.min() > -0.5:
                counted = np.abs(fractions * 100 - (fractions * 100).round()).max() < 1e-6 and fractions.max() < 0.125
                if count == 1 or not (counted and fractions.min() > 0):
                    return [
                        f"{y}{letter}{round(p) + 1}" if letter else str(y) for y, p in zip(years, places, strict=True)
                    ]
    for factor in (10, 100):  # 1990.4 is a quarter, and 1871.01 a month
        counts = fractions * factor
        exact = np.abs(counts - counts.round()).max() < 1e-6
        if exact and (periods := _periods((years * factor + counts.round()).astype(np.int64), name)):
            return periods
    if len(numbers) < 12 or not 0 < np.median(np.abs(np.diff(numbers))) < 0.07:
        return None
    starts, ends = ((years - 1970 + later).astype("M8[Y]").astype("M8[D]") for later in (0, 1))
    days = starts + (fractions * (ends - starts).astype(int) + 0.2).astype("m8[D]")
    return days.astype(str).tolist() if len(np.unique(days)) == len(np.unique(numbers)) else None


def _periods(numbers: Array, name: str) -> list[str] | None:
    """A year followed by the digits of a quarter or a month. Years that stand among months are years."""
    part, annual = names_part(name), (numbers >= 1600) & (numbers < 2700)
    finer = numbers[~annual]
    if not finer.size:
        return None
    factor = 10 if finer.max() < 100_000 else 100
    years, counts = np.divmod(finer, factor)
    if years.min() < 1500 or years.max() >= 2700 or counts.min() < 1:
        return None
    turns_over = np.ptp(years) > 0 and {1, 4} <= set(counts.tolist())
    quarters = counts.max() <= 4 and (part == "quarter" or (turns_over and (part != "month" or factor == 10)))
    if not quarters and (factor == 10 or counts.max() > 13 or (counts == 13).all()):
        return None
    letter = "Q" if quarters else "-"
    return [
        str(number)
        if is_year
        else str(number // factor)
        if number % factor == 13
        else f"{number // factor}{letter}{number % factor}"
        for number, is_year in zip(numbers.tolist(), annual.tolist(), strict=True)
    ]


def _hours(numbers: Array) -> pd.DatetimeIndex | None:
    """2024013123, which as a Unix time would be in the future."""
    if (numbers % 100).max() > 23:
        return None
    times = pd.to_datetime(numbers.astype(np.int64).astype(str), format="%Y%m%d%H", errors="coerce")
    return None if times.hasnans else times.as_unit("us")


def _since_1970(seconds: Array, offset: float, note: str) -> Dates:
    days, within = np.divmod(seconds, 86_400)
    index, _ = with_times(days.astype(int).astype("M8[D]"), within, np.full(len(days), offset))
    return Dates(index, (note,))
