"""`Data`: the values that a fit has seen, which of them it scores, and every statistic taken from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.continuation import appended, continuation
from bayesmix.data.dates import show
from bayesmix.data.differences import differenced, interpolated, present_before, unchanged, undifferenced
from bayesmix.data.exog import Exog
from bayesmix.data.matching import align, carried_over, has_labels, later_rows, spare_rows
from bayesmix.data.preparation import HeldBack, Preparation
from bayesmix.data.regressors import Regressors
from bayesmix.data.side import Side
from bayesmix.data.table import Table, collinear
from bayesmix.data.transforms import Transformation, half_least, transformation
from bayesmix.errors import DataError


class Units(NamedTuple):
    """standardised = (modelled - center) / scale. Fields are arrays, or `pm.Data` in a PyMC model."""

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


def design(values: Array, regressors: Array, lags: int, start: int, unused: tuple[int, ...] = ()) -> Array:
    """(column, date) from `start` on: a constant, the lags (lag, series) but the `unused`, the regressors."""
    n = len(values)
    lagged = [values[start - lag : n - lag].T for lag in range(1, lags + 1) if lag not in unused]
    return np.ascontiguousarray(np.vstack([np.ones((1, n - start)), *lagged, regressors[start:].T]))


def least_squares_errors(y: Array, x: Array) -> Array:
    """The errors of regressing the rows of y on the rows of x."""
    return y - np.linalg.lstsq(x @ x.T, x @ y.T, rcond=1e-13)[0].T @ x


def complete_dates(y: Array, x: Array) -> tuple[Array, Array]:
    """The dates of a regression, along the last axis, on which nothing is missing."""
    kept = ~np.isnan(np.atleast_2d(y)).any(axis=0) & ~np.isnan(x).any(axis=0)
    return (y, x) if kept.all() else (y[..., kept], x[:, kept])


def _residual_scale(series: Table, regressors: Array, lags: int, start: int, unused: tuple[int, ...] = ()) -> Array:
    """Each series' residual sd in a plain autoregression; its own sd if there are too few rows for one."""
    sd = np.nanstd(series.values, axis=0)
    plain = (series.values - np.nanmean(series.values, axis=0)) / sd
    y, x = complete_dates(plain[start:].T, design(plain, regressors, lags, start, unused))
    spare = x.shape[1] - len(x)
    if spare <= 2 * len(sd):
        return sd
    errors = least_squares_errors(y, x)
    share = np.sqrt((errors**2).sum(axis=1) / spare)
    exact = share < 1e-7 if (share < 1e-7).any() else collinear(errors.T / share)
    if exact.any():
        raise DataError(
            f"{np.array(series.names)[exact].tolist()} is an exact function of the lags, regressors and other "
            "columns, which leaves no noise to model. Check the column, or drop what determines it."
        )
    return sd * share


def plain_errors(values: Array, regressors: Array, lags: int, unused: tuple[int, ...] = ()) -> Array:
    """The errors of regressing one series on a constant, its lags and the regressors, where all of them are there."""
    centred = values - np.nanmean(values)
    size = np.abs(regressors).max(axis=0)
    columns = (regressors - regressors.mean(axis=0)) / np.where(size > 0, size, 1)
    y, x = complete_dates(centred[lags:], design(centred[:, None], columns, lags, lags, unused))
    return y - x.T @ np.linalg.lstsq(x.T, y)[0]


def _first_variance(values: Array, regressors: Array, lags: int, unused: tuple[int, ...] = ()) -> float:
    """The variance of the plain errors; the series' own with nothing to regress on, or too few rows to leave any."""
    own = float(np.nanvar(values))
    if not lags and not regressors.size:
        return own
    errors = plain_errors(values, regressors, lags, unused)
    left = float(errors.var()) if errors.size else 0.0
    return left if left > 1e-20 * own else own


def modelled_table(series: Table, preparation: Preparation) -> Table:
    """The series transformed and differenced, without the first rows, which have no difference."""
    transform = transformation(preparation.transform, half_least(series.values))
    transform.require(series, "The series")
    values = differenced(transform.forward(series.values), preparation.difference)
    return replace(series, values=values).rows(slice(preparation.difference, None))


