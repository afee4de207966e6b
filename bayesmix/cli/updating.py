"""Carrying a saved fit on with a newer file, which may repeat dates that the fit has seen."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.auto.fit import PooledFit, pool_of
from bayesmix.cli import terminal
from bayesmix.cli.data import Data, Recipe, read, reader_options, to_last_prices
from bayesmix.cli.options import Reading
from bayesmix.data.dates import following, show
from bayesmix.data.holes import calendar_of
from bayesmix.data.notations import are_years, read_labels, timestamps
from bayesmix.data.returns import log_returns
from bayesmix.errors import DataError, collect_warnings, warn
from bayesmix.io.reader.prices import is_price
from bayesmix.io.reader.series import read_series
from bayesmix.results.fit import draws_of

_REVISED, _UNRELATED = 0.05, 0.2  # gaps between old and new values, in standard deviations
type Levels = tuple[pd.DataFrame, pd.DataFrame | None]
"""The series and the regressors, as read."""


def as_saved(fit: Any, recipe: Recipe | None) -> Data:
    """With no newer file, only lagged regressors are known ahead."""
    if recipe is None:
        return Data(pd.DataFrame(fit.data), None, None, None, Recipe(None, exog=_regressors(fit)))
    with collect_warnings():  # they were given when it was fitted
        return Data.of(*_parted(_tail(pd.DataFrame(fit.data), _regressors(fit), recipe), fit), recipe)


def carry_on(fit: Any, saved: Recipe | None, file: Path, reading: Reading) -> tuple[Any, Data]:
    """The fit after the file's new rows, and the data for its forecast. A fit saved from Python has no recipe."""
    old, inputs = pd.DataFrame(fit.data), _regressors(fit)
    skips = fit.model.arguments.get("missing") == "skip"
    if skips and isinstance(fit, PooledFit):  # it takes gaps unasked, so that says nothing of how its file was read
        skips = reading.keep_gaps or bool(old.isna().any(axis=None) or (saved and saved.reading.get("keep_gaps")))
    if reading.keep_gaps and not skips:
        raise DataError("The fit was made without --keep-gaps, so it takes no gaps. Leave that out, or fit again.")
    reading = replace(reading, keep_gaps=skips)
    recipe = saved or Recipe(_names_in(file, old, reading), exog=inputs, exog_returns=[False] * len(inputs))
    levels, x = _read_as_before(file, recipe, reading)
    if levels.shape[1] != old.shape[1]:
        raise DataError(f"The fit is of {list(old.columns)}. Name as many columns with --column.")
    if saved is None:
        recipe = replace(recipe, returns=_guess_returns(old, levels) if reading.returns is None else reading.returns)
    elif reading.returns not in (None, saved.returns):
        raise DataError(f"The fit was made with --{'no-' * (not saved.returns)}returns, and new data must match.")
    whole = levels if x is None else pd.concat([levels.reindex(x.index), x], axis=1)
    whole = whole.set_axis([*old.columns, *inputs], axis=1)
    if isinstance(whole.index, pd.DatetimeIndex):
        old = _with_timestamps(old)
    whole = whole.set_axis(_labels(old, whole, recipe))
    levels, last = _parted(whole, fit)[0], old.index[-1]
    if levels.index[-1] < last:
        raise DataError(f"{file.name} ends at {show(levels.index[-1])}, before the fit does ({show(last)}).")
    _check_overlap(old, levels.loc[:last], recipe.returns)
    joined = pd.concat([_lead_in(old, recipe, whole), whole[whole.index > last]])
    levels, x = _parted(_with_holes(joined, old.index) if skips else joined, fit)
    data = Data.of(to_last_prices(levels) if recipe.returns else levels, x, recipe)
    fresh = data.y.index > last
    added = data.y[fresh].dropna(how="all").index
    if not (count := len(added)):
        terminal.note(f"The file has no value after {show(last)}, where the fit ends.")
        return fit, data
    span = f"{show(added[0])} to {show(added[-1])}"
    kind = "percentage log return" if recipe.returns else "value"
    terminal.note(f"Added {count:,} new {kind}{'s' * (count > 1)}, {span}. The parameters are unchanged.")
    return fit.update(data.y[fresh], None if data.exog is None else data.exog[fresh]), data


def _regressors(fit: Any) -> list[str]:
    return list(pool_of(fit).inputs if isinstance(fit, PooledFit) else draws_of(fit).data.regressors.inputs)


def _with_timestamps(old: pd.DataFrame) -> pd.DataFrame:
    """Dates written as text or digits are compared as timestamps. `update` writes the new ones as the fit does."""
    dates = read_labels(old.index) if timestamps(old.index) is None else None
    return old if dates is None else old.set_axis(dates)


def _tail(old: pd.DataFrame, inputs: list[str], recipe: Recipe) -> pd.DataFrame:
    return pd.DataFrame(recipe.tail, old.index[-len(recipe.tail) :], [*old.columns, *inputs], float)


def _parted(whole: pd.DataFrame, fit: Any) -> Levels:
    count = whole.shape[1] - len(_regressors(fit))
    return _to_last_value(whole.iloc[:, :count]), whole.iloc[:, count:] if _regressors(fit) else None


def _to_last_value(levels: pd.DataFrame) -> pd.DataFrame:
    """Without the later rows that hold only regressors."""
    return levels.iloc[: np.flatnonzero(levels.notna().any(axis=1))[-1] + 1]


def _with_holes(joined: pd.DataFrame, past: pd.Index) -> pd.DataFrame:
    """With NaN on the dates of the fit's calendar that the file lacks, as it may between the two."""
    later = joined.index[joined.index > past[-1]]
    if isinstance(past, pd.PeriodIndex) and len(later):
        return joined.reindex(joined.index.union(pd.period_range(past[-1], later[-1])))
    if (calendar := calendar_of(past.append(later))) is None:
        return joined
    return joined.reindex(joined.index.union(calendar.dates[calendar.dates > past[-1]]))


