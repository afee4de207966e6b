"""MARMA's fits. Each is the fit of the last cluster's autoregression, with predictions in the data's units."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, BySeries, DatesLike, ExogLike, Seed, SeriesLike
from bayesmix.core.check import Check
from bayesmix.core.described import Described
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import by_series
from bayesmix.core.likelihood import Conditioning
from bayesmix.data.continuation import appended, continuation
from bayesmix.data.dates import show
from bayesmix.data.stretches import warn_of_new_stretch
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, one_of
from bayesmix.inference.records import Estimate, Sample
from bayesmix.marma import predictive
from bayesmix.marma.by_draw import MarmaByDraw
from bayesmix.marma.search import changes
from bayesmix.marma.segmentation import Segmentation
from bayesmix.results.breaks import Breaks
from bayesmix.results.by_date import MOST_DRAWS, ResidualKind, labelled, normal_scores
from bayesmix.results.by_regime import reported
from bayesmix.results.change_points import ChangePoints
from bayesmix.results.display import card
from bayesmix.results.fit import Fit
from bayesmix.results.forecast import Forecast
from bayesmix.results.forecasting.scenario import Scenario, read_scenario
from bayesmix.results.plots import AxesLike
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior
from bayesmix.results.replaying.replay import Updating, replay

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from bayesmix.storage.container import Groups


def refuse_regressors(exog: object) -> None:
    if exog is not None:
        raise DataError("exog was given, but MARMA takes no regressors. ChangePointAR does.")


def wrap(model: Described, found: Segmentation, record: Estimate | Sample) -> "MarmaPoint | MarmaPosterior":
    return MarmaPosterior(model, found, record) if isinstance(record, Sample) else MarmaPoint(model, found, record)


@documented
class MarmaFit(Fit[Any, Any]):
    """The modelled dates run from the last cluster's first lags to the end.

    `forecast`, `fitted`, `volatility` and `residuals` are in the data's units and include the correction.
    The parameters, the likelihood and the rest describe the autoregression of the adjusted series.
    """

    def __init__(self, model: Described, found: Segmentation, record: Estimate | Sample, /) -> None:
        """`record` is of the last cluster's autoregression, which is carried on to the last row."""
        super().__init__(model, record.on(replace(record.draws.data, series=found.ar_series)))
        self._found = found

    def _by_draw(self, draws: Draws, chains: int) -> MarmaByDraw:
        return MarmaByDraw(draws, chains, self._found, self._corrected)

    def _groups(self) -> "Groups":
        from bayesmix.marma import stored
        from bayesmix.storage.groups import model_group

        return model_group(self._model) | stored.to_groups(self._found, self._record)

    def _residual_advice(self) -> Mapping[str, str]:
        correction = "The correction itself can cause this: try correction=None."
        return {
            "residual shape": 'Try ChangePointAR with dist="t".',
            "residual autocorrelation": correction if self._corrected else "Try another d or period.",
        }

    def _update_notes(self) -> list[str]:
        found = self._found
        if not (added := len(found.series) - found.trained):
            return []
        last = show(found.series.index[found.trained - 1])
        return [f"The clusters and parameters saw the dates to {last}, and not the {added:,} added by update."]

    @property
    def _corrected(self) -> bool:
        return self._model.arguments["correction"] is not None

    @cached_property
    def _predictions(self) -> predictive.ByDate:
        return predictive.by_date(self._found, predictive.Equations.of(self._draws.values, MOST_DRAWS), self._corrected)

    @property
    def _log_factors(self) -> Array:
        rows = len(self._found.series)
        return np.log(self._found.adjustment.seasons(rows - self.nobs, rows)[1])

    @property
    def data(self) -> pd.Series:
        """The series that the fit has seen, with any values added by `update`."""
        series = self._found.series
        return by_series(series.values.copy(), series.index, series.names, False)

    @property
    def adjusted(self) -> pd.Series:
        """The series after seasonal adjustment and differencing."""
        adjusted = self._found.adjusted
        return by_series(adjusted.values.copy(), adjusted.index, adjusted.names, False)

    @property
    def d(self) -> int:
        """How many times the series was differenced."""
        return self._found.adjustment.d

    @property
    def seasonal_figure(self) -> pd.Series | None:
        """Each season's effect, if there is a period. The first value of the series is in season 0."""
        figure = self._found.adjustment.figure
        return None if figure is None else pd.Series(figure, name="effect", copy=True).rename_axis("season")

    def clusters(self) -> pd.DataFrame:
        """A row for each cluster: its dates, its autoregression, and the p-values of its tests."""
        return self._found.cluster_table()

    def borders(self) -> pd.DataFrame:
        """A row for each run of dates that are in no cluster."""
        return self._found.border_table()

    def change_points(self, level: float = 0.95) -> ChangePoints:
        """The boundaries of clusters that Tsay's test confirms.

        Parameters
        ----------
        level
            Unused: they have no probabilities.
        """
        pairs = changes(self._found.clusters)
        rows = np.array([self.d + before.stop - 1 for before, _ in pairs], int)
        p_values = np.array([after.tsay_union_p for _, after in pairs], float)
        note = "p_value is that of Tsay's test of one linear autoregression across the break."
        return ChangePoints(Breaks(self._found.series.to_frame(), rows, {"p_value": p_values}, note))

    def update(self, new_values: SeriesLike, exog: ExogLike | None = None) -> Self:
        """A fit with the same adjustment, clusters and parameters that has also seen later values.

        Parameters
        ----------
        exog
            Not taken.
        """
        refuse_regressors(exog)
        series = appended(self._found.series, continuation(self._found.series, new_values))
        self._found.adjustment.require_usable(series)
        warn_of_new_stretch(series, len(self._found.series))
        return type(self)(self._model, replace(self._found, series=series), self._record)

    def forecast(
        self,
        h: int,
        exog: ExogLike | None = None,
        seed: Seed = None,
        *,
        paths: int = 10_000,
        dates: DatesLike | None = None,
        regime: Scenario | None = None,
    ) -> Forecast:
        """The next h steps of the series itself, with differencing and seasonal adjustment undone.

        Parameters
        ----------
        exog
            Not taken.
        regime
            Only 0, which changes nothing: the last cluster is the one regime.
        """
        refuse_regressors(exog)
        draws = predictive.Equations.of(self._draws.values)
        outlook = predictive.forecast(self._found, draws, self._chains, self._corrected, h, seed, paths, dates)
        if regime is not None:
            read_scenario(self._draws.spec, regime, outlook.steps)
        return Forecast(outlook)

    def fitted(self) -> pd.Series:
        """The mean of each value given the values before it."""
        return labelled(self._draws, self._found.series.values[-self.nobs :].T - self._predictions.errors)

    def volatility(self, by_regime: bool = False) -> BySeries:
        """The sd of each value given the values before it.

        Parameters
        ----------
        by_regime
            Give the sd of the autoregression's innovation instead.
        """
        return super().volatility(True) if by_regime else labelled(self._draws, self._predictions.sds[None])

    def residuals(self, kind: ResidualKind = "quantile") -> pd.Series:
        """One-step residuals.

        Parameters
        ----------
        kind
            As for any fit.
        """
        errors, sds, tails = self._predictions
        kinds = {"quantile": normal_scores(tails), "pit": tails[0], "raw": errors, "standardized": errors / sds}
        return labelled(self._draws, kinds[one_of("kind", kind, kinds)][None])

    def plot_regimes(self, kind: Conditioning = "smoothed", *, ax: AxesLike | None = None) -> "Figure":
        """The series, and below it the adjusted one, with the clusters, borders and change points.

        Parameters
        ----------
        kind
            Unused.
        ax
            Your own Axes: one for the series, and if you like one for the adjusted series.
        """
        from bayesmix.marma.plot import clusters

        return clusters(self._found, ax)

    def _overview(self) -> str:
        found, borders = self._found, np.diff(self._found.border_rows()).sum()
        return (
            f"d = {self.d}; clusters: {len(found.clusters)}, border dates: {borders:,}, "
            f"change points: {len(changes(found.clusters))}. The parameters are those of the last cluster's "
            f"AR({found.clusters[-1].order})."
        )

    def _repr_html_(self) -> str:
        return super()._repr_html_() + card("Clusters", self._overview(), self.clusters())

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._overview()}"


