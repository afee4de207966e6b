"""A column of dates: the order of day and month, the century, the era and the time zone."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.date_fields import arrange, days_of, unevenness
from bayesmix.data.date_words import THAI
from bayesmix.data.stamps import Stamp, stamp
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, quoted

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Dates(NamedTuple):
    index: pd.Index
    notes: tuple[str, ...] = ()
    order: str | None = None  # where the cells left it open


def read_dates(cells: list[str], body: Grid, name: str, order: str | None) -> Dates:
    stamps: list[Stamp] = []
    for row, cell in enumerate(cells):
        if (found := stamp(cell)) is None:
            what = f"{quoted(cell)}, which is not a date," if cell else "no date"
            raise DataError(
                f"Column {quoted(name)} has {what} on {body.place(row)}. "
                "Correct or delete it: the file must hold one table, with a date in every row."
            )
        stamps.append(found)
    fields, forms = np.array([s.fields for s in stamps]), np.array([s.form for s in stamps])
    thai = re.search(f"[{THAI}]", name + cells[0]) is not None
    notes, chosen = [], None
    if np.isin(forms, ("numeric", "named")).any():
        chosen = order or _settle_order(fields, forms, thai, cells, body)
        notes.append(f"Dates are {ORDERS[chosen]}.")
    arranged = arrange(fields, forms, chosen or "ymd")
    days = days_of(arranged, thai)
    if np.isnat(days).any():
        row = int(np.isnat(days).argmax())
        how = f" with the {ORDERS[chosen]}, as " + ("date_order= says" if order else "the rest are") if chosen else ""
        raise DataError(f"{quoted(cells[row])} on {body.place(row)} is not a real date{how}. Correct it.")
    if (forms == "short month").any() and (_turns(days) or (np.abs(np.diff(days).astype(int)) > 360).any()):
        raise DataError(
            f"Dates such as {quoted(cells[0])} on {body.place(0)} have no year. Save them with their years."
        )
    if chosen and _turns(days) and not _turns(swapped := _unswapped(arranged, forms, thai)):
        days = swapped
        notes.append("A spreadsheet had exchanged day and month wherever it could; that was undone.")
    if (arranged[:, 0] > 2400).any():
        notes.append("Buddhist-era years were converted.")
    elif (arranged[:, 0] < 100).any():
        notes.append(f"Two-digit years are taken as {str(days.min())[:4]} to {str(days.max())[:4]}.")
    index, note = with_times(days, np.array([s.seconds for s in stamps]), [s.offset for s in stamps])
    return Dates(index, (*notes, *note), chosen)


def with_times(days: Array, seconds: Array, offsets: list[int | None]) -> tuple[pd.DatetimeIndex, list[str]]:
    """Daily data keep their local dates. Within a day, times are kept, in UTC if they have offsets."""
    index = pd.DatetimeIndex(days).as_unit("us")
    if len(set(zip(days.tolist(), seconds.tolist(), strict=True))) == index.nunique():
        return index, ["Times of day and offsets were dropped."] * bool(seconds.any() or any(offsets))
    if None in offsets:
        return index + (seconds * 1e6).round().astype("m8[us]"), []
    elapsed = ((seconds - np.array(offsets)) * 1e6).round().astype("m8[us]")
    return (index + elapsed).tz_localize("UTC"), ["Times are in UTC."]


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


def _settle_order(fields: Array, forms: Array, thai: bool, cells: list[str], body: Grid) -> str:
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
    if not differ.size or (left[0] == "dmy" and (not numeric or re.match(r"\d+\.\d+\.\d{4}", cells[differ[0]]))):
        return left[0]  # by custom, 01-Feb-20 and 01.02.2020 have the day first
    row = int(differ[0])
    choices = " or ".join(f"date_order={order!r} for {readings[order][row]}" for order in left)
    raise DataError(
        f"The order of day and month is ambiguous, as in {quoted(cells[row])} on {body.place(row)}. Pass {choices}."
    )
