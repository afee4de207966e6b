"""From the numbers in written dates to days of the calendar."""

import datetime

import numpy as np

from bayesmix.arrays import Array

_YEAR_MONTH_DAY = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
_BUDDHIST = 543


def arrange(fields: Array, forms: Array, order: str) -> Array:
    """(year, month, day) in every row."""
    arranged = np.where((forms == "numeric")[:, None], fields[:, _YEAR_MONTH_DAY[order]], fields)
    return np.where((forms == "named")[:, None] & (order != "ymd"), fields[:, ::-1], arranged)


def days_of(arranged: Array, thai: bool) -> Array:
    """The dates, with NaT for those that do not exist. A two-digit year is the latest that is not past next year."""
    years, latest = arranged[:, 0], datetime.date.today().year + 1
    short = years < 100
    western = np.where(short, latest - (latest - years) % 100, years - _BUDDHIST * (years > 2400))
    days = calendar_days(western, arranged[:, 1], arranged[:, 2])
    if short.all() and latest % 100 < years.max() <= (latest + _BUDDHIST) % 100:  # 67 is 1967, or 2567 in Thailand
        buddhist = calendar_days(years + 2500 - _BUDDHIST, arranged[:, 1], arranged[:, 2])
        if thai or (np.is_busday(buddhist).all() and np.is_busday(days).mean() < 0.9 and len(days) >= 20):
            return buddhist
    return days


def calendar_days(years: Array, months: Array, days: Array) -> Array:
    starts = ((years - 1970) * 12 + months - 1).astype("M8[M]")
    dates = starts.astype("M8[D]") + (days - 1).astype("m8[D]")
    real = (months >= 1) & (months <= 12) & (dates.astype("M8[M]") == starts)
    return np.where(real, dates, np.datetime64("NaT", "D"))


def unevenness(days: Array) -> float:
    """The longest gap over the usual one."""
    gaps = np.diff(np.unique(days)).astype(int)
    return float(gaps.max() / np.median(gaps)) if gaps.size else 1.0
