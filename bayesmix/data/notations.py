"""Reading labels as dates, whether they are timestamps, text or numbers such as 202401."""

import datetime
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.date_fields import arrange, calendar_days, days_of, unevenness
from bayesmix.data.date_words import DATE, fold
from bayesmix.data.stamps import stamp

type Readings = dict[str, pd.DatetimeIndex]
"""The dates that labels stand for, under each notation that they may be in."""

_FORMS = ("known", "numeric", "named", "short month")
_NOT_A_DATE = (0, 0, 0, 0, 0, 0, 0)
_STRAYS = 0.1  # the share of text labels that may be something else, such as "Total"
_FIRST_YEAR, _LAST_YEAR = 1500, 2200
_WITH_TIMES = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def timestamps(index: pd.Index) -> pd.DatetimeIndex | None:
    """The labels that leave nothing to guess: dates, periods and ISO text."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    first = index[0] if len(index) else None
    try:
        if isinstance(first, pd.Period):
            return pd.PeriodIndex(list(index)).to_timestamp()
        if isinstance(first, datetime.date) or (isinstance(first, str) and re.match(r"\d{4}-\d\d-\d\d", first)):
            return pd.DatetimeIndex(index)
    except (ValueError, TypeError):
        pass
    return None


def readings(index: pd.Index) -> Readings:
    """Every way to read the labels as dates; none if they are not dates. A stray among text labels is NaT."""
    if (dates := timestamps(index)) is not None:
        return {"timestamps": dates}
    if not len(index) or isinstance(index, pd.MultiIndex | pd.RangeIndex):
        return {}
    if (numbers := as_numbers(index)) is not None:
        return _number_readings(numbers)
    return _text_readings(index) if index.dtype.kind in "OU" and not isinstance(index, pd.IntervalIndex) else {}


def settled(found: Readings) -> str | None:
    """The notation under which all are dates, run one way and are evenly spaced, if that leaves no doubt."""
    whole = {name: dates for name, dates in found.items() if name == "timestamps" or not dates.hasnans}
    if len(whole) < 2:
        return next(iter(whole), None)
    one_way = [name for name, dates in whole.items() if dates.is_monotonic_increasing or dates.is_monotonic_decreasing]
    uneven = {name: unevenness(whole[name].to_numpy("M8[D]")) for name in one_way or whole}
    left = [name for name in uneven if uneven[name] < max(20, 5 * min(uneven.values()))]
    return left[0] if all(whole[name].equals(whole[left[0]]) for name in left) else None


def read_labels(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that the labels stand for, where that is beyond doubt."""
    found = readings(index)
    notation = settled(found)
    return None if notation is None else found[notation]


def read_like(labels: pd.Index, index: pd.Index) -> pd.DatetimeIndex | None:
    """More labels as dates, in the notation of `index`: by themselves, they may not show which field is the day."""
    if (dates := timestamps(labels)) is not None:
        return dates
    notation = settled(readings(index))
    if notation in (None, "timestamps") or labels.nlevels > 1:
        return None
    both = readings(index.append(labels)).get(notation)
    return None if both is None or both.hasnans else both[len(index) :]


def as_numbers(index: pd.Index) -> Array | None:
    """The labels if all are finite numbers, perhaps written as text."""
    if index.dtype.kind not in "iuf":
        if index.dtype.kind not in "OU" or not len(index) or not re.fullmatch(r"\d+(\.\d+)?", str(index[0])):
            return None
        index = pd.to_numeric(index.astype(object), errors="coerce")
    if index.hasnans or not len(index):
        return None
    numbers = np.asarray(index.to_numpy())
    return numbers if np.isfinite(numbers).all() else None


def are_years(index: pd.Index) -> bool:
    """Whether the labels are years, whole or with a fraction. A range with no name is more often of row numbers."""
    numbers = as_numbers(index)
    if numbers is None:
        return False
    first, last = _FIRST_YEAR, _LAST_YEAR
    if _named_as_dates(index):
        first, last = 1000, 2700
    elif isinstance(index, pd.RangeIndex):
        first, last = 1800, datetime.date.today().year + 10
    return bool(first <= numbers.min() and numbers.max() <= last)


def counts_time(index: pd.Index) -> bool:
    """Whether the labels are numbers that rise with time: years, Unix times, or serial numbers named as dates."""
    numbers = as_numbers(index)
    if numbers is None:
        return False
    if are_years(index) or (_named_as_dates(index) and numbers.min() >= 10_000):
        return True
    for per_second in (1, 10**3, 10**6, 10**9):
        if 1e8 * per_second <= numbers.min() and numbers.max() < 4e9 * per_second:
            return not (numbers.astype(np.int64) % (60 * per_second)).any()  # whole minutes, unlike account numbers
    return False


def without_point(numbers: Array) -> tuple[Array, int] | None:
    """Whole numbers, and the factor that made them so: 1990.4 (a quarter) is 19904, and 1990.12 (a month) 199012."""
    if numbers.dtype.kind in "iu":
        return numbers.astype(np.int64), 1
    if np.abs(numbers).max() < 1e15:
        for factor in (1, 10, 100):
            whole = (numbers * factor).round()
            if np.abs(numbers * factor - whole).max() < 1e-6:
                return whole.astype(np.int64), factor
    return None


def _named_as_dates(index: pd.Index) -> bool:
    return isinstance(index.name, str) and fold(index.name) in DATE


