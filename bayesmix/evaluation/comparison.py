"""`compare`: posteriors ranked by how well they predict, with stacking weights and a combined forecast."""

import warnings
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.utils import ELPDData

from bayesmix.arrays import DatesLike, ExogLike, Seed
from bayesmix.data.dates import show
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, flag, one_of, warn
from bayesmix.evaluation.overlap import common_rows, scored_by_all
from bayesmix.evaluation.schedule import first_target
from bayesmix.evaluation.status import as_html, as_text, no_result, verdict
from bayesmix.evaluation.validation import Job, Score, leave_future_out, leave_one_out
from bayesmix.evaluation.workers import Failure, Workers, root_seed, run_tasks
from bayesmix.families.model import Model
from bayesmix.inference.records import FOREIGN_PRIORS
from bayesmix.results.fit import draws_of, record_of
from bayesmix.results.forecast import Forecast
from bayesmix.results.plots import AxesLike
from bayesmix.results.pooling import pooled_forecast
from bayesmix.results.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = {"lfo": "leave-future-out", "loo": "leave-one-out"}
_REFIT_OPTIONS = ("draws", "chains", "tune", "cores", "target_accept", "retries", "starts")
_MOST_DATES = 500  # that leave-future-out scores by default
_FEWEST_DRAWS = 100  # below which the tail of the importance ratios is too short to smooth
_SMALLEST_WEIGHT = 1e-4  # below this a weight is the optimiser's rounding of 0


