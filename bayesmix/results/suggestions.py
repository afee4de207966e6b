"""Which of `missing`, `transform`, `difference`, `season` and `extra_lags` a series calls for.

Each is judged in a plain autoregression, on the dates that have all that it needs. The tests allow for clustered
volatility and for the number of things tried, and an effect must also be large enough to matter.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf

from bayesmix.arrays import Array
from bayesmix.data.notations import are_years, as_numbers
from bayesmix.data.seasons import Seasons, divisions
from bayesmix.data.transforms import half_least, transformation
from bayesmix.results.findings import p_text
from bayesmix.results.wandering import unit_root, wanders

_RECENT = 20_000  # rows that are looked at
_ORDER = 3  # the most lags in a row
_FALSE_ALARM = 0.005  # of each option
_SLIGHT = 0.01  # of the variance that is left
_USUAL_CYCLES = (4, 5, 7, 12, 24, 52)  # tried where there are no dates
_LAGS_TRIED, _MOST_EXTRA = 25, 3
_LONGEST_CYCLE = 168  # rows, as an extra lag
_WIDE_RANGE = 1.3  # of high to low values; within it any transform is nearly a straight line
_CLEAR_GAIN = 5.0  # log points
_NEARLY = 0.7  # of the root's gain: with that much the log is preferred, as its changes are growth rates
_FEW_RETURNS = 8  # the length of the series over the time that it takes to return to its mean


class Suggestions(NamedTuple):
    options: dict[str, Any]
    reasons: list[str]
    order: int  # of the autoregression that they go with


class _Gain(NamedTuple):
    """What further columns add to a regression."""

    p_value: float
    share: float  # of the variance that was left, beyond what chance explains

    def is_clear(self, tried: int) -> bool:
        return self.p_value * tried < _FALSE_ALARM and self.share > _SLIGHT


def suggest(values: Array, index: pd.Index) -> Suggestions:
    """For one series, with NaN in its gaps."""
    options: dict[str, Any] = {}
    reasons = []
    if gaps := int(np.isnan(values).sum()):
        options["missing"] = "skip"
        reasons.append(
            f"{gaps:,} of the {len(values):,} values {'are' if gaps > 1 else 'is'} missing, and the tests pass over "
            'the gaps. Use missing="skip", which keeps the dates in place.'
        )
    lowest, cycles = np.nanmin(values), _cycles(index)
    values, index = values[-_RECENT:], index[-_RECENT:]
    seasonal = _seasonal_columns(cycles, index)

    season = _season(values, seasonal)
    if found := _transform(values, lowest, seasonal[season[0]] if season else np.empty((len(values), 0))):
        options["transform"], gain = found
        values = _transformed(values, found[0])[0]
        season = _season(values, seasonal)
        reasons.append(
            f"The values spread more where they are high: an autoregression gains {gain:,.0f} log points from "
            f'transform="{found[0]}".'
        )
    columns = seasonal[season[0]] if season else np.empty((len(values), 0))
    if count := _differences(values, columns):
        options["difference"] = count
        values = np.r_[np.full(count, np.nan), np.diff(values, count)]
        what = "Neither the level nor its change returns" if count > 1 else "The level does not return"
        reasons.append(f"{what} to a mean. Use difference={count}, and forecasts come back as levels.")
    if season:
        seasons, test = season
        options["season"] = len(seasons.keys)
        how = f"with the {seasons.unit}" if seasons.dated else f"in a cycle of {len(seasons.keys)} rows"
        same = " In place of weekdays=True, use" if seasons.unit == "weekday" else " Use"
        reasons.append(f"The mean moves {how} ({p_text(test)}).{same} season={len(seasons.keys)}.")
    order = best_order(values, columns)
    if lags := _extra_lags(values, order, columns, [len(cycle.keys) for cycle in cycles]):
        options["extra_lags"] = lags
        what = f"Lags {', '.join(map(str, lags))} add" if len(lags) > 1 else f"Lag {lags[0]} adds"
        reasons.append(f"{what} to an autoregression of order {order}. Use extra_lags={lags}.")
    return Suggestions(options, reasons, order)


def in_common(each: Sequence[Suggestions]) -> dict[str, Any]:
    """The options for one model of several series: a scale that suits all, and the terms that any needs on it."""
    every = [one.options for one in each]
    transforms = {own.get("transform") for own in every}
    scale = {
        "transform": transforms.pop() if len(transforms) == 1 else None,
        "difference": min(own.get("difference", 0) for own in every),
    }
    seasons = Counter(own["season"] for own in every if "season" in own)
    alike = [own for own in every if own.get("difference", 0) == scale["difference"]]
    lags = Counter(lag for own in alike for lag in own.get("extra_lags", ()))
    found = {
        "missing": "skip" if any("missing" in own for own in every) else None,
        **scale,
        "season": seasons.most_common(1)[0][0] if seasons else None,
        "extra_lags": sorted(lag for lag, _ in lags.most_common(_MOST_EXTRA)),
    }
    return {name: value for name, value in found.items() if value}


def as_call(family: str, order: int, options: Mapping[str, Any]) -> str:
    arguments = ", ".join(f"{name}={value!r}".replace("'", '"') for name, value in options.items())
    return f"{family}(1, {order}, {arguments})"


# Regressions


def _lagged(values: Array, lags: Sequence[int]) -> Array:
    return np.array([np.r_[np.full(lag, np.nan), values][: len(values)] for lag in lags]).reshape(-1, len(values)).T


def _left(targets: Array, columns: Array) -> Array:
    """What a constant and the columns leave of each target, on the complete rows. None remain if they are too few."""
    x = np.column_stack([np.ones(len(columns)), columns])
    complete = ~np.isnan(x).any(axis=1) & ~np.isnan(targets).any(axis=1)
    if complete.sum() < x.shape[1] + targets.shape[1] + 10:
        return targets[:0]
    x, targets = x[complete], targets[complete]
    return targets - x @ np.linalg.lstsq(x, targets)[0]


def _scores(values: Array) -> Array:
    return (values - np.nanmean(values)) / (np.nanstd(values) or 1.0)


def _gain(values: Array, columns: Array, further: Array) -> _Gain:
    """The score test that takes each error's variance from its own square."""
    left = _left(np.column_stack([values, further]), columns)
    errors, new = left[:, 0], left[:, 1:]
    if not len(left) or errors.std() < 1e-8:
        return _Gain(1.0, 0.0)
    products = new * errors[:, None]
    weights, _, rank, _ = np.linalg.lstsq(products, np.ones(len(left)), rcond=1e-8)
    unexplained = ((errors - new @ np.linalg.lstsq(new, errors)[0]) ** 2).sum() / (errors**2).sum()
    spare = len(left) - columns.shape[1] - 1
    p_value = float(stats.chi2.sf((products @ weights).sum(), rank)) if rank else 1.0
    return _Gain(p_value, 1 - unexplained * spare / (spare - rank))


