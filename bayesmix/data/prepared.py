"""`Data`: the values that a fit has seen, which of them it scores, and every statistic taken from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.continuation import appended, continuation
from bayesmix.data.dates import show
from bayesmix.data.exog import Exog
from bayesmix.data.matching import align, has_labels, later_rows
from bayesmix.data.preparation import Preparation
from bayesmix.data.regressors import Regressors
from bayesmix.data.side import Side
from bayesmix.data.table import Table, collinear
from bayesmix.errors import DataError


class Units(NamedTuple):
    """standardised = (user's - center) / scale. Fields are arrays, or `pm.Data` in a PyMC model."""

    center: Any
    scale: Any  # the residual sd of a plain autoregression
    x_center: Any
    x_scale: Any
    side_center: Any
    side_scale: Any
    spread: Any  # the root mean square of the standardised series
    dates: Any  # how many are modelled

    @classmethod
    def identity(cls, series: int, regressors: int, side: int = 0) -> "Units":
        center, x_center, side_center = np.zeros(series), np.zeros(regressors), np.zeros(side)
        return cls(center, center + 1, x_center, x_center + 1, side_center, side_center + 1, center + 1, 1.0)


def design(values: Array, regressors: Array, lags: int, start: int) -> Array:
    """(column, date) from `start` on: a constant, the lags (lag, series), the regressors."""
    n = len(values)
    lagged = [values[start - lag : n - lag].T for lag in range(1, lags + 1)]
    return np.ascontiguousarray(np.vstack([np.ones((1, n - start)), *lagged, regressors[start:].T]))


def least_squares_errors(y: Array, x: Array) -> Array:
    """The errors of regressing the rows of y on the rows of x."""
    return y - np.linalg.lstsq(x @ x.T, x @ y.T, rcond=1e-13)[0].T @ x


def _residual_scale(series: Table, regressors: Array, lags: int, start: int) -> Array:
    """Each series' residual sd in a plain autoregression; its own sd if there are too few rows for one."""
    sd = series.values.std(axis=0)
    plain = (series.values - series.values.mean(axis=0)) / sd
    x = design(plain, regressors, lags, start)
    spare = x.shape[1] - len(x)
    if spare <= 2 * len(sd):
        return sd
    errors = least_squares_errors(plain[start:].T, x)
    share = np.sqrt((errors**2).sum(axis=1) / spare)
    exact = share < 1e-7 if (share < 1e-7).any() else collinear(errors.T / share)
    if exact.any():
        raise DataError(
            f"{np.array(series.names)[exact].tolist()} is an exact function of the lags, regressors and other "
            "columns, which leaves no noise to model. Check the column, or drop what determines it."
        )
    return sd * share


def plain_errors(values: Array, regressors: Array, lags: int) -> Array:
    """The errors of regressing one series on a constant, its lags and the regressors."""
    centred = values - values.mean()
    size = np.abs(regressors).max(axis=0)
    x = design(centred[:, None], (regressors - regressors.mean(axis=0)) / np.where(size > 0, size, 1), lags, lags).T
    return centred[lags:] - x @ np.linalg.lstsq(x, centred[lags:])[0]


def _first_variance(values: Array, regressors: Array, lags: int) -> float:
    """The variance of the plain errors; the series' own with nothing to regress on, or too few rows to leave any."""
    own = float(values.var())
    if not lags and not regressors.size:
        return own
    left = float(plain_errors(values, regressors, lags).var())
    return left if left > 1e-20 * own else own


@dataclass(frozen=True, eq=False)
class Data:
    series: Table
    exog: Array | None
    regressors: Regressors
    lags: int
    start: int  # the first modelled row; those before it are conditioned on
    trained: int  # the rows given to the fit; `update` adds more
    units: Units
    backcast: Array  # for each series, the standardised variance from which GARCH recursions start
    side: Side
    preparation: Preparation

    @classmethod
    def begin(
        cls,
        series: Table,
        exog: Array | None,
        regressors: Regressors,
        lags: int,
        start: int,
        centred: tuple[bool, bool],
        side: Side,
        preparation: Preparation,
    ) -> "Data":
        """`centred` says whether the model's intercepts can absorb a shift of the series, and of the regressors."""
        values, columns = series.values, regressors.columns(exog, series.index)
        center, x_center = values.mean(axis=0) * centred[0], columns.mean(axis=0) * centred[1]
        x_scale = np.sqrt(((columns - x_center) ** 2).mean(axis=0))
        x_scale[x_scale == 0] = 1.0
        scale = _residual_scale(series, (columns - x_center) / x_scale, lags, start)
        spread = np.sqrt((((values - center) / scale) ** 2).mean(axis=0))
        side_units = side.units(side.values(values, exog, regressors.inputs)[start:])
        units = Units(center, scale, x_center, x_scale, *side_units, spread, float(len(values) - start))
        backcast = np.array([_first_variance(own, columns, lags) for own in ((values - center) / scale).T])
        return cls(series, exog, regressors, lags, start, len(values), units, backcast, side, preparation)

    @property
    def index(self) -> pd.Index:
        """The modelled dates."""
        return self.series.index[self.start :]

    @property
    def nobs(self) -> int:
        """How many dates are modelled."""
        return len(self.series) - self.start

    @property
    def trained_dates(self) -> int:
        """How many of those the parameters saw."""
        return self.trained - self.start

    @property
    def names(self) -> tuple[str, ...]:
        return self.series.names

    @cached_property
    def standardised(self) -> Array:
        return (self.series.values - self.units.center) / self.units.scale

    @cached_property
    def y(self) -> Array:
        return np.ascontiguousarray(np.nan_to_num(self.standardised[self.start :].T))

    @cached_property
    def scored(self) -> Array:
        """(series, date): whether the value is there, and the lags that it needs."""
        present = ~np.isnan(self.series.values)
        lagged = design(present, np.empty((len(present), 0)), self.lags, self.start)
        return present[self.start :].T & lagged.all(axis=0)

    @cached_property
    def x(self) -> Array:
        """See kernels/plan.py."""
        columns = self.standardise_regressors(self.regressors.columns(self.exog, self.series.index))
        side = self.standardise_side(self.side.values(self.series.values, self.exog, self.regressors.inputs))
        rows = design(np.nan_to_num(self.standardised), np.hstack([columns, side]), self.lags, self.start)
        return np.vstack([rows, self.scored]) if self.preparation.gaps else rows

    @property
    def feed(self) -> Array:
        """How simulated values become drivers."""
        return self.side.feed(self.units.center, self.units.scale, self.units.side_center, self.units.side_scale)

    @cached_property
    def log_jacobian(self) -> float:
        """What a date's standardised log density gains in the user's units."""
        return -float(np.log(self.units.scale).sum())

    def to_user(self, standardised: Array) -> Array:
        """Values of the series, (..., series), in the user's units."""
        with np.errstate(over="ignore"):  # an explosive model's paths
            return self.units.center + self.units.scale * standardised

    def update_notes(self) -> list[str]:
        """Says which dates the parameters saw, if `update` has added others."""
        if not (added := self.nobs - self.trained_dates):
            return []
        seen = self.index[: self.trained_dates]
        return [
            f"The parameters saw {len(seen):,} dates, {show(seen[0])} to {show(seen[-1])}, and not the "
            f"{added:,} added by update, to {show(self.index[-1])}."
        ]

    def standardise_regressors(self, columns: Array) -> Array:
        return (columns - self.units.x_center) / self.units.x_scale

    def standardise_side(self, values: Array) -> Array:
        """A lag that is missing counts as its mean."""
        return np.nan_to_num((values - self.units.side_center) / self.units.side_scale)

    def training(self) -> "Data":
        """Without the rows that `update` added."""
        if self.trained == len(self.series):
            return self
        window = slice(self.trained)
        return replace(self, series=self.series.rows(window), exog=None if self.exog is None else self.exog[window])

    def extend(self, new_values: Any, exog: Any) -> "Data":
        new = continuation(self.series, new_values)
        inputs = self.regressors.inputs
        if self.exog is None and exog is not None:
            raise DataError("exog was given, but the model was fitted without regressors.")
        if not len(new):
            return self
        if self.exog is not None:
            if exog is None:
                raise DataError(f"The new values need their regressors: exog with shape ({len(new)}, {len(inputs)}).")
            new, rows = self._with_regressors(new, self.regressors.read(exog))
            exog = np.vstack([self.exog, self.regressors.coded(rows)])
        return replace(self, series=appended(self.series, new), exog=exog)

    def _with_regressors(self, new: Table, exog: Exog) -> tuple[Table, Exog]:
        """New values and their rows of `exog`. Values without labels take those of the rows."""
        if new.labelled:
            return new, align(replace(exog, labelled=has_labels(exog, len(new))), new)
        labels, rows = later_rows(exog, self.series, len(new), None)
        return new if labels is None else replace(new, index=labels), rows