def _number_readings(labels: Array) -> Readings:
    if (made := without_point(labels)) is None:
        return {}
    numbers, factor = made
    return _with_year_first(numbers, factor) or (_with_year_last(numbers) if factor == 1 else {})


def _with_year_last(numbers: Array) -> Readings:
    """31012024 or 1312024. Where only the last digits change, they may as well be a count."""
    rest, years = np.divmod(numbers, 10_000)
    if years.min() < _FIRST_YEAR or years.max() > _LAST_YEAR or rest.min() < 101 or not 0 < np.ptp(rest) < 3100:
        return {}
    first, second = np.divmod(rest, 100)
    found = {"dmy digits": calendar_days(years, second, first), "mdy digits": calendar_days(years, first, second)}
    return {name: pd.DatetimeIndex(days).as_unit("us") for name, days in found.items() if not np.isnat(days).any()}


def _with_year_first(numbers: Array, factor: int) -> Readings:
    """A year, followed by the digits of a quarter, month, week, day of the year, date, or date and time."""
    digits = len(str(numbers.max()))
    if digits < 5 or numbers.min() < 10 ** (digits - 1) or factor not in (1, 10 ** (digits - 4)):
        return {}
    years, rest = np.divmod(numbers, 10 ** (digits - 4))
    days = None
    if years.min() >= _FIRST_YEAR and years.max() <= _LAST_YEAR and rest.min() >= 1:
        days = _days_in_years(years, rest, digits)
    if days is None and digits == 6 and factor == 1 and rest.max() >= 28:  # yymmdd
        days = days_of(np.column_stack([numbers // 10_000, numbers // 100 % 100, rest]), thai=False)
    return {} if days is None or np.isnat(days).any() else {"digits": pd.DatetimeIndex(days).as_unit("us")}


def _days_in_years(years: Array, rest: Array, digits: int) -> Array | None:
    one = np.ones_like(years)
    if digits == 5:
        return calendar_days(years, 3 * rest - 2, one)
    if digits == 6 and rest.max() <= 12:
        return calendar_days(years, rest, one)
    if digits == 6 and 50 <= rest.max() <= 53:
        first_mondays = np.busday_offset(calendar_days(years, one, 4 * one), 0, "backward", weekmask="Mon")
        return first_mondays + (7 * (rest - 1)).astype("m8[D]")
    if digits == 7 and rest.max() <= 366 and (np.ptp(years) > 0 or np.ptp(rest) >= len(rest)):  # not a mere count
        return calendar_days(years, one, one) + (rest - 1).astype("m8[D]")
    if digits == 8:
        return calendar_days(years, rest // 100, rest % 100)
    if digits in _WITH_TIMES:
        texts = (years * 10 ** (digits - 4) + rest).astype(str)
        return pd.to_datetime(texts, format=_WITH_TIMES[digits], errors="coerce").to_numpy()
    return None


@lru_cache(maxsize=2**16)  # a backtest reads the same labels for every window
def _taken_apart(label: str) -> tuple[float, ...]:
    """Three fields, their form, the time in seconds (UTC, given an offset), and flags for a date and an offset."""
    found = stamp(label)
    if found is None:
        return _NOT_A_DATE
    return (
        *found.fields,
        _FORMS.index(found.form),
        found.seconds - (found.offset or 0),
        True,
        found.offset is not None,
    )


def _text_readings(index: pd.Index) -> Readings:
    if not any(isinstance(label, str) and stamp(label) for label in (index[0], index[len(index) // 2], index[-1])):
        return {}
    return dict(_read_texts(tuple(map(str, index.tolist()))))


@lru_cache(maxsize=4)  # an update asks about the same labels several times
def _read_texts(labels: tuple[str, ...]) -> Readings:
    parts = np.array([_taken_apart(label) for label in labels], dtype=float)
    fields, forms = parts[:, :3].astype(int), np.array(_FORMS)[parts[:, 3].astype(int)]
    times, dated = (parts[:, 4] * 1e6).round().astype("m8[us]"), parts[:, 5] == 1
    orders = ["mdy", "dmy", "ymd"] if "numeric" in forms else ["dmy", "ymd"] if "named" in forms else ["ymd"]
    zone = "UTC" if parts[:, 6].any() else None
    found = {}
    for order in orders:
        arranged = arrange(fields, forms, order)
        arranged[dated, 0] = _across_centuries(arranged[dated, 0])
        found[order] = pd.DatetimeIndex(days_of(arranged, thai=False) + times, tz=zone)
    strays = {order: dates.isna().sum() for order, dates in found.items()}
    allowed = min(*strays.values(), _STRAYS * len(labels))
    found = {order: dates for order, dates in found.items() if strays[order] <= allowed}
    if "short month" in forms:  # Jan-20 may as well be a day that lacks its year
        return {order: dates for order, dates in found.items() if _are_months(dates)}
    return found


def _across_centuries(years: Array) -> Array:
    """Two-digit years in full, where they start before the hundred years that end now."""
    if years.max() >= 100:
        return years
    latest, running = datetime.date.today().year + 1, np.unwrap(years, period=100)
    full = running - running.max() + latest - (latest - running.max()) % 100
    return full if full.min() <= latest - 100 else years


def _are_months(dates: pd.DatetimeIndex) -> bool:
    """Whether the month changes from row to row, as it would not if the numbers were days."""
    if dates.nunique() <= 12:
        return dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    return bool((np.diff(dates.month) != 0).mean() > 0.5)
