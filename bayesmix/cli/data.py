"""From a file to the series and regressors of a model, by a recipe that can be followed again."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, BySeries
from bayesmix.cli import terminal
from bayesmix.cli.options import Reading
from bayesmix.data.returns import log_returns
from bayesmix.errors import DataError
from bayesmix.io.reader.series import read_series


@dataclass(frozen=True)
class Recipe:
    """What was done to a file. It is saved with the fit, so its fields are part of the file format."""

    columns: list[str] | None  # as the user gave them, or as the reader chose them
    reading: dict[str, Any] = field(default_factory=dict)  # the other options that the user gave to the reader
    found: dict[str, Any] = field(default_factory=dict)  # and those that it worked out
    returns: bool = False
    exog: list[str] = field(default_factory=list)
    exog_lag: int = 0
    exog_returns: list[bool] = field(default_factory=list)
    tail: list[list[Any]] = field(default_factory=list)  # the last rows as read: the series, then the regressors


@dataclass(frozen=True, eq=False)
class Data:
    """A model's inputs."""

    y: pd.DataFrame
    exog: pd.DataFrame | None  # on the dates of y
    future_exog: pd.DataFrame | None  # for the steps after them, as far as it is known
    future_dates: pd.Index | None  # of the first of those steps, where the file gives them
    recipe: Recipe

    @classmethod
    def of(cls, levels: pd.DataFrame, x: pd.DataFrame | None, recipe: Recipe) -> Self:
        """`x` has the dates of `levels`, and perhaps later ones. A value whose regressor is missing becomes a gap."""
        lag = recipe.exog_lag
        whole = levels if x is None else pd.concat([levels, x.iloc[: len(levels)]], axis=1)
        tail = whole.iloc[-lag - 2 :]
        recipe = replace(recipe, tail=tail.astype(object).where(tail.notna(), None).to_numpy().tolist())
        y: BySeries = log_returns(levels, keep_gaps=True) if recipe.returns else levels
        if x is None:
            return cls(y, None, None, None, recipe)
        if recipe.returns:
            x = x.iloc[1:].assign(
                **{n: log_returns(x[n], keep_gaps=True) for n, own in zip(x, recipe.exog_returns, strict=True) if own}
            )
        y, known = y.iloc[lag:], len(y) - lag
        exog, future = x.iloc[:known].set_axis(y.index), x.iloc[known:].reset_index(drop=True)
        future = future[future.notna().all(axis=1).cummin()]
        return cls(y.where(exog.notna().all(axis=1), axis=0), exog, future, x.index[known + lag :], recipe)

    @property
    def last_prices(self) -> list[float] | None:
        return self.recipe.tail[-1][: self.y.shape[1]] if self.recipe.returns and self.recipe.tail else None

    @property
    def like_returns(self) -> bool:
        """Whether the values are about as often negative as positive, and nearly uncorrelated."""
        return self.recipe.returns or all(
            len(own) > 20 and 0.3 < (own > 0).mean() < 0.7 and abs(own.autocorr()) < 0.25
            for own in (self.y[name].dropna() for name in self.y)
        )


def reader_options(reading: Reading) -> dict[str, Any]:
    return {name: value for name, value in asdict(reading).items() if value and name not in ("column", "returns")}


def read(
    file: Path, columns: list[str] | None, exog: list[str], options: dict[str, Any]
) -> tuple[BySeries, pd.DataFrame | None]:
    """The series and the regressors on the same dates; the regressors may run on past them."""
    found = read_series(file, columns, verbose=False, **options)
    levels = found.to_frame() if columns is None else found
    x = read_series(file, exog, verbose=False, **options) if exog else None
    terminal.note(f"Read {levels.attrs['summary']}")
    if x is None:
        return levels, None
    if both := set(x.attrs["columns"]) & set(levels.attrs["columns"]):
        raise DataError(f"{both.pop()!r} is both the series and a regressor. Its own lags are set by -p.")
    kept = levels.index.isin(x.dropna().index)
    if not kept.any():
        raise DataError("No row has both the series and the regressors. Check --exog.")
    if options.get("keep_gaps"):
        kept = _from_first_to_last(kept & levels.notna().any(axis=1).to_numpy())
    if not kept.all():
        terminal.note(f"Dropped {(~kept).sum():,} more rows, on which a regressor is missing.")
    later = x.index[(x.index > levels.index[-1]) & kept[-1]]
    return levels[kept], x.reindex(levels.index[kept].append(later))


def _from_first_to_last(marked: Array) -> Array:
    return np.logical_or.accumulate(marked) & np.logical_or.accumulate(marked[::-1])[::-1]


def to_last_prices(levels: pd.DataFrame) -> pd.DataFrame:
    """Without the last rows if they lack a price, since prices are forecast from one date."""
    complete = np.flatnonzero(levels.notna().all(axis=1))
    if not complete.size:
        raise DataError("No row has a price for every series. Choose others with --column.")
    if not (extra := len(levels) - complete[-1] - 1):
        return levels
    terminal.note(f"Left out the last {extra:,} row{'s' * int(extra > 1)}, in which a price is missing.")
    return levels.iloc[:-extra]
