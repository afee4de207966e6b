"""`Outlook`: the record behind a `Forecast`, and its transformations."""

import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.table import Table
from bayesmix.data.transforms import Identity, Transformation
from bayesmix.results.forecasting.first_steps import FirstStep
from bayesmix.results.forecasting.mixture import Mixture
from bayesmix.results.forecasting.moments import DrawMoments, Moments, projected


class Aside(str):
    """A note on a forecast's tables, which its charts leave out."""


_NO_PRICE_MOMENTS = Aside(
    "Where the mean and sd are missing, the tails are too heavy for a price to have them. Use quantiles."
)
_DOMINANT = 0.25  # of the sum of squares: if one path has this much, averages over the paths say nothing


class Regimes(NamedTuple):
    labels: pd.Index
    probabilities: Array  # (step, regime)
    paths: Array  # (path, step), by number


class Source(Protocol):
    """The draws behind an outlook, before any transformation."""

    @property
    def chains(self) -> int: ...

    @property
    def seed(self) -> int:
        """Of any further paths."""

    @property
    def first_step(self) -> Mixture:
        """On the scale that is modelled, but with differences undone."""

    def __len__(self) -> int: ...

    def moments(self) -> DrawMoments: ...

    def outlook(self, draw: int, paths: int, rng: np.random.Generator) -> "Outlook":
        """Of one draw alone."""


def seed_from(paths: Array) -> int:
    """A seed that follows from a forecast's own, and takes nothing from a generator that the user shares."""
    return zlib.crc32(paths[:100, 0].tobytes())


@dataclass(frozen=True, eq=False)
class Outlook:
    """Simulated paths in the user's units, with exact results where the model has them."""

    paths: Array  # (path, step, series)
    past: Table | None  # the observed values, on the scale of the paths
    names: tuple[str, ...]
    origin: Hashable  # the label of the last observed value
    dates: pd.Index | None
    vector: bool
    regimes: Regimes
    moments_from: Callable[[slice | None], Moments]  # where they need paths: from a batch of them, or from all
    first_step: FirstStep | None
    notes: tuple[str, ...] = ()
    light_tails: bool = True  # whether the innovations' exponential has a mean
    sums: int = 0  # how many times the running sum was taken
    priced: bool = False
    simulated_moments: bool = False  # whether any of them needs the paths
    source: Source | None = None  # a pool of models has none
    transformations: tuple[methodcaller, ...] = ()  # the calls that led here from the source
    transform: Transformation = field(default_factory=Identity)  # from the series to the source's scale
    imputations: int = 0  # how many simulated pasts lie behind it, if values that it needs are missing

    @property
    def steps(self) -> int:
        return self.paths.shape[1]

    @property
    def independent_paths(self) -> int:
        """At the least: paths that share a past are alike."""
        return min(len(self.paths), self.imputations or len(self.paths))

    @property
    def starts_exactly(self) -> bool:
        return self.first_step is not None and not self.imputations

    @cached_property
    def moments(self) -> Moments:
        return self.moments_from(None)

    def moments_of(self, batch: slice | None) -> Moments:
        return self.moments if batch is None else self.moments_from(batch)

    def quantiles(self, levels: list[float]) -> Array:
        """(level, step, series)."""
        return self._exact_first(np.quantile(self.paths, levels, axis=0), lambda first: first.ppf(levels))

    def mean_below(self, tail: float) -> Array:
        """(step, series): the mean of the lowest share of the values."""
        count = max(round(tail * len(self.paths)), 1)
        worst = np.partition(self.paths, count - 1, axis=0)[:count]
        return self._exact_first(worst.mean(axis=0), lambda first: first.mean_below(tail))

    def _exact_first(self, estimates: Array, exact: Callable[[FirstStep], Array | float]) -> Array:
        """Estimates from the paths, (..., step, series), with those of the first step made exact."""
        for series, unit in enumerate(np.eye(len(self.names))):
            if self.first_step is not None and (own := self.first_step.mapped(unit)) is not None:
                estimates[..., 0, series] = exact(own)
        return estimates

    def summed(self) -> Self:
        """Of the running sum."""
        return replace(
            self,
            paths=self.paths.cumsum(axis=1),
            past=None,
            moments_from=partial(_summed_moments, self),
            sums=self.sums + 1,
            simulated_moments=self.simulated_moments or self.sums > 0,
            transformations=(*self.transformations, methodcaller("summed")),
        )

    def prices(self, last: Array, scale: float) -> Self:
        """Of the price, where the values are `scale` times log returns, or their running sum."""
        past = self.past
        if past is not None:
            later = np.pad(past.values[:0:-1].cumsum(axis=0)[::-1], ((0, 1), (0, 0)))
            past = replace(past, values=last * np.exp((-later / scale).clip(-700, 700)))
        summed = self.paths if self.sums else self.paths.cumsum(axis=1)
        paths = last * np.exp((summed / scale).clip(-700, 300))
        steps = settled_steps(paths) if self.light_tails else 0
        return replace(
            self,
            paths=paths,
            past=past,
            moments_from=partial(_path_moments, paths, steps),
            first_step=None,
            notes=self.notes if steps == self.steps else (*self.notes, _NO_PRICE_MOMENTS),
            sums=0,
            priced=True,
            simulated_moments=True,
            transformations=(*self.transformations, methodcaller("prices", last, scale)),
        )

    def combined(self, weights: Array, name: str) -> Self:
        """Of a weighted sum of the series."""
        past = self.past
        return replace(
            self,
            paths=self.paths @ weights[:, None],
            past=None
            if past is None
            else replace(past, values=weighted_sum(past.values, weights)[:, None], names=(name,)),
            names=(name,),
            vector=False,
            moments_from=partial(_weighted_moments, self, weights),
            first_step=None if self.first_step is None else self.first_step.mapped(weights),
            transformations=(*self.transformations, methodcaller("combined", weights, name)),
        )


def weighted_sum(values: Array, weights: Array) -> Array:
    """Over the last axis. A series without weight plays no part, though it is NaN."""
    return values[..., weights != 0] @ weights[weights != 0]


def _path_moments(paths: Array, steps: int | None, batch: slice | None) -> Moments:
    """Averages over the paths; NaN after the first `steps`."""
    paths = paths if batch is None else paths[batch]
    mean = paths.mean(axis=0)
    if steps is not None:
        mean[steps:] = np.nan
    gaps = paths - mean
    return Moments(mean, np.einsum("nti,ntj->tij", gaps, gaps) / (len(gaps) - 1), None)


def settled_steps(paths: Array) -> int:
    """For how many steps no single path decides the variance. GARCH can make light tails heavy within a few."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = (paths - np.median(paths, axis=0)) ** 2
        largest_share = squares.max(axis=0) / squares.sum(axis=0)
    settled = (largest_share <= max(_DOMINANT, 50 / len(paths))).all(axis=1)
    return len(settled) if settled.all() else int(settled.argmin())


def _summed_moments(source: Outlook, batch: slice | None) -> Moments:
    mean, covariance, summed = source.moments_of(batch)
    if summed is None:
        from_paths = _path_moments(source.paths.cumsum(axis=1), None, batch).covariance
        summed = np.where(np.isfinite(covariance), from_paths, covariance)
    return Moments(mean.cumsum(axis=0), summed, None)


def _weighted_moments(source: Outlook, weights: Array, batch: slice | None) -> Moments:
    mean, covariance, summed = source.moments_of(batch)
    summed = None if summed is None else projected(summed, weights)
    return Moments(weighted_sum(mean, weights)[:, None], projected(covariance, weights), summed)