def best_order(values: Array, columns: Array, most: int = _ORDER, penalty: float | None = None) -> int:
    """On the same dates. The penalty for each lag is by default BIC's."""
    z = _scores(values)
    lags = _lagged(z, range(1, most + 1))
    z = np.where(np.isnan(lags).any(axis=1), np.nan, z)
    errors = [_left(z[:, None], np.hstack([lags[:, :order], columns])) for order in range(most + 1)]
    if not (n := len(errors[-1])):
        return 1
    cost = np.log(n) if penalty is None else penalty
    return int(np.argmin([n * np.log(own.var() + 1e-16) + order * cost for order, own in enumerate(errors)]))


# The options


def _cycles(index: pd.Index) -> list[Seasons]:
    """Those that `season=` can mean for these labels."""
    found = list(divisions(index))
    has_months = any(seasons.unit == "month" and len(seasons.keys) == 12 for seasons in found)
    counts = [len(seasons.keys) for seasons in found if not (has_months and seasons.unit == "quarter")]
    if not counts and are_years(index):
        years = np.asarray(as_numbers(index))
        counts = [round((len(years) - 1) / max(np.ptp(years), 1))]
    elif not counts and not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        counts = list(_USUAL_CYCLES)
    return [Seasons.learn(count, index) for count in dict.fromkeys(counts) if 2 <= count <= 366]


def _seasonal_columns(cycles: list[Seasons], index: pd.Index) -> dict[Seasons, Array]:
    """Of the cycles that the series goes through at least three times."""
    found = {}
    for seasons in cycles:
        places = seasons.places(index)
        entered = places[np.r_[True, places[1:] != places[:-1]] & (places >= 0)]
        if np.bincount(entered, minlength=len(seasons.keys)).min() >= 3:
            found[seasons] = seasons.columns(index)
    return found


