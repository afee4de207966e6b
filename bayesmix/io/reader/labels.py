"""Which columns label the rows: dates in words or in numbers, their times, and row numbers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.date_words import fold, month_number
from bayesmix.data.stamps import is_clock, stamp
from bayesmix.errors import DataError
from bayesmix.io.reader.dates import Dates, read_dates, with_times
from bayesmix.io.reader.grid import quoted
from bayesmix.io.reader.layout import Table, mostly
from bayesmix.io.reader.numbers import is_number
from bayesmix.io.reader.words import COUNTER, names_dates, price_rank, words

_EXCEL_EPOCH = 25_569  # the serial number of 1 January 1970
_PARTS = {
    "year": ("year", "yr", "jahr", "ano", "annee", "ปี"),
    "month": ("month", "mo", "monat", "mes", "mois", "เดือน"),
    "quarter": ("quarter", "qtr"),
    "day": ("day", "tag", "dia", "jour", "วัน"),
}


class Labels(NamedTuple):
    dates: Dates
    columns: list[int]  # those that are not data; the one that gave the index is first


def find_labels(table: Table, chosen: int | None, order: str | None, wanted: list[int]) -> Labels:
    """`chosen` is the user's date column, and `wanted` are the columns that the user asked for as data."""
    free = [position for position in range(len(table.names)) if position not in wanted]
    counters = [p for p in free[:2] if _counts_rows(table, p)]
    found = _from_parts(table, free, order) if chosen is None and table.dated is None else None
    for position in _candidates(table, free) if chosen is None else [chosen]:
        found = found or _from_column(table, position, order, chosen is not None)
    if found is not None:
        return Labels(found.dates, found.columns + counters)
    if chosen is not None:
        counters = [chosen]
        if (numbers := _plain_numbers(table.body.column(chosen))) is None or (numbers % 1).any():
            read_dates(table.body.column(chosen), table.body, table.names[chosen], order)  # names the cell at fault
    if counters:
        numbers = np.array(table.body.column(counters[0]), dtype=float)
        return Labels(Dates(pd.Index(numbers.astype(int))), counters)
    _refuse_unread_dates(table, free)
    return Labels(Dates(pd.RangeIndex(len(table.body))), [])


def blocks(table: Table) -> list[int]:
    """Where series stand side by side, each with dates of its own, the columns of those dates; otherwise none."""
    written = [p for p in table.filled if mostly(stamp, table.sample.column(p))]
    starts = [p for p in written if p + 1 in table.filled and mostly(is_number, table.sample.column(p + 1))]
    starts = [p for p in starts if p + 1 not in written]
    return starts if len({tuple(table.body.column(p)) for p in starts[:50]}) > 1 and table.dated in starts else []


def own_dates(table: Table, starts: list[int], wanted: list[int]) -> int:
    """The column of dates to the left of the wanted ones."""
    own = {max((start for start in starts if start < position), default=starts[0]) for position in wanted}
    if len({tuple(table.body.column(position)) for position in own}) > 1:
        raise DataError("These columns each have dates of their own. Read them one at a time, and join them by date.")
    return min(own)


def _candidates(table: Table, free: list[int]) -> list[int]:
    if table.alone:
        return []
    named = [p for p in free if names_dates(table.names[p]) and price_rank(table.names[p]) is None]
    written = [p for p in free if mostly(stamp, table.sample.column(p))]
    first = [p for p in table.filled[:1] if p in free and price_rank(table.names[p]) is None]
    # Of several columns of dates, such as a download date and a trading date, the one that varies most.
    written.sort(key=lambda p: (-len(set(table.sample.column(p))), p not in named))
    return list(dict.fromkeys([*written, *named, *first]))


def _from_column(table: Table, position: int, order: str | None, insist: bool) -> Labels | None:
    cells, name = table.body.column(position), table.names[position]
    if mostly(stamp, table.sample.column(position)):
        for other in table.filled:
            if other != position and (times := _times(table, other)):
                joined = [f"{cell} {time}" for cell, time in zip(cells, times, strict=True)]
                if stamp(joined[0]):
                    return Labels(read_dates(joined, table.body, name, order), [position, other])
        return Labels(read_dates(cells, table.body, name, order), [position])
    dates = _from_numbers(table, cells, name, order, insist or names_dates(name))
    return None if dates is None else Labels(dates, [position])


def _times(table: Table, position: int) -> list[str] | None:
    sample, name = table.sample.column(position), words(table.names[position])
    if all(map(is_clock, sample)):
        return table.body.column(position)
    if name == ["time"] and all(re.fullmatch(r"\d{6}", cell) for cell in sample):
        return [f"{cell[:2]}:{cell[2:4]}:{cell[4:]}" for cell in table.body.column(position)]
    return None


def _plain_numbers(cells: list[str]) -> Array | None:
    if all(re.fullmatch(r"\d{1,19}(?:[.,]\d+)?", cell) for cell in cells):
        return np.array([float(cell.replace(",", ".")) for cell in cells])
    return None


