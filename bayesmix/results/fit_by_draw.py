"""`FitByDraw`: a fit's results for each draw of the parameters."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Numbers
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import date_coordinate, regime_index
from bayesmix.core.likelihood import Conditioning, Likelihood
from bayesmix.data.prepared import Data
from bayesmix.docstrings import documented
from bayesmix.errors import one_of, whole_number
from bayesmix.results import breaks, by_date, by_regime, dynamics, histories, stationary, transitions
from bayesmix.results.by_date import ResidualKind
from bayesmix.results.chains import by_chain, check_held, stacked

if TYPE_CHECKING:
    import xarray as xr


@documented
class FitByDraw:
    """What each draw of the parameters says alone. It is `fit.by_draw`.

    Each method is named as the fit's own, and gives a DataArray (chain, draw, ...) over all the draws, in the
    data's units. A point fit has one chain of one draw.
    """

    def __init__(self, draws: Draws, chains: int, /) -> None:
        self._draws, self._chains = draws, chains

    @property
    def _regimes(self) -> pd.Index:
        return regime_index(self._draws.spec)

    @property
    def _dates(self) -> pd.Index:
        return date_coordinate(self._draws.data.index)

    def _series(self, name: str = "series") -> pd.Index:
        return pd.Index(self._draws.data.names, name=name)

    def _labelled(self, values: Array, name: str, *axes: pd.Index) -> "xr.DataArray":
        return by_chain(values, self._chains, axes, name)

    def _by_date_and_series(self, values: Array, name: str, *between: pd.Index) -> "xr.DataArray":
        """From (draw, *between, series, date). Only a vector model keeps the series."""
        array = self._labelled(np.moveaxis(values, -1, 1), name, self._dates, *between, self._series())
        return array if self._draws.spec.vector else array.isel(series=0, drop=True)

    def _of_data(self, quantity: Callable[[Data, Likelihood], Array]) -> Array:
        return stacked(self._draws, partial(quantity, self._draws.data))

    def expected_durations(self) -> "xr.DataArray":
        """How many dates each regime lasts on average: (chain, draw, regime)."""
        return self._labelled(dynamics.durations(self._draws), "duration", self._regimes)

    def long_run_shares(self) -> "xr.DataArray":
        """The share of time spent in each regime in the long run: (chain, draw, regime)."""
        return self._labelled(dynamics.long_run_shares(self._draws), "long_run_share", self._regimes)

    def persistence(self) -> "xr.DataArray":
        """The variance's persistence under GARCH, and otherwise the largest root: (chain, draw, regime or series)."""
        dynamics.check_companions(self._draws)
        values, labels = by_regime.persistence_by_draw(self._draws)
        return self._labelled(values, "persistence", labels)

    def regimes(self) -> "xr.DataArray":
        """The columns of the fit's `regimes`: (chain, draw, regime, quantity)."""
        dynamics.check_companions(self._draws)
        columns = by_regime.overview_by_draw(self._draws, len(self._draws))
        values = np.stack(list(columns.values()), axis=-1)
        return self._labelled(values, "regimes", self._regimes, pd.Index(list(columns), name="quantity"))

    def stationarity(self) -> "xr.DataArray":
        """The radius of the second-moment recursion, which is below 1 in a stationary draw: (chain, draw)."""
        dynamics.check_companions(self._draws)
        return self._labelled(dynamics.second_moment_radius(self._draws), "radius")

    def stationary_density(self, x: Numbers, series: str | None = None) -> "xr.DataArray":
        """The density of one value in the long run: (chain, draw, x), or (chain, draw, point) if it is joint.

        Parameters
        ----------
        x
            The points. For the joint density of several series, a column for each.
        series
            The one series whose density is wanted.
        """
        values, points = stationary.densities(self._draws, x, series)
        return self._labelled(values, "density", points)

    def stationary_moments(self) -> "xr.DataArray":
        """The fit's `stationary_moments`: (chain, draw, regime, quantity)."""
        columns, rows = stationary.moments_by_draw(self._draws), stationary.moment_rows(self._draws)
        values = np.stack(list(columns.values()), axis=-1)
        return self._labelled(values, "moments", rows, pd.Index(list(columns), name="quantity"))

    def correlations(self, by: Literal["regime", "date"] = "regime") -> "xr.DataArray":
        """The correlations between the series: (chain, draw, regime or date, series, other_series).

        Parameters
        ----------
        by
            Of each regime's innovations, or at each date given the values before it.
        """
        if one_of("by", by, ("regime", "date")) == "date":
            axis = self._dates
            values = stacked(self._draws, lambda run: dynamics.correlations(by_date.predictive_covariance(run).T))
        else:
            axis, values = self._regimes, dynamics.innovation_correlations(self._draws)
        return self._labelled(values, "correlation", axis, self._series(), self._series("other_series"))

    def impulse_responses(self, h: int = 10, *, orthogonal: bool = True) -> "xr.DataArray":
        """Responses to a shock, while each regime lasts: (chain, draw, regime, step, response, shock)."""
        draws, steps = self._draws, pd.RangeIndex(whole_number("h", h, 0) + 1, name="step")
        check_held(len(draws), draws.spec.k * len(steps) * draws.layout.series**2)
        dynamics.check_companions(draws)
        axes = self._regimes, steps, self._series("response"), self._series("shock")
        return self._labelled(dynamics.impulse_responses(draws, h, orthogonal), "impulse_response", *axes)

    def regime_probabilities(self, kind: Conditioning = "smoothed") -> "xr.DataArray":
        """The probability of each regime at each date: (chain, draw, date, regime).

        Parameters
        ----------
        kind
            Given all data ("smoothed"), the data up to the date ("filtered") or before it ("predicted").
        """
        one_of("kind", kind, by_date.CONDITIONINGS)
        values = stacked(self._draws, lambda run: run.regimes(kind).T.clip(0, 1), smooth=kind == "smoothed")
        return self._labelled(values, "probability", self._dates, self._regimes)

    def transition_probabilities(self, against: str | int | None = None) -> "xr.DataArray":
        """The probability of each move: (chain, draw, date or value, regime, next_regime).

        Parameters
        ----------
        against
            A driver's name, or the number of an own lag. The others are then held at their means.
        """
        values, axes = transitions.by_draw(self._draws, against)
        return self._labelled(values, "probability", *axes)

    def most_likely_path(self) -> "xr.DataArray":
        """The single most probable sequence of regimes: (chain, draw, date)."""
        return self._labelled(stacked(self._draws, histories.likeliest), "regime", self._dates)

    def change_points(self) -> "xr.DataArray":
        """The probability that a date is the last before each break: (chain, draw, date, break)."""
        breaks.require_breaks(self._draws, "This model")
        values = stacked(self._draws, lambda run: breaks.last_of_old(run).T, smooth=True)
        return self._labelled(values, "probability", self._dates, pd.RangeIndex(values.shape[-1], name="break"))

    def fitted(self) -> "xr.DataArray":
        """The mean of each value given the values before it: (chain, draw, date[, series])."""
        values = self._of_data(lambda data, run: by_date.value_moments(data, run)[0])
        return self._by_date_and_series(values, "fitted")

    def volatility(self, by_regime: bool = False) -> "xr.DataArray":
        """The sd of each value given the values before it: (chain, draw, date[, series]).

        Parameters
        ----------
        by_regime
            Give the sd of each regime's innovation instead, with `regime` after `date`.
        """
        if by_regime:
            values = np.sqrt(self._of_data(by_date.regime_value_variances))
            return self._by_date_and_series(values, "volatility", self._regimes)
        values = self._of_data(lambda data, run: np.sqrt(by_date.value_moments(data, run)[1]))
        return self._by_date_and_series(values, "volatility")

    def residuals(self, kind: ResidualKind = "quantile") -> "xr.DataArray":
        """One-step residuals: (chain, draw, date[, series]).

        Parameters
        ----------
        kind
            "quantile", "pit", "raw" or "standardized", as for the fit.
        """
        one_of("kind", kind, by_date.RESIDUALS)

        def own(data: Data, run: Likelihood) -> Array:
            tails, moments = partial(by_date.tails, run), partial(by_date.value_moments, data, run)
            return by_date.residuals_from(data, kind, tails, moments)

        return self._by_date_and_series(self._of_data(own), "residual")

    def log_densities(self) -> "xr.DataArray":
        """Each date's one-step log predictive density: (chain, draw, date)."""
        values = self._of_data(lambda data, run: data.log_densities(run.terms))
        return self._labelled(values, "log_density", self._dates)

    def __repr__(self) -> str:
        methods = ", ".join(name for name in dir(self) if not name.startswith("_"))
        return f"Results for each of {len(self._draws):,} draws: {methods}"
