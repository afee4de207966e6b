"""The volatility-band rule of Sopipan (2012, section 3.3.5), with orders filled only if the price reached them."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmix.arrays import FrameLike
from bayesmix.data.dates import show
from bayesmix.data.frames import as_pandas, only_counts_rows
from bayesmix.data.table import require_finite, to_table
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, one_of
from bayesmix.results.display import card, note
from bayesmix.results.plots import AxesLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAR = ["open", "high", "low", "close"]


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Trades:
    """Made by `Backtest.trade`. Returns are in percent of the day's open, for one unit in each order.

    Parameters
    ----------
    daily
        A row for each model and date: the limit prices, which were filled, and the gross return, cost and net.
    """

    daily: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """By model: orders filled, summed returns, and the daily net return's mean, sd and t statistic."""
        by_model = self.daily.groupby("model", sort=False)
        table = by_model[["bought", "sold", "gross", "cost", "net"]].sum()
        table.insert(0, "days", by_model.size())
        mean, sd = by_model["net"].mean(), by_model["net"].std()
        drawdown = by_model["net"].agg(lambda net: (net.cumsum().cummax().clip(lower=0) - net.cumsum()).max())
        return table.assign(mean=mean, sd=sd, t=mean / sd * np.sqrt(table["days"]), max_drawdown=drawdown)

    def plot(self, *, ax: AxesLike | None = None) -> "Figure":
        """Each model's summed net return over time."""
        from bayesmix.evaluation.plots import trades

        return trades(self.daily, ax)

    def __repr__(self) -> str:
        return self.summary().to_string(float_format="{:.4g}".format)

    def _repr_html_(self) -> str:
        return card("Volatility-band trading", self.summary(), note("Returns are in percent of the day's open."))


def trade(rows: pd.DataFrame, prices: FrameLike, m: float, cost: float, side: str, scale: float) -> Trades:
    """`rows` are one series' forecasts at horizon 1."""
    one_of("side", side, ("both", "long", "short"))
    for name, value in {"m": m, "scale": scale}.items():
        if not (isinstance(value, numbers.Real) and 0 < float(value) < np.inf):
            raise ValueError(f"{name} must be a positive number, not {value!r}.")
    if not (isinstance(cost, numbers.Real) and 0 <= float(cost) < 1):
        raise ValueError(f"cost is a share of the value traded, such as 0.0005 for 5 basis points, not {cost!r}.")
    opening, high, low, close = _bars(_labelled(prices), pd.Index(rows["date"])).T
    band = opening * m * np.sqrt(rows["variance"].to_numpy()) / scale
    buy_at, sell_at = opening - band, opening + band
    bought, sold = (low <= buy_at) & (side != "short"), (high >= sell_at) & (side != "long")
    gross = 100 * (np.where(bought, close - buy_at, 0) + np.where(sold, sell_at - close, 0)) / opening
    # When both orders are filled, the second closes the first and nothing is left to trade at the close.
    turnover = np.where(bought, buy_at, 0) + np.where(sold, sell_at, 0) + np.where(bought != sold, close, 0)
    paid = 100 * cost * turnover / opening
    orders = rows[["model", "date"]].reset_index(drop=True).assign(buy_at=buy_at, sell_at=sell_at)
    return Trades(orders.assign(bought=bought, sold=sold, gross=gross, cost=paid, net=gross - paid))


def _labelled(prices: FrameLike) -> pd.DataFrame:
    frame = as_pandas(prices, "prices")
    if isinstance(frame, pd.DataFrame) and only_counts_rows(prices, frame.index):
        raise DataError("prices has no column of dates, by which to find each forecast's day. Add the series' dates.")
    return frame


def _bars(prices: pd.DataFrame, dates: pd.Index) -> np.ndarray:
    """Checked (date, open high low close)."""
    found = [str(column).strip().lower() for column in getattr(prices, "columns", ())]
    if any(found.count(name) != 1 for name in _BAR):
        raise DataError(f"prices must be a DataFrame with one column each for {_BAR}, in any case; it has {found}.")
    if not prices.index.is_unique:
        repeated = prices.index[prices.index.duplicated()][0]
        raise DataError(f"prices has a repeated date, {show(repeated)}. Keep one row for each date.")
    positions = prices.index.get_indexer(dates)
    if (positions < 0).any():
        raise DataError(f"prices lacks {show(dates[positions < 0][0])}. Give it the index of the series.")
    used, order = np.unique(positions, return_inverse=True)
    table = to_table(prices.iloc[used, [found.index(name) for name in _BAR]], "prices")
    require_finite(table, "prices")
    _, high, low, _ = table.values.T
    wrong = (low <= 0) | (table.values.min(axis=1) < low * (1 - 1e-9)) | (table.values.max(axis=1) > high * (1 + 1e-9))
    if wrong.any():
        raise DataError(
            f"prices on {show(table.index[wrong][0])} are not positive with the open and close between the low and "
            f"the high: {table.values[wrong][0].tolist()}. Adjust all four for splits and dividends, or none."
        )
    return table.values[order]
