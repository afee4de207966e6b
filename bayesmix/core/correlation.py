"""A correlation matrix as a parameter."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Cholesky, Parameter
from bayesmix.data.prepared import Units
from bayesmix.kernels.space import FIXED, Space

ROUNDING = 1e-6  # by which a given matrix's diagonal may differ from 1


def factor_from(slopes: Any, series: int) -> Any:
    """The Cholesky factor of the correlation matrix that has these slopes. They may be symbolic."""
    rows = slopes + np.eye(series)
    return rows / (rows**2).sum(axis=-1, keepdims=True) ** 0.5


def slopes_from(factor: Any, series: int) -> Any:
    """Of the correlations that a covariance matrix with this Cholesky factor has. It may be symbolic."""
    diagonal = (factor * np.eye(series)).sum(axis=-1, keepdims=True)
    return factor / diagonal * np.tri(series, k=-1)


class Correlation(Cholesky):
    """A correlation matrix to the user. Its standardised value is its slopes, and is 0 from the diagonal up.

    A slope is an entry of the Cholesky factor over the diagonal entry of its row. Any slopes give a valid matrix.
    """

    @property
    def _below(self) -> Array:
        return np.tri(self.shape[-1], k=-1, dtype=bool)

    @property
    def shown(self) -> Array:
        return self.present & self._below

    def holding(self, held: Array) -> Self:
        """The diagonal need not be given."""
        diagonal = np.eye(self.shape[-1], dtype=bool)
        held = np.where(np.isnan(held), held.mT, held)
        given = ~np.isnan(held[:, self._below]).all(axis=1)[:, None, None]
        whole = np.where(diagonal & np.isnan(held), 1.0, held)
        return replace(self, held=super().holding(np.where(given, whole, np.nan)).held)

    def held_standard(self, earlier: Values, units: Units) -> Any:
        return self.to_standard(np.where(self.is_held, np.asarray(self.held), np.eye(self.shape[-1])), earlier, units)

    def extremes(self) -> Array:
        return np.stack([np.full(self.shape, -1.0), np.full(self.shape, 1.0)])

    def to_user(self, values: Values, units: Units) -> Any:
        factor = factor_from(values[self.name], self.shape[-1])
        below = factor @ factor.mT * self._below
        return below + below.mT + np.eye(self.shape[-1])

    def to_standard(self, value: Any, earlier: Values, units: Units) -> Any:
        d = self.shape[-1]
        if not (np.abs(np.diagonal(value, axis1=-2, axis2=-1) - 1) < ROUNDING).all():
            return value * np.nan
        return slopes_from(super().to_standard(value, earlier, Units.identity(d, 0)), d)

    def check(self, values: Values) -> str | None:
        return super().check(values) and "be symmetric and positive definite, with 1 on its diagonal"

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        Parameter.describe(self, space, entries)
        space.kind[entries[self.name][:, ~self._below]] = FIXED
