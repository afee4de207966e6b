"""Choosing the column of values, and finding the one that the user named."""

import difflib

import numpy as np

from bayesmix.data.date_words import fold
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import listed, quoted
from bayesmix.io.reader.layout import Table, mostly
from bayesmix.io.reader.numbers import is_number, readings
from bayesmix.io.reader.words import NOT_CLOSE, price_rank, tickers, words

_REASONS = ("the adjusted close", "the close", "the last price", "the price")


def matches(table: Table, wanted: str | int) -> list[int]:
    """The columns with this position, or this name, or else these words in their names."""
    if not isinstance(wanted, str):
        return [wanted % len(table.names)] if -len(table.names) <= wanted < len(table.names) else []
    own = words(wanted)
    for same in (str.__eq__, lambda a, b: fold(a) == fold(b), lambda a, b: "".join(words(a)) == "".join(own) != ""):
        if found := [position for position, name in enumerate(table.names) if same(name, wanted)]:
            return found
    return [position for position, name in enumerate(table.names) if own and set(own) <= set(words(name))]


def find_column(table: Table, wanted: str | int, option: str = "column") -> tuple[int, str]:
    """Its position, and what to call it. A ticker stands for its own adjusted close or close."""
    found = matches(table, wanted)
    if not found:
        close = difflib.get_close_matches(str(wanted), table.names, n=1)
        hint = f" Did you mean {quoted(close[0])}?" if close else ""
        raise DataError(f"There is no column {wanted!r}. Pass {option}= with one of {listed(table.names)}.{hint}")
    best = found if len(found) == 1 else _best_prices(table, found)
    if len(best) != 1:
        names = [table.names[position] for position in best or found]
        raise DataError(f"{wanted!r} could be any of {listed(names)}. Pass {option}= with one of them.")
    name = table.names[best[0]]
    is_ticker = isinstance(wanted, str) and price_rank(name) is not None and price_rank(wanted) is None
    return best[0], wanted if is_ticker and len(words(name)) > len(words(str(wanted))) else name  # type: ignore[return-value]


def choose_column(table: Table, labels: list[int]) -> tuple[int, str]:
    """The adjusted close, else the close, else the only column of numbers; and the reason."""
    free = [position for position in table.filled if position not in labels]
    numeric = [position for position in free if mostly(is_number, table.body.sample(2000).column(position))]
    best = _best_prices(table, [p for p in free if any(map(is_number, table.sample.column(p)))])
    rivals = [p for p in numeric if NOT_CLOSE.isdisjoint(words(table.names[p]))]
    if len(best) == 1 < len(rivals) and price_rank(name := table.names[best[0]]) == 3 and _names_a_thing(name):
        best = []
    if len(best) == 1:
        return best[0], _REASONS[price_rank(table.names[best[0]]) or 0]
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
    return price_rank(words(name)[0]) is None and words(name) != ["obs", "value"]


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
