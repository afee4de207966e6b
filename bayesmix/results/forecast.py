"""`Forecast`: simulated paths, with exact results where the model has them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.table import Table
from bayesmix.errors import one_of, probability, whole_number
from bayesmix.results.labelled import by_series, regime_index
from bayesmix.results.moments import Moments
from bayesmix.results.one_step import OneStep

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_NO_PRICE_MOMENTS = (
    "Where the mean and sd are missing, the tails are too heavy for a price to have them. Use quantiles."
)
_DOMINANT = 0.25  # of the sum of squares: if one path has this much, averages over the paths say nothing


class Forecast:
    """The predictive distribution of the next steps. Made by `fit.forecast`.

    Results are pandas objects with a row for each step, from 1: a Series, or for several series a
    DataFrame. Means and variances come from recursions where they exist, and first-step quantiles
    from the exact distribution; the rest are estimated from `draws`.
    """

    _paths: Array  # (path, step, series)
    _past: Table | None  # the observed values, on the scale of the paths
    _names: tuple[str, ...]
    _dates: pd.Index | None
    _vector: bool
    _regimes: Array  # (step, regime)
    _exact_moments: Callable[[], Moments] | None
    _one_step: OneStep | None
    _notes: tuple[str, ...]
    _light_tails: bool  # whether the innovations' exponential has a mean
    _sums: int  # how many times the running sum was taken
    _priced: bool

    def __init__(self) -> None:
        raise TypeError("A Forecast is made by fit.forecast(h).")

    @classmethod
    def _make(
        cls,
        paths: Array,
        past: Table,
        dates: pd.Index | None,
        *,
        vector: bool,
        regimes: Array,
        moments: Callable[[], Moments] | None = None,
        one_step: OneStep | None = None,
        notes: tuple[str, ...] = (),
        light_tails: bool = True,
    ) -> "Forecast":
        made = cls.__new__(cls)
        made._paths, made._past, made._names, made._dates, made._vector = paths, past, past.names, dates, vector
        made._regimes, made._exact_moments, made._one_step, made._notes = regimes, moments, one_step, notes
        made._light_tails, made._sums, made._priced = light_tails, 0, False
        return made

    def _with(self, **changes: Any) -> "Forecast":
        made = type(self).__new__(type(self))
        vars(made).update({name: vars(self)[name] for name in Forecast.__annotations__})
        vars(made).update({f"_{name}": value for name, value in changes.items()})
        return made

    @cached_property
    def _moments(self) -> Moments:
        return _path_moments(self._paths) if self._exact_moments is None else self._exact_moments()

    @property
    def _steps(self) -> pd.Index:
        return pd.RangeIndex(1, self._paths.shape[1] + 1, name="step")

    def _labelled(self, values: Array) -> Any:
        return by_series(values, self._steps, self._names, self._vector)

    @property
    def dates(self) -> pd.Index | None:
        """Each step's label, if the index can be continued. Holidays are unknown unless you pass `dates=`."""
        return self._dates

    @property
    def notes(self) -> tuple[str, ...]:
        """What the forecast assumes, beyond its model."""
        return self._notes

    @property
    def draws(self) -> "xr.DataArray":
        """The paths: (sample, step), or (sample, step, series)."""
        import xarray as xr

        coords: dict[str, Any] = {"step": self._steps} | ({"series": list(self._names)} if self._vector else {})
        values = (self._paths if self._vector else self._paths[..., 0]).view()
        values.flags.writeable = False
        return xr.DataArray(values, coords, ["sample", *coords], name="y")

    @property
    def mean(self) -> Any:
        """The predictive mean."""
        return self._labelled(self._moments.mean)

    @property
    def variance(self) -> Any:
        """The predictive variance. It is infinite if any draw has a t regime with nu <= 2."""
        return self._labelled(np.diagonal(self._moments.covariance, axis1=1, axis2=2))

    @property
    def covariance(self) -> "xr.DataArray":
        """(step, series, other_series)."""
        import xarray as xr

        coords = {"step": self._steps, "series": list(self._names), "other_series": list(self._names)}
        return xr.DataArray(self._moments.covariance.copy(), coords, list(coords), name="covariance")

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """Steps by regimes, exactly."""
        return pd.DataFrame(self._regimes, self._steps, regime_index(self._regimes.shape[1]))

    @property
    def one_step(self) -> OneStep:
        """The exact distribution of the first step, with `pdf`, `logpdf`, `cdf` and `ppf`."""
        if self._one_step is None:
            raise ValueError("This forecast has no exact first step: it was transformed. Use its draws.")
        return self._one_step

    def summed_variance(self, horizons: Iterable[int] | None = None) -> Any:
        """The steps' variances added up to each horizon; by default 1, 5, 10 and 22, as far as the forecast goes.

        For the variance of the sum, which adds the covariances between steps, use `cumulative().variance`.
        """
        h = len(self._steps)
        chosen = [n for n in (1, 5, 10, 22) if n <= h] if horizons is None else list(horizons)
        if any(whole_number("horizon", n, 1) > h for n in chosen):
            raise ValueError(f"The forecast has {h} steps, fewer than the horizons {chosen}.")
        return self.variance.cumsum().loc[chosen].rename_axis("horizon")

    def _exact_first(self, estimates: Array, exact: Callable[[OneStep], Any]) -> Array:
        """Estimates from the paths, (..., step, series), with those of the first step made exact."""
        if self._one_step is not None:
            for series, unit in enumerate(np.eye(len(self._names))):
                estimates[..., 0, series] = exact(self._one_step._mapped(unit))
        return estimates

    def quantile(self, q: float | Iterable[float]) -> Any:
        """The quantile of each step. Several probabilities give a column, or a column level, for each."""
        several = isinstance(q, Iterable) and not isinstance(q, str)
        levels = [probability("q", level) for level in (q if several else [q])]  # type: ignore[union-attr]
        values = self._exact_first(np.quantile(self._paths, levels, axis=0), lambda first: first.ppf(levels))
        tables = dict(zip(levels, map(self._labelled, values), strict=True))
        return pd.concat(tables, axis=1, names=["quantile"]) if several else tables[levels[0]]

    def value_at_risk(self, level: float = 0.99) -> Any:
        """The lower-tail quantile, on the scale of y: negative for a loss. 0.99 and 0.01 both mean the worst 1%."""
        return self.quantile(_tail(level))

    def expected_shortfall(self, level: float = 0.975) -> Any:
        """The mean of the values below the value at risk."""
        tail = _tail(level)
        count = max(round(tail * len(self._paths)), 1)
        worst = np.partition(self._paths, count - 1, axis=0)[:count]
        return self._labelled(self._exact_first(worst.mean(axis=0), lambda first: first._mean_below(tail)))

    def cumulative(self) -> "Forecast":
        """The forecast of the running sum: for log returns, the return up to each step."""
        moments = partial(_summed_moments, self)
        return self._with(paths=self._paths.cumsum(axis=1), past=None, exact_moments=moments, sums=self._sums + 1)

    def to_prices(self, last_price: Any, scale: float = 100.0) -> "Forecast":
        """The forecast of the price, where y is `scale` times the log return, or its running sum.

        Moments come from the paths. They are NaN where they do not exist, as under a t law.
        """
        if self._priced or self._sums > 1:
            what = "prices" if self._priced else "a sum of running sums"
            raise ValueError(f"This forecast is of {what} already. Call to_prices on the forecast of the returns.")
        last = self._per_series("last_price", last_price, complete=True)
        if not (last > 0).all() or not scale > 0:
            raise ValueError(f"last_price and scale must be positive, not {last_price!r} and {scale!r}.")
        past = self._past
        if past is not None:
            later = past.values.sum(axis=0) - past.values.cumsum(axis=0)
            past = replace(past, values=last * np.exp((-later / scale).clip(-700, 700)))
        summed = self._paths if self._sums else self._paths.cumsum(axis=1)
        paths = last * np.exp((summed / scale).clip(-700, 300))
        steps = _settled_steps(paths) if self._light_tails else 0
        notes = self._notes if steps == paths.shape[1] else (*self._notes, _NO_PRICE_MOMENTS)
        moments = partial(_path_moments, paths, steps)
        return self._with(
            paths=paths, past=past, exact_moments=moments, one_step=None, notes=notes, sums=0, priced=True
        )

    def _per_series(self, argument: str, given: Any, *, complete: bool) -> Array:
        if isinstance(given, Mapping | pd.Series):
            named = {one_of("series", str(name), self._names): value for name, value in given.items()}
            given = [named.get(name, np.nan if complete else 0.0) for name in self._names]
        values = np.atleast_1d(np.asarray(given, dtype=float))
        if values.shape != (len(self._names),) or not np.isfinite(values).all():
            raise ValueError(f"{argument} needs one number for each of {list(self._names)}, not {given!r:.80}.")
        return values

    def portfolio(self, weights: Any) -> "Forecast":
        """The forecast of the weighted sum of the series. `weights` is a sequence, or a dict by name."""
        return self._combined(self._per_series("weights", weights, complete=False), "portfolio")

    def __getitem__(self, name: str) -> "Forecast":
        """The forecast of one series."""
        return self._combined(self._per_series("series", {name: 1.0}, complete=False), str(name))

    def _combined(self, weights: Array, name: str) -> "Forecast":
        if not weights.any():
            raise ValueError("The weights are all 0.")
        past = self._past
        return self._with(
            paths=self._paths @ weights[:, None],
            past=None if past is None else replace(past, values=past.values @ weights[:, None], names=(name,)),
            names=(name,),
            vector=False,
            exact_moments=partial(_weighted_moments, self, weights),
            one_step=None if self._one_step is None else self._one_step._mapped(weights),
        )

    def to_frame(self, quantiles: Iterable[float] = (0.05, 0.25, 0.5, 0.75, 0.95)) -> pd.DataFrame:
        """Date, mean, sd and quantiles by step; for several series, by step and series."""
        columns, levels = {"mean": self.mean, "sd": self.variance**0.5}, list(quantiles)
        if levels:
            found = self.quantile(levels)
            columns |= {f"{100 * q:g}%": found[q] for q in levels}
        if self._vector:
            columns = {name: table.rename_axis(columns="series").stack() for name, table in columns.items()}
        frame = pd.DataFrame(columns)
        if self._dates is not None:
            frame.insert(0, "date", self._dates.repeat(len(self._names)))
        return frame

    def plot(self, history: int | None = None) -> "Figure":
        """A fan chart, after the last `history` observed values."""
        from bayesmix.results.plots.forecasts import fan

        return fan(self, history)

    def plot_density(self, step: int = 1) -> "Figure":
        """The predictive density of one step, which may have several humps."""
        from bayesmix.results.plots.forecasts import density

        return density(self, step)

    def _repr_html_(self) -> str:
        from bayesmix.results.display import forecast_html

        return forecast_html(self)

    def __repr__(self) -> str:
        title = f"Forecast of {', '.join(self._names)}: {len(self._steps)} steps, {len(self._paths):,} paths"
        return "\n".join([title, self.to_frame().to_string(float_format="{:.4g}".format, max_rows=24), *self._notes])


