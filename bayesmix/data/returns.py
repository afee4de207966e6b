"""Prices to returns, with checks for what spoils them."""

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, SeriesLike
from bayesmix.data.frames import as_pandas, only_counts_rows
from bayesmix.data.table import Table, require_ordered, to_table
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, flag, warn

_SPLIT = np.log(1.4)  # a 3-for-2 split moves the log price by 0.41
_UNUSUAL = 10  # times the mean absolute return, so that a series that always swings widely passes
_STALE = 10  # equal prices in a row


@documented
def log_returns(prices: SeriesLike, *, keep_gaps: bool = False) -> pd.Series | pd.DataFrame | Array:
    """Percentage log returns, 100 * diff(log(prices)), without the first date, which has none.

    A missing price has no return, and the next return spans the gap. Gaps, split-sized jumps and long
    runs of one price each give a `FitWarning`.

    Parameters
    ----------
    prices
        Positive and oldest first: one series, or a column for each of several.
    keep_gaps
        Whether the returns into and out of a missing price are NaN, so that every date stays and none spans a gap.

    Returns
    -------
    A Series or DataFrame keeps its labels, and a Polars or Arrow table with dates gives a DataFrame on them.
    Prices without labels give an array.

    Examples
    --------
    >>> prices = [100.0, 101.5, 99.8, 100.4]
    >>> changes = bm.log_returns(prices)
    """
    what = "The price series"
    given, prices = prices, as_pandas(prices, what)
    table = to_table(prices, what, "price")
    require_ordered(table.index, what)
    _require_prices(table)
    logs = pd.DataFrame(np.log(table.values))
    before = logs if flag("keep_gaps", keep_gaps) else logs.ffill()
    changes = (logs - before.shift()).to_numpy()
    kept = np.arange(len(changes)) > 0 if keep_gaps else ~np.isnan(changes).all(axis=1)
    if not kept.any():
        raise DataError(f"{what} needs at least two prices to make a return.")
    for check in (_warn_of_gaps, _warn_of_jumps, _warn_of_stale_runs):
        check(table, changes)
    returns = 100 * changes[kept]
    if only_counts_rows(given, table.index):
        prices = np.asarray(prices)
    if isinstance(prices, pd.DataFrame):
        return pd.DataFrame(returns, prices.index[kept], prices.columns)
    if isinstance(prices, pd.Series):
        return pd.Series(returns[:, 0], prices.index[kept], name=prices.name)
    return returns[:, 0] if np.ndim(prices) == 1 else returns


def looks_like_prices(values: Array) -> bool:
    """Whether a series is positive and each value is close to the last."""
    return bool(len(values) >= 20 and values.min() > 0 and np.diff(values).var() < 0.25 * values.var())


def _require_prices(table: Table) -> None:
    if (bad := (table.values <= 0) | np.isinf(table.values)).any():
        row, column = np.argwhere(bad)[0]
        more = f" ({bad.sum():,} such values in all)" if bad.sum() > 1 else ""
        raise DataError(
            f"Log returns need positive, finite prices, but there is {table.values[row, column]:g} "
            f"{table.where(row, column)}{more}. Drop it if it marks a missing price; "
            "if the values are already returns, or can be negative, model them as they are."
        )


def _warn_of_gaps(table: Table, changes: Array) -> None:
    if (spans := np.isnan(table.values[:-1]) & ~np.isnan(changes[1:])).any():
        row, column = np.argwhere(spans)[0]
        remedy = " For a vector model, drop those dates from the prices with dropna()." * (len(table.names) > 1)
        warn(
            f"A price is missing {table.where(row, column)}, so the next return spans the gap. "
            f"Gaps in all: {spans.sum():,}.{remedy}"
        )


def _warn_of_jumps(table: Table, changes: Array) -> None:
    sizes = np.abs(np.nan_to_num(changes))
    others = (sizes.sum(axis=0) - sizes) / np.maximum((~np.isnan(changes)).sum(axis=0) - 1, 1)
    if (jumps := (sizes > _SPLIT) & (sizes > _UNUSUAL * others)).any():
        shown = [
            f"by a factor of {np.exp(changes[row, column]):.3g} {table.where(row, column)}"
            for row, column in np.argwhere(jumps)[:3]
        ]
        more = f", and {jumps.sum() - 3:,} more times" if jumps.sum() > 3 else ""
        warn(
            f"The price jumps {' and '.join(shown)}{more}. "
            "If that is a split or a slip of the keys, use adjusted prices or correct it."
        )


def _warn_of_stale_runs(table: Table, changes: Array) -> None:
    rows = np.arange(len(changes))[:, None]
    runs = rows - np.maximum.accumulate(np.where(changes == 0, 0, rows), axis=0) + 1
    end, column = map(int, np.unravel_index(runs.argmax(), runs.shape))
    if (length := int(runs[end, column])) >= _STALE:
        warn(
            f"The price is stale: it stays at {table.values[end, column]:g} for {length:,} dates, starting "
            f"{table.where(end - length + 1, column)}. A regime can collapse onto such zero returns; "
            "drop the dates on which nothing was traded."
        )
