"""`Fit`: everything that follows from draws of the parameters. A point estimate is one draw."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Seed, Values
from bayesmix.data.dates import show
from bayesmix.data.history import History
from bayesmix.data.stretches import warn_of_new_stretch
from bayesmix.errors import one_of, probability, warn, whole_number
from bayesmix.parts.identification import Unseen, unseen_effects
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood
from bayesmix.parts.paths import Origin, replicate_design
from bayesmix.results import dynamics, filtering, forecaster
from bayesmix.results.diagnosis import Check, Diagnosis
from bayesmix.results.forecast import Forecast
from bayesmix.results.labelled import by_series, date_coordinate, predictive_tree, regime_index

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from bayesmix.model import Model
    from bayesmix.results.change_points import ChangePoints
    from bayesmix.results.components import Components

_DRAWS_BY_DATE = 1000  # the most draws behind a quantity by date
_DRAWS_FOR_RESIDUALS = 200  # distribution functions cost far more than the filter


class Fit(ABC):
    """What `PointFit` and `Posterior` share. Results by date cover the modelled dates, in the data's units."""

    _model: "Model"
    _history: History
    _values: Values  # in the user's units, with a first axis of draws
    _layout: Layout
    _flats: Array
    _thetas: Array

    def __init__(self) -> None:
        raise TypeError("A fit is made by model.fit, model.fit_em, model.fix or bayesmix.load.")

    @classmethod
    def _new(cls, model: "Model", history: History, values: Values) -> Self:
        fit = cls.__new__(cls)
        fit._model, fit._history, fit._values = model, history, values
        fit._layout = model._spec.layout_for(history)
        fit._flats = fit._layout.to_flat(values, history.units)
        fit._thetas = fit._layout.expand(fit._flats)
        return fit

    @abstractmethod
    def _on(self, history: History) -> Self:
        """The same fit with another history."""

    @abstractmethod
    def _fitting_checks(self) -> list[Check]:
        """The quick checks on whether the fitting itself worked."""

    @property
    @abstractmethod
    def params(self) -> "xr.Dataset":
        """The parameters, in the data's units."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """A row for each parameter."""

    def _warn_if_doubtful(self) -> None:
        if failed := [check for check in self._fitting_checks() if check.status == "problem"]:
            warn(f"{self._model!r}: " + " ".join(f"{check.finding} {check.advice}" for check in failed))

    def _likelihood(self) -> Likelihood:
        return Likelihood.of(self._layout, self._history)

    def _average(
        self, quantity: Callable[[Likelihood], Array], most: int = _DRAWS_BY_DATE, *, smooth: bool = False
    ) -> Array:
        return filtering.average(self._likelihood(), self._thetas, quantity, most, smooth=smooth)

    def _by_date(self, values: Array) -> Any:
        return by_series(values.T, self._history.index, self._history.names, self._layout.vector)

    def _by_regime(self, draws: Array, name: str) -> pd.Series:
        return pd.Series(np.median(draws, axis=0), regime_index(self._layout.k), name=name)

    @property
    def model(self) -> "Model":
        """The model that was fitted."""
        return self._model

    @property
    def data(self) -> Any:
        """The series that the fit has seen, with any values added by `update`."""
        series = self._history.series
        return by_series(series.values.copy(), series.index, series.names, self._layout.vector)

    @property
    def nobs(self) -> int:
        """The number of modelled dates."""
        return len(self._history.series) - self._history.start

    @property
    def trained_on(self) -> pd.Index:
        """The modelled dates that the parameters saw: all but those added by `update`."""
        return self._history.index[: self._trained_dates]

    @property
    def _trained_dates(self) -> int:
        return self._history.trained - self._history.start

    @property
    def _update_notes(self) -> list[str]:
        if not (added := self.nobs - self._trained_dates):
            return []
        seen, last = self.trained_on, self._history.index[-1]
        return [
            f"The parameters saw {len(seen):,} dates, {show(seen[0])} to {show(seen[-1])}, and not the "
            f"{added:,} added by update, to {show(last)}."
        ]

    @cached_property
    def _unseen(self) -> list[Unseen]:
        if self._layout.k == 1 or not self._layout.regressors:
            return []
        run = Likelihood.of(self._layout, self._history.training())
        shares = filtering.average(run, self._thetas, lambda own: own.regimes("smoothed"), 50, smooth=True)
        return unseen_effects(run, shares)

    def diagnose(self) -> Diagnosis:
        """Checks on the fitting, the model and the residuals, in plain words."""
        from bayesmix.results.checks import diagnose

        return diagnose(self)

    def update(self, new_values: Any, exog: Any = None) -> Self:
        """A fit with the same parameters whose filter has also seen these later values."""
        history = self._history.extend(new_values, exog)
        warn_of_new_stretch(history.series, len(self._history.series))
        return self._on(history)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, atomically, for `bayesmix.load`."""
        from bayesmix.io.saving import save

        save(self, path)

    @cached_property
    def _origin(self) -> Origin:
        return forecaster.find_origin(self._layout, self._thetas, self._history)

    def forecast(
        self, h: int, exog: Any = None, seed: Seed = None, *, paths: int = 10_000, dates: Any = None
    ) -> Forecast:
        """The next h steps, with the uncertainty of regimes, innovations and, for a posterior, parameters.

        `exog` holds the regressors' next h rows. `dates` labels the steps, and sets their weekdays.
        """
        return forecaster.forecast(self._layout, self._thetas, self._history, self._origin, h, exog, seed, paths, dates)

    def posterior_predictive(self, draws: int = 200, seed: Seed = None) -> "xr.DataTree":
        """Whole series simulated from the fit, and the observed one, as an ArviZ tree."""
        import xarray as xr

        history, rng = self._history, np.random.default_rng(seed)
        forecaster.check_size(1, max(whole_number("draws", draws, 1) * self.nobs, 2), self._layout.series)
        thetas = self._thetas[np.arange(draws) * len(self._thetas) // draws]
        reach = self._layout.spec.variance.reach(history.y, history.x)
        values = replicate_design(self._layout, thetas, history.x, history.backcast, rng, reach).values
        values = history.units.center + history.units.scale * values
        return xr.DataTree.from_dict(predictive_tree("posterior_predictive", values, history, self._layout.vector))

    def regime_probabilities(self, kind: str = "smoothed") -> pd.DataFrame:
        """Dates by regimes, given all data ("smoothed"), up to the date ("filtered") or before it ("predicted")."""
        one_of("kind", kind, ("smoothed", "filtered", "predicted"))
        values = self._average(lambda run: run.regimes(kind), smooth=kind == "smoothed")
        return pd.DataFrame(values.T.clip(0, 1), self._history.index, regime_index(self._layout.k))

    def most_likely_path(self) -> pd.Series:
        """The single most probable sequence of regimes (Viterbi's); for a posterior, at its mean."""
        run = self._likelihood()
        run.run(self._thetas.mean(axis=0))
        return pd.Series(filtering.most_likely_path(run), self._history.index, name="regime")

    @cached_property
    def _occupancy(self) -> Array:
        """Each regime's number of dates, and its typical scale on them."""
        return self._average(lambda run: np.array(run.occupancy(run.theta)), _DRAWS_FOR_RESIDUALS)

    @cached_property
    def _means(self) -> Array:
        return self._average(filtering.predictive_mean)

    @cached_property
    def _covariances(self) -> Array:
        """(date, series, series), one step ahead."""
        return (self._average(filtering.predictive_square) - self._means[:, None] * self._means).T

    @cached_property
    def _tails(self) -> Array:
        return self._average(filtering.tails, _DRAWS_FOR_RESIDUALS)

    def fitted(self) -> Any:
        """The mean of each value given the values before it."""
        units = self._history.units
        return self._by_date(units.center[:, None] + units.scale[:, None] * self._means)

    def volatility(self, by_regime: bool = False) -> Any:
        """The sd of each value given the values before it; or, `by_regime`, of each regime's innovation."""
        scale = self._history.units.scale[:, None]
        if not by_regime:
            return self._by_date(scale * np.sqrt(np.diagonal(self._covariances, axis1=1, axis2=2).T))
        variances = self._average(lambda run: np.einsum("kiit->kit", filtering.regime_covariances(run)))
        sds = np.broadcast_to(scale * np.sqrt(variances), (*variances.shape[:2], self.nobs))
        return pd.concat(dict(enumerate(map(self._by_date, sds))), axis=1, names=["regime"])

    def residuals(self, kind: str = "quantile") -> Any:
        """One-step residuals.

        "quantile": independent standard normals if the model is right; in a vector model each
        series is conditioned on the columns before it. "pit": the same as uniforms. "raw": the
        value less its predictive mean. "standardized": that over the predictive sd.
        """
        if one_of("kind", kind, ("quantile", "pit", "raw", "standardized")) in ("quantile", "pit"):
            return self._by_date(self._tails[0].clip(0, 1) if kind == "pit" else filtering.normal_scores(self._tails))
        raw = self._by_date(self._history.units.scale[:, None] * (self._history.y - self._means))
        return raw if kind == "raw" else raw / self.volatility().to_numpy()

    def expected_durations(self) -> pd.Series:
        """How many dates each regime lasts on average. Here and below, a posterior gives its median."""
        return self._by_regime(dynamics.durations(self._layout, self._thetas), "duration")

    def long_run_shares(self) -> pd.Series:
        """The share of time spent in each regime in the long run; for a posterior, its mean."""
        shares = self._layout.spec.switching.long_run(self._layout.blocks(self._thetas).transition)
        return self._by_regime(shares.mean(axis=0, keepdims=True), "long_run_share")

    def persistence(self) -> pd.Series:
        """Each regime's variance persistence under GARCH, and otherwise its largest autoregressive root."""
        return self._by_regime(dynamics.persistence(self._layout, self._thetas), "persistence")

    def regimes(self) -> pd.DataFrame:
        """A row for each regime: its dates, long-run share, duration, persistence and innovation sd.

        Under GARCH the sd is the regime's typical one on its own dates. Its long-run level can be far from
        any that the data reach, if the regime is brief and its variance persistent.
        """
        sds = np.median(dynamics.standard_deviations(self._layout, self._thetas), axis=0)
        if self._layout.spec.variance.dynamic:
            sds = self._occupancy[1][:, None]
        sds = sds * self._history.units.scale
        names = [f"sd[{name}]" for name in self._history.names] if self._layout.vector else ["sd"]
        columns = [self.long_run_shares(), self.expected_durations(), self.persistence()]
        dates = self.regime_probabilities().sum().rename("dates")
        return pd.concat([dates, *columns, pd.DataFrame(sds, regime_index(self._layout.k), names)], axis=1)

    def stationarity(self) -> pd.Series:
        """Second-order stationarity of the whole mean equation, even where one regime is explosive.

        `radius` is the spectral radius of the second-moment recursion, and `probability` the share
        of draws in which it is below 1. For change points, both are of the last segment.
        """
        thetas = self._thetas[filtering.spread_evenly(len(self._thetas), _DRAWS_FOR_RESIDUALS)]
        radii = dynamics.second_moment_radius(self._layout, thetas)
        return pd.Series({"radius": np.median(radii), "probability": (radii < 1).mean()}, name="stationarity")

    def correlations(self, by: str = "regime") -> "xr.DataArray":
        """Between the series: of each "regime"'s innovations, or at each "date" given the values before it."""
        import xarray as xr

        if one_of("by", by, ("regime", "date")) == "date":
            labels, values = date_coordinate(self._history.index), dynamics.correlations(self._covariances)
        else:
            factors = dynamics.scale_factors(self._layout, self._thetas)
            labels, values = regime_index(self._layout.k), dynamics.correlations(factors @ factors.mT).mean(axis=0)
        coords = {by: labels, "series": list(self._history.names), "other_series": list(self._history.names)}
        return xr.DataArray(values, coords, list(coords), name="correlation")

    def impulse_responses(self, h: int = 10, *, orthogonal: bool = True, level: float = 0.9) -> "xr.Dataset":
        """Responses while each regime lasts: `median`, `lower` and `upper`, by (regime, step, response, shock).

        An `orthogonal` shock is one column of the Cholesky factor of `cov`, so the order of the
        columns matters; otherwise it is one unit of one series. A point fit's band has no width.
        """
        import xarray as xr

        thetas, scale = (
            self._thetas[filtering.spread_evenly(len(self._thetas), _DRAWS_BY_DATE)],
            self._history.units.scale,
        )
        h, tail = whole_number("h", h, 0), (1 - probability("level", level)) / 2
        forecaster.check_size(h + 1, max(len(thetas) * self._layout.k, 2), len(scale) ** 2)
        responses = dynamics.impulse_responses(self._layout, thetas, h, orthogonal)
        bands = np.quantile(responses, [0.5, tail, 1 - tail], axis=0) * scale[:, None] / (1 if orthogonal else scale)
        names = list(self._history.names)
        coords = {"regime": range(self._layout.k), "step": range(h + 1), "response": names, "shock": names}
        variables = {
            name: (tuple(coords), band) for name, band in zip(("median", "lower", "upper"), bands, strict=True)
        }
        return xr.Dataset(variables, coords, attrs={"level": level})

    def change_points(self, level: float = 0.95) -> "ChangePoints":
        """For a change-point model: each break's most probable date, an interval, and its probability by date."""
        from bayesmix.results.change_points import find_change_points

        return find_change_points(self, level)

    def principal_components(self) -> "Components":
        """For a model with `pca`: loadings, explained variance, VIF, KMO and Bartlett's test on the training window."""
        from bayesmix.results.components import fitted_components

        return fitted_components(self._history)

    def plot_regimes(self, kind: str = "smoothed") -> "Figure":
        """The series above its regime probabilities."""
        from bayesmix.results.plots.series import regimes

        return regimes(self, kind)

    def plot_volatility(self) -> "Figure":
        """The one-step standard deviation over time."""
        from bayesmix.results.plots.series import volatility

        return volatility(self)

    def plot_correlations(self) -> "Figure":
        """The correlation of each pair of series over time, with its value in each regime."""
        from bayesmix.results.plots.series import correlations

        return correlations(self)

    def plot_impulse_responses(self, h: int = 10, *, orthogonal: bool = True, level: float = 0.9) -> "Figure":
        """`impulse_responses`, with a line and band for each regime."""
        from bayesmix.results.plots.parameters import impulse_responses

        return impulse_responses(self.impulse_responses(h, orthogonal=orthogonal, level=level))

    def plot_residuals(self) -> "Figure":
        """The quantile residuals over time, with their Q-Q plot, histogram and autocorrelations."""
        from bayesmix.results.plots.checks import residuals

        return residuals(self.residuals())

    def plot_posterior_predictive(self, draws: int = 200, seed: Seed = None) -> "Figure":
        """The observed series' distribution and dependence against those of simulated ones."""
        from bayesmix.results.plots.checks import predictive

        return predictive(self.posterior_predictive(draws, seed))

    def _repr_html_(self) -> str:
        from bayesmix.results.display import fit_html

        return fit_html(self)

    def _implied_sds(self, thetas: Array) -> dict[str, Array]:
        """Rows that summaries add where `sigma` or `cov` is a scale but not a standard deviation."""
        layout, names = self._layout, self._history.names
        if layout.spec.variance.dynamic or (
            not layout.vector and all(law.name == "normal" for law in layout.spec.laws)
        ):
            return {}
        sds, rows = dynamics.standard_deviations(layout, thetas) * self._history.units.scale, {}
        for regime, series in np.ndindex(layout.k, layout.series):
            where = ", ".join([str(regime)] * (layout.k > 1) + [names[series]] * layout.vector)
            rows[f"sd[{where}]" if where else "sd"] = sds[:, regime, series]
        return rows
