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
from bayesmix.results.fitting_checks import effects_check, regime_check, sampler_checks, stretch_check
from bayesmix.results.labelled import entries, observed, parameter_dataset
from bayesmix.results.mixing import Run, chain_groups, mixing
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
        effects = effects_check(self)
        if "coef" in self._model._user_priors:  # the user has said what to believe
            effects = [check._replace(status="caution") for check in effects]
        return [*stretch_check(self), *sampler_checks(self), *regime_check(self), *effects]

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
    def _thinned(self) -> bool:
        return "unthinned_total" in self._sampling

    @cached_property
    def _run(self) -> Run:
        if self._thinned:
            return Run._make(self._sampling[f"unthinned_{name}"] for name in Run._fields)
        r_hat = self._mixing["r_hat"].fillna(np.inf)
        ess = self._mixing[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0)
        divergent = int(self._stats["diverging"].sum())
        return Run(len(self._thetas), divergent, float(r_hat.max()), r_hat.idxmax(), float(ess.min()), ess.idxmin())

    @cached_property
    def _modes(self) -> Array:
        """Each draw's mode, by (chain, draw): the sampler's, or failing that its chain's."""
        modes = np.broadcast_to(self._stats.get("mode", 0), self._stats["diverging"].shape)
        if modes.any() or self._thinned:
            return modes
        return np.broadcast_to(chain_groups(self._by_chain(self._entries[1]))[:, None], modes.shape)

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
        """An ArviZ tree: posterior, sample_stats, observed_data, and a log_likelihood for each date.

        After `update`, the coordinate `trained` marks the dates that the parameters saw. The others are out of
        sample already, so leave them out of `az.loo`.
        """
        import xarray as xr

        from bayesmix.results.pointwise import log_likelihood

        posterior = self.params
        stats = {name: (("chain", "draw"), value.copy()) for name, value in self._stats.items()}
        groups = {
            "posterior": posterior,
            "sample_stats": xr.Dataset(stats, posterior[["chain", "draw"]].coords, dict(self._sampling)),
            "log_likelihood": log_likelihood(self._layout, self._history, self._by_chain(self._thetas)),
        }
        groups |= observed(self._history, self._layout.vector)
        for note in self._update_notes:
            trained = "date", np.arange(self.nobs) < self._trained_dates
            for name in ("log_likelihood", "observed_data"):
                groups[name] = groups[name].assign_coords(trained=trained)
            groups["posterior"].attrs["trained_on"] = note
        return xr.DataTree.from_dict(groups)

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
        (labels, draws), modes = self._entries, self._modes.ravel()
        members = sorted((modes == mode for mode in np.unique(modes)), key=lambda own: -own.sum())
        columns = [[own.mean(), self._stats["lp"].ravel()[own].mean(), *draws[own].mean(axis=0)] for own in members]
        return pd.DataFrame(np.transpose(columns), ["share", "log density", *labels]).rename_axis(columns="mode")

    def thin(self, draws: int) -> Self:
        """A posterior that keeps this many evenly spaced draws of each chain, for quicker forecasts.

        `diagnose` still judges the whole run.
        """
        kept = spread_evenly(len(self._thetas) // self._chains, whole_number("draws", draws, 4))
        values = {n: self._by_chain(v)[:, kept].reshape(-1, *v.shape[1:]) for n, v in self._values.items()}
        stats = {name: value[:, kept] for name, value in {**self._stats, "mode": self._modes}.items()}
        run = {f"unthinned_{name}": value for name, value in self._run._asdict().items()}
        return self._make(self._em, values, stats, {**self._sampling, **run})

    def __repr__(self) -> str:
        problems = [f"Warning: {check.finding}" for check in self._fitting_checks() if check.status == "problem"]
        title = f"{self._model!r} on {self._trained_dates:,} dates ({self._chains} chains, {len(self._thetas):,} draws)"
        return "\n".join(
            [title, *self._update_notes, self.summary().to_string(float_format="{:.4g}".format, max_rows=60), *problems]
        )
