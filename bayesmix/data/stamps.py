"""One cell's date and time, taken apart. Which field is the day is a question for the whole column."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from bayesmix.data.date_words import DATE_FILLERS, THAI, fold, month_number

_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[ ,_]+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|[a-z]{1,3}t\b)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?!\d)"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[ t]?(\d\d):?(\d\d):?(\d\d)?)?")
_QUARTER = re.compile(r"(?P<year>\d{4})[-/: ]?[qt](?P<quarter>[1-4])")
_QUARTER_FIRST = re.compile(r"(?:[qt]|ไตรมาส ?)?(?P<quarter>[1-4])(?:q[-/ ]?|(?<=\D\d)[-/ ]+)(?P<year>\d{4}|\d\d)")
_MONTH = re.compile(r"(?P<year>[12]\d{3})(?:[-/]|[- ]?m)(?P<month>\d\d?)")
_MONTH_FIRST = re.compile(r"(?P<month>\d\d?)[-/](?P<year>[12]\d{3})")
_WEEK = re.compile(r"([12]\d{3})-?w(\d\d)")
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_TOKEN = re.compile(rf"\d+|(?:[^\W\d_]|[{THAI}])+")


class Stamp(NamedTuple):
    """`fields` are (year, month, day), unless `form` says that their order is open.

    "numeric": as written, with the year first or last. "named": (first number, month, second number).
    "short month": like Jan-20, where the number is taken for the year.
    """

    fields: tuple[int, int, int]
    form: str = "known"
    seconds: float = 0.0
    offset: int | None = None  # seconds ahead of UTC


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(fold(cell)) is not None


def stamp(cell: str) -> Stamp | None:
    """None unless the cell has the shape of a date. A bare number has not, but for yyyymmdd."""
    if not 4 <= len(cell) <= 60:
        return None
    text = fold(cell)
    if text.endswith(("-am", "-pm")):  # 2020-01-13 08-PM
        text = f"{text[:-3]}:00{text[-2:]}"
    clock = _CLOCK.search(text) if ":" in text else None
    date = _date(f"{text[: clock.start()]} {text[clock.end() :]}".strip() if clock else text)
    if date is None or clock is None:
        return date
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return None
    if clock["half"]:
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    offset = 0 if clock["zone"] in ("z", "utc", "gmt") else None
    if clock["sign"]:
        offset = int(f"{clock['sign']}1") * (3600 * int(clock["hours"]) + 60 * int(clock["minutes"] or 0))
    return Stamp(date.fields, date.form, 3600 * hour + 60 * minute + second, offset)


@lru_cache(maxsize=256)
def _date(text: str) -> Stamp | None:
    if match := _NUMERIC.fullmatch(text):
        return _three_numbers(match[1], match[3], match[4])
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(field or 0) for field in match.groups())
        plausible = 1600 < year < 2700 and 1 <= month <= 12 and 1 <= day <= 31 and hour < 24 and minute < 60
        return Stamp((year, month, day), seconds=3600 * hour + 60 * minute + second) if plausible else None
    if match := _QUARTER.fullmatch(text) or _QUARTER_FIRST.fullmatch(text):
        return Stamp((int(match["year"]), 3 * int(match["quarter"]) - 2, 1))
    if match := _MONTH.fullmatch(text) or _MONTH_FIRST.fullmatch(text):
        return Stamp((int(match["year"]), int(match["month"]), 1))
    if match := _WEEK.fullmatch(text):
        try:
            return Stamp(datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1).timetuple()[:3])
        except ValueError:
            return None
    return _with_words(text)


def _three_numbers(first: str, second: str, third: str) -> Stamp | None:
    if len(second) > 2 or len(first) + len(third) > 6 or 3 in (len(first), len(third)):
        return None
    return Stamp((int(first), int(second), int(third)), "known" if len(first) == 4 else "numeric")


def _with_words(text: str) -> Stamp | None:
    text = re.sub(
        rf"(?<=[{THAI}])\.", "", re.sub(r"^[^\W\d]+\.?, (?=\d\d?\D+\d)", "", text)
    )  # a weekday, and Thai dots
    tokens = _TOKEN.findall(text)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal() and token not in DATE_FILLERS]
    if len(names) > 1 or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if not names:
        if len(numbers) == 3 and len(tokens) > 3:
            return _three_numbers(*numbers)
        in_words = len(numbers) == 2 and len(tokens) == 4 and len(numbers[0]) == 4  # 2020年1月
        return Stamp((int(numbers[0]), int(numbers[1]), 1)) if in_words else None
    month = month_number(names[0])
    if month is None or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return Stamp((int(numbers[0]), month, 1), "known" if len(numbers[0]) == 4 else "short month")
    first, second = map(int, numbers)
    if len(numbers[0]) == 4:
        return Stamp((first, month, second))
    if len(numbers[1]) == 4 or tokens.index(names[0]) < tokens.index(numbers[0]):
        return Stamp((second, month, first))
    return Stamp((first, month, second), "named")