def _path_moments(paths: Array, steps: int | None = None) -> Moments:
    """Averages over the paths; NaN after the first `steps`."""
    mean = paths.mean(axis=0)
    if steps is not None:
        mean[steps:] = np.nan
    gaps = paths - mean
    return Moments(mean, np.einsum("nti,ntj->tij", gaps, gaps) / (len(gaps) - 1), None)


def _settled_steps(paths: Array) -> int:
    """For how many steps no single path decides the variance. GARCH can make light tails heavy within a few."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = (paths - np.median(paths, axis=0)) ** 2
        largest_share = squares.max(axis=0) / squares.sum(axis=0)
    settled = (largest_share <= max(_DOMINANT, 50 / len(paths))).all(axis=1)
    return len(settled) if settled.all() else int(settled.argmin())


def _summed_moments(source: Forecast) -> Moments:
    mean, covariance, summed = source._moments
    if summed is None:
        from_paths = _path_moments(source._paths.cumsum(axis=1)).covariance
        summed = np.where(np.isfinite(covariance), from_paths, covariance)
    return Moments(mean.cumsum(axis=0), summed, None)


def _weighted_moments(source: Forecast, weights: Array) -> Moments:
    def project(matrices: Array) -> Array:
        finite = np.where(np.isinf(matrices), 0, matrices) @ weights @ weights
        return np.where(np.isinf(matrices).any(axis=(1, 2)), np.inf, finite)[:, None, None]

    mean, covariance, summed = source._moments
    return Moments(mean @ weights[:, None], project(covariance), None if summed is None else project(summed))


def _tail(level: float) -> float:
    return min(probability("level", level), 1 - level)
