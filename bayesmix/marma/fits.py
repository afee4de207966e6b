"""MARMA's fits. Each is the fit of the last cluster's autoregression, with predictions in the data's units."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Seed
from bayesmix.data.continuation import appended, continuation
from bayesmix.data.dates import show
from bayesmix.data.history import History
from bayesmix.data.stretches import warn_of_new_stretch
from bayesmix.errors import DataError, one_of
from bayesmix.marma import predictive
from bayesmix.marma.search import changes
from bayesmix.marma.segmentation import Segmentation
from bayesmix.results.change_points import ChangePoints
from bayesmix.results.diagnosis import Check, Diagnosis
from bayesmix.results.filtering import normal_scores
from bayesmix.results.fit import _DRAWS_BY_DATE, Fit
from bayesmix.results.forecast import Forecast
from bayesmix.results.labelled import by_series
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from bayesmix.marma.model import MARMA


def refuse_regressors(exog: Any) -> None:
    if exog is not None:
        raise DataError("exog was given, but MARMA takes no regressors. ChangePointAR does.")


def wrap(model: "MARMA", found: Segmentation, ar: Fit) -> Any:
    """MARMA's fit around a fit of the last cluster's autoregression, which it carries on to the last row."""
    ar = ar._on(replace(ar._history, series=found.ar_series))
    kind = MarmaPosterior if isinstance(ar, Posterior) else MarmaPoint
    fit = kind.__new__(kind)
    vars(fit).update(vars(ar), _model=model, _found=found, _ar=ar)
    if isinstance(ar, Posterior):
        vars(fit).update(_em=wrap(model, found, ar.em))
    return fit


class MarmaFit(Fit):
    """The modelled dates run from the last cluster's first lags to the end.

    `forecast`, `fitted`, `volatility` and `residuals` are in the data's units and include the correction.
    The parameters, the likelihood and the rest describe the autoregression of the adjusted series.
    """

    _model: Any
    _found: Segmentation
    _ar: Any

    def _on(self, history: History) -> Self:
        raise TypeError("A MARMA fit chooses its own window, so it cannot be moved to another. Fit it again.")

    def _fitting_checks(self) -> list[Check]:
        return [*(self._ar._fitting_checks() if isinstance(self, Posterior) else ()), self._found.check()]

    @property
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
        return predictive.by_date(self._found, predictive.Draws.of(self._values, _DRAWS_BY_DATE), self._corrected)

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
        """The boundaries of clusters that Tsay's test confirms. They have no probabilities, so `level` is unused."""
        pairs = changes(self._found.clusters)
        rows = np.array([self.d + before.stop - 1 for before, _ in pairs], int)
        return ChangePoints._tested(self.data, rows, np.array([after.tsay_union_p for _, after in pairs], float))

    def update(self, new_values: Any, exog: Any = None) -> Self:
        """A fit with the same adjustment, clusters and parameters that has also seen these later values."""
        refuse_regressors(exog)
        series = appended(self._found.series, continuation(self._found.series, new_values))
        self._found.adjustment.require_usable(series)
        warn_of_new_stretch(series, len(self._found.series))
        return wrap(self._model, replace(self._found, series=series), self._ar)

    def forecast(
        self, h: int, exog: Any = None, seed: Seed = None, *, paths: int = 10_000, dates: Any = None
    ) -> Forecast:
        """The next h steps of the series itself, with differencing and seasonal adjustment undone."""
        refuse_regressors(exog)
        draws = predictive.Draws.of(self._values)
        return predictive.forecast(self._found, draws, self._corrected, h, seed, paths, dates)

    def fitted(self) -> pd.Series:
        """The mean of each value given the values before it."""
        return self._by_date(self._found.series.values[-self.nobs :].T - self._predictions.errors)

    def volatility(self, by_regime: bool = False) -> Any:
        """The sd of each value given the values before it; or, `by_regime`, of the autoregression's innovation."""
        return self._ar.volatility(True) if by_regime else self._by_date(self._predictions.sds[None])

    def residuals(self, kind: str = "quantile") -> pd.Series:
        """One-step residuals: "quantile", "pit", "raw" or "standardized", as for any fit."""
        errors, sds, tails = self._predictions
        kinds = {"quantile": normal_scores(tails), "pit": tails[0], "raw": errors, "standardized": errors / sds}
        return self._by_date(kinds[one_of("kind", kind, kinds)][None])

    def diagnose(self) -> Diagnosis:
        """Checks on the clusters, the autoregression and the residuals, in plain words."""
        advice = {
            "residual shape": 'Try ChangePointAR with dist="t".',
            "residual autocorrelation": "The correction itself can cause this: try correction=None."
            if self._corrected
            else "Try another d or period.",
        }
        diagnosis = super().diagnose()
        checks = (
            check._replace(advice=advice[check.name]) if check.advice and check.name in advice else check
            for check in diagnosis._checks
        )
        return replace(diagnosis, _checks=tuple(checks))

    def plot_regimes(self, kind: str = "smoothed") -> "Figure":
        """The series, and below it the adjusted one, with the clusters, borders and change points. `kind` is unused."""
        from bayesmix.marma.plot import clusters

        return clusters(self._found)

    def _overview(self) -> str:
        found, borders = self._found, np.diff(self._found.border_rows()).sum()
        return (
            f"d = {self.d}; clusters: {len(found.clusters)}, border dates: {borders:,}, "
            f"change points: {len(changes(found.clusters))}. The parameters are those of the last cluster's "
            f"AR({found.clusters[-1].order})."
        )

    def _repr_html_(self) -> str:
        from bayesmix.results.display import card

        return super()._repr_html_() + card("Clusters", self._overview(), self.clusters())

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._overview()}"


class MarmaPoint(MarmaFit, PointFit):
    """MARMA with the Yule-Walker estimate of the last cluster's autoregression."""

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of the modelled dates under the autoregression, without the correction."""
        return float(self.log_densities().sum())

    def log_densities(self) -> pd.Series:
        """Each date's term of `loglik`."""
        return self._ar.log_densities() - self._log_factors

    def optimum(self, position: int) -> PointFit:
        """The fit at one row of `optima`, of which there is one."""
        self._ar.optimum(position)
        return self

    @cached_property
    def _errors(self) -> pd.DataFrame:
        """The large-sample errors that Yule-Walker shares with least squares."""
        (labels, values), history = self._reported(self._flats), self._history.training()
        units, sigma, n = history.units, values[0, -1], len(history.index)
        # The standardised design's first coefficient is the level with the lags at their centre.
        to_user = np.eye(len(history.x))
        to_user[0] = np.r_[units.scale, np.repeat(-units.center, history.lags)]
        variances = np.diag(to_user @ np.linalg.pinv(history.x @ history.x.T) @ to_user.T) / units.scale**2
        return pd.DataFrame({"estimate": values[0], "se": sigma * np.sqrt([*variances, 0.5 / n]), "note": ""}, labels)


class MarmaPosterior(MarmaFit, Posterior):
    """MARMA with the posterior of the last cluster's autoregression, given that cluster's dates and order."""

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The autoregression's ArviZ tree: `observed_data` is the adjusted series, and no correction is applied."""
        tree = self._ar.idata.copy()
        if self._found.adjustment.multiplicative:  # so that the terms are densities of the series itself
            tree["log_likelihood"] = tree["log_likelihood"].to_dataset().map(lambda terms: terms - self._log_factors)
        return tree

    def thin(self, draws: int) -> Self:
        """A posterior that keeps this many evenly spaced draws of each chain, for quicker forecasts."""
        return wrap(self._model, self._found, self._ar.thin(draws))
