"""How regressors enter the design: as they are, or as dummies, weekday effects, seasons or principal components."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, ExogLike
from bayesmix.data.dates import as_dates
from bayesmix.data.exog import Exog, Levels, read_exog
from bayesmix.data.seasons import DAYS, Seasons
from bayesmix.data.table import Table, collinear, require_varying
from bayesmix.errors import DataError

_CONSTANT = 1e-13  # a spread below this share of a column's size is rounding error


@dataclass(frozen=True, eq=False)
class Regressors:
    """How `exog` and the dates become columns of the design. Learnt on the training window, then fixed.

    The design has the numeric inputs or their components, then the dummies, then the weekdays. Those have
    `names`, and their effects are `coef`. The seasons come last.
    """

    inputs: tuple[str, ...] = ()
    weekdays: tuple[int, ...] = ()  # the days that have their own effect; Monday is 0
    center: Array | None = None  # with principal components: (numeric inputs - center) @ projection
    projection: Array | None = None
    levels: Levels = field(default_factory=dict)  # of the categorical inputs, whose values are positions among them
    dummies: tuple[tuple[str, Hashable], ...] = ()  # the (input, level) pairs that have their own effect
    aside: tuple[str, ...] = ()  # the inputs that stay out of the mean
    seasons: Seasons | None = None

    @classmethod
    def learn(
        cls, exog: Exog | None, index: pd.Index, *, weekdays: bool, pca: int | float | None, intercept: bool,
        aside: tuple[str, ...] = (), season: int | None = None,
    ) -> "Regressors":  # fmt: skip
        days = tuple(np.unique(_weekdays(index)).tolist()[int(intercept) :]) if weekdays else ()
        seasons = None if season is None else Seasons.learn(season, index)
        if exog is None:
            if pca is not None:
                raise DataError("pca asks for principal components of the regressors, but no exog was given.")
            return cls((), days, seasons=seasons)
        levels = exog.levels_seen()
        dummies = _dummies(levels, intercept or weekdays)
        learnt = cls(exog.names, days, levels=levels, dummies=dummies, aside=aside, seasons=seasons)
        return learnt if pca is None else learnt.with_components(exog.values, index, pca)

    def with_components(self, exog: Array, index: pd.Index, pca: int | float) -> "Regressors":
        if not self.numeric:
            raise DataError("pca asks for principal components of the numeric regressors, but the mean has none.")
        numbers = self.numbers(exog)
        for position, name in enumerate(self.numeric):
            require_varying(Table(numbers[:, [position]], index, (name,)), "exog")
        center, projection = _principal_components(numbers, pca)
        return replace(self, center=center, projection=projection)

    def with_dummies_named(self, names: tuple[str, ...]) -> "Regressors":
        """With the dummies that given coefficients are for, though the rows at hand may lack some of the levels."""
        levels, dummies = dict(self.levels), []
        for name, seen in self.levels.items():
            texts = [label.removeprefix(f"{name}=") for label in names if label.startswith(f"{name}=")]
            if not texts:
                return self
            by_text = {str(level): level for level in seen}
            named = [by_text.get(text, text) for text in texts]
            base = [level for level in seen if level not in named]
            if len(base) > 1:
                raise DataError(f"The coefficients have no effect for the levels {base} of {name!r}: one is the base.")
            levels[name] = (*base, *named)
            dummies += [(name, level) for level in named]
        return replace(self, levels=levels, dummies=tuple(dummies))

    @property
    def numeric(self) -> tuple[str, ...]:
        return tuple(name for name in self.inputs if name not in self.levels and name not in self.aside)

    @property
    def names(self) -> tuple[str, ...]:
        count = 0 if self.projection is None else self.projection.shape[1]
        own = tuple(f"pc{i + 1}" for i in range(count)) or self.numeric
        dummies = tuple(f"{name}={level}" for name, level in self.dummies)
        return own + dummies + tuple(DAYS[day] for day in self.weekdays)

    @property
    def dated(self) -> bool:
        """Whether the columns depend on the dates."""
        return bool(self.weekdays) or (self.seasons is not None and self.seasons.dated)

    @property
    def season_labels(self) -> tuple[str | int, ...]:
        return () if self.seasons is None else self.seasons.labels

    def read(self, exog: ExogLike) -> Exog:
        """More rows of these inputs."""
        return read_exog(exog, self.inputs, self.levels)

    def coded(self, exog: Exog) -> Array:
        """The values of complete rows, with each category as its position among the levels that were learnt."""
        values = exog.values.copy()
        for name, known in self.levels.items():
            column, own = self.inputs.index(name), exog.levels[name]
            places = {str(level): i for i, level in enumerate(known)}
            lookup = [known.index(level) if level in known else places.get(str(level), -1) for level in own]
            codes = exog.values[:, column].astype(int)
            values[:, column] = np.array(lookup)[codes]
            if (unseen := values[:, column] < 0).any():
                row = int(unseen.argmax())
                raise DataError(
                    f"exog has the level {own[codes[row]]!r} {exog.where(row, column)}, which the fit never saw, so "
                    f"its effect is unknown. The levels of {name!r} are {list(known)}: use one, or fit again."
                )
        return values

    def frame(self, exog: Array, index: pd.Index) -> pd.DataFrame:
        """Coded values as the user would give them."""
        return Exog(exog, index, self.inputs, levels=self.levels).to_frame()

    def numbers(self, exog: Array) -> Array:
        """The mean's numeric inputs."""
        return exog[:, [name in self.numeric for name in self.inputs]] if self.levels or self.aside else exog

    def columns(self, exog: Array | None, index: pd.Index, first_row: int = 0) -> Array:
        """Of the rows with these labels, which start at `first_row` of the series."""
        given = np.empty((len(index), 0)) if exog is None else exog
        values = self.numbers(given)
        if self.center is not None and self.projection is not None:
            values = (values - self.center) @ self.projection
        if self.dummies:
            on = [given[:, self.inputs.index(name)] == self.levels[name].index(level) for name, level in self.dummies]
            values = np.column_stack([values, *on])
        if self.weekdays:
            values = np.hstack([values, _weekdays(index)[:, None] == self.weekdays])
        if self.seasons is not None:
            values = np.hstack([values, self.seasons.columns(index, first_row)])
        return values

    def units(self, columns: Array, centred: bool) -> tuple[Array, Array]:
        """The center and scale of each column. The seasons' stay as they are, so that their effects sum to 0."""
        named = np.arange(columns.shape[1]) < len(self.names)
        center = columns.mean(axis=0) * centred * named
        scale = np.sqrt(((columns - center) ** 2).mean(axis=0))
        return center, np.where(named & (scale > 0), scale, 1.0)

    def require_independent(self, columns: Array, intercept: bool) -> None:
        named, seasonal = np.split(columns, [len(self.names)], axis=1)
        if self.levels or self.names:
            self._require_named_independent(named, intercept)
        if self.seasons is None:
            return
        self.seasons.require_seen(seasonal)
        if self.names and (involved := redundant(columns, intercept)[: len(self.names)]).any():
            raise DataError(
                f"The effects of {np.array(self.names)[involved].tolist()} cannot be told from those of the seasons, "
                f"which go by the {self.seasons.unit}. Drop them, or season=."
            )

    def _require_named_independent(self, columns: Array, intercept: bool) -> None:
        names = np.array(self.names)
        if len(set(self.names)) < len(names):
            raise DataError(
                f"A column of exog has the name of a weekday effect or a dummy: {list(self.names)}. Rename it."
            )
        constant = [name for name in self.levels if name not in dict(self.dummies)]
        if constant := constant + names[_spread(columns, intercept)[1] < _CONSTANT].tolist():
            raise DataError(f"The regressors {constant} are constant, so they add nothing to the intercept. Drop them.")
        if (involved := redundant(columns, intercept)).any():
            raise DataError(
                f"The regressors {names[involved].tolist()} are collinear. "
                "Drop one, or use their principal components with pca=."
            )


