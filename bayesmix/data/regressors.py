"""Regressors: aligning them with the series, weekday effects, and principal components."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import as_dates, show
from bayesmix.data.table import Table, collinear, named_rows, require_finite, require_varying, to_table
from bayesmix.errors import DataError

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def align(exog: Any, series: Table, dropped: int = 0, names: tuple[str, ...] | None = None) -> Table:
    """The regressors on the dates of the series: by label if both have labels, otherwise by position."""
    table = to_table(exog, "exog", "x") if names is None else named_rows(exog, names, "exog", "x")
    if table.labelled and series.labelled and not table.index.equals(series.index):
        if not table.index.is_unique:
            repeated = table.index[table.index.duplicated()][0]
            raise DataError(f"exog has a repeated date, {show(repeated)}. Keep one row for each date.")
        rows = _positions(table.index, series.index)
        if (rows < 0).any():
            raise DataError(
                f"exog is misaligned: it lacks {(rows < 0).sum()} of the series' {len(rows)} dates, the first being "
                f"{show(series.index[int((rows < 0).argmax())])}. Give both the same index, or pass an array."
            )
        table = table.rows(rows)
    elif len(table) in (len(series), len(series) + dropped):
        table = table.rows(slice(len(table) - len(series), None))
    else:
        raise DataError(
            f"exog is misaligned: it has {len(table)} rows for {len(series) + dropped} dates. Give one row for each."
        )
    require_finite(table, "exog")
    return table


def _positions(labels: pd.Index, index: pd.Index) -> Array:
    """Where each entry of `index` is among the labels, or -1."""
    if labels.nlevels != index.nlevels:
        return np.full(len(index), -1)
    dates = as_dates(labels), as_dates(index)
    if dates[0] is None or dates[1] is None or isinstance(labels, pd.PeriodIndex) or isinstance(index, pd.PeriodIndex):
        return labels.get_indexer(index)
    return dates[0].get_indexer(dates[1])  # so that ISO strings and datetime.date match timestamps


@dataclass(frozen=True, eq=False)
class Regressors:
    """How `exog` and the dates become columns of the design. Learnt on the training window, then fixed."""

    inputs: tuple[str, ...] = ()
    weekdays: tuple[int, ...] = ()  # the days that have their own effect; Monday is 0
    center: Array | None = None  # with principal components: (exog - center) @ projection
    projection: Array | None = None

    @classmethod
    def learn(
        cls, exog: Table | None, index: pd.Index, *, weekdays: bool, pca: int | float | None, intercept: bool
    ) -> "Regressors":
        days = tuple(np.unique(_weekdays(index)).tolist()[int(intercept) :]) if weekdays else ()
        if exog is None and pca is not None:
            raise DataError("pca asks for principal components of the regressors, but no exog was given.")
        if exog is None or pca is None:
            return cls(() if exog is None else exog.names, days)
        for position in range(len(exog.names)):
            require_varying(Table(exog.values[:, [position]], exog.index, exog.names[position : position + 1]), "exog")
        return cls(exog.names, days, *_principal_components(exog.values, pca))

    @property
    def names(self) -> tuple[str, ...]:
        count = 0 if self.projection is None else self.projection.shape[1]
        own = tuple(f"pc{i + 1}" for i in range(count)) or self.inputs
        return own + tuple(_DAYS[day] for day in self.weekdays)

    def columns(self, exog: Array | None, index: pd.Index) -> Array:
        values = np.empty((len(index), 0)) if exog is None else exog
        if self.center is not None and self.projection is not None:
            values = (values - self.center) @ self.projection
        if self.weekdays:
            values = np.hstack([values, _weekdays(index)[:, None] == self.weekdays])
        return values

    def require_independent(self, columns: Array, intercept: bool) -> None:
        if len(set(self.names)) < len(self.names):
            raise DataError(f"A column of exog has the name of a weekday effect: {list(self.names)}. Rename it.")
        size = np.abs(columns).max(axis=0)
        centred = (columns - columns.mean(axis=0) * intercept) / np.where(size > 0, size, 1)
        spread = np.sqrt((centred**2).mean(axis=0))
        if (spread < 1e-13).any():
            constant = np.array(self.names)[spread < 1e-13].tolist()
            raise DataError(f"The regressors {constant} are constant, so they add nothing to the intercept. Drop them.")
        if (involved := collinear(centred / spread)).any():
            raise DataError(
                f"The regressors {np.array(self.names)[involved].tolist()} are collinear. "
                "Drop one, or use their principal components with pca=."
            )

    def future(self, exog: Any, dates: pd.Index | None, h: int) -> Array:
        """The design's regressor columns for the next h steps."""
        if exog is not None and not self.inputs:
            raise DataError("exog was given, but the model was fitted without regressors.")
        if self.weekdays and dates is None:
            raise DataError("Weekday effects need the future dates. Pass them as dates=.")
        values = None
        if self.inputs:
            needs = (
                f"This forecast needs future regressors: exog with shape ({h}, {len(self.inputs)}), "
                f"a row for each step and the columns {list(self.inputs)}"
            )
            if exog is None:
                raise DataError(f"{needs}.")
            try:
                table = named_rows(exog, self.inputs, "exog", "x")
            except DataError as error:
                raise DataError(f"{needs}. {error}") from None
            if len(table) != h:
                raise DataError(f"{needs}. It has shape {table.values.shape}.")
            require_finite(table, "exog")
            values = table.values
        return self.columns(values, pd.RangeIndex(h) if dates is None else dates)


def _weekdays(index: pd.Index) -> Array:
    dates = as_dates(index)
    if dates is None:
        raise DataError("weekdays=True needs dates. Give a Series or DataFrame with a DatetimeIndex.")
    return dates.day_of_week.to_numpy()


def _principal_components(values: Array, keep: int | float) -> tuple[Array, Array]:
    """Components of the correlation matrix: a number of them, or enough for a share of the variance."""
    from statsmodels.multivariate.pca import PCA

    standardised = (values - values.mean(axis=0)) / values.std(axis=0)
    available = int(np.linalg.matrix_rank(standardised, rtol=1e-5))  # past it, eigenvalues are rounding error
    fitted = PCA(values, available, standardize=True, normalize=False, method="eig")
    shares = np.cumsum(fitted.eigenvals)
    count = keep if isinstance(keep, int) else min(int(np.searchsorted(shares / shares[-1], keep)) + 1, available)
    if count > available:
        raise DataError(f"pca={keep} asks for more components than the {available} that exog has.")
    vectors = fitted.eigenvecs[:, :count]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(count)])
    return values.mean(axis=0), vectors / values.std(axis=0)[:, None]
