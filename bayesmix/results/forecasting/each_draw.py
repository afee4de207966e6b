"""The forecast that each draw would make alone.

What is exact is found for all draws at once. For the rest, each draw in turn simulates many paths of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.core.draws import spread_evenly
from bayesmix.core.paths import check_size
from bayesmix.errors import warn
from bayesmix.results.chains import check_held
from bayesmix.results.forecasting import errors
from bayesmix.results.forecasting.mixture import Mixture, MixtureByDraw
from bayesmix.results.forecasting.moments import DrawMoments
from bayesmix.results.forecasting.outlook import Outlook, Source

_FEWEST_PATHS = 4000  # of each draw
_IN_THE_TAIL = 100  # paths beyond a quantile
_MOST_SIMULATED = 5 * limits.FORECAST_VALUES  # only one draw's are held at a time, so this bounds the time
_ERROR_DRAWS = 16  # on which the Monte Carlo error is measured
_NOISY = 0.5  # the share of the variance between draws that may come from simulation without a warning


class Estimates(NamedTuple):
    values: Array  # (draw, ..., step, series)
    errors: Array  # (..., step, series): the Monte Carlo error of a typical draw's value
    paths: int = 0  # of each draw


@dataclass(frozen=True)
class _FirstStep:
    """Each draw's first step through an `Outlook`'s transformations, for as long as something of it stays exact."""

    mixture: Mixture | None
    count: int
    rising: tuple[Callable[[Array], Array], ...] = ()  # then applied to its series, so that quantiles follow

    def summed(self) -> Self:
        return self

    def prices(self, last: Array, scale: float) -> Self:
        return replace(self, rising=(*self.rising, lambda values: last * np.exp(values / scale)))

    def combined(self, weights: Array, name: str) -> Self:
        if self.mixture is not None and not self.rising:
            return replace(self, mixture=self.mixture.mapped(weights))
        if np.count_nonzero(weights) == 1 and weights.sum() > 0:
            return replace(self, rising=(*self.rising, lambda values: values @ weights[:, None]))
        return replace(self, mixture=None)

    def _by_series(self, mixture: Mixture) -> list[MixtureByDraw]:
        return [MixtureByDraw(mixture.mapped(unit), self.count) for unit in np.eye(mixture.series)]

    def quantiles(self, levels: list[float]) -> Array | None:
        """(draw, level, series)."""
        if self.mixture is None:
            return None
        values = np.array([[one.quantile(q) for q in levels] for one in self._by_series(self.mixture)]).T
        for function in self.rising:
            values = function(values)
        return values

    def mean_below(self, tail: float) -> Array | None:
        """(draw, series)."""
        if self.mixture is None or self.rising:
            return None
        return np.array([one.means_below(tail) for one in self._by_series(self.mixture)]).T


@dataclass(frozen=True, eq=False)
class EachDraw:
    outlook: Outlook
    source: Source
    paths: int | None = None  # for each draw, if the user has chosen

    def mean(self) -> Estimates:
        if (exact := self._moments().mean) is not None:
            return Estimates(exact, np.zeros(exact.shape[1:]))
        return self._simulated(lambda one: one.moments.mean, lambda one: errors.of_moments(one)[0])

    def variance(self) -> Estimates:
        if (exact := self._moments().variance) is not None:
            return Estimates(exact, np.zeros(exact.shape[1:]))
        return self._simulated(lambda one: one.moments.variance, lambda one: errors.of_moments(one)[1])

    def quantiles(self, levels: list[float]) -> Estimates:
        self._check_held(len(levels))
        return self._simulated(
            lambda one: one.quantiles(levels),
            lambda one: errors.of_quantiles(one, levels),
            tail=min(min(q, 1 - q) for q in levels),
            first=self._first_step().quantiles(levels),
        )

    def mean_below(self, tail: float) -> Estimates:
        self._check_held(1)
        first = self._first_step().mean_below(tail)
        return self._simulated(
            lambda one: one.mean_below(tail), lambda one: errors.of_mean_below(one, tail), tail, first
        )

    def _transformed[T](self, untransformed: T) -> T:
        """Anything with an `Outlook`'s transformations, after those that led to this one."""
        for transformation in self.outlook.transformations:
            untransformed = transformation(untransformed)
        return untransformed

    def _moments(self) -> DrawMoments:
        self._check_held(2 * self.source.first_step.series**2 // len(self.outlook.names))
        return self._transformed(self.source.moments())

    def _first_step(self) -> _FirstStep:
        transform, mixture = self.outlook.transform, None if self.outlook.imputations else self.source.first_step
        return self._transformed(
            _FirstStep(mixture, len(self.source), () if transform.linear else (transform.inverse,))
        )

    def _check_held(self, for_each_value: int) -> None:
        check_held(len(self.source), self.outlook.paths[0].size * for_each_value)

    def _paths_for(self, tail: float) -> int:
        paths = self.paths or max(_FEWEST_PATHS, math.ceil(round(_IN_THE_TAIL / tail, 3)))
        steps, series = self.outlook.steps, self.source.first_step.series
        if (size := len(self.source) * paths * steps * series) > _MOST_SIMULATED:
            raise ValueError(
                f"{len(self.source):,} draws, each with {paths:,} paths of {steps:,} steps, would simulate {size:,} "
                f"values, past the limit of {_MOST_SIMULATED:,}. Forecast from fewer draws, with thin, or fewer steps."
            )
        return check_size(steps, paths, series)[1]

    def _outlook_of(self, draw: int, paths: int) -> Outlook:
        if len(self.source) == 1 and self.paths is None and len(self.outlook.paths) >= paths:
            return self.outlook  # the forecast of one draw is that draw's already
        rng = np.random.default_rng([self.source.seed, draw])
        return self._transformed(self.source.outlook(draw, paths, rng))

    def _simulated(
        self, estimate: Callable[[Outlook], Array], error: Callable[[Outlook], Array], tail: float = 0.5,
        first: Array | None = None,
    ) -> Estimates:  # fmt: skip
        """`first` is exact for the first step, if anything is: (draw, ..., series)."""
        if first is not None and self.outlook.steps == 1:
            return Estimates(first[..., None, :], np.zeros_like(first[0, ..., None, :]))
        count, paths = len(self.source), self._paths_for(tail)
        measured = set(spread_evenly(count, _ERROR_DRAWS))
        values, squares = [], []
        with np.errstate(over="ignore", invalid="ignore"):  # the forecast itself warns of draws that run away
            for draw in range(count):
                own = self._outlook_of(draw, paths)
                values.append(estimate(own))
                if draw in measured:
                    squares.append(error(own) ** 2)
        found = Estimates(np.array(values), np.sqrt(np.mean(squares, axis=0)), len(own.paths))
        if first is not None:
            found.values[..., 0, :], found.errors[..., 0, :] = first, 0.0
        _warn_of_noise(found)
        return found


def _warn_of_noise(found: Estimates) -> None:
    if len(found.values) == 1:
        return
    with np.errstate(all="ignore"):
        spread = found.values.var(axis=0, ddof=1)
        noisy = (found.errors**2 > _NOISY * spread) | (np.isnan(found.errors) & np.isfinite(spread))
    if noisy.any():
        step = np.nonzero(noisy)[-2].min() + 1
        warn(
            f"With {found.paths:,} paths for each draw, most of the spread between draws at step {step} is Monte Carlo "
            f"error. Use by_draw.with_paths({4 * found.paths:_}) or more, and thin the posterior to save time."
        )
