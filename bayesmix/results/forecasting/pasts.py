"""`Pasts`: versions of the end of a series, each with its own values in the gaps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.paths import Inputs
from bayesmix.data.differences import differenced
from bayesmix.data.prepared import Data


@dataclass(frozen=True, eq=False)
class Pasts:
    data: Data
    first: int  # the row from which they replace the data
    levels: Array  # (version, row, series), from `data.start` rows before the first

    @classmethod
    def roughly(cls, data: Data, first: int, stop: int) -> Self:
        """One version of the rows up to `stop`, with the data's own stand-ins."""
        return cls(data, first, data.filled_levels[None, first - data.start : stop])

    def __len__(self) -> int:
        return len(self.levels)

    def at(self, versions: Array | slice) -> Self:
        return replace(self, levels=self.levels[versions])

    @property
    def dates(self) -> slice:
        """Among the modelled dates."""
        start = self.first - self.data.start
        return slice(start, start + self.levels.shape[1] - self.data.start)

    @cached_property
    def _modelled(self) -> Array:
        return differenced(self.levels, self.data.difference)

    def latest(self, count: int) -> Array:
        """(version, lag, series): standardised values, the latest first."""
        return self.data.standardise(self._modelled[:, ::-1][:, :count])

    @property
    def before(self) -> Array:
        """(version, row, series): the levels to which the coming differences are added."""
        return self.levels[:, self.levels.shape[1] - self.data.difference :]

    def as_drivers(self, feed: Array, step: int) -> tuple[Array, Array]:
        """Which side rows are own lags that reach back here from a coming step, and their (version, row) values."""
        lags, series = feed[:, :2].T.astype(int)
        rows = np.flatnonzero(lags > step)
        values = self.latest(lags.max(initial=0))[:, lags[rows] - step - 1, series[rows]]
        return rows, feed[rows, 2] + feed[rows, 3] * values

    def known_to(self, inputs: Inputs) -> Inputs:
        """The coming steps' inputs, with the own lags that lie here at their average over the versions."""
        inputs = inputs._replace(rows=inputs.rows.copy())
        for step, side in enumerate(inputs.side[: self.data.side.lags]):
            rows, values = self.as_drivers(inputs.feed, step)
            side[rows] = values.mean(axis=0)
        return inputs

    def regression(self, version: int) -> tuple[Array, Array]:
        """y and x on its dates. x stops before the scored rows."""
        data, modelled = self.data, self._modelled[version]
        return data.standardise(modelled[data.start :]).T, data.design_of(modelled, self.first - data.start, self.first)

    def write(self, version: int, run: Likelihood) -> None:
        """Put a version into a run's data, as if all of it had been observed."""
        y, x = self.regression(version)
        dates = self.dates
        run.y[:, dates], run.x[: len(x), dates], run.x[len(x) :, dates] = y, x, 1.0
