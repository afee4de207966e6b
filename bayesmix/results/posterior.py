"""`Posterior`: relabelled draws, with the EM fit that started them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import ExogLike, Seed, SeriesLike
from bayesmix.core.check import Check
from bayesmix.core.described import Described
from bayesmix.core.labelled import parameter_dataset
from bayesmix.data.prepared import Data
from bayesmix.docstrings import documented
from bayesmix.errors import whole_number
from bayesmix.inference.records import Sample
from bayesmix.results import summaries
from bayesmix.results.assimilation import assimilated
from bayesmix.results.checking.fitting import sample_checks
from bayesmix.results.checking.model import boundary_checks, model_checks
from bayesmix.results.fit import Fit, draws_of, warn_if_doubtful
from bayesmix.results.plots import AxesLike
from bayesmix.results.point import PointFit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@documented
class Posterior[M: Described](Fit[M, Sample]):
    """Draws from the posterior. Its forecasts carry the uncertainty of the parameters.

    Made by `model.fit`, `model.from_draws` or `bayesmix.load`.
    """

    @property
    def _priors(self) -> Mapping[str, Any]:
        return self._model.arguments.get("priors") or {}

    def _with(self, sample: Sample) -> Self:
        return type(self)(self._model, sample)

    def _on(self, data: Data) -> Self:
        return self._with(self._record.on(data))

    def _fitting_checks(self) -> list[Check]:
        return sample_checks(self._record, self._priors)

    def _model_checks(self) -> list[Check]:
        boundaries = boundary_checks(self.em.summary()["note"], alone=False) if self.em.converged else []
        return [*boundaries, *model_checks(self._draws, self._record.estimate.draws)]

    def _several_modes(self) -> pd.DataFrame | None:
        modes = self.modes()
        return modes if modes.shape[1] > 1 else None

    def _facts(self) -> list[str]:
        return [f"posterior, {self._record.chains} chains of {self._record.length:,} draws"]

    @cached_property
    def em(self) -> PointFit[M]:
        """The maximum-likelihood fit. The draws' regimes are numbered as its are."""
        return PointFit(self._model, self._record.estimate)

    @property
    def params(self) -> "xr.Dataset":
        """The draws, by chain and draw, in the data's units."""
        return parameter_dataset(self._draws, chain=self._record.chains, draw=self._record.length)

    @cached_property
    def idata(self) -> "xr.DataTree":
        """An ArviZ tree: posterior, sample_stats, observed_data, and a log_likelihood for each scored date.

        After `update`, the coordinate `trained` marks the dates that the parameters saw. The others are out of
        sample already, so leave them out of `az.loo`.
        """
        from bayesmix.results.tree import sample_tree

        return sample_tree(self._record)

    def to_arviz(self, seed: Seed = None) -> "xr.DataTree":
        """`idata` with the groups that ArviZ's predictive checks, LOO-PIT and prior sensitivity need.

        It covers the dates that the parameters saw.

        Returns
        -------
        A tree that also has `prior`, `log_prior`, `prior_predictive`, and a `posterior_predictive` in which each
        value is drawn given the observed ones before it. Draws from a model of your own get no groups for the
        prior, which bayesmix does not know.

        Examples
        --------
        >>> import arviz as az
        >>> tree = bm.MAR(1, 1).fit(returns, draws=200, seed=1, progress=False).to_arviz(seed=1)
        >>> sensitivity = az.psense_summary(tree)
        """
        from bayesmix.results.workflow import whole_tree

        return whole_tree(self._record, self._priors, seed)

    def assimilate(
        self, new_values: SeriesLike, exog: ExogLike | None = None, seed: Seed = None, *, progress: bool = False
    ) -> Self:
        """A posterior whose parameters have learnt from later values, and from any that `update` added.

        The draws are reweighted and resampled, which is quick. Once that has cost half of their worth, the model is
        sampled again on all the data. The regimes keep their numbers.

        Parameters
        ----------
        exog
            The regressors' rows for the new values.
        """
        data = draws_of(self.update(new_values, exog)).data
        sample = assimilated(self._record, self._priors, data, np.random.default_rng(seed), progress)
        return warn_if_doubtful(self._with(sample))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter.

        Returns
        -------
        Mean, sd, equal-tailed interval, effective draws and R-hat.
        """
        return summaries.sample_table(self._record, level)

    def compare_em(self, level: float = 0.95) -> pd.DataFrame:
        """The EM estimate and its standard error beside the posterior.

        Returns
        -------
        A row for each parameter. `shift` is the gap between the two, in posterior sds.
        """
        point, posterior = self.em.summary(), self.summary(level)
        table = point[["estimate", "se"]].join(posterior[["mean", "sd", "lower", "upper"]])
        return table.assign(shift=(table["mean"] - table["estimate"]) / table["sd"], note=point["note"])

    def plot_em_vs_posterior(self, names: Iterable[str] | None = None, *, ax: AxesLike | None = None) -> "Figure":
        """Each parameter's posterior beside EM's estimate and normal approximation.

        Parameters
        ----------
        names
            The parameters ("sigma") or entries ("sigma[0]") to show. By default all.
        """
        from bayesmix.results.plots.parameters import em_vs_posterior

        return em_vs_posterior(self._record.entries, self.compare_em(), names, ax)

    def modes(self) -> pd.DataFrame:
        """A column for each separate mode, the largest first: its share of the draws, log density and means.

        The shares are the modes' probabilities only if the chains agree, which `diagnose` checks.
        """
        return summaries.mode_table(self._record)

    def thin(self, draws: int) -> Self:
        """A posterior with fewer draws, for quicker forecasts. `diagnose` still judges the whole run.

        Parameters
        ----------
        draws
            How many evenly spaced draws of each chain to keep.
        """
        return self._with(self._record.thinned(whole_number("draws", draws, 4)))

    def __repr__(self) -> str:
        size = f"{self._record.chains} chains, {len(self._draws):,} draws"
        lines = [
            f"{self._model!r} on {self._draws.data.training_size} ({size})",
            *self._update_notes(),
            self.summary().to_string(float_format="{:.4g}".format, max_rows=60),
            *(f"Warning: {check.finding}" for check in self._fitting_checks() if check.status == "problem"),
        ]
        return "\n".join(lines)
