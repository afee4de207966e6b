"""`MonteCarloError`: how far a forecast's figures would move with another seed."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from bayesmix.arrays import Array, BySeries
from bayesmix.docstrings import documented
from bayesmix.results.by_step import labelled, lower_tail, quantile_table
from bayesmix.results.forecasting import errors
from bayesmix.results.forecasting.outlook import Outlook


@documented
class MonteCarloError:
    """The standard error that simulation leaves in a forecast's figures. It is `forecast.mc_error`.

    Each member has the name and shape of the forecast's own. It is 0 where that is exact, and NaN where there
    are too few paths to tell. Four times the paths halve it. It leaves out the error of the posterior's sampler.
    """

    def __init__(self, outlook: Outlook, /) -> None:
        self._outlook = outlook

    @cached_property
    def _of_moments(self) -> tuple[Array, Array]:
        return errors.of_moments(self._outlook)

    @property
    def mean(self) -> BySeries:
        """The error of the mean."""
        return labelled(self._outlook, self._of_moments[0])

    @property
    def variance(self) -> BySeries:
        """The error of the variance."""
        return labelled(self._outlook, self._of_moments[1])

    def quantile(self, q: float | Iterable[float]) -> BySeries:
        """The error of each step's quantile.

        Parameters
        ----------
        q
            A probability, or several.
        """
        return quantile_table(self._outlook, q, partial(errors.of_quantiles, self._outlook))

    def value_at_risk(self, level: float = 0.99) -> BySeries:
        """The error of the value at risk.

        Parameters
        ----------
        level
            0.99 and 0.01 both mean the worst 1%.
        """
        return self.quantile(lower_tail(level))

    def expected_shortfall(self, level: float = 0.975) -> BySeries:
        """The error of the expected shortfall.

        Parameters
        ----------
        level
            0.975 and 0.025 both mean the worst 2.5%.
        """
        return labelled(self._outlook, errors.of_mean_below(self._outlook, lower_tail(level)))

    def __repr__(self) -> str:
        """The largest errors in the forecast's default table."""
        with np.errstate(all="ignore"):
            of_sds = self._of_moments[1] / (2 * np.sqrt(self._outlook.moments.variance))
        of_quantiles = errors.of_quantiles(self._outlook, [0.05, 0.25, 0.5, 0.75, 0.95])
        if np.isnan(of_quantiles).any():
            return "The paths are too few, or too wild, to measure their Monte Carlo error."
        by_name = {"means": self._of_moments[0], "sds": of_sds, "quantiles": of_quantiles}
        largest = {name: np.max(found, initial=0, where=np.isfinite(found)) for name, found in by_name.items()}
        parts = [f"{error:.2g} in the {name}" for name, error in largest.items() if error]
        if not parts:
            return "These figures have no Monte Carlo error."
        exact = " Step 1 is exact." * self._outlook.starts_exactly
        return f"Monte Carlo error: up to {', '.join(parts)}.{exact}"
