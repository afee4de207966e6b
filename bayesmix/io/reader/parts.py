"""Dates whose year, month and day each have a column, known by their names or by what they hold."""

import contextlib
import datetime
from collections.abc import Callable

import numpy as np

from bayesmix.arrays import Array
from bayesmix.io.reader.grid import filled_in
from bayesmix.io.reader.numbers import is_missing
from bayesmix.io.reader.periods import Part, Span, part_of_year, running_season, without_roman_months, year_of
from bayesmix.io.reader.table import Table, mostly
from bayesmix.io.reader.texts import plain_numbers
from bayesmix.io.reader.words import names_dates, names_part

type Joined = tuple[list[str], list[int]]
"""Written dates, and the columns that they were made from, the years first."""


def joined_parts(table: Table, free: list[int]) -> Joined | None:
    named = named_parts(table, free)
    year = named.get("year", _column_of_years(table, free))
    if year is None:
        return None
    years = _mapped(lambda cell: str(year_of(cell) or cell), filled_in(table.body.column(year)))
    others = [position for position in free if position != year]
    if (found := _within_the_year(table, year, others, named)) is None:
        return _counted(table, years, year, named)
    within, parts = found
    cells = [part.of(own) if part else f"{own}-?" for own, part in zip(years, parts, strict=True)]
    day = named.get("day", _counting(table, cells, within + 1, free, range(1, 32)))
    if day is None or any(part and part.span is not Span.MONTH for part in parts):
        written = table.body.column(within)
        return [f"{y} {w}" if c.endswith("?") else c for c, y, w in zip(cells, years, written, strict=True)], [
            year,
            within,
        ]
    return [f"{cell}-{own}" for cell, own in zip(cells, table.body.column(day), strict=True)], [year, within, day]


def named_parts(table: Table, free: list[int]) -> dict[str, int]:
    return {part: position for position in reversed(free) if (part := names_part(table.names[position]))}


def hours_and_minutes(table: Table, days: list[str], last: int, free: list[int]) -> Joined | None:
    """Times of day from columns of whole numbers. `last` is the column that ends the date."""
    named = named_parts(table, free)
    hour = named.get("hour", _counting(table, days, last + 1, free, range(25)))
    if hour is None or not _within(plain_numbers(table.body.texts(hour)), range(25)):
        return None
    hours = table.body.column(hour)
    minute = named.get("minute") if named.get("minute") == hour + 1 else None
    if hour + 1 < len(table.names) and table.names[hour + 1].lower() in ("mm", "mm (2)", "mn", "mi"):
        minute = hour + 1
    if minute is None or not _within(plain_numbers(table.body.texts(minute)), range(60)):
        return [f"{own}:00" for own in hours], [hour]
    return [f"{own}:{rest:0>2}" for own, rest in zip(hours, table.body.column(minute), strict=True)], [hour, minute]


def _mapped[T](function: Callable[[str], T], cells: list[str]) -> list[T]:
    results = {cell: function(cell) for cell in set(cells)}
    return [results[cell] for cell in cells]


def _column_of_years(table: Table, free: list[int]) -> int | None:
    """One in which each year has several rows."""
    top = table.body.take(range(min(len(table.body), 200)))
    for position in free:
        cells = table.sample.column(position)
        repeats = len(set(top.column(position))) < 0.7 * len(top) or names_dates(table.names[position])
        if repeats and any(cells) and all(year_of(cell) for cell in cells if cell):
            return position
    return None


def _within_the_year(
    table: Table, year: int, others: list[int], named: dict[str, int]
) -> tuple[int, list[Part | None]] | None:
    """The column of months or quarters, and what each of its cells stands for."""
    for name, span in (("month", Span.MONTH), ("quarter", Span.QUARTER)):
        if name in named and named[name] != year and not _is_amount(table, named[name]):
            return named[name], _parts(table.body.column(named[name]), span)
    for position in others:
        cells = [cell for cell in table.sample.column(position) if not is_missing(cell)]
        if len(set(cells)) > 1 and all(map(part_of_year, without_roman_months(cells))):
            return position, _parts(table.body.column(position), Span.MONTH)
        if len(set(cells)) > 4 and all(map(running_season, cells)):
            return position, _mapped(running_season, table.body.column(position))
    for position in (year + 1, year - 1):
        if position in others and (span_found := _cycle(table, year, position)):
            return position, _parts(table.body.column(position), span_found)
    return None


def _is_amount(table: Table, position: int) -> bool:
    """A column named "mm" may be rainfall, and one named "Q" a river's flow."""
    short = len(table.names[position]) <= 2
    return short and not mostly(lambda cell: _part(cell, Span.MONTH), table.sample.column(position))


def _parts(cells: list[str], span: Span) -> list[Part | None]:
    return _mapped(lambda cell: _part(cell, span), without_roman_months(cells))


def _part(cell: str, span: Span) -> Part | None:
    """`span` is that which a bare number counts."""
    whole = cell.removesuffix(".0")
    return part_of_year(f"{'M' if span is Span.MONTH else 'Q'}{whole}" if whole.isdecimal() else cell)


def _cycle(table: Table, year: int, position: int) -> Span | None:
    """Months or quarters, if a column of numbers with no such name counts them beside the years."""
    if position not in table.unnamed and names_dates(table.names[year]) and not names_dates(table.names[position]):
        return None  # the ids of twelve firms, say
    if names_part(table.names[position]) or not _within(
        numbers := plain_numbers(table.body.texts(position)), range(1, 14)
    ):
        return None
    assert numbers is not None
    years = np.array([own or 0 for own in _mapped(year_of, filled_in(table.body.column(year)))])
    quarters = numbers.max() == 4 and np.ptp(years) > 0
    steps = np.abs(np.diff(years * (4 if quarters else 12) + numbers))
    if len(set(numbers)) < 2 or np.mean(steps <= 1) < 0.8 or not (np.diff(years) == 0).any():
        return None
    return Span.QUARTER if quarters else Span.MONTH


def _counting(table: Table, coarser: list[str], position: int, free: list[int], valid: range) -> int | None:
    """An unnamed column that divides the periods before it, each of which has several rows."""
    if position not in free or position not in table.unnamed or 2 * len(set(coarser)) > len(coarser):
        return None
    numbers = plain_numbers(table.body.texts(position))
    return position if numbers is not None and _within(numbers, valid) and np.ptp(numbers) > 0 else None


def _within(numbers: Array | None, valid: range) -> bool:
    return numbers is not None and bool(np.isin(numbers, valid).all())


def _counted(table: Table, years: list[str], year: int, named: dict[str, int]) -> Joined | None:
    """Weeks of the year, or its days."""
    position = named.get("week", named.get("day of the year", named.get("day")))
    if position is None or not _within(plain_numbers(table.body.texts(position)), range(1, 367)):
        return None
    counts = zip(years, table.body.column(position), strict=True)
    if "week" in named:
        return [f"{own}-W{count:0>2}" for own, count in counts], [year, position]
    return [_day_of_the_year(own, count) for own, count in counts], [year, position]


def _day_of_the_year(year: str, count: str) -> str:
    with contextlib.suppress(ValueError):
        day = datetime.datetime.strptime(f"{year} {count}", "%Y %j").date()
        if str(day.year) == year:
            return day.isoformat()
    return f"day {count} of {year}"
