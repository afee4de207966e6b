"""`Fit`: the front door to everything that follows from draws. It only forwards."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

import pandas as pd

from bayesmix.arrays import BySeries, DatesLike, ExogLike, FilePath, Numbers, Seed, SeriesLike
from bayesmix.core.check import Check
from bayesmix.core.described import Described
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import by_series
from bayesmix.core.likelihood import Conditioning
from bayesmix.data.dates import show
from bayesmix.data.prepared import Data
from bayesmix.data.stretches import warn_of_new_stretch
from bayesmix.docstrings import documented
from bayesmix.errors import warn
from bayesmix.inference.records import Estimate, Sample
from bayesmix.results import by_date, by_regime, histories, stationary, transitions
from bayesmix.results.breaks import find_breaks, require_breaks
from bayesmix.results.by_date import ResidualKind
from bayesmix.results.change_points import ChangePoints
from bayesmix.results.diagnosis import Diagnosis
from bayesmix.results.display import fit_html
from bayesmix.results.fit_by_draw import FitByDraw
from bayesmix.results.forecast import Forecast
from bayesmix.results.forecasting import forecaster
from bayesmix.results.forecasting.scenario import Scenario
from bayesmix.results.plots import AxesLike

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from bayesmix.results.components import Components
    from bayesmix.storage.container import Groups

_BAND_VALUES = 20_000_000  # draws times dates times values, behind a plot's bands
_FEWEST_FOR_A_BAND = 40


@documented
class Fit[M: Described, R: Estimate | Sample](ABC):
    """What `PointFit` and `Posterior` share. Results by date cover the modelled dates, in the data's units."""

    def __init__(self, model: M, record: R, /) -> None:
        self._model, self._record = model, record

    @property
    def _draws(self) -> Draws:
        return self._record.draws

    @property
    def _chains(self) -> int:
        return self._record.chains if isinstance(self._record, Sample) else 1

    def _by_draw(self, draws: Draws, chains: int) -> FitByDraw:
        return FitByDraw(draws, chains)

    @abstractmethod
    def _on(self, data: Data) -> Self:
        """The same fit with other data."""

    @abstractmethod
    def _fitting_checks(self) -> list[Check]:
        """The quick checks on whether the fitting itself worked."""

    @abstractmethod
    def _model_checks(self) -> list[Check]:
        """The slower ones, on what was fitted."""

    @abstractmethod
    def _facts(self) -> list[str]:
        """How it was fitted, for its card."""

    def _several_modes(self) -> pd.DataFrame | None:
        return None

    def _residual_advice(self) -> Mapping[str, str]:
        """By check, where the usual advice would not fit."""
        return {}

    def _update_notes(self) -> list[str]:
        return self._draws.data.update_notes()

    def _groups(self) -> "Groups":
        from bayesmix.storage import groups

        return groups.model_group(self._model) | groups.data_groups(self._draws.data) | groups.of_record(self._record)

    @property
    @abstractmethod
    def params(self) -> "xr.Dataset":
        """The parameters, in the data's units."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """A row for each parameter."""

    @property
    def model(self) -> M:
        """The model that was fitted."""
        return self._model

    @property
    def data(self) -> BySeries:
        """The series that the fit has seen, with any values added by `update`."""
        series = self._draws.data.series
        return by_series(series.values.copy(), series.index, series.names, self._draws.spec.vector)

    @property
    def nobs(self) -> int:
        """The number of scored dates: the modelled ones, less any that a gap leaves without a value or a lag."""
        return len(self._draws.data.scored_dates)

    @property
    def trained_on(self) -> pd.Index:
        """The modelled dates that the parameters saw: all but those added by `update`."""
        data = self._draws.data
        return data.index[: data.trained_dates]

    @property
    def by_draw(self) -> FitByDraw:
        """Every result by regime or by date for each draw of the parameters, as in `by_draw.expected_durations()`."""
        return self._by_draw(self._draws, self._chains)

    def diagnose(self) -> Diagnosis:
        """Checks on the fitting, the model and the residuals, in plain words."""
        from bayesmix.results.checking.residuals import residual_checks

        tests, on_residuals = residual_checks(self.residuals(), self._residual_advice())
        return Diagnosis((*self._fitting_checks(), *self._model_checks(), *on_residuals), tests, self._several_modes())

    def update(self, new_values: SeriesLike, exog: ExogLike | None = None) -> Self:
        """A fit with the same parameters whose filter has also seen later values.

        Parameters
        ----------
        exog
            The regressors' rows for the new values.
        """
        data = self._draws.data.extend(new_values, exog)
        warn_of_new_stretch(data.series, len(self._draws.data.series))
        return self._on(data)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, atomically, for `bayesmix.load`.

        Parameters
        ----------
        path
            The file. One that exists is replaced.
        """
        from bayesmix.storage import container

        container.write(self._groups(), path)

    def forecast(
        self, h: int, exog: ExogLike | None = None, seed: Seed = None, *, paths: int = 10_000,
        dates: DatesLike | None = None, regime: Scenario | None = None,
    ) -> Forecast:  # fmt: skip
        """The next steps, with the uncertainty of regimes, innovations and, for a posterior, parameters.

        Parameters
        ----------
        exog
            The regressors' next h rows.
        regime
            A scenario: the regime at every step, or one for each step, by number or name. Each draw of the
            parameters forecasts given those regimes, and keeps its weight. One that cannot happen is refused.
            Where the series' own lags move the regimes, they are imposed, whatever values the paths take.

        Returns
        -------
        Paths, moments, quantiles and risk measures by step.

        Examples
        --------
        >>> forecast = fit.forecast(10, seed=1)
        >>> table = forecast.to_frame()
        >>> ten_day_risk = forecast.cumulative().value_at_risk(0.99)[10]
        """
        return Forecast(forecaster.forecast(self._draws, self._chains, h, exog, seed, paths, dates, regime))

    def posterior_predictive(self, draws: int = 200, seed: Seed = None) -> "xr.DataTree":
        """Whole series simulated from the fit, and the observed one, as an ArviZ tree.

        Parameters
        ----------
        draws
            How many series to simulate.
        """
        from bayesmix.results.simulation import posterior_predictive

        return posterior_predictive(self._draws, draws, seed)

    def regime_probabilities(self, kind: Conditioning = "smoothed") -> pd.DataFrame:
        """The probability of each regime at each date.

        Parameters
        ----------
        kind
            Given all data ("smoothed"), the data up to the date ("filtered") or before it ("predicted").

        Returns
        -------
        Dates by regimes.
        """
        return by_date.regime_probabilities(self._draws, kind)

    def transition_probabilities(self, against: str | int | None = None, *, level: float = 0.9) -> "xr.Dataset":
        """The probability of each move between regimes into each date, or over the range of a driver.

        In a mixture every regime has the same row, which is the weights.

        Parameters
        ----------
        against
            A driver's name, or the number of an own lag. The others are then held at their means.

        Returns
        -------
        `median`, `lower` and `upper`, by (date or value, regime, next_regime). A point fit's band has no width.
        """
        return transitions.probabilities(self._draws, against, level)

    def most_likely_path(self) -> pd.Series:
        """The single most probable sequence of regimes (Viterbi's); for a posterior, at its mean."""
        return histories.most_likely_path(self._draws)

    def regime_paths(self, n: int, seed: Seed = None) -> "xr.DataArray":
        """Random sequences of regimes, each drawn as a whole given the data; for a posterior, over its draws.

        They answer questions about several dates at once, such as how long a spell lasted.

        Parameters
        ----------
        n
            How many paths to draw.

        Returns
        -------
        The regime by (sample, date).
        """
        return histories.regime_paths(self._draws, n, seed)

    def fitted(self) -> BySeries:
        """The mean of each value given the values before it. It is NaN where a lag is missing, or none exists."""
        return by_date.fitted(self._draws)

    def volatility(self, by_regime: bool = False) -> BySeries:
        """The sd of each value given the values before it.

        Parameters
        ----------
        by_regime
            Give the sd of each regime's innovation instead, with a column for each.
        """
        return by_date.regime_volatility(self._draws) if by_regime else by_date.volatility(self._draws)

    def residuals(self, kind: ResidualKind = "quantile") -> BySeries:
        """One-step residuals, which are NaN where a value is not scored.

        Parameters
        ----------
        kind
            "quantile": independent standard normals if the model is right; in a vector model each series is
            conditioned on the columns before it. "pit": the same as uniforms. "raw": the value less its
            predictive mean. "standardized": that over the predictive sd.
        """
        return by_date.residuals(self._draws, kind)

    def expected_durations(self) -> pd.Series:
        """How many dates each regime lasts on average; for a posterior, the median.

        Where transitions vary, this and the long-run shares are of their average over the modelled dates.
        """
        return by_regime.expected_durations(self._draws)

    def long_run_shares(self) -> pd.Series:
        """The share of time spent in each regime in the long run; for a posterior, the mean."""
        return by_regime.long_run_shares(self._draws)

    def persistence(self) -> pd.Series:
        """Each regime's variance persistence under GARCH, and otherwise its largest autoregressive root.

        Under `MVGARCH` it is each series'. For a posterior, the median.
        """
        return by_regime.persistence(self._draws)

    def regimes(self, level: float | None = 0.95) -> pd.DataFrame:
        """A row for each regime: its dates, long-run share, duration, persistence and innovation sd.

        Under GARCH the sd is the regime's typical one on its own dates. Its long-run level can be far from
        any that the data reach, if the regime is brief and its variance persistent. `MVGARCH` adds the mean
        `correlation` over the pairs of series, and its persistence is that of the most persistent series.

        Parameters
        ----------
        level
            A posterior adds an interval of this probability for each column, as in `duration_lower` and
            `duration_upper`. None leaves them out.
        """
        return by_regime.overview(self._draws, level)

    def stationarity(self) -> pd.Series:
        """Second-order stationarity of the whole mean equation, even where one regime is explosive.

        Returns
        -------
        `radius` is the spectral radius of the second-moment recursion, and `probability` the share
        of draws in which it is below 1. For change points, both are of the last segment.
        """
        return by_regime.stationarity(self._draws)

    def stationary_density(
        self, x: Numbers, series: str | None = None, *, level: float | None = None
    ) -> pd.Series | pd.DataFrame:
        """For `GMAR` and `GMVAR`: the density of one value in the long run; for a posterior, the mean.

        It is that of the modelled series, after any transform and differencing.

        Parameters
        ----------
        x
            The points. For the joint density of several series, a column for each.
        series
            The one series whose density is wanted.
        level
            The probability of an interval over the draws, to be given as `lower` and `upper` beside `density`.
        """
        return stationary.density(self._draws, x, series, level)

    def stationary_moments(self, level: float | None = 0.95) -> pd.DataFrame:
        """For `GMAR` and `GMVAR`: the long-run mean, sd, correlations, and autocorrelations up to lag p.

        They are those of the modelled series, after any transform and differencing; for a posterior, the medians.

        Parameters
        ----------
        level
            A posterior adds an interval of this probability for each column. None leaves them out.

        Returns
        -------
        The row "all" for the whole model, and one for each regime if it lasted.
        """
        return stationary.moments(self._draws, level)

    def correlations(self, by: Literal["regime", "date"] = "regime") -> "xr.DataArray":
        """The correlations between the series.

        Parameters
        ----------
        by
            Of each regime's innovations, or at each date given the values before it.
        """
        return by_regime.correlations(self._draws, by)

    def impulse_responses(self, h: int = 10, *, orthogonal: bool = True, level: float = 0.9) -> "xr.Dataset":
        """Responses to a shock, while each regime lasts.

        Returns
        -------
        `median`, `lower` and `upper`, by (regime, step, response, shock). A point fit's band has no width.
        """
        return by_regime.impulse_responses(self._draws, h, orthogonal, level)

    def change_points(self, level: float = 0.95) -> ChangePoints:
        """For a change-point model: each break's most probable date, an interval, and its probability by date."""
        require_breaks(self._draws, repr(self._model))
        return ChangePoints(find_breaks(self._draws, level))

    def principal_components(self) -> "Components":
        """For a model with `pca`: loadings, explained variance, VIF, KMO and Bartlett's test on the training window."""
        from bayesmix.results.components import fitted_components

        return fitted_components(self._draws.data)

    def _for_bands(self, values_by_date: int) -> FitByDraw | None:
        """Results of enough draws for a plot's bands. None for a point fit, or if they are too large to hold."""
        count = min(by_date.FEW_DRAWS, _BAND_VALUES // (self._draws.data.nobs * values_by_date))
        if len(self._draws) == 1 or count < _FEWEST_FOR_A_BAND:
            return None
        return self._by_draw(self._draws.at_most(count), 1)

    def plot_regimes(self, kind: Conditioning = "smoothed", *, ax: AxesLike | None = None) -> "Figure":
        """The series above its regime probabilities, which for a posterior have a 90% band.

        Parameters
        ----------
        kind
            As in `regime_probabilities`.
        ax
            Your own Axes: one for each series and one for the probabilities, or only the last.
        """
        from bayesmix.results.plots.series import regimes

        some = self._for_bands(self._draws.spec.k)
        by_draw = None if some is None else some.regime_probabilities(kind).to_numpy()[0]
        return regimes(pd.DataFrame(self.data), self.regime_probabilities(kind), by_draw, kind, ax)

    def plot_transitions(self, *, level: float = 0.9, ax: AxesLike | None = None) -> "Figure":
        """Each regime's probability of lasting, or its weight: by date and against each driver, with bands.

        Parameters
        ----------
        ax
            Your own Axes: one for the dates and one for each driver, or only the first.
        """
        from bayesmix.results.plots.transitions import transitions as plot

        drivers = transitions.seen_drivers(self._draws)
        against = {name: self.transition_probabilities(name, level=level) for name in drivers}
        what = "Weight" if "weight" in self._draws.values else "Probability of staying"
        return plot(self.transition_probabilities(level=level), against, drivers, what, ax)

    def plot_volatility(self, *, ax: AxesLike | None = None) -> "Figure":
        """The one-step standard deviation over time, with a 90% band for a posterior. A panel for each series."""
        from bayesmix.results.plots.series import volatility

        some = self._for_bands(self._draws.layout.series)
        by_draw = None if some is None else some.volatility().to_numpy()[0]
        overall, errors = pd.DataFrame(self.volatility()), pd.DataFrame(self.residuals("raw"))
        return volatility(overall, by_draw, self.volatility(by_regime=True), errors, ax)

    def plot_correlations(self, *, ax: AxesLike | None = None) -> "Figure":
        """A panel for each pair of series: their correlation over time and in each regime.

        A posterior adds a 90% band.
        """
        from bayesmix.results.plots.series import correlations

        if len(self._draws.data.names) < 2:
            raise ValueError(
                "Correlations need at least two series. Fit MVAR, MarkovVAR or MVGARCH to several columns."
            )
        some = self._for_bands(self._draws.layout.series**2)
        by_draw = None if some is None else some.correlations("date").to_numpy()[0]
        return correlations(self.data, self.correlations("date").to_numpy(), by_draw, self.correlations("regime"), ax)

    def plot_impulse_responses(
        self, h: int = 10, *, orthogonal: bool = True, level: float = 0.9, ax: AxesLike | None = None
    ) -> "Figure":
        """`impulse_responses`, with a line and band for each regime. A panel for each response and shock."""
        from bayesmix.results.plots.parameters import impulse_responses

        return impulse_responses(self.impulse_responses(h, orthogonal=orthogonal, level=level), ax)

    def plot_residuals(self, *, ax: AxesLike | None = None) -> "Figure":
        """The quantile residuals over time, with their Q-Q plot, histogram and autocorrelations.

        Parameters
        ----------
        ax
            Your own Axes: five for each series. For one series, a single Axes gets the residuals over time.
        """
        from bayesmix.results.plots.checks import residuals

        return residuals(self.residuals(), ax)

    def plot_posterior_predictive(self, draws: int = 200, seed: Seed = None, *, ax: AxesLike | None = None) -> "Figure":
        """The observed series' distribution and dependence against those of simulated ones, in four panels each.

        Parameters
        ----------
        draws
            How many series to simulate.
        """
        from bayesmix.results.plots.checks import predictive

        return predictive(self.posterior_predictive(draws, seed), ax)

    def _repr_html_(self) -> str:
        dates, draws = self._draws.data.index, self._draws
        facts = [f"{self.nobs:,} dates, {show(dates[0])} to {show(dates[-1])}", *self._facts()]
        regimes = by_regime.switching_overview(draws, 0.95) if len(draws) > 1 and draws.spec.k > 1 else None
        return fit_html(repr(self._model), facts, self._update_notes(), self._fitting_checks(), self.summary(), regimes)


# The package's own ways into a fit. They are functions so that they are no part of its public interface.


def record_of[R: Estimate | Sample](fit: Fit[Any, R]) -> R:
    return fit._record


def draws_of(fit: Fit[Any, Any]) -> Draws:
    return record_of(fit).draws


def groups_of(fit: Fit[Any, Any]) -> "Groups":
    return fit._groups()


def update_notes(fit: Fit[Any, Any]) -> list[str]:
    return fit._update_notes()


def fitting_problems(fit: Fit[Any, Any]) -> list[Check]:
    return [check for check in fit._fitting_checks() if check.status == "problem"]


def warn_if_doubtful[F: Fit[Any, Any]](fit: F) -> F:
    if failed := fitting_problems(fit):
        warn(f"{fit.model!r}: " + " ".join(f"{check.finding} {check.advice}" for check in failed))
    return fit