def _season(values: Array, seasonal: dict[Seasons, Array]) -> tuple[Seasons, float] | None:
    """With its p-value. Of those that are clear, the one with the least error of prediction."""
    z = _scores(values)
    lags = _lagged(z, range(1, _ORDER + 1))
    gains = {seasons: _gain(z, lags, columns) for seasons, columns in seasonal.items()}
    clear = [one for one, gain in gains.items() if gain.is_clear(len(gains))]
    best = min(clear, key=lambda one: (1 - gains[one].share) * (1 + len(one.keys) / len(z)), default=None)
    return None if best is None else (best, gains[best].p_value)


def _transformed(values: Array, name: str | None) -> tuple[Array, Array]:
    """With the log of the slope at each value."""
    column = values[:, None]
    transform = transformation(name, half_least(column))
    return transform.forward(column)[:, 0], transform.log_slope(column)[:, 0]


def _transform(values: Array, lowest: float, columns: Array) -> tuple[str, float] | None:
    """With its gain in likelihood. That must be clear under Laplace errors too, so that no outlier decides."""
    low, high = np.nanquantile(values, [0.05, 0.95])
    if lowest < 0 or high <= _WIDE_RANGE * low or np.mean(values == 0) > 0.1:
        return None
    plain = _likelihoods(values, None, columns)
    gains = {name: _likelihoods(values, name, columns) - plain for name in ("sqrt", "log")[: 1 + int(lowest > 0)]}
    clear = {name: float(gain[0]) for name, gain in gains.items() if (gain > _CLEAR_GAIN).all()}
    best = "log" if clear.get("log", 0.0) > _NEARLY * clear.get("sqrt", 0.0) else "sqrt"
    return (best, clear[best]) if best in clear else None


def _likelihoods(values: Array, name: str | None, columns: Array) -> Array:
    """Of an autoregression under normal and under Laplace errors, but for constants. NaN if it has no errors."""
    levels, slopes = _transformed(values, name)
    z = _scores(levels)
    lags = _lagged(z, range(1, _ORDER + 1))
    errors = _left(z[:, None], np.hstack([lags, columns]))
    if not len(errors) or errors.std() < 1e-8:
        return np.full(2, np.nan)
    sizes = np.array([errors.std(), np.abs(errors - np.median(errors)).mean()]) * np.nanstd(levels)
    return slopes[~np.isnan(z + lags.sum(axis=1))].sum() - len(errors) * np.log(sizes)


def _differences(values: Array, columns: Array) -> int:
    """A second is asked for only where the first differences are very smooth."""
    for count, least in enumerate((0.5, 0.9)):
        left = _left(_scores(np.diff(values, count))[:, None], columns[count:])[:, 0]
        if len(left) < 15 or left.std() < 1e-8:
            return count
        correlations = acf(left, nlags=min(10, len(left) // 5))[1:]
        pull = 1 - np.polyfit(left[:-1], left[1:], 1)[0] if left[:-1].std() > 1e-8 else 1.0
        trends = correlations[0] > 0.9 and pull * len(left) < _FEW_RETURNS  # growth that slows can pass ADF
        if not trends and (correlations[0] < least or not wanders(unit_root(left)[1], correlations)):
            return count
    return 2


def _extra_lags(values: Array, order: int, columns: Array, cycles: list[int]) -> list[int]:
    """One at a time, the strongest first."""
    whole = (rows + beyond for rows in cycles if rows <= _LONGEST_CYCLE for beyond in (0, 1))
    tried = [lag for lag in {*range(1, _LAGS_TRIED + 1), *whole} if _ORDER < lag <= len(values) // 4]
    z = _scores(values)
    found: list[int] = []
    for _ in range(min(_MOST_EXTRA, len(tried))):
        known = np.hstack([_lagged(z, [*range(1, order + 1), *found]), columns])
        gains = {lag: _gain(z, known, _lagged(z, [lag])) for lag in tried if lag not in found}
        clear = [lag for lag, gain in gains.items() if gain.is_clear(len(tried))]
        if not clear:
            break
        found.append(max(clear, key=lambda lag: gains[lag].share))
    return sorted(found)
