"""`Posterior`: relabelled NUTS draws, with the EM fit that started them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Values
from bayesmix.data.history import History
from bayesmix.errors import probability, whole_number
from bayesmix.results.diagnosis import Check
from bayesmix.results.filtering import spread_evenly
from bayesmix.results.fit import Fit
from bayesmix.results.fitting_checks import regime_check, sampler_checks
from bayesmix.results.labelled import entries, observed, parameter_dataset
from bayesmix.results.mixing import chain_groups, mixing
from bayesmix.results.point import PointFit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Posterior(Fit):
    """Draws from the posterior. Its forecasts carry the uncertainty of the parameters."""

    _em: PointFit
    _stats: Mapping[str, Array]  # the sampler's, by (chain, draw)
    _sampling: Mapping[str, Any]  # how it was run: plain numbers and strings
    _chains: int

    @classmethod
    def _make(cls, em: PointFit, values: Values, stats: Mapping[str, Array], sampling: Mapping[str, Any]) -> Self:
        """`values` hold the chains one after another."""
        fit = cls._new(em._model, em._history, values)
        fit._em, fit._stats, fit._sampling, fit._chains = em, stats, sampling, len(stats["diverging"])
        return fit

    def _on(self, history: History) -> Self:
        return self._make(self._em._on(history), self._values, self._stats, self._sampling)

    def _fitting_checks(self) -> list[Check]:
        return [*sampler_checks(self), *regime_check(self)]

    def _by_chain(self, draws: Array) -> Array:
        return draws.reshape(self._chains, -1, *draws.shape[1:])

    @cached_property
    def _entries(self) -> tuple[pd.Index, Array]:
        return entries(self._layout, self._history, self._values)

    @cached_property
    def _mixing(self) -> pd.DataFrame:
        labels, draws = self._entries
        return pd.DataFrame(mixing(self._by_chain(draws)), labels)

    @property
    def em(self) -> PointFit:
        """The maximum-likelihood fit. The draws' regimes are numbered as its are."""
        return self._em

    @property
    def params(self) -> "xr.Dataset":
        """The draws, by chain and draw, in the data's units."""
        leading = {"chain": self._chains, "draw": len(self._thetas) // self._chains}
        return parameter_dataset(self._layout, self._history, self._values, leading)

    @cached_property
    def idata(self) -> "xr.DataTree":
        """An ArviZ tree: posterior, sample_stats, observed_data, and a log_likelihood for each date."""
        import xarray as xr

        from bayesmix.results.pointwise import log_likelihood

        posterior = self.params
        stats = {name: (("chain", "draw"), value.copy()) for name, value in self._stats.items()}
        groups = {
            "posterior": posterior,
            "sample_stats": xr.Dataset(stats, posterior[["chain", "draw"]].coords, dict(self._sampling)),
            "log_likelihood": log_likelihood(self._layout, self._history, self._by_chain(self._thetas)),
        }
        return xr.DataTree.from_dict(groups | observed(self._history, self._layout.vector))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean, sd, equal-tailed interval, effective draws and R-hat."""
        (labels, draws), extra = self._entries, self._implied_sds(self._thetas)
        draws, tail = np.column_stack([draws, *extra.values()]), (1 - probability("level", level)) / 2
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest")
        with np.errstate(invalid="ignore"):
            columns = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, pd.Index([*labels, *extra], name="parameter")).join(self._mixing)

    def compare_em(self, level: float = 0.95) -> pd.DataFrame:
        """The EM estimate and its standard error beside the posterior; `shift` is their gap in posterior sds."""
        point, posterior = self._em.summary(), self.summary(level)
        table = point[["estimate", "se"]].join(posterior[["mean", "sd", "lower", "upper"]])
        return table.assign(shift=(table["mean"] - table["estimate"]) / table["sd"], note=point["note"])

    def plot_em_vs_posterior(self, names: Iterable[str] | None = None) -> "Figure":
        """Each parameter's posterior beside EM's estimate and normal approximation; `names` chooses parameters."""
        from bayesmix.results.plots.parameters import em_vs_posterior

        return em_vs_posterior(self, names)

    def modes(self) -> pd.DataFrame:
        """A column for each separate mode, the largest first: its share of the draws, log density and means.

        The shares are the modes' probabilities only if the chains agree, which `diagnose` checks.
        """
        (labels, draws), modes = self._entries, np.ravel(self._stats.get("mode", 0))
        if not modes.any():
            modes = np.repeat(chain_groups(self._by_chain(draws)), len(draws) // self._chains)
        members = sorted((modes == mode for mode in np.unique(modes)), key=lambda own: -own.sum())
        columns = [[own.mean(), self._stats["lp"].ravel()[own].mean(), *draws[own].mean(axis=0)] for own in members]
        return pd.DataFrame(np.transpose(columns), ["share", "log density", *labels]).rename_axis(columns="mode")

    def thin(self, draws: int) -> Self:
        """A posterior that keeps this many evenly spaced draws of each chain, for quicker forecasts."""
        kept = spread_evenly(len(self._thetas) // self._chains, whole_number("draws", draws, 4))
        values = {n: self._by_chain(v)[:, kept].reshape(-1, *v.shape[1:]) for n, v in self._values.items()}
        return self._make(self._em, values, {n: v[:, kept] for n, v in self._stats.items()}, self._sampling)

    def __repr__(self) -> str:
        problems = [f"Warning: {check.finding}" for check in self._fitting_checks() if check.status == "problem"]
        title = f"{self._model!r} on {self.nobs:,} dates ({self._chains} chains, {len(self._thetas):,} draws)"
        return "\n".join([title, self.summary().to_string(float_format="{:.4g}".format, max_rows=60), *problems])
