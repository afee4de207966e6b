"""`PointFit`: one set of parameters, from EM or from the user."""

from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from bayesmix.core.check import Check
from bayesmix.core.described import Described
from bayesmix.core.labelled import parameter_dataset
from bayesmix.data.prepared import Data
from bayesmix.docstrings import documented
from bayesmix.inference.records import Estimate
from bayesmix.results import by_date, summaries
from bayesmix.results.checking.fitting import estimate_checks
from bayesmix.results.checking.model import boundary_checks, model_checks
from bayesmix.results.fit import Fit
from bayesmix.results.plots import AxesLike

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@documented
class PointFit[M: Described](Fit[M, Estimate]):
    """A maximum-likelihood estimate, or parameters fixed by the user. Its forecasts take them as known.

    Made by `model.fit_em`, `model.fix` or `bayesmix.load`.
    """

    def _on(self, data: Data) -> Self:
        return type(self)(self._model, self._record.on(data))

    def _fitting_checks(self) -> list[Check]:
        return estimate_checks(self._record)

    def _model_checks(self) -> list[Check]:
        boundaries = boundary_checks(self._errors["note"], alone=True) if self.converged else []
        return [*boundaries, *model_checks(self._draws, self._draws)]

    @property
    def _state(self) -> str:
        if self._record.search is None:
            return self.method
        return f"{self.method}, {'converged' if self.converged else 'NOT converged'}"

    def _facts(self) -> list[str]:
        scores = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic, "HQIC": self.hqic}
        return [self._state, *(f"{name} {value:,.2f}" for name, value in scores.items())]

    @property
    def params(self) -> "xr.Dataset":
        """The parameters, in the data's units."""
        return parameter_dataset(self._draws)

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of all the scored dates, with every constant and the Jacobian of any transform."""
        return self._record.loglik()

    def log_densities(self) -> pd.Series:
        """Each date's one-step log predictive density, or NaN if it is not scored. They add up to `loglik`."""
        return by_date.log_densities(self._draws)

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return self._draws.layout.n_free

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 loglik + 2 n_params."""
        return -2 * self.loglik + 2 * self.n_params

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 loglik + n_params log(nobs)."""
        return float(-2 * self.loglik + self.n_params * np.log(self.nobs))

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 loglik + 2 n_params log(log(nobs))."""
        return float(-2 * self.loglik + 2 * self.n_params * np.log(np.log(self.nobs)))

    @property
    def method(self) -> str:
        """What produced the parameters."""
        return "fixed" if self._record.search is None else self._record.search.method

    @property
    def converged(self) -> bool:
        """Whether a search met its tolerance. Reaching the iteration cap is not convergence; nor is `fix`."""
        return self._record.converged

    @property
    def trace(self) -> pd.Series:
        """The winning start's log-likelihood by iteration. The first `attrs["em_steps"]` steps are EM's."""
        trace = pd.Series([self.loglik] if self._record.search is None else self._record.search.trace, name="loglik")
        trace.attrs["em_steps"] = 0 if self._record.search is None else self._record.search.em_steps
        return trace.rename_axis("iteration")

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct optima found, the chosen one first, with how many starts were seen to reach each."""
        return summaries.optima_table(self._record)

    def optimum(self, position: int) -> "PointFit[M]":
        """The fit at another optimum.

        Parameters
        ----------
        position
            Its row in `optima`.
        """
        if position not in range(len(self.optima)):
            raise ValueError(f"There is no optimum {position!r}: optima has {len(self.optima)} rows.")
        return PointFit(self._model, Estimate(self._record.optima.at([position])))

    def plot_search(self, *, ax: AxesLike | None = None) -> "Figure":
        """The trace and the distinct optima, in two panels. A single Axes gets the trace."""
        from bayesmix.results.plots.parameters import search

        return search(self.trace, self.optima, ax)

    @cached_property
    def _errors(self) -> pd.DataFrame:
        return summaries.error_table(self._record)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter.

        Returns
        -------
        Estimate, standard error and interval; where there is no standard error, `note` says why.
        The interval is that of the normal approximation, truncated to the parameter's range.
        """
        return summaries.with_intervals(self._errors, self._draws, level)

    def __repr__(self) -> str:
        lines = [
            f"{self._model!r} on {self._draws.data.training_size} ({self._state})",
            *(f"{note} The scores are of all {self.nobs:,}." for note in self._update_notes()),
            f"log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}, HQIC {self.hqic:.2f}",
            self.summary().to_string(float_format="{:.4g}".format, max_rows=60),
        ]
        return "\n".join(lines)
