"""Which columns label the rows: dates in words or in numbers, their times, and row numbers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesmix.data.date_words import fold
from bayesmix.data.stamps import is_clock
from bayesmix.errors import DataError
from bayesmix.io.reader.dates import Dates, read_dates
from bayesmix.io.reader.grid import quoted
from bayesmix.io.reader.numbers import is_number, readings
from bayesmix.io.reader.numeric_dates import from_numbers
from bayesmix.io.reader.parts import hours_and_minutes, joined_parts, named_parts
from bayesmix.io.reader.periods import part_of_year, period, stamp, with_years, year_of
from bayesmix.io.reader.table import Table, mostly
from bayesmix.io.reader.texts import Texts, as_texts, plain_numbers
from bayesmix.io.reader.words import COUNTER, names_dates, names_part, price_rank, words


class Labels(NamedTuple):
    dates: Dates
    columns: list[int]  # those that are not data
    used: int = 1  # how many of them, from the first, gave the index


def find_labels(table: Table, chosen: int | None, order: str | None, wanted: list[int]) -> Labels:
    """`chosen` is the user's date column, and `wanted` are the columns that the user asked for as data."""
    free = [position for position in range(len(table.names)) if position not in wanted]
    counters = [p for p in free[:2] if _counts_rows(table, p)]
    found = _from_parts(table, free, order) if chosen is None and not _has_dates(table) else None
    for position in _candidates(table, free) if chosen is None else [chosen]:
        found = found or _from_column(table, position, free, order, chosen is not None)
    if found is not None:
        return Labels(found.dates, found.columns + counters + _restating(table, free, found), len(found.columns))
    if chosen is not None:
        counters = [chosen]
        if (numbers := plain_numbers(table.body.texts(chosen))) is None or (numbers % 1).any():
            read_dates(table.body.texts(chosen), table.body, table.names[chosen], order)  # names the cell at fault
    if counters:
        numbers = np.array(table.body.column(counters[0]), dtype=float)
        return Labels(Dates(pd.Index(numbers.astype(int))), counters)
    _refuse_unread_dates(table, free)
    return Labels(Dates(pd.RangeIndex(len(table.body))), [])


def _has_dates(table: Table) -> bool:
    """Written dates that change from row to row, unlike that of a release."""
    return table.dated is not None and len(set(table.sample.column(table.dated))) > 1


def blocks(table: Table) -> list[int]:
    """Where series stand side by side, each with dates of its own, the columns of those dates; otherwise none."""
    written = [p for p in table.filled if _is_written(table, p)]
    starts = [p for p in written if p + 1 in table.filled and mostly(is_number, table.sample.column(p + 1))]
    starts = [p for p in starts if p + 1 not in written and len(set(table.sample.column(p))) > 1]
    return starts if len(starts) > 1 and table.dated in starts and _differ(table, starts[:50]) else []


