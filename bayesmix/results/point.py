"""`PointFit`: one set of parameters, from EM or from the user."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Values
from bayesmix.data.history import History
from bayesmix.errors import probability
from bayesmix.results.diagnosis import Check
from bayesmix.results.fit import Fit
from bayesmix.results.fitting_checks import effects_check, recursion_check, regime_check, search_checks, stretch_check
from bayesmix.results.labelled import entries, parameter_dataset
from bayesmix.results.standard_errors import NOT_IDENTIFIED, bounded_interval, standard_errors

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from bayesmix.model import Model


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """How the search went. The last five fields have an entry for each distinct optimum, the chosen one first."""

    method: str
    trace: Array
    em_steps: int
    logliks: Array
    starts: Array
    converged: Array
    states: tuple[str, ...]
    values: Values


class PointFit(Fit):
    """A maximum-likelihood estimate, or parameters fixed by the user. Its forecasts take them as known."""

    _search: SearchRecord | None

    @classmethod
    def _make(cls, model: "Model", history: History, values: Values, search: SearchRecord | None) -> Self:
        fit = cls._new(model, history, values)
        fit._search = search
        return fit

    def _on(self, history: History) -> Self:
        return self._make(self._model, history, self._values, self._search)

    def _fitting_checks(self) -> list[Check]:
        checks = [*stretch_check(self), *recursion_check(self), *search_checks(self._search, self._layout)]
        effects = [] if self._search is None else effects_check(self)
        return [*checks, *regime_check(self), *effects]

    def _require_likelihood(self) -> None:
        if not np.isfinite(self.loglik):
            raise ValueError(
                "The likelihood cannot be computed at these parameters. A transition matrix needs one stationary "
                "distribution, and a moving average must not explode."
            )

    @property
    def params(self) -> "xr.Dataset":
        """The parameters, in the data's units."""
        return parameter_dataset(self._layout, self._history, self._values, {})

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of all the modelled dates, with every constant."""
        return self._likelihood().run(self._thetas[0]) + self.nobs * self._history.log_jacobian

    def log_densities(self) -> pd.Series:
        """Each date's one-step log predictive density. They add up to `loglik`."""
        terms = self._average(lambda run: run.terms) + self._history.log_jacobian
        return pd.Series(terms, self._history.index, name="log_density")

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return self._layout.n_free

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
        return "fixed" if self._search is None else self._search.method

    @property
    def converged(self) -> bool:
        """Whether a search met its tolerance. Reaching the iteration cap is not convergence; nor is `fix`."""
        return self._search is not None and bool(self._search.converged[0])

    @property
    def trace(self) -> pd.Series:
        """The winning start's log-likelihood by iteration. The first `attrs["em_steps"]` steps are EM's."""
        trace = pd.Series([self.loglik] if self._search is None else self._search.trace, name="loglik")
        trace.attrs["em_steps"] = 0 if self._search is None else self._search.em_steps
        return trace.rename_axis("iteration")

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct optima found, the chosen one first, with how many starts were seen to reach each."""
        search, columns = self._search, ("loglik", "starts", "converged", "status")
        found = ([],) * 4 if search is None else (search.logliks, search.starts, search.converged, search.states)
        return pd.DataFrame(dict(zip(columns, found, strict=True))).rename_axis("optimum")

    def optimum(self, position: int) -> "PointFit":
        """The fit at one row of `optima`."""
        if self._search is None or position not in range(len(self._search.logliks)):
            raise ValueError(f"There is no optimum {position!r}: optima has {len(self.optima)} rows.")
        values = {name: value[position : position + 1] for name, value in self._search.values.items()}
        return self._make(self._model, self._history, values, None)

    def plot_search(self) -> "Figure":
        """The trace and the distinct optima."""
        from bayesmix.results.plots.parameters import search

        return search(self)

    def _reported(self, flats: Array) -> tuple[pd.Index, Array]:
        labels, values = entries(self._layout, self._history, self._layout.to_user(flats, self._history.units))
        extra = self._implied_sds(self._layout.expand(flats))
        return pd.Index([*labels, *extra], name="parameter"), np.column_stack([values, *extra.values()])

    @cached_property
    def _errors(self) -> pd.DataFrame:
        labels, values = self._reported(self._flats)
        if self.converged:
            run = self._on(self._history.training())._likelihood()
            errors, notes = standard_errors(run, self._flats[0], lambda flats: self._reported(flats)[1])
        else:
            reason = "fixed, not estimated" if self._search is None else "the search did not converge"
            errors, notes = np.full(len(labels), np.nan), [reason] * len(labels)
        table = pd.DataFrame({"estimate": values[0], "se": errors, "note": notes}, labels)
        if self.converged and self._unseen:
            marks = self._layout.split(np.zeros((1, self._layout.size), bool))
            for regime, regressor in self._unseen:
                marks["coef"][0, regime or 0, regressor] = True
            names, (marked,) = entries(self._layout, self._history, marks)
            table.loc[names[marked], ["se", "note"]] = np.nan, NOT_IDENTIFIED
        return table

    def _ranges(self, rows: int) -> Array:
        """(2, row of the summary): the least and greatest value that each could take. Implied sds come last."""
        parameters = self._layout.parameters
        ends = {name: parameter.extremes() for name, parameter in parameters.items()}
        own = entries(self._layout, self._history, ends)[1]
        return np.hstack([own, np.tile([[0.0], [np.inf]], rows - own.shape[1])])

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, standard error and interval; where there is no standard error, `note` says why.

        The interval is that of the normal approximation, truncated to the parameter's range.
        """
        table = self._errors.copy()
        estimates, errors = table["estimate"].to_numpy(), table["se"].to_numpy()
        lower, upper = bounded_interval(estimates, errors, self._ranges(len(table)), probability("level", level))
        table.insert(2, "lower", lower)
        table.insert(3, "upper", upper)
        return table

    def __repr__(self) -> str:
        state = "" if self._search is None else ", converged" if self.converged else ", NOT converged"
        return (
            f"{self._model!r} on {self._trained_dates:,} dates ({self.method}{state})\n"
            + "".join(f"{note} The scores are of all {self.nobs:,}.\n" for note in self._update_notes)
            + f"log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}, HQIC {self.hqic:.2f}\n"
            + self.summary().to_string(float_format="{:.4g}".format, max_rows=60)
        )
