"""`Side`: the rows of the design that stay out of the mean. They are the variance's regressors, then the drivers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.data.exog import Exog
from bayesmix.data.regressors import redundant
from bayesmix.errors import DataError


class Source(NamedTuple):
    """Where a row comes from: a column of exog, or a lag of one of the series."""

    column: str | None
    lag: int = 0
    series: int = 0

    def label(self, names: tuple[str, ...]) -> str:
        if self.column is not None:
            return self.column
        return f"{names[self.series]} lag {self.lag}" if len(names) > 1 else f"lag {self.lag}"


def sources_of(wanted: tuple[str | int, ...], series: int) -> list[Source]:
    """A whole number is that lag of every series."""
    found = []
    for one in wanted:
        found += [Source(one)] if isinstance(one, str) else [Source(None, one, i) for i in range(series)]
    return found


@dataclass(frozen=True)
class Side:
    variance: tuple[str, ...] = ()
    drivers: tuple[str | int, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """Those of exog that it takes."""
        return tuple(dict.fromkeys(one for one in self.variance + self.drivers if isinstance(one, str)))

    @property
    def lags(self) -> int:
        return max((one for one in self.drivers if isinstance(one, int)), default=0)

    def sources(self, series: int) -> list[Source]:
        return sources_of(self.variance + self.drivers, series)

    def require_in(self, exog: Exog | None) -> None:
        for name in self.columns:
            argument = "drivers" if name in self.drivers else "variance_regressors"
            if exog is None:
                raise DataError(f"{argument} names {name!r}, so the model needs exog with a column of that name.")
            if name not in exog.names:
                raise DataError(f"{argument} names {name!r}, and the columns of exog are {list(exog.names)}.")
            if name in exog.levels:
                raise DataError(
                    f"{argument} needs numbers, and {name!r} holds categories. Give a column of 0 and 1 for each "
                    "level but one, as pandas.get_dummies(..., drop_first=True) makes them."
                )

    def require_independent(self, values: Array, names: tuple[str, ...]) -> None:
        """Of the variance's regressors, and of the drivers. Each has a constant beside it."""
        labels, split = np.array([source.label(names) for source in self.sources(len(names))]), len(self.variance)
        for argument, own in (("variance_regressors", slice(split)), ("drivers", slice(split, None))):
            if labels[own].size and (involved := redundant(values[:, own], intercept=True)).any():
                raise DataError(f"In {argument}, {labels[own][involved].tolist()} are constant or collinear. Drop one.")

    def values(self, series: Array, exog: Array | None, inputs: tuple[str, ...]) -> Array:
        """(row, source) in the user's units, beside the (row, series) values. A lag that is not there is NaN."""
        sources = self.sources(series.shape[1])
        found = np.full((len(series), len(sources)), np.nan)
        for place, source in enumerate(sources):
            if source.column is None:
                found[source.lag :, place] = series[: -source.lag, source.series]
            elif exog is not None:
                found[:, place] = exog[:, inputs.index(source.column)]
        return found

    def units(self, values: Array) -> tuple[Array, Array]:
        """The center and scale, from the modelled rows. The variance's regressors keep their sign."""
        if not values.size:
            return np.zeros(values.shape[1]), np.ones(values.shape[1])
        center = np.nanmean(values, axis=0) * (np.arange(values.shape[1]) >= len(self.variance))
        scale = np.sqrt(np.nanmean((values - center) ** 2, axis=0))
        return center, np.where(scale > 1e-13 * np.abs(center), scale, 1.0)

    def feed(self, center: Array, scale: Array, side_center: Array, side_scale: Array) -> Array:
        """See `Route` in kernels/simulation.py. The arguments are those of the `Units`."""
        sources = self.sources(len(center))
        lags, series = (np.array([one[i] for one in sources], int) for i in (1, 2))
        return np.column_stack([lags, series, (center[series] - side_center) / side_scale, scale[series] / side_scale])