def _is_written(table: Table, position: int) -> bool:
    cells = table.sample.column(position)
    return any(map(stamp, list(filter(None, cells))[:: len(cells) // 8 + 1])) and mostly(stamp, cells)


def _differ(table: Table, positions: list[int]) -> bool:
    first = table.body.texts(positions[0])
    return not all(first.equals(table.body.texts(position)) for position in positions[1:])


def own_dates(table: Table, starts: list[int], wanted: list[int]) -> int:
    """The column of dates to the left of the wanted ones."""
    own = {max((start for start in starts if start < position), default=starts[0]) for position in wanted}
    if _differ(table, sorted(own)):
        raise DataError("These columns each have dates of their own. Read them one at a time, and join them by date.")
    return min(own)


def _candidates(table: Table, free: list[int]) -> list[int]:
    if table.alone:
        return []
    named = [p for p in free if names_dates(table.names[p]) and price_rank(table.names[p]) is None]
    written = [p for p in free if _is_written(table, p)]
    first = [p for p in table.filled[:1] if p in free and price_rank(table.names[p]) is None]
    first += [p for p in table.filled[-1:] if p in free and p in table.unnamed and len(table.unnamed) == 1]
    # Of several columns of dates, such as a download date and a trading date, the one that varies most.
    written.sort(key=lambda p: (-len(set(table.sample.column(p))), p not in named))
    constant = [p for p in written if len(set(table.sample.column(p))) == 1 < len(table.body) and p not in named[:1]]
    return list(dict.fromkeys([p for p in [*written, *named, *first] if p not in constant] + constant))


def _from_column(table: Table, position: int, free: list[int], order: str | None, insist: bool) -> Labels | None:
    texts, name, sample = table.body.texts(position), table.names[position], table.sample.column(position)
    named = insist or names_dates(name) or position == table.dated
    if mostly(part_of_year, sample) and (whole := with_years(table.body.column(position))) is not None:
        return Labels(read_dates(as_texts(whole), table.body, name, order), [position])
    if not _is_written(table, position):
        if (dates := from_numbers(texts, table.body, name, order, named)) is not None:
            return Labels(dates, [position])
        # Years with marks, or years among which quarters or months stand.
        if not mostly(period, sample) or plain_numbers(texts) is not None or not (named or _marked_years(sample)):
            return None
    return _with_times(table, texts, [position], free, order)


def _marked_years(cells: list[str]) -> bool:
    years = [year for cell in cells if (year := year_of(cell))]
    return any(map(stamp, cells)) or (len(years) > 2 and np.median(np.abs(np.diff(years))) == 1)


def _from_parts(table: Table, free: list[int], order: str | None) -> Labels | None:
    if (found := joined_parts(table, free)) is None:
        return None
    return _with_times(table, as_texts(found[0]), found[1], free, order)


def _with_times(table: Table, days: Texts, columns: list[int], free: list[int], order: str | None) -> Labels:
    """The dates, with their times of day where those have columns of their own."""
    name = table.names[columns[0]]
    times = next(([p] for p in table.filled if p not in columns and _holds_times(table, p)), [])
    clocks = _clocks(table, times[0]) if times else None
    counted = "hour" in named_parts(table, free) or len(columns) == 3
    if clocks is None and counted and (found := hours_and_minutes(table, days.to_pylist(), columns[-1], free)):
        clocks, times = as_texts(found[0]), found[1]
    if clocks is not None and stamp(f"{days[0].as_py()} {clocks[0].as_py()}"):
        days, columns = pc.binary_join_element_wise(days, clocks, " "), columns + times
    return Labels(read_dates(days, table.body, name, order), columns)


def _holds_times(table: Table, position: int) -> bool:
    sample = table.sample.column(position)
    compact = words(table.names[position]) == ["time"] and all(re.fullmatch(r"\d{6}", cell) for cell in sample)
    return compact or all(map(is_clock, sample))


def _clocks(table: Table, position: int) -> Texts:
    texts = table.body.texts(position)
    if is_clock(texts[0].as_py()):
        return texts
    return pc.binary_join_element_wise(*(pc.utf8_slice_codeunits(texts, i, i + 2) for i in (0, 2, 4)), ":")


def _restating(table: Table, free: list[int], found: Labels) -> list[int]:
    """Other columns that only give the dates again, as their years, decimal years or months."""
    index, top = found.dates.index[:200], table.body.take(range(min(len(table.body), 200)))
    again = []
    for position in free[:50]:
        cells, name = top.column(position), table.names[position]
        if position not in found.columns and len(cells) > 2 and price_rank(name) is None:
            numbers = np.array([np.fmin(*readings(cell)) for cell in cells])
            own = index.month if names_part(name) == "month" else index.year
            if (numbers // 1 == own).mean() > 0.9 and (own.nunique() > 1 or names_dates(name) or names_part(name)):
                again.append(position)
    return again if len(table.filled) > len(again) + len(found.columns) else []


def _counts_rows(table: Table, position: int) -> bool:
    if not all(re.fullmatch(r"\d+(?:[.,]0+)?", cell) for cell in table.sample.column(position)):
        return False
    name, numbers = table.names[position], plain_numbers(table.body.texts(position))
    if numbers is None or (numbers % 1).any() or numbers.max() > 1e15 or price_rank(name) is not None:
        return False
    if table.alone:
        return fold(name) in COUNTER and bool((np.diff(numbers) == 1).all())
    if COUNTER.issuperset(set(words(name)) - {"0", "1"}) or (position == 0 and position in table.unnamed):
        return bool((np.diff(numbers) > 0).all() or (np.diff(numbers) == -1).all())
    return position == 0 and bool((np.diff(numbers) == 1).all())


def _refuse_unread_dates(table: Table, free: list[int]) -> None:
    """Going on without dates that are there could leave the series backwards."""
    for position in free:
        name = table.names[position]
        if not (names_dates(name) or (names_part(name) and not mostly(is_number, table.sample.column(position)))):
            continue
        cells = table.body.column(position)
        numeric = fold(name) == "data" and mostly(is_number, cells)  # "date" in Italian and Polish, but not in English
        if not (numeric or table.alone) and re.search(r"\d", "".join(cells)):
            row = next((row for row, cell in enumerate(cells) if not is_number(cell)), 0)
            raise DataError(
                f"Column {quoted(name)} has {quoted(cells[row])} on {table.body.place(row)}, which is not a date in a "
                "known form. Write dates like 2024-01-31, or pass date_column='none' to take the rows as they stand."
            )