def _from_numbers(table: Table, cells: list[str], name: str, order: str | None, named: bool) -> Dates | None:
    """Years, yyyymm, spreadsheet serials or Unix times. Without a header to say so, they must also run one way."""
    if (numbers := _plain_numbers(cells)) is None:
        return None
    low, high, steps, whole = numbers.min(), numbers.max(), np.diff(numbers), not (numbers % 1).any()
    if not named and not (whole and len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())):
        return None

    def written(texts: list[str], *notes: str) -> Dates:
        dates = read_dates(texts, table.body, name, order)
        return dates._replace(notes=(*notes, *dates.notes))

    if low >= 1000 and high <= 2700 and (named or (low >= 1500 and np.median(np.abs(steps)) == 1)):
        months = numbers % 1 * 12
        if np.abs(months - months.round()).max() > 0.07 or months.max() > 11.5:  # not twelfths, as R's time() gives
            months = (numbers % 1 * 100).round() - 1  # 1871.01
            if months.min() < 0 or months.max() > 11:
                return None
        return written([f"{int(year)}-{round(month) + 1}" for year, month in zip(numbers, months, strict=True)])
    if whole and low > 160_000 and high < 270_000 and ((numbers % 100 >= 1) & (numbers % 100 <= 12)).all():
        return written([f"{int(number) // 100}-{int(number) % 100}" for number in numbers])
    if named and whole and low > 220_000 and high < 260_000 and (numbers // 100 % 100 > 12).any():
        # Serial numbers of Buddhist-era dates, where they cannot be yymmdd.
        return written([str(np.datetime64(int(number) - _EXCEL_EPOCH, "D")) for number in numbers])
    if named and whole and {len(cell) for cell in cells} in ({6}, {8}, {7, 8}):  # yymmdd, ddmmyyyy and the like
        width = max(map(len, cells))
        return written([re.sub(r"(..)(..)", r"\1/\2/", cell.zfill(width), count=1) for cell in cells])
    if low >= 10_000 and high < 80_000 and (named or np.median(np.abs(steps)) in (1, 7, 30, 31, 91, 92)):
        return _since_1970(((numbers - _EXCEL_EPOCH) * 86_400).round(), None, "Dates are spreadsheet serial numbers.")
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= (1e8 if named else 6e8) * per_second and high < 4e9 * per_second:
            return _since_1970(numbers / per_second, 0, "Dates are Unix times, in UTC.")
    return None


def _since_1970(seconds: Array, offset: int | None, note: str) -> Dates:
    days, within = np.divmod(seconds, 86_400)
    index, _ = with_times(days.astype(int).astype("M8[D]"), within, [offset] * len(days))
    return Dates(index, (note,))


def _from_parts(table: Table, free: list[int], order: str | None) -> Labels | None:
    """Year, and month or quarter, and perhaps day, each in its own column."""
    parts = {part: p for p in free for part, names in _PARTS.items() if fold(table.names[p]) in names}
    within = next((part for part in ("month", "quarter") if part in parts), None)
    if "year" not in parts or within is None:
        return None
    years, periods = table.body.column(parts["year"]), table.body.column(parts[within])
    if within == "quarter":
        cells = [f"{year}Q{quarter.lstrip('qQ')}" for year, quarter in zip(years, periods, strict=True)]
    else:
        days = table.body.column(parts["day"]) if "day" in parts else ["1"] * len(years)
        cells = [f"{y}-{month_number(fold(m)) or m}-{d}" for y, m, d in zip(years, periods, days, strict=True)]
    columns = [parts.pop("year"), *parts.values()]
    return Labels(read_dates(cells, table.body, table.names[columns[0]], order), columns)


def _counts_rows(table: Table, position: int) -> bool:
    name, numbers = table.names[position], _plain_numbers(table.body.column(position))
    if numbers is None or (numbers % 1).any() or numbers.max() > 1e15 or price_rank(name) is not None:
        return False
    if table.alone:
        return fold(name) in COUNTER and bool((np.diff(numbers) == 1).all())
    if COUNTER.issuperset(set(words(name)) - {"0", "1"}) or (position == 0 and position in table.unnamed):
        return bool((np.diff(numbers) > 0).all() or (np.diff(numbers) == -1).all())
    return position == 0 and (numbers[0] <= 1 or names_dates(name)) and bool((np.diff(numbers) == 1).all())


def _refuse_unread_dates(table: Table, free: list[int]) -> None:
    """Going on without dates that are there could leave the series backwards."""
    for position in free:
        cells, name = table.body.column(position), table.names[position]
        numeric = fold(name) == "data" and mostly(is_number, cells)  # "date" in Italian and Polish, but not in English
        if names_dates(name) and not (numeric or table.alone) and re.search(r"\d", "".join(cells)):
            row = next((row for row, cell in enumerate(cells) if not is_number(cell)), 0)
            raise DataError(
                f"Column {quoted(name)} has {quoted(cells[row])} on {table.body.place(row)}, which is not a date in a "
                "known form. Write dates like 2024-01-31, or pass date_column='none' to take the rows as they stand."
            )
