"""What a series is like, as far as the choice of members depends on it. Only the values given are looked at."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.seasons import Seasons
from bayesmix.data.table import Table
from bayesmix.data.transforms import half_least, transformation
from bayesmix.results.suggestions import best_order, in_common, suggest

_FEWEST_RETURNS = 100  # below this a variance recursion cannot be estimated
_FEWEST_PRICES = 500
_SLIGHT_MEMORY = 0.2  # an autocorrelation
_SLIGHT_DRIFT = 0.3  # a mean, in sds
_NEAR_ZERO = 0.05  # of the median
_FEWEST_TO_TEST = 15
_LONGEST_ORDER = 14
_DATES_FOR_A_LAG = 10


class Traits(NamedTuple):
    series: int  # how many columns
    dates: int  # on which all of them have a value
    transform: str | None
    wanders: bool  # whether it has no mean to return to
    season: int | None
    extra_lags: tuple[int, ...]
    short_order: int  # by BIC, after any differencing
    orders: tuple[int, int]  # by AIC, of the levels and of their changes
    like_returns: bool  # after any differencing
    positive: bool  # whether the values keep well above 0

    @classmethod
    def of(cls, table: Table) -> "Traits":
        values, dates = table.values, int((~np.isnan(table.values)).all(axis=1).sum())
        if dates < _FEWEST_TO_TEST:
            return cls(len(table.names), dates, None, False, None, (), 0, (1, 0), False, False)
        each = [suggest(column, table.index) for column in values.T]
        options: dict[str, Any] = each[0].options if len(each) == 1 else in_common(each)
        transform, season, wanders = options.get("transform"), options.get("season"), "difference" in options
        levels = transformation(transform, half_least(values)).forward(values)
        changes = np.diff(levels, axis=0, prepend=np.nan)
        seasonal = Seasons.learn(season, table.index).columns(table.index) if season else np.empty((len(values), 0))
        most = min(_LONGEST_ORDER, dates // _DATES_FOR_A_LAG)
        of_levels, of_changes = (
            int(np.median([best_order(column, seasonal, most, 2.0) for column in own.T])) for own in (levels, changes)
        )
        long_enough = dates >= (_FEWEST_PRICES if wanders else _FEWEST_RETURNS)
        noise = (wanders or not transform) and all(map(_is_noise, (changes if wanders else levels).T))
        return cls(
            len(table.names), dates, transform, wanders, season, tuple(options.get("extra_lags", ())),
            int(np.median([one.order for one in each])), (max(of_levels, 1), of_changes),
            long_enough and noise and not season, bool(np.nanmin(values) > _NEAR_ZERO * abs(np.nanmedian(values))),
        )  # fmt: skip


def _is_noise(values: Array) -> bool:
    """Whether they lie about 0 with next to no memory. Ranks are used, so that no crash decides."""
    series = pd.Series(values)
    if not abs(series.mean()) < _SLIGHT_DRIFT * series.std():
        return False
    ranks, chance = series.rank(), 1 / np.sqrt(series.count())
    with np.errstate(invalid="ignore", divide="ignore"):
        memory = np.abs([ranks.autocorr(lag) for lag in (1, 2, 3)])
    return bool(memory[0] < _SLIGHT_MEMORY + 2 * chance and memory[1:].mean() < _SLIGHT_MEMORY / 2 + chance)
