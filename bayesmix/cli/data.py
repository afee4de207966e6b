"""From a file to the series and regressors of a model, by a recipe that can be followed again."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bayesmix.arrays import BySeries
from bayesmix.cli import terminal
from bayesmix.cli.options import Reading, Regressors
from bayesmix.data.returns import log_returns
from bayesmix.errors import DataError
from bayesmix.io.reader.prices import is_price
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
    tail: list[list[float]] = field(default_factory=list)  # the last rows as read: the series, then the regressors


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
        """`x` has the dates of `levels`, and perhaps later ones."""
        lag = recipe.exog_lag
        whole = levels if x is None else pd.concat([levels, x.iloc[: len(levels)]], axis=1)
        recipe = replace(recipe, tail=whole.iloc[-lag - 2 :].to_numpy().tolist())
        y: BySeries = log_returns(levels, keep_gaps=True) if recipe.returns else levels
        if x is None:
            return cls(y, None, None, None, recipe)
        if recipe.returns:
            x = x.iloc[1:].assign(
                **{n: log_returns(x[n]) for n, own in zip(x, recipe.exog_returns, strict=True) if own}
            )
        y, known = y.iloc[lag:], len(y) - lag
        future = x.iloc[known:].reset_index(drop=True)
        return cls(y, x.iloc[:known].set_axis(y.index), future, x.index[known + lag :], recipe)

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
    """The series and the regressors, on the dates that have both; the regressors may run on past them."""
    found = read_series(file, columns, verbose=False, **options)
    levels = found.to_frame() if columns is None else found
    complete = {name: value for name, value in options.items() if name != "keep_gaps"}  # a regressor has no gaps
    x = read_series(file, exog, verbose=False, **complete) if exog else None
    terminal.note(f"Read {levels.attrs['summary']}")
    if x is None:
        return levels, None
    if both := set(x.attrs["columns"]) & set(levels.attrs["columns"]):
        raise DataError(f"{both.pop()!r} is both the series and a regressor. Its own lags are set by -p.")
    kept = levels.index.isin(x.index)
    if not kept.any():
        raise DataError("No row has both the series and the regressors. Check --exog.")
    if not kept.all():
        terminal.note(f"Dropped {(~kept).sum():,} more rows, on which a regressor is missing.")
    later = (x.index > levels.index[-1]) & kept[-1]
    return levels[kept], x[x.index.isin(levels.index) | later]


def prepare(file: Path, reading: Reading, regressors: Regressors, keep_levels: bool = False) -> Data:
    """`keep_levels` is for a model that takes its own differences."""
    exog, options = regressors.exog or [], reader_options(reading)
    if regressors.exog_lag and not exog:
        raise ValueError("--exog-lag needs regressors. Name them with --exog.")
    levels, x = read(file, reading.column or None, exog, options)
    if len(levels) < 2 * regressors.exog_lag + 3:
        raise DataError(f"There are too few rows ({len(levels)}) to model. Check the file and its columns.")
    returns = reading.returns
    if returns is None:
        returns = not keep_levels and all(_prices_among(levels, file))
        terminal.note(
            "These look like prices, so their percentage log returns are used. For the levels, pass --no-returns."
            if returns
            else "The values are used as they are. If they are prices, --returns takes their percentage log returns."
        )
    changed = [] if x is None else [returns and own for own in _prices_among(x, file)]
    if x is not None:
        said = [f"{'the returns of ' * own}{name!r}" for name, own in zip(x, changed, strict=True)]
        when = f"lagged by {regressors.exog_lag}" if regressors.exog_lag else "on the same date"
        terminal.note(f"Regressors: {', '.join(said)}, {when}.")
    found = {name: levels.attrs[name] for name in ("date_order", "decimal") if levels.attrs[name]}
    columns = reading.column or levels.attrs["columns"]
    return Data.of(levels, x, Recipe(columns, options, found, returns, exog, regressors.exog_lag, changed))


def _prices_among(frame: pd.DataFrame, file: Path) -> list[bool]:
    described = zip(frame, frame.attrs["measures"], frame.attrs["about"], strict=True)
    return [is_price(frame[name], header, f"{about} {file.stem}") for name, header, about in described]