def coefficient_names(params: object) -> tuple[str, ...]:
    """The regressors that parameters are labelled with, if they are."""
    coef = params.get("coef") if isinstance(params, Mapping) else None
    return tuple(map(str, getattr(coef, "indexes", {}).get("regressor", ())))


def _dummies(levels: Levels, has_constant: bool) -> tuple[tuple[str, Hashable], ...]:
    """Each input's first level is its base. With no constant, the first input's dummies stand in for one."""
    return tuple(
        (name, level)
        for position, (name, own) in enumerate(levels.items())
        for level in own[int(has_constant or position > 0) :]
    )


def _spread(columns: Array, intercept: bool) -> tuple[Array, Array]:
    """What the intercept leaves of each column, relative to its size, and the root mean square of that."""
    size = np.abs(columns).max(axis=0)
    centred = (columns - columns.mean(axis=0) * intercept) / np.where(size > 0, size, 1)
    return centred, np.sqrt((centred**2).mean(axis=0))


def redundant(columns: Array, intercept: bool) -> Array:
    """Which columns are constant; if none is, which are collinear."""
    centred, spread = _spread(columns, intercept)
    constant = spread < _CONSTANT
    return constant if constant.any() or not constant.size else collinear(centred / spread)


def available_components(values: Array) -> int:
    """The rank of the correlation matrix. Past it, eigenvalues are rounding error."""
    return int(np.linalg.matrix_rank((values - values.mean(axis=0)) / values.std(axis=0), rtol=1e-5))


def _weekdays(index: pd.Index) -> Array:
    dates = as_dates(index)
    if dates is None:
        raise DataError("weekdays=True needs dates. Give a Series or DataFrame with a DatetimeIndex.")
    return dates.day_of_week.to_numpy()


def _principal_components(values: Array, keep: int | float) -> tuple[Array, Array]:
    """Components of the correlation matrix: a number of them, or enough for a share of the variance."""
    from statsmodels.multivariate.pca import PCA

    available = available_components(values)
    fitted = PCA(values, available, standardize=True, normalize=False, method="eig")
    shares = np.cumsum(fitted.eigenvals)
    count = keep if isinstance(keep, int) else min(int(np.searchsorted(shares / shares[-1], keep)) + 1, available)
    if count > available:
        raise DataError(f"pca={keep} asks for more components than the {available} that exog has.")
    vectors = fitted.eigenvecs[:, :count]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(count)])
    return values.mean(axis=0), vectors / values.std(axis=0)[:, None]
