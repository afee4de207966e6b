"""Choosing the column of values, and finding the one that the user named."""

import numpy as np

from bayesmix.errors import DataError
from bayesmix.io.reader.grid import listed, quoted
from bayesmix.io.reader.naming import ambiguous, meant_by, unknown
from bayesmix.io.reader.numbers import is_number, readings
from bayesmix.io.reader.table import Table, mostly
from bayesmix.io.reader.words import (
    NOT_CLOSE,
    names_annotation,
    names_identifier,
    names_value,
    price_rank,
    tickers,
    words,
)

_REASONS = ("the adjusted close", "the close", "the last price", "the price")


def matches(table: Table, wanted: str | int) -> list[int]:
    """The columns with this position, or this name, or else these words in their names."""
    if not isinstance(wanted, str):
        return [wanted % len(table.names)] if -len(table.names) <= wanted < len(table.names) else []
    return meant_by(wanted, table.names, table.aliases)


def find_column(table: Table, wanted: str | int, option: str = "column") -> tuple[int, str]:
    """Its position, and what to call it. A ticker stands for its own adjusted close or close."""
    found = matches(table, wanted)
    if not found:
        raise unknown(wanted, table.names, option=option)
    best = found if len(found) == 1 else _best_prices(table, found)
    if len(best) != 1:
        raise ambiguous(wanted, [table.names[position] for position in best or found], option)
    name = table.names[best[0]]
    if isinstance(wanted, str) and not meant_by(wanted, [name], {}):  # its code, or another of its labels
        return best[0], wanted
    is_ticker = isinstance(wanted, str) and price_rank(name) is not None and price_rank(wanted) is None
    return best[0], wanted if is_ticker and len(words(name)) > len(words(str(wanted))) else name  # type: ignore[return-value]


def value_columns(table: Table, labels: list[int]) -> list[int]:
    """The columns of numbers, without those of ids and flags unless there are no others."""
    sample = table.body.sample(max(10_000 // len(table.names), 200))
    numeric = [p for p in table.filled if p not in labels and mostly(is_number, sample.column(p))]
    return [p for p in numeric if not (names_identifier(table.names[p]) or names_annotation(table.names[p]))] or numeric


def choose_column(table: Table, labels: list[int]) -> tuple[int, str]:
    """The adjusted close, else the close, else the values, else the only column of numbers; and the reason."""
    free = [position for position in table.filled if position not in labels]
    best = _best_prices(table, [p for p in free if any(map(is_number, table.sample.column(p)))])
    if len(best) == 1 and (rank := price_rank(table.names[best[0]])) in (0, 1, 2):
        return best[0], _REASONS[rank]
    numeric = value_columns(table, labels)
    values = [position for position in numeric if names_value(table.names[position])]
    rivals = [p for p in numeric if NOT_CLOSE.isdisjoint(words(table.names[p]))]
    if len(best) == 1 < len(rivals) and _names_a_thing(table.names[best[0]]):
        best = []
    if len(values) == 1 < len(numeric) and not best:
        return values[0], "the column named as the values"
    if len(best) == 1:
        return best[0], _REASONS[3]
    if not best and (closes := [name for name in table.names if price_rank(name) in (0, 1)]):
        raise DataError(f"Column {quoted(closes[0])} has no numbers. For another, pass column= with its name.")
    if not best and len(numeric or free) == 1:
        return (numeric or free)[0], "the only column of numbers"
    if not best and table.unnamed.issuperset(numeric) and (close := _close_of_bars(table, numeric)) is not None:
        return close, "the last of what look like open, high, low and close"
    if not numeric:
        raise DataError(f"None of the columns ({listed(table.names)}) holds a series of numbers.")
    names = [table.names[position] for position in best or numeric]
    cause = "several columns hold closing prices" if best else "several hold numbers, and none is named as a close"
    raise DataError(f"The column is ambiguous: {cause}. Pass column= with one of {listed(names)}.")


def _names_a_thing(name: str) -> bool:
    """A column such as "Oil price" may be one of several series, where "Price (USD)" is the price."""
    return price_rank(words(name)[0]) is None


def _best_prices(table: Table, positions: list[int]) -> list[int]:
    ranks = {p: rank for p in positions if p in table.filled and (rank := price_rank(table.names[p])) is not None}
    best = [position for position, rank in ranks.items() if rank == min(ranks.values())]
    # One ticker's adjusted close does not outrank another's close.
    owners = {tickers(table.names[p]) for p in ranks if ranks[p] < 2}
    return best if len(best) > 1 or len(owners - {frozenset()}) < 2 else [p for p in ranks if ranks[p] < 2]


def _close_of_bars(table: Table, numeric: list[int]) -> int | None:
    """MetaTrader and exchanges write bars with no header. The second number is the highest and the third the lowest."""
    if len(numeric) < 4 or len(table.sample) < 5:
        return None
    cells = np.array([[readings(cell) for cell in table.sample.column(position)] for position in numeric[:4]])
    first, high, low, last = np.where(np.isnan(cells[..., 0]), cells[..., 1], cells[..., 0])
    bars = (high >= np.maximum(first, last)) & (low <= np.minimum(first, last))
    return numeric[3] if bars.all() and (last > first).any() and (last < first).any() else None
