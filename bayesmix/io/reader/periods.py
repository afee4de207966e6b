"""One cell as a period: the notations of statistical offices, and how long a period is."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from bayesmix.data import stamps
from bayesmix.data.date_words import fold, month_number
from bayesmix.data.stamps import Stamp


class Span(IntEnum):
    """The length of a period, in days or so."""

    DAY = 1
    WEEK = 7
    MONTH = 30
    QUARTER = 91
    HALF = 182
    YEAR = 365

    @property
    def adjective(self) -> str:
        return {Span.DAY: "daily", Span.HALF: "half-yearly", Span.YEAR: "annual"}.get(self, f"{self.name.lower()}ly")

    @property
    def plural(self) -> str:
        return "half-years" if self is Span.HALF else f"{self.name.lower()}s"


class Period(NamedTuple):
    """Two more forms of stamp occur here: "era", and "numbered" for 1960:01, which is a month or a quarter."""

    start: Stamp
    span: Span


class Part(NamedTuple):
    """A part of a year, which is not said."""

    month: int  # its first
    span: Span

    def of(self, year: object) -> str:
        """Written with its year."""
        within = {Span.QUARTER: f"Q{(self.month + 2) // 3}", Span.HALF: f"H{(self.month + 5) // 6}", Span.YEAR: ""}
        return f"{year}{within.get(self.span, f'-{self.month}')}"


_ERAS = {
    "明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911,
    "m": 1867, "t": 1911, "s": 1925, "h": 1988, "r": 2018,
}  # fmt: skip
_ERA = rf"(?P<era>{'|'.join(_ERAS)})\.? ?(?P<year>\d{{1,3}}|元)"
_ERA_DATE = re.compile(rf"{_ERA}[./年-] ?(?P<month>\d\d?)(?:[./月-] ?(?P<day>\d\d?)日?|月|(?<=[.]\d)|(?<=[.]\d\d))")
_ERA_YEAR = re.compile(rf"{_ERA}年度?")
_NOTE = re.compile(r" ?(?:[*†]+|[(\[][^()\[\]]{1,15}[)\]])$|(?<=\d) ?[per]$| [per]$")  # 2020 (p), 2020Q1*
_YEAR = re.compile(r"(?:fy|cy|yr|[yxf])? ?([12]\d{3})(?:年度?|년|jj00|-?a1?|\.0)?")
_TWO_YEARS = re.compile(r"(?:fy ?)?([12]\d{3}) ?[-/\u2013] ?(\d\d|\d{4})")
_NUMBERED = re.compile(r"([12]\d{3}) ?: ?(\d\d?)")
_CODED_DAY = re.compile(r"([12]\d{3})-?m(\d\d)-?d(\d\d)")
_YEAR_AND_PART = re.compile(r"(?P<year>[12]\d{3})[-/:._ 年]*(?P<part>\D.*|(?<=\D)\d\D.*)")
_PART_AND_YEAR = re.compile(r"(?P<part>.*?\D\d?)[-/:._, ]+(?P<year>[12]\d{3})")
_DECIMAL = re.compile(r"-?(?:\d*\.\d+|\d{1,7})")
_ORDINAL = r"(?:\.|st|nd|rd|th|er|e|o)? ?"
_PARTS = {
    Span.MONTH: ("m|mm|month|monat|mois|mes|月|월", 12),
    Span.QUARTER: (
        "q|t|k|kw|qtr|quart|quarter|quartal|vj|vierteljahr|trim|trimestre|kwartaal|kvartal|季度|四半期|분기",
        4,
    ),
    Span.HALF: ("h|s|half|halbjahr|semester|semestre", 2),
}
_PART_PATTERNS = {
    span: re.compile(rf"(?:{names})\.? ?(\d\d?)|第?(\d\d?){_ORDINAL}(?:{names})\.?")
    for span, (names, _) in _PARTS.items()
}
_ROMAN = {"i": 1, "ii": 4, "iii": 7, "iv": 10}
_ROMAN_MONTHS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_YEAR_FIRST = re.compile(r"([12]\d{3})[/: 年]+(.+)")
_WHOLE_YEAR = re.compile(r"m13|q05|s03|a01|ann(?:ual|ee|o|\.)?(?: av.*| mean| total)?|year|jahr|total|avg|average")
_INITIALS = "djfmamjjasondj"


@lru_cache(maxsize=4096)
def stamp(cell: str) -> Stamp | None:
    """None unless the cell has the shape of a date. A year has not: it may as well be a value."""
    if _DECIMAL.fullmatch(cell):
        return None
    if (era := _in_an_era(cell)) is not None:
        return era.start
    found = stamps.stamp(cell)
    if found is None and (other := _other_period(cell)) is not None:
        return other.start
    return found


def period(cell: str) -> Period | None:
    """A cell of a column that is known to hold dates, where a year is one too."""
    if (era := _in_an_era(cell)) is not None:
        return era
    if (found := stamps.stamp(cell)) is not None:
        return Period(found, _span(fold(cell), found))
    if (year := year_of(cell)) is not None:
        return Period(Stamp((year, 1, 1)), Span.YEAR)
    return _other_period(cell)


def year_of(cell: str) -> int | None:
    """The year in 2019, FY2019, 2019 [YR2019] or 2019*, and the first of 2019/2020."""
    if not 3 <= len(cell) <= 24:
        return None
    text = _NOTE.sub("", fold(cell))
    if match := _ERA_YEAR.fullmatch(text):
        return _western(match)
    match = _YEAR.fullmatch(text)
    return int(match[1]) if match and int(match[1]) <= 2700 else first_of_two_years(text)


def first_of_two_years(cell: str) -> int | None:
    """2011-12 passes, though only its column can tell it from a month."""
    match = _TWO_YEARS.fullmatch(fold(cell))
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def part_of_year(cell: str) -> Part | None:
    """A month, quarter or half by its name or code, such as Jan, M01, Q1 or IV; or the year as a whole."""
    text = _NOTE.sub("", fold(cell)).rstrip(".")
    if _WHOLE_YEAR.fullmatch(text):
        return Part(1, Span.YEAR)
    if text in _ROMAN:
        return Part(_ROMAN[text], Span.QUARTER)
    if month := month_number(text.replace(".", "")):
        return Part(month, Span.MONTH)
    for span, pattern in _PART_PATTERNS.items():
        count = _PARTS[span][1]
        if (match := pattern.fullmatch(text)) and 1 <= (number := int(match[1] or match[2])) <= count:
            return Part((number - 1) * 12 // count + 1, span)
    ends = re.split(r" ?[-\u2013] ?| to ", text.removesuffix("月"))
    months = [int(end) if re.fullmatch(r"\d\d?", end) else month_number(end) or 0 for end in ends]
    if len(months) == 2 and months[0] in _ROMAN.values() and months[1] == months[0] + 2:  # Jan-Mar, or 1-3
        return Part(months[0], Span.QUARTER)
    return None


def without_roman_months(cells: list[str]) -> list[str]:
    """I to IV are quarters, unless later numerals stand among them. Then all are written as months."""
    numerals = {cell: _ROMAN_MONTHS.index(own) + 1 for cell in set(cells) if (own := fold(cell)) in _ROMAN_MONTHS}
    if not {4, 5, 6} <= set(numerals.values()):
        return cells
    return [f"M{numerals[cell]}" if cell in numerals else cell for cell in cells]


def with_years(cells: list[str]) -> list[str] | None:
    """Where a year is written only at its first month or quarter, or above them: each with its year. Else None."""
    year, written, lacking = None, [], False
    for cell in cells:
        alone = part_of_year(cell)
        if alone is not None and year is not None:
            written.append(alone.of(year))
            lacking = True
        elif (led := _YEAR_FIRST.fullmatch(cell)) and (part := part_of_year(led[2])):
            written.append(part.of(year := int(led[1])))
        elif (own := period(cell)) is not None and own.start.form == "known":
            written.append(cell)
            year = own.start.fields[0]
        else:
            return None
    return written if lacking else None


def running_season(cell: str) -> Part | None:
    """The middle month of three that are named by their initials, such as DJF."""
    place = _INITIALS.find(cell.lower()) if len(cell) == 3 else -1
    return Part(place + 1, Span.MONTH) if place >= 0 else None


def _span(text: str, found: Stamp) -> Span:
    if re.search(r"\d-?w\d", text):
        return Span.WEEK
    numbers = re.findall(r"\d+", text)
    if found.form in ("numeric", "named") or found.fields[2] != 1 or len(numbers) > 2 or len(numbers[0]) > 4:
        return Span.DAY
    if re.search(r"(?<![a-z])[qt](?![a-z])|ไตรมาส", text):
        return Span.QUARTER
    named_month = any(map(month_number, re.findall(r"[^\W\d]+", text)))
    return Span.DAY if named_month and len(numbers) == 2 else Span.MONTH


def _other_period(cell: str) -> Period | None:
    if not 4 <= len(cell) <= 40 or not re.search(r"\d", cell) or re.fullmatch(r"[-+\d.,]+", cell):
        return None
    text = _NOTE.sub("", fold(cell))
    if text != fold(cell) and (found := stamps.stamp(text)) is not None:
        return Period(found, _span(text, found))
    if match := _NUMBERED.fullmatch(text):
        return Period(Stamp((int(match[1]), int(match[2]), 1), "numbered"), Span.MONTH)
    if match := _CODED_DAY.fullmatch(text):
        return Period(Stamp((int(match[1]), int(match[2]), int(match[3]))), Span.DAY)
    match = _YEAR_AND_PART.fullmatch(text) or _PART_AND_YEAR.fullmatch(text)
    if match and (part := part_of_year(match["part"])) and part.span is not Span.YEAR:
        return Period(Stamp((int(match["year"]), part.month, 1)), part.span)
    return None


def _in_an_era(cell: str) -> Period | None:
    """S49.9.24 or 令和4年5月31日. M1.2 and T1.2 are more likely codes."""
    match = _ERA_DATE.fullmatch(fold(cell)) if cell[:1].isalpha() else None
    if match is None or (match["era"] in "mt" and not match["day"]):
        return None
    start = Stamp((_western(match), int(match["month"]), int(match["day"] or 1)), "era")
    return Period(start, Span.DAY if match["day"] else Span.MONTH)


def _western(match: re.Match[str]) -> int:
    return _ERAS[match["era"]] + (1 if match["year"] == "元" else int(match["year"]))