replay.register(MarmaFit, Updating)  # its forecasts are not those of its draws' filter


@documented
class MarmaPoint(MarmaFit, PointFit):
    """MARMA with the Yule-Walker estimate of the last cluster's autoregression."""

    def _fitting_checks(self) -> list[Check]:
        return [self._found.check()]

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of the modelled dates under the autoregression, without the correction."""
        return float(self.log_densities().sum())

    def log_densities(self) -> pd.Series:
        """Each date's term of `loglik`."""
        return super().log_densities() - self._log_factors

    def optimum(self, position: int) -> PointFit:
        """The fit at one row of `optima`, of which there is one.

        Parameters
        ----------
        position
            0.
        """
        super().optimum(position)
        return self

    @cached_property
    def _errors(self) -> pd.DataFrame:
        """The large-sample errors that Yule-Walker shares with least squares."""
        estimates, data = reported(self._draws).iloc[0], self._draws.data.training()
        units, sigma, n = data.units, estimates["sigma"], data.nobs
        # The standardised design's first coefficient is the level with the lags at their centre.
        to_user = np.eye(len(data.x))
        to_user[0] = np.r_[units.scale, np.repeat(-units.center, data.lags)]
        variances = np.diag(to_user @ np.linalg.pinv(data.x @ data.x.T) @ to_user.T) / units.scale**2
        return estimates.to_frame("estimate").assign(se=sigma * np.sqrt([*variances, 0.5 / n]), note="")


@documented
class MarmaPosterior(MarmaFit, Posterior):
    """MARMA with the posterior of the last cluster's autoregression, given that cluster's dates and order."""

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The autoregression's ArviZ tree: `observed_data` is the adjusted series, and no correction is applied."""
        from bayesmix.results.tree import sample_tree

        tree = sample_tree(self._record)
        if self._found.adjustment.multiplicative:  # so that the terms are densities of the series itself
            tree["log_likelihood"] = tree["log_likelihood"].to_dataset().map(lambda terms: terms - self._log_factors)
        return tree

    @cached_property
    def em(self) -> MarmaPoint:
        """MARMA with the Yule-Walker estimate."""
        return MarmaPoint(self._model, self._found, self._record.estimate)

    def assimilate(
        self, new_values: SeriesLike, exog: ExogLike | None = None, seed: Seed = None, *, progress: bool = False
    ) -> Self:
        """The whole procedure again, on all the data: new values can change the clusters as well as the parameters.

        Parameters
        ----------
        exog
            Not taken.
        """
        y, sample = self.update(new_values, exog).data, self._record
        return self._model.fit(y, draws=sample.sampled_length, chains=sample.chains, seed=seed, progress=progress)

    def _with(self, sample: Sample) -> Self:
        return type(self)(self._model, self._found, sample)

    def _fitting_checks(self) -> list[Check]:
        return [*super()._fitting_checks(), self._found.check()]
