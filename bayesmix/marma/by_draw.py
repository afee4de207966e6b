"""MARMA's results for each draw. Predictions are in the data's units, and include the correction."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.docstrings import documented
from bayesmix.errors import one_of
from bayesmix.marma import predictive
from bayesmix.marma.segmentation import Segmentation
from bayesmix.results.by_date import RESIDUALS, ResidualKind
from bayesmix.results.chains import check_held
from bayesmix.results.fit_by_draw import FitByDraw

if TYPE_CHECKING:
    import xarray as xr


@documented
class MarmaByDraw(FitByDraw):
    """What each draw of the last cluster's autoregression says alone."""

    def __init__(self, draws: Draws, chains: int, found: Segmentation, corrected: bool, /) -> None:
        super().__init__(draws, chains)
        self._found, self._corrected = found, corrected

    def _errors_and_sds(self) -> tuple[Array, Array]:
        check_held(len(self._draws), self._draws.data.nobs)
        return predictive.by_draw_and_date(self._found, predictive.Equations.of(self._draws.values), self._corrected)

    def change_points(self) -> "xr.DataArray":
        """Refused: they are the same for every draw."""
        raise ValueError("MARMA's change points come from tests, and do not vary by draw. ChangePointAR's do.")

    def fitted(self) -> "xr.DataArray":
        """The mean of each value given the values before it: (chain, draw, date)."""
        observed = self._found.series.values[-self._draws.data.nobs :, 0]
        return self._labelled(observed - self._errors_and_sds()[0], "fitted", self._dates)

    def volatility(self, by_regime: bool = False) -> "xr.DataArray":
        """The sd of each value given the values before it: (chain, draw, date).

        Parameters
        ----------
        by_regime
            Give the sd of the autoregression's innovation instead.
        """
        if by_regime:
            return super().volatility(True)
        return self._labelled(self._errors_and_sds()[1], "volatility", self._dates)

    def residuals(self, kind: ResidualKind = "quantile") -> "xr.DataArray":
        """One-step residuals: (chain, draw, date).

        Parameters
        ----------
        kind
            As for any fit. Each draw's errors are normal, so its "quantile" and "standardized" ones are the same.
        """
        one_of("kind", kind, RESIDUALS)
        errors, sds = self._errors_and_sds()
        values = errors if kind == "raw" else errors / sds
        return self._labelled(ndtr(values) if kind == "pit" else values, "residual", self._dates)

    def log_densities(self) -> "xr.DataArray":
        """Each date's log density under the autoregression, without the correction: (chain, draw, date)."""
        rows = len(self._found.series)
        factors = self._found.adjustment.seasons(rows - self._draws.data.nobs, rows)[1]
        return super().log_densities() - np.log(factors)