def _names_in(file: Path, old: pd.DataFrame, reading: Reading) -> list[str] | None:
    """The fit's own names, unless it has one and the file lacks it."""
    try:
        read_series(file, list(old.columns), verbose=False, **reader_options(reading))
    except DataError:
        if old.shape[1] == 1:
            return None
    return list(old.columns)


def _read_as_before(file: Path, recipe: Recipe, reading: Reading) -> Levels:
    """What the reader worked out last time is tried first: a short file may not show the order of its dates."""
    columns, options = reading.column or recipe.columns, recipe.reading | reader_options(reading)
    try:
        return read(file, columns, recipe.exog, recipe.found | options)
    except DataError:
        if not recipe.found:
            raise
        return read(file, columns, recipe.exog, options)


def _guess_returns(old: pd.DataFrame, levels: pd.DataFrame) -> bool:
    sized = (levels.min().to_numpy() > old.max().to_numpy()).all() or all(is_price(levels[n], n) for n in levels)
    returns = bool((old.min() < 0).all() and sized)
    terminal.note(
        "The fit does not record how its data were made. "
        + ("Taking returns of the file's prices; else pass --no-returns." if returns else "For prices, pass --returns.")
    )
    return returns


def _labels(old: pd.DataFrame, new: pd.DataFrame, recipe: Recipe) -> pd.Index:
    """The new rows' labels, of the fit's own kind."""
    index, own = new.index, old.index
    if (dates := timestamps(own)) is not None:
        if not isinstance(index, pd.DatetimeIndex):
            raise DataError(
                "The fit has dates and the file has none. Add them, or name their column with --date-column."
            )
        if isinstance(own, pd.PeriodIndex):
            return index.to_period(own.freq)
        index = index.tz_localize(dates.tz) if index.tz is None else index.tz_convert(dates.tz)
        return index if isinstance(own, pd.DatetimeIndex) else pd.Index(index.date).astype(own.dtype)
    if isinstance(index, pd.DatetimeIndex) and own.dtype.kind in "iu" and are_years(own) and index.year.is_unique:
        return index.year.astype(own.dtype)
    repeated = _rows_repeated(old, _to_last_value(new.iloc[:, : old.shape[1]]), recipe.returns)
    terminal.note(f"With no dates to go by, the values show that the file repeats {repeated:,} of the fit's rows.")
    later = following(own, len(new) - repeated)
    if later is None:
        raise DataError("The fit's labels cannot be continued. Update it in Python, with fit.update.")
    earlier = own[0] - np.arange(max(repeated - len(own), 0), 0, -1)
    return pd.Index(np.concatenate([earlier, own[len(own) - min(repeated, len(own)) :], later]))


def _modelled(levels: pd.DataFrame, returns: bool) -> pd.DataFrame:
    with collect_warnings():
        return levels if not returns else log_returns(levels, keep_gaps=True) if len(levels) > 1 else levels.iloc[:0]


def _rows_repeated(old: pd.DataFrame, levels: pd.DataFrame, returns: bool) -> int:
    """The longest start of the file, of two rows or more, that is the end of the fit's data."""
    seen, new = old.to_numpy(), _modelled(levels, returns).to_numpy()
    for end in np.flatnonzero((np.isclose(new, seen[-1]) | np.isnan(seen[-1])).all(axis=1))[::-1] + 1:
        length = min(end, len(seen))
        shared, own = new[end - length : end], seen[-length:]
        known = ~np.isnan(own)
        if known.any(axis=1).sum() + returns > 1 and np.allclose(shared[known], own[known]):
            return int(end) + returns
    return 0


def _check_overlap(old: pd.DataFrame, levels: pd.DataFrame, returns: bool) -> None:
    gaps = ((_modelled(levels, returns) - old).dropna().abs() / old.std()).max(axis=1)
    if len(gaps) >= 3 and gaps.median() > _UNRELATED:
        raise DataError(
            f"The file does not match the fit's data on the {len(gaps):,} dates that they share. "
            "Check that it is the same series and column, or fit it afresh."
        )
    if len(revised := gaps.index[gaps > _REVISED]):
        warn(
            f"The file differs from the fit's data on {len(revised):,} of the dates that they share, the last being "
            f"{show(revised[-1])}. The fit keeps its own values; fit again to use the revised ones."
        )


def _lead_in(old: pd.DataFrame, recipe: Recipe, whole: pd.DataFrame) -> pd.DataFrame:
    """The rows up to the fit's last date, which the first new return and lagged regressors start from."""
    last = old.index[-1]
    if not recipe.tail:
        if recipe.returns and last not in whole.index:
            raise DataError(f"The first new return needs the price at {show(last)}. Give a file that includes it.")
        return whole.loc[:last].iloc[-2:]
    tail = _tail(old, list(whole.columns[old.shape[1] :]), recipe)
    if last not in whole.index or not recipe.returns:
        return tail
    # Vendors restate adjusted prices after each dividend or split, so the file's own level is the one to go on from.
    prices = [True] * (tail.shape[1] - len(recipe.exog)) + recipe.exog_returns
    factors = (whole.loc[last] / tail.loc[last].where(prices)).fillna(1.0).to_numpy()
    if not np.allclose(factors, 1, atol=1e-4):
        factor = factors[np.abs(factors - 1).argmax()]
        terminal.note(f"The file's price at {show(last)} is {factor:.4g} times the fit's, and is taken as restated.")
    return tail * factors
