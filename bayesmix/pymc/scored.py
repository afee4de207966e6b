"""The way between a PyMC model's observed variable and what the kernels read.

The variable holds the scored dates of the series as it was given. PyMC would take a NaN for a value to sample, so
where only some series are scored, the others hold stand-ins that the likelihood ignores.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesmix.arrays import Array
from bayesmix.core.labelled import plain_dates
from bayesmix.data.prepared import Data


def kernel_values(data: Data) -> Array:
    """(date, series): the modelled values, in the units of the parameters."""
    return np.where(data.scored.T, data.modelled[data.start :], 0.0).copy(order="C")


@dataclass(frozen=True, eq=False)
class Scored:
    data: Data
    vector: bool

    @property
    def dates(self) -> pd.Index:
        return plain_dates(self.data.index[self.data.scored_dates])

    @property
    def values(self) -> Array:
        data = self.data
        given = np.where(np.isnan(data.levels), data.transform.inverse(data.filled_levels), data.series.values)
        return self.among(given[data.start :])

    @property
    def _has_gaps(self) -> bool:
        return len(self.data.scored_dates) < self.data.nobs

    @property
    def sizes(self) -> tuple[Array, ...]:
        """Further inputs of the variable, from which PyTensor learns its length if that is not the design's."""
        return (self.data.scored_dates,) if self._has_gaps else ()

    @property
    def signature(self) -> str:
        """Of flat, the center, scale, design and backcast, and `sizes`."""
        more, dates = (",(s)", "s") if self._has_gaps else ("", "t")
        return f"(n),(d),(d),(m,t),(d){more}->({dates}{',d' * self.vector})"

    def among(self, every: Array) -> Array:
        """From (..., date, series) on all the modelled dates."""
        own = every[..., self.data.scored_dates, :] if self._has_gaps else every
        return own if self.vector else own[..., 0]

    def modelled(self, value: Any) -> Any:
        """`kernel_values` from a (date, series) tensor. Like the design, the earlier levels are those of the data."""
        data, dates = self.data, self.data.scored_dates
        changes = data.transform.forward(value, pt)
        if data.difference:
            changes = changes - np.nan_to_num(data.unchanged[dates])
        return pt.zeros((data.nobs, len(data.names)))[dates].set(changes) if self._has_gaps else changes

    def log_densities(self, terms: Any, value: Any) -> Any:
        """The symbolic twin of `Data.log_densities`, for terms that have the units' Jacobian already."""
        data, dates = self.data, self.data.scored_dates
        if self._has_gaps:
            owners = (np.searchsorted(dates, np.arange(data.nobs), side="right") - 1).clip(0)
            terms = pt.zeros(len(dates))[owners].inc(terms)
        if data.transform.linear:
            return terms
        return terms + (data.transform.log_slope(value, pt) * data.scored.T[dates]).sum(axis=1)