@dataclass(frozen=True, eq=False)
class Data:
    """The `series` is as it was given. Transformed it is the `levels`, and their differences are what is `modelled`."""

    series: Table
    exog: Array | None
    regressors: Regressors
    lags: int
    held_back: HeldBack
    trained: int  # the rows given to the fit; `update` adds more
    units: Units
    backcast: Array  # for each series, the standardised variance from which GARCH recursions start
    side: Side
    preparation: Preparation
    near_zero: Array  # by series: see `BoxCox`
    unused_lags: tuple[int, ...] = ()  # those below `lags` that have no coefficient

    @classmethod
    def begin(
        cls,
        series: Table,
        exog: Array | None,
        regressors: Regressors,
        lags: int,
        held_back: HeldBack,
        centred: tuple[bool, bool],
        side: Side,
        preparation: Preparation,
        unused_lags: tuple[int, ...] = (),
    ) -> "Data":
        """`centred` says whether the model's intercepts can absorb a shift of the series, and of the regressors."""
        modelled, lost = modelled_table(series, preparation), preparation.difference
        values, columns, start = modelled.values, regressors.columns(exog, series.index)[lost:], held_back.rows - lost
        center, (x_center, x_scale) = np.nanmean(values, axis=0) * centred[0], regressors.units(columns, centred[1])
        scale = _residual_scale(modelled, (columns - x_center) / x_scale, lags, start, unused_lags)
        spread = np.sqrt(np.nanmean(((values - center) / scale) ** 2, axis=0))
        side_units = side.units(side.values(values, None if exog is None else exog[lost:], regressors.inputs)[start:])
        units = Units(center, scale, x_center, x_scale, *side_units, spread, float(len(values) - start))
        backcast = np.array([_first_variance(own, columns, lags, unused_lags) for own in ((values - center) / scale).T])
        near_zero = half_least(series.values)
        return cls(
            series, exog, regressors, lags, held_back, len(series), units, backcast, side, preparation, near_zero,
            unused_lags,
        )  # fmt: skip

    @property
    def start(self) -> int:
        """The first modelled row; those before it are conditioned on."""
        return self.held_back.rows

    @property
    def index(self) -> pd.Index:
        """The modelled dates."""
        return self.series.index[self.start :]

    @property
    def nobs(self) -> int:
        """How many dates are modelled, whether they are scored or not."""
        return len(self.series) - self.start

    @property
    def trained_dates(self) -> int:
        """How many of those the parameters saw."""
        return self.trained - self.start

    @property
    def names(self) -> tuple[str, ...]:
        return self.series.names

    @cached_property
    def transform(self) -> Transformation:
        return transformation(self.preparation.transform, self.near_zero)

    @property
    def difference(self) -> int:
        return self.preparation.difference

    @cached_property
    def levels(self) -> Array:
        """(row, series)."""
        return self.transform.forward(self.series.values)

    @cached_property
    def filled_levels(self) -> Array:
        """With rough stand-ins where they are missing."""
        return interpolated(self.levels)

    @cached_property
    def modelled(self) -> Array:
        """(row, series)."""
        return differenced(self.levels, self.difference)

    @cached_property
    def standardised(self) -> Array:
        return self.standardise(self.modelled)

    @cached_property
    def latest_lags(self) -> Array:
        """(lag and series) of the date after the last, standardised and with the rough stand-ins."""
        recent = self.filled_levels[len(self.series) - self.lags - self.difference :]
        return self.standardise(differenced(recent, self.difference))[::-1][: self.lags].ravel()

    @property
    def latest_levels(self) -> Array:
        """(row, series): those to which the coming differences are added, with the rough stand-ins."""
        return self.filled_levels[len(self.series) - self.difference :]

    @cached_property
    def y(self) -> Array:
        return np.ascontiguousarray(_zero_filled(self.standardised[self.start :].T))

    @property
    def needed_lags(self) -> tuple[int, ...]:
        in_mean = set(range(1, self.lags + 1)) - set(self.unused_lags)
        return tuple(sorted({*in_mean, *(lag for lag in self.side.drivers if isinstance(lag, int))}))

    @cached_property
    def unchanged(self) -> Array:
        """(date, series): the level that a modelled value of 0 stands for."""
        return unchanged(self.levels, self.difference, self.start)

    @cached_property
    def predictable(self) -> Array:
        """(series, date): whether the earlier values that a prediction needs are there."""
        return present_before(self.modelled, self.needed_lags, self.start) & ~np.isnan(self.unchanged.T)

    @cached_property
    def scored(self) -> Array:
        """(series, date): whether the value is there too."""
        if not self.preparation.gaps:
            return np.ones((len(self.names), self.nobs), bool)
        held = present_before(self.levels, self.held_back.lags, self.start)
        return ~np.isnan(self.levels[self.start :].T) & self.predictable & held

    @cached_property
    def scored_dates(self) -> Array:
        """The positions of the dates on which any series is scored."""
        return np.flatnonzero(self.scored.any(axis=0))

    @cached_property
    def _columns(self) -> Array:
        return self.standardise_regressors(self.regressors.columns(self.exog, self.series.index))

    @cached_property
    def x(self) -> Array:
        """See kernels/plan.py."""
        rows = self.design_of(self.modelled, 0, self.start)
        return np.vstack([rows, self.scored]) if self.preparation.gaps else rows

    def design_of(self, modelled: Array, first: int, start: int) -> Array:
        """x up to the scored rows, from row `start` on, if these were the modelled values from row `first` on."""
        rows = slice(first, first + len(modelled))
        columns = self._columns[rows]
        if self.units.side_scale.size:
            side = self.side.values(modelled, None if self.exog is None else self.exog[rows], self.regressors.inputs)
            columns = np.hstack([columns, self.standardise_side(side)])
        return design(_zero_filled(self.standardise(modelled)), columns, self.lags, start - first)

    @property
    def feed(self) -> Array:
        """How simulated values become drivers."""
        return self.side.feed(self.units.center, self.units.scale, self.units.side_center, self.units.side_scale)

    @cached_property
    def log_slopes(self) -> Array:
        """(series, date): what the transform adds to each scored value's log density."""
        return np.where(self.scored, self.transform.log_slope(self.series.values[self.start :]).T, 0.0)

    @cached_property
    def log_jacobian(self) -> Array:
        """What each date's standardised log density gains on the scale of the series."""
        return self.log_slopes.sum(axis=0) - np.log(self.units.scale) @ self.scored

    def log_densities(self, terms: Array) -> Array:
        """The filter's terms, of the first dates or of all, on the scale of the series and NaN where not scored.

        A term that falls on an unscored date, as the condition on a last segment may, joins the scored one before.
        """
        terms = terms + self.log_jacobian[: len(terms)]
        if not self.preparation.gaps:
            return terms
        found, dates = np.full(len(terms), np.nan), self.scored_dates[self.scored_dates < len(terms)]
        found[dates] = np.add.reduceat(terms, dates)
        return found

    def standardise(self, modelled: Array) -> Array:
        return (modelled - self.units.center) / self.units.scale

    def to_user(self, standardised: Array) -> Array:
        """Modelled values, (..., series), in the units of the parameters."""
        with np.errstate(over="ignore"):  # an explosive model's paths
            return self.units.center + self.units.scale * standardised

    def as_given(self, modelled: Array) -> Array:
        """Whole simulated series, (..., date, series), on the scale of the series and from its first values on."""
        return self.transform.inverse(
            undifferenced(modelled, self.filled_levels[self.start - self.difference : self.start])
        )

    @property
    def training_size(self) -> str:
        """In words."""
        scored = int((self.scored_dates < self.trained_dates).sum())
        return f"{scored:,} of " * (scored < self.trained_dates) + f"{self.trained_dates:,} dates"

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
        new = continuation(self.series, new_values, gaps=self.preparation.gaps)
        self.transform.require(new, "The new data")
        inputs = self.regressors.inputs
        if self.exog is None and exog is not None:
            raise DataError("exog was given, but the model was fitted without regressors.")
        if not len(new):
            return self
        if self.exog is not None:
            if exog is None and not spare_rows(new).all():
                raise DataError(f"The new values need their regressors: exog with shape ({len(new)}, {len(inputs)}).")
            coded = np.full((len(new), len(inputs)), np.nan)
            if exog is not None:
                new, rows = self._with_regressors(new, self.regressors.read(exog))
                if (complete := ~np.isnan(rows.values).any(axis=1)).any():
                    coded[complete] = self.regressors.coded(rows.rows(complete))
            exog = carried_over(np.vstack([self.exog, coded]))
        return replace(self, series=appended(self.series, new), exog=exog)

    def _with_regressors(self, new: Table, exog: Exog) -> tuple[Table, Exog]:
        """New values and their rows of `exog`. Values without labels take those of the rows."""
        labelled, spare = has_labels(exog, len(new)), spare_rows(new)
        if new.labelled or (spare.any() and not labelled):
            return new, align(replace(exog, labelled=labelled), new, spare=spare)
        labels, rows = later_rows(exog, self.series, len(new), None)
        return new if labels is None else replace(new, index=labels), rows


def _zero_filled(values: Array) -> Array:
    return np.where(np.isnan(values), 0.0, values)
