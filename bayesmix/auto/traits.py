"""What a series is like, as far as the choice of members depends on it. Only the values given are looked at."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.seasons import Seasons
from bayesmix.data.table import Table
from bayesmix.data.ties import resolution
from bayesmix.data.transforms import half_least, transformation
from bayesmix.results.suggestions import best_order, in_common, suggest

_FEWEST_RETURNS = 100  # below this a variance recursion cannot be estimated
_FEWEST_PRICES = 500
_SLIGHT_MEMORY = 0.2  # an autocorrelation
_SLIGHT_DRIFT = 0.3  # a mean, in sds
_NEAR_ZERO = 0.05  # of the median
_CLEAR_DRIFT = 4.0  # standard errors, which take no account of memory
_MANY_TIES = 0.05  # of the dates
FEW_DATES = 50
_FEWEST = 8  # dates that say anything
_LONGEST_ORDER = 14
_DATES_FOR_A_LAG = 10


class Traits(NamedTuple):
    series: int  # how many columns
    dates: int  # on which all of them have a value
    positive: bool  # whether the values keep well above 0
    transform: str | None
    wanders: bool  # whether it has no mean to return to
    drifts: bool  # whether its mean change is clearly not 0
    like_returns: bool  # after any differencing
    ticks: bool  # whether, after that, many values are tied
    season: int | None
    cycle: int | None  # the rows in a round of the seasons, if each row is in the next
    extra_lags: tuple[int, ...]
    short_order: int  # by BIC, after any differencing
    orders: tuple[int, int]  # by AIC, of the levels and of their changes

    @classmethod
    def of(cls, table: Table) -> "Traits":
        values, dates = table.values, int((~np.isnan(table.values)).all(axis=1).sum())
        if dates < _FEWEST:
            return cls(len(table.names), dates, False, None, False, False, False, False, None, None, (), 0, (1, 0))
        each = [suggest(column, table.index) for column in values.T]
        options: dict[str, Any] = each[0].options if len(each) == 1 else in_common(each)
        transform, season = options.get("transform"), options.get("season")
        levels = transformation(transform, half_least(values)).forward(values)
        changes = np.diff(levels, axis=0, prepend=np.nan)
        wanders = "difference" in options or (dates < FEW_DATES and _is_smooth(levels, changes))
        seasons = Seasons.learn(season, table.index) if season else None
        effects = np.empty((len(values), 0)) if seasons is None else seasons.columns(table.index)
        most = min(_LONGEST_ORDER, dates // _DATES_FOR_A_LAG)
        long_enough = dates >= (_FEWEST_PRICES if wanders else _FEWEST_RETURNS)
        modelled = (changes if wanders else levels).T
        noise = (wanders or not transform) and all(map(_is_noise, modelled))
        return cls(
            series=len(table.names),
            dates=dates,
            positive=bool(np.nanmin(values) > _NEAR_ZERO * abs(np.nanmedian(values))),
            transform=transform,
            wanders=wanders,
            drifts=wanders and _drifts(changes),
            like_returns=long_enough and noise and not season,
            ticks=any((resolution(column) > 0).sum() > _MANY_TIES * dates for column in modelled),
            season=season,
            cycle=season if seasons is not None and _moves_on(seasons.places(table.index)) else None,
            extra_lags=tuple(options.get("extra_lags", ())),
            short_order=int(np.median([one.order for one in each])),
            orders=(max(_usual_order(levels, effects, most), 1), _usual_order(changes, effects, most)),
        )


def _usual_order(values: Array, effects: Array, most: int) -> int:
    """The median of the columns' orders by AIC."""
    return int(np.median([best_order(column, effects, most, 2.0) for column in values.T]))


def _moves_on(places: Array) -> bool:
    """Unlike the months of a weekly series."""
    return bool(np.mean(np.diff(places) != 0) > 0.9)


def _is_smooth(levels: Array, changes: Array) -> bool:
    """Whether the last value predicts far better than the mean does. A test for a unit root needs more dates."""
    return bool((pd.DataFrame(changes**2).mean() < pd.DataFrame(levels).var() / 2).all())


def _drifts(changes: Array) -> bool:
    frame = pd.DataFrame(changes)
    return bool((frame.mean().abs() > _CLEAR_DRIFT * frame.sem()).any())


def _is_noise(values: Array) -> bool:
    """Whether they lie about 0 with next to no memory. Ranks are used, so that no crash decides."""
    series = pd.Series(values)
    if not abs(series.mean()) < _SLIGHT_DRIFT * series.std():
        return False
    ranks, chance = series.rank(), 1 / np.sqrt(series.count())
    with np.errstate(invalid="ignore", divide="ignore"):
        memory = np.abs([ranks.autocorr(lag) for lag in (1, 2, 3)])
    return bool(memory[0] < _SLIGHT_MEMORY + 2 * chance and memory[1:].mean() < _SLIGHT_MEMORY / 2 + chance)