@documented
def compare(
    posteriors: Mapping[str, Posterior],
    method: str = "lfo",
    *,
    start: int | Hashable | None = None,
    exact: bool = False,
    seed: Seed = None,
    executor: Workers = None,
    progress: bool = True,
    **refit_options: object,
) -> "Comparison":
    """Rank posteriors of one series by their log predictive density (elpd) on the dates that they all score.

    Parameters
    ----------
    posteriors
        Two or more results of `model.fit`, by name.
    method
        "lfo" predicts each date from a posterior of the earlier dates alone. Each model is fitted again on the
        past, carried forward by importance sampling, and refitted where Pareto k demands. "loo" refits nothing,
        but its parameters have seen the later dates.
    start
        The first date to score: a label, or a position in the first posterior's `data`. By default "lfo" scores
        the later half, at most 500 dates, and "loo" all.
    exact
        Whether "lfo" refits at every date.
    refit_options
        Passed to `model.fit` by "lfo": draws, chains, tune, cores, target_accept, retries or starts.

    Returns
    -------
    The ranking, with stacking weights and a combined forecast.

    Examples
    --------
    >>> models = {"normal": bm.MAR(1, 0), "t": bm.MAR(1, 0, "t")}
    >>> posteriors = {name: model.fit(returns, seed=1, progress=False) for name, model in models.items()}
    >>> ranking = bm.compare(posteriors, "loo", progress=False)
    >>> table = ranking.table
    >>> forecast = ranking.forecast(5, seed=1)
    """
    lfo = one_of("method", method, _METHODS) == "lfo"
    fits = _checked(posteriors)
    for name in refit_options:
        one_of("option for refits", name, _REFIT_OPTIONS)
    if (flag("exact", exact) or refit_options) and not lfo:
        raise ValueError('method="loo" refits nothing, so it takes neither exact nor options for refits.')
    # Values added by `update` are not in the posterior, so they cannot be left out of it.
    histories = {name: draws_of(fit).data if lfo else draws_of(fit).data.training() for name, fit in fits.items()}
    dates, rows = common_rows(histories)
    lead = next(iter(fits))
    skipped = _skipped(start, lfo, dates, draws_of(fits[lead]).data.series.index, rows[lead])
    if lfo and (foreign := [name for name, fit in fits.items() if FOREIGN_PRIORS in record_of(fit).settings]):
        raise ValueError(
            f"{foreign[0]!r} has draws from a model of your own, so it cannot be fitted again on the past under its "
            'priors. Use method="loo".'
        )
    kept = skipped + np.flatnonzero(scored_by_all(histories, rows)[skipped:])
    if len(kept) < 2:
        raise DataError(f"From {show(dates[skipped])} on, the gaps leave fewer than two dates that all models score.")
    root = root_seed(seed)
    jobs = [Job(fit, rows[name].start + kept, root, exact, refit_options) for name, fit in fits.items()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter")  # said below, with the model and the date
        scorer = leave_future_out if lfo else leave_one_out
        done = dict(run_tasks(scorer, jobs, executor, progress=progress, description="Models"))
    scores = {}
    for position, name in enumerate(fits):
        if isinstance(score := done[position], Failure):
            hint = f" from {show(dates[skipped])} on (a later start leaves more to fit on)" if lfo else ""
            raise no_result(f"A model could not be scored{hint}", {name: score})
        if not (finite := np.isfinite(score.elpd)).all():
            raise DataError(
                f"{name!r} gives no finite density at {show(dates[kept[finite.argmin()]])}. "
                "Check that value, or leave the model out."
            )
        scores[name] = score
    for name, score in scores.items():
        if score.doubts:
            warn(f"{name}: {' '.join(score.doubts)}")
    return Comparison(fits, scores, dates[kept], method)


def _checked(posteriors: object) -> dict[str, Posterior]:
    if not isinstance(posteriors, Mapping):
        raise TypeError(f'compare needs a dict such as {{"name": posterior}}, not a {type(posteriors).__name__}.')
    if len(posteriors) < 2:
        raise ValueError(f"compare needs at least two posteriors, not {len(posteriors)}.")
    for name, fit in posteriors.items():
        if not isinstance(name, str):
            raise TypeError(f"The names of the posteriors must be text, not {name!r}.")
        if not isinstance(fit, Posterior):
            raise TypeError(
                f"{name!r} is a {type(fit).__name__}, not a posterior from model.fit. "
                "To rank EM fits, use bayesmix.select or bayesmix.backtest."
            )
        if not isinstance(fit.model, Model):
            raise TypeError(
                f"{name!r} is a MARMA posterior. Its likelihood covers only the last cluster of the adjusted series, "
                "which was chosen with all the data in view. Rank it by its forecasts, with bayesmix.backtest."
            )
        if len(draws_of(fit)) < _FEWEST_DRAWS:
            raise ValueError(f"{name!r} has {len(draws_of(fit))} draws; importance sampling needs {_FEWEST_DRAWS}.")
    return dict(posteriors)


def _skipped(start: Hashable, lfo: bool, dates: pd.Index, index: pd.Index, rows: range) -> int:
    """How many of the common dates, which are `rows` of `index`, go unscored."""
    if start is None:
        return max(len(dates) // 2, len(dates) - _MOST_DATES) if lfo else 0
    skipped = first_target(index, 0, start) - rows.start
    if not lfo <= skipped < len(dates) - 1:
        raise DataError(
            f"start={start!r} must leave {'dates to fit on, and ' * lfo}at least two to score, among those that "
            f"all the posteriors model: {show(dates[0])} to {show(dates[-1])}."
        )
    return skipped


def _ranked(scores: dict[str, Score], draws: dict[str, int]) -> pd.DataFrame:
    """ArviZ's table. It exponentiates the terms, so each date's highest is taken off: only differences matter."""
    highest = np.max([score.elpd for score in scores.values()], axis=0)
    records = {
        name: ELPDData(
            elpd=score.elpd.sum(),
            se=np.sqrt(len(highest) * score.elpd.var()),
            p=score.p,
            n_samples=draws[name],
            n_data_points=len(highest),
            scale="log",
            warning=bool(score.doubts),
            good_k=score.good_k,
            elpd_i=xr.DataArray(score.elpd - highest),
            pareto_k=xr.DataArray(score.pareto_k),
        )
        for name, score in scores.items()
    }
    with np.errstate(divide="ignore", invalid="ignore"):  # the optimiser may try a corner that gives a date no density
        table = az.compare(records, method="stacking", round_to="none")
    weights = table["weight"].where(table["weight"] >= _SMALLEST_WEIGHT, 0.0)
    table = table[["rank", "elpd", "se", "elpd_diff", "dse", "p"]].assign(weight=weights / weights.sum())
    extra = {name: {"refits": len(score.refits)} | verdict(score.doubts) for name, score in scores.items()}
    return table.join(pd.DataFrame.from_dict(extra, orient="index")).rename_axis("model")


@documented
class Comparison:
    """Posteriors ranked by predictive density. Made by `compare`."""

    def __init__(self, fits: dict[str, Posterior], scores: dict[str, Score], dates: pd.Index, method: str, /) -> None:
        self._table = _ranked(scores, {name: len(draws_of(fit)) for name, fit in fits.items()})
        self._fits, self._dates, self._method = fits, dates, method
        self._scores = {name: scores[name] for name in self._table.index}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, the best first: `elpd`, its gap `elpd_diff` to the best with standard error `dse`,
        the effective number of parameters `p`, the stacking `weight`, and how many `refits` were made.
        """
        return self._table.copy()

    @property
    def method(self) -> str:
        """Either "lfo" or "loo"."""
        return self._method

    @property
    def best(self) -> Posterior:
        """The posterior with the highest elpd."""
        return self._fits[self._table.index[0]]

    @property
    def weights(self) -> pd.Series:
        """The weights whose mixture of one-step densities scores highest. They are not model probabilities."""
        return self._table["weight"].copy()

    @property
    def pointwise(self) -> pd.DataFrame:
        """Dates by models: each value's log predictive density, in the data's units."""
        return pd.DataFrame({name: score.elpd for name, score in self._scores.items()}, self._dates)

    @property
    def pareto_k(self) -> pd.DataFrame:
        """Dates by models: the tail shape of the importance ratios, or NaN where the model had just been refitted."""
        return pd.DataFrame({name: score.pareto_k for name, score in self._scores.items()}, self._dates)

    def forecast(
        self,
        h: int,
        exog: ExogLike | Mapping[str, ExogLike] | None = None,
        seed: Seed = None,
        *,
        paths: int = 10_000,
        dates: DatesLike | None = None,
    ) -> Forecast:
        """The posteriors' forecasts mixed by the stacking weights; each path follows one model.

        Parameters
        ----------
        exog
            The regressors of the steps ahead: one table for all the models that have any, or `{name: table}`.
        """
        return pooled_forecast(self._fits, self.weights, h, exog, seed, paths, dates)

    def plot(self, *, ax: AxesLike | None = None) -> "Figure":
        """Each model's gap to the best, with its uncertainty."""
        from bayesmix.evaluation.ranking_plots import differences

        return differences(self._table, self._title, ax)

    @property
    def _title(self) -> str:
        dates = self._dates
        return f"{_METHODS[self._method].capitalize()} on {len(dates):,} dates, {show(dates[0])} to {show(dates[-1])}"

    def __repr__(self) -> str:
        return as_text(self._title, self._table)

    def _repr_html_(self) -> str:
        return as_html(self._title, self._table)
