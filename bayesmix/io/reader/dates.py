"""A column of dates: the order of day and month, the century, the era and the time zone."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.date_fields import arrange, days_of, unevenness
from bayesmix.data.date_words import THAI
from bayesmix.errors import DataError
from bayesmix.io.reader.clocks import Written, take_apart, with_times
from bayesmix.io.reader.grid import Grid, quoted
from bayesmix.io.reader.periods import Period, Span, first_of_two_years, period
from bayesmix.io.reader.texts import Texts
from bayesmix.io.reader.words import names_part

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Dates(NamedTuple):
    index: pd.Index
    notes: tuple[str, ...] = ()
    order: str | None = None  # where the cells left it open
    spans: Array | None = None  # the length of each row's period, where they are written


class _Column(NamedTuple):
    """For messages, which speak of the first row that has each of the different days."""

    texts: Texts
    written: Written
    body: Grid

    def cell(self, day: int) -> str:
        return self.texts[self.written.first_row(day)].as_py()

    def place(self, day: int) -> str:
        return self.body.place(self.written.first_row(day))

    def at(self, day: int) -> str:
        return f"{quoted(self.cell(day))} on {self.place(day)}"


def read_dates(texts: Texts, body: Grid, name: str, order: str | None) -> Dates:
    written = take_apart(texts)
    column = _Column(texts, written, body)
    periods, notes = _periods(column, name)
    fields, forms = np.array([p.start.fields for p in periods]), np.array([p.start.form for p in periods])
    spans = np.array([p.span for p in periods], dtype=np.int16)
    if (numbered := forms == "numbered").any() and _are_quarters(fields, numbered, name, column):
        fields[numbered, 1], spans[numbered] = 3 * fields[numbered, 1] - 2, Span.QUARTER
    thai = re.search(f"[{THAI}]", name + column.cell(0)) is not None
    chosen = None
    if np.isin(forms, ("numeric", "named")).any():
        chosen = order or _settle_order(fields, forms, thai, column)
        notes.append(f"Dates are {ORDERS[chosen]}.")
    arranged = arrange(fields, forms, chosen or "ymd")
    days = days_of(arranged, thai)
    if np.isnat(days).any():
        day = int(np.isnat(days).argmax())
        how = f" with the {ORDERS[chosen]}, as " + ("date_order= says" if order else "the rest are") if chosen else ""
        raise DataError(f"{column.at(day)} is not a real date{how}. Correct it.")
    if (forms == "short month").any() and (_turns(days) or (np.abs(np.diff(days).astype(int)) > 360).any()):
        raise DataError(f"Dates such as {column.at(0)} have no year. Save them with their years.")
    if chosen and _turns(days) and not _turns(swapped := _unswapped(arranged, forms, thai)):
        days = swapped
        notes.append("A spreadsheet had exchanged day and month wherever it could; that was undone.")
    if (arranged[:, 0] > 2400).any():
        notes.append("Buddhist-era years were converted.")
    elif (arranged[:, 0] < 100).any():
        notes.append(f"Two-digit years are taken as {str(days.min())[:4]} to {str(days.max())[:4]}.")
    elif (forms == "era").any():
        notes.append("Years of an era were converted.")
    index, note = with_times(days[written.codes], written.seconds, written.offsets)
    return Dates(index, (*notes, *note), chosen, spans[written.codes])


def _periods(column: _Column, name: str) -> tuple[list[Period], list[str]]:
    """One for each different day, and a note if they are years such as 2019/20."""
    found, notes = column.written.periods, []
    if len(found) > 1 and all(first_years := [first_of_two_years(day) for day in column.written.days]):
        found = [period(str(year)) for year in first_years]
        notes.append(f"A year such as {quoted(column.cell(0))} is dated 1 January {first_years[0]}.")
    spans = {one.span for one in found if one is not None}
    for day, one in enumerate(found):
        if one is None or (one.span is Span.YEAR and spans == {Span.YEAR, Span.DAY}):
            what = f"{quoted(column.cell(day))}, which is not a date," if column.cell(day) else "no date"
            raise DataError(
                f"Column {quoted(name)} has {what} on {column.place(day)}. "
                "Correct or delete it: a table must have a date in every row."
            )
    return list(filter(None, found)), notes


def _are_quarters(fields: Array, numbered: Array, name: str, column: _Column) -> bool:
    """Whether 1960:01 counts quarters, as it does if the count starts again after 4."""
    years, numbers = fields[numbered, :2].T
    if numbers.max() > 4 or names_part(name) == "month":
        return False
    if np.ptp(years) > 0 or names_part(name) == "quarter":
        return True
    raise DataError(
        f"The period is ambiguous: {column.at(int(numbered.argmax()))} could be a month or a quarter. "
        "Name its column 'month' or 'quarter'."
    )


def _unswapped(arranged: Array, forms: Array, thai: bool) -> Array:
    """A spreadsheet in another locale converts 03/01 to the wrong date, and leaves 13/01 as text."""
    converted = forms == "known"
    if (arranged[converted, 2] > 12).any():
        return days_of(arranged, thai)
    return days_of(np.where(converted[:, None], arranged[:, [0, 2, 1]], arranged), thai)


def _turns(days: Array) -> int:
    """How many steps go against the direction of the rest."""
    steps = np.diff(days[~np.isnat(days)]).astype(int)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _settle_order(fields: Array, forms: Array, thai: bool, column: _Column) -> str:
    """The order under which the dates exist, then run one way, then are evenly spaced."""
    numeric = (forms == "numeric").any()
    readings = {order: days_of(arrange(fields, forms, order), thai) for order in ORDERS if numeric or order != "mdy"}
    unreal = {order: np.isnat(days).sum() for order, days in readings.items()}
    fewest = min(unreal.values())
    if fewest:  # a slip in one cell: the caller reports it under the order that suits the others
        return min(readings, key=lambda order: (unreal[order], _turns(readings[order])))
    turns = {order: _turns(days) for order, days in readings.items() if not unreal[order]}
    uneven = {order: unevenness(readings[order]) for order in turns if turns[order] <= 2 * min(turns.values())}
    left = [order for order in uneven if uneven[order] < max(20, 5 * min(uneven.values()))]
    differ = np.flatnonzero(np.any([readings[order] != readings[left[0]] for order in left], axis=0))
    if not differ.size:
        return left[0]
    day = int(differ[0])
    if left[0] == "dmy" and (not numeric or re.match(r"\d+\.\d+\.\d{4}", column.cell(day))):
        return left[0]  # by custom, 01-Feb-20 and 01.02.2020 have the day first
    choices = " or ".join(f"date_order={order!r} for {readings[order][day]}" for order in left)
    raise DataError(f"The order of day and month is ambiguous, as in {column.at(day)}. Pass {choices}.")
