"""`Forecast`: an `Outlook` as labelled results."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, BySeries, PerSeries
from bayesmix.data.dates import show
from bayesmix.docstrings import documented
from bayesmix.errors import one_of, whole_number
from bayesmix.results.by_step import labelled, lower_tail, quantile_table, step_index
from bayesmix.results.display import card, note, table_html
from bayesmix.results.forecast_by_draw import ForecastByDraw
from bayesmix.results.forecasting.each_draw import EachDraw
from bayesmix.results.forecasting.outlook import Outlook
from bayesmix.results.monte_carlo import MonteCarloError
from bayesmix.results.one_step import OneStep
from bayesmix.results.plots import AxesLike

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@documented
class Forecast:
    """The predictive distribution of the next steps. Made by `fit.forecast`.

    Results are pandas objects with a row for each step, from 1: a Series, or for several series a
    DataFrame. Means and variances come from recursions where they exist, and first-step quantiles
    from the exact distribution; the rest are estimated from `draws`, and `mc_error` says how well.
    """

    def __init__(self, outlook: Outlook, /) -> None:
        self._outlook = outlook

    @property
    def _steps(self) -> pd.Index:
        return step_index(self._outlook)

    def _labelled(self, values: Array) -> BySeries:
        return labelled(self._outlook, values)

    @property
    def origin(self) -> Hashable:
        """The label of the last value that the fit had seen. Step 1 follows it."""
        return self._outlook.origin

    @property
    def dates(self) -> pd.Index | None:
        """Each step's label, if the index can be continued. Days that it skips every year are left out."""
        return self._outlook.dates

    @property
    def notes(self) -> tuple[str, ...]:
        """What the forecast assumes, beyond its model."""
        return self._outlook.notes

    @property
    def draws(self) -> "xr.DataArray":
        """The paths: (sample, step), or (sample, step, series)."""
        import xarray as xr

        outlook = self._outlook
        coords: dict[str, Any] = {"step": self._steps} | ({"series": list(outlook.names)} if outlook.vector else {})
        values = (outlook.paths if outlook.vector else outlook.paths[..., 0]).view()
        values.flags.writeable = False
        return xr.DataArray(values, coords, ["sample", *coords], name="y")

    @property
    def regimes(self) -> "xr.DataArray":
        """The regime of each of the paths in `draws`: (sample, step)."""
        import xarray as xr

        labels, _, paths = self._outlook.regimes
        return xr.DataArray(labels.to_numpy()[paths], {"step": self._steps}, ["sample", "step"], name="regime")

    @property
    def by_draw(self) -> ForecastByDraw:
        """The mean, variance, quantiles and risk measures that each draw of the parameters would give alone."""
        if self._outlook.source is None:
            raise ValueError(
                "This forecast pools several models, whose draws are not draws of one set of parameters. "
                "Use by_draw on each model's own forecast."
            )
        return ForecastByDraw(EachDraw(self._outlook, self._outlook.source))

    @cached_property
    def mc_error(self) -> MonteCarloError:
        """The Monte Carlo standard error of the mean, variance, quantiles and risk measures."""
        return MonteCarloError(self._outlook)

    @property
    def mean(self) -> BySeries:
        """The predictive mean. It is NaN where a transform leaves none, as "log" does under a t law."""
        return self._labelled(self._outlook.moments.mean)

    @property
    def variance(self) -> BySeries:
        """The predictive variance. It is infinite if a t regime has nu <= 2, and NaN if a transform leaves none."""
        return self._labelled(self._outlook.moments.variance)

    @property
    def covariance(self) -> "xr.DataArray":
        """(step, series, other_series)."""
        import xarray as xr

        names = list(self._outlook.names)
        coords = {"step": self._steps, "series": names, "other_series": names}
        return xr.DataArray(self._outlook.moments.covariance.copy(), coords, list(coords), name="covariance")

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """Steps by regimes, exactly."""
        return pd.DataFrame(self._outlook.regimes.probabilities, self._steps, self._outlook.regimes.labels)

    @property
    def one_step(self) -> OneStep:
        """The exact distribution of the first step, with `pdf`, `logpdf`, `cdf` and `ppf`."""
        if self._outlook.first_step is None:
            raise ValueError(
                "This forecast has no exact first step: it is of prices, or a sum of transformed series. Use its draws."
            )
        return OneStep(self._outlook.first_step)

    def summed_variance(self, horizons: Iterable[int] | None = None) -> BySeries:
        """The steps' variances added up to each horizon.

        For the variance of the sum, which adds the covariances between steps, use `cumulative().variance`.

        Parameters
        ----------
        horizons
            By default 1, 5, 10 and 22, as far as the forecast goes.
        """
        h = self._outlook.steps
        chosen = [n for n in (1, 5, 10, 22) if n <= h] if horizons is None else list(horizons)
        if any(whole_number("horizon", n, 1) > h for n in chosen):
            raise ValueError(f"The forecast has {h} steps, fewer than the horizons {chosen}.")
        return self.variance.cumsum().loc[chosen].rename_axis("horizon")

    def quantile(self, q: float | Iterable[float]) -> BySeries:
        """The quantile of each step.

        Parameters
        ----------
        q
            A probability. Several give a column, or a column level, for each.
        """
        return quantile_table(self._outlook, q, self._outlook.quantiles)

    def value_at_risk(self, level: float = 0.99) -> BySeries:
        """The lower-tail quantile of each step, on the scale of y: negative for a loss.

        Parameters
        ----------
        level
            0.99 and 0.01 both mean the worst 1%.
        """
        return self.quantile(lower_tail(level))

    def expected_shortfall(self, level: float = 0.975) -> BySeries:
        """The mean of each step's values below the value at risk.

        Parameters
        ----------
        level
            0.975 and 0.025 both mean the worst 2.5%.
        """
        return self._labelled(self._outlook.mean_below(lower_tail(level)))

    def cumulative(self) -> "Forecast":
        """The forecast of the running sum: for log returns, the return up to each step."""
        return Forecast(self._outlook.summed())

    def to_prices(self, last_price: PerSeries, scale: float = 100.0) -> "Forecast":
        """The forecast of the price, from that of its log returns or of their running sum.

        Moments come from the paths. They are NaN where they do not exist, as under a t law.

        Parameters
        ----------
        last_price
            The price at the last observed date; for several series, one for each.
        scale
            What the log returns were multiplied by.
        """
        if self._outlook.priced or self._outlook.sums > 1:
            what = "prices" if self._outlook.priced else "a sum of running sums"
            raise ValueError(f"This forecast is of {what} already. Call to_prices on the forecast of the returns.")
        last = self._per_series("last_price", last_price, unnamed=np.nan)
        if not (last > 0).all() or not scale > 0:
            raise ValueError(f"last_price and scale must be positive, not {last_price!r} and {scale!r}.")
        return Forecast(self._outlook.prices(last, scale))

    def _per_series(self, argument: str, given: PerSeries, *, unnamed: float) -> Array:
        names = self._outlook.names
        if isinstance(given, Mapping | pd.Series):
            named = {one_of("series", str(name), names): value for name, value in given.items()}
            given = [named.get(name, unnamed) for name in names]
        values = np.atleast_1d(np.asarray(given, dtype=float))
        if values.shape != (len(names),) or not np.isfinite(values).all():
            raise ValueError(f"{argument} needs one number for each of {list(names)}, not {given!r:.80}.")
        return values

    def portfolio(self, weights: PerSeries) -> "Forecast":
        """The forecast of a weighted sum of the series.

        Parameters
        ----------
        weights
            One for each series. In a dict by name, a series that is left out has weight 0.
        """
        values = self._per_series("weights", weights, unnamed=0.0)
        if not values.any():
            raise ValueError("The weights are all 0.")
        return Forecast(self._outlook.combined(values, "portfolio"))

    def __getitem__(self, name: str) -> "Forecast":
        """The forecast of one series.

        Parameters
        ----------
        name
            Its column in the data.
        """
        return Forecast(self._outlook.combined(self._per_series("series", {name: 1.0}, unnamed=0.0), str(name)))

    def to_frame(self, quantiles: Iterable[float] = (0.05, 0.25, 0.5, 0.75, 0.95)) -> pd.DataFrame:
        """Date, mean, sd and quantiles by step; for several series, by step and series.

        Parameters
        ----------
        quantiles
            The probabilities that get a column.
        """
        columns, levels = {"mean": self.mean, "sd": self.variance**0.5}, list(quantiles)
        if levels:
            found = self.quantile(levels)
            columns |= {f"{100 * q:g}%": found[q] for q in levels}
        if self._outlook.vector:
            columns = {name: table.rename_axis(columns="series").stack() for name, table in columns.items()}
        frame = pd.DataFrame(columns)
        if self.dates is not None:
            frame.insert(0, "date", self.dates.repeat(len(self._outlook.names)))
        return frame

    def plot(self, history: int | None = None, *, ax: AxesLike | None = None) -> "Figure":
        """A fan chart, with a panel for each series.

        Parameters
        ----------
        history
            How many observed values come before it. By default four times the steps, and at least 40.
        """
        from bayesmix.results.plots.forecasts import fan

        return fan(self._outlook, history, ax)

    def plot_density(self, step: int = 1, *, ax: AxesLike | None = None) -> "Figure":
        """The predictive density of one step, which may have several humps. A panel for each series.

        Parameters
        ----------
        step
            Counted from 1.
        """
        from bayesmix.results.plots.forecasts import density

        return density(self._outlook, step, ax)

    @property
    def _title(self) -> str:
        return f"Forecast of {', '.join(self._outlook.names)}"

    @property
    def _facts(self) -> list[str]:
        paths, steps, _ = self._outlook.paths.shape
        return [f"{steps:,} step{'s' * (steps > 1)}", f"{paths:,} paths", f"from {show(self.origin)}"]

    def _repr_html_(self) -> str:
        table, notes = table_html(self.to_frame(), max_rows=24), [repr(self.mc_error), *self.notes]
        return card(self._title, note(" · ".join(self._facts)), table, *map(note, notes))

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.4g}".format, max_rows=24)
        return "\n".join([f"{self._title}: {', '.join(self._facts)}", table, repr(self.mc_error), *self.notes])


def outlook_of(forecast: Forecast) -> Outlook:
    return forecast._outlook
