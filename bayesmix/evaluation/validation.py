"""One posterior's log predictive density by date, from ArviZ's leave-future-out and leave-one-out."""

from dataclasses import replace
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from bayesmix.arrays import Array
from bayesmix.data.dates import show
from bayesmix.evaluation.estimable import estimable
from bayesmix.evaluation.status import doubts_of
from bayesmix.evaluation.workers import task_seed
from bayesmix.parts.likelihood import Likelihood
from bayesmix.results.posterior import Posterior

_CELLS = 10_000_000  # draws times dates given to ArviZ's `loo` at once


class Job(NamedTuple):
    posterior: Posterior
    rows: range  # of its series: the dates to score
    seed: int
    exact: bool
    options: dict[str, Any]  # for `model.fit`


class Score(NamedTuple):
    elpd: Array  # by date
    pareto_k: Array  # by date; NaN where the density comes straight from a refit
    good_k: float
    p: float
    refits: list[int]  # positions among the scored dates, before each of which the model was fitted
    doubts: list[str]


def log_densities(fit: Posterior, rows: range, *, as_forecast: bool) -> xr.DataArray:
    """Each row's log density given the rows before it, by (chain, draw, date), in the data's units.

    A change-point likelihood also says that the series ends in the last segment. That is no part of any
    value's density, so a placeholder date is added to take it. With `as_forecast`, the rows come after
    those that were fitted, and so continue the last segment.
    """
    history = fit._history
    first, stop = rows.start - history.start, rows.stop - history.start
    y, x = (np.hstack([array[:, :stop], array[:, stop - 1 : stop]]) for array in (history.y, history.x))
    run, terms = Likelihood(fit._layout, y, x, history.backcast), np.empty((len(fit._thetas), len(rows)))
    last_segment = as_forecast and fit._layout.spec.switching.ordered
    for draw, theta in enumerate(fit._thetas):
        run.run(theta)
        terms[draw] = (run.table[-1] if last_segment else run.terms)[first:stop]
    terms += history.log_jacobian
    return xr.DataArray(fit._by_chain(terms), {"date": rows}, ("chain", "draw", "date"), name="y")


def _tree(fit: Posterior, terms: xr.DataArray | None = None) -> xr.DataTree:
    """Without absent entries, whose NaN would spoil the effective sample size that ArviZ tunes its smoothing by."""
    groups = {"posterior": xr.Dataset({"theta": (("chain", "draw", "entry"), fit._by_chain(fit._entries[1]))})}
    return xr.DataTree.from_dict(groups | ({} if terms is None else {"log_likelihood": terms.to_dataset()}))


def _good_k(draws: int) -> float:
    """The largest Pareto k at which this many draws are reliable (Vehtari and others 2024)."""
    return float(min(1 - 1 / np.log10(draws), 0.7))


def leave_one_out(job: Job) -> Score:
    fit, rows = job.posterior, job.rows
    elpd, pareto_k, p = [], [], 0.0
    for part in np.array_split(np.array(rows), 1 + min(len(rows) * len(fit._thetas) // _CELLS, len(rows) // 2 - 1)):
        found = az.loo(_tree(fit, log_densities(fit, range(part[0], part[-1] + 1), as_forecast=False)), pointwise=True)
        elpd.append(found.elpd_i.to_numpy())
        pareto_k.append(found.pareto_k.to_numpy())
        p += found.p
    shapes, good_k = np.concatenate(pareto_k), _good_k(len(fit._thetas))
    with doubts_of(fit.model) as doubts:
        fit._warn_if_doubtful()
    if (bad := shapes > good_k).any():
        worst = fit._history.series.index[rows[int(np.nanargmax(shapes))]]
        doubts.append(
            f"Pareto k is above {good_k:.2f} on {bad.sum()} of {len(rows):,} dates, the worst being {show(worst)}, "
            'so its score is probably too high. Use method="lfo", which refits.'
        )
    return Score(np.concatenate(elpd), shapes, good_k, p, [], doubts)


def leave_future_out(job: Job) -> Score:
    fit, rows = job.posterior, job.rows
    wrapper = _Refits(job)
    good_k = _good_k(wrapper.options["draws"] * wrapper.options["chains"])
    # The full posterior serves only for p, the gap between in-sample and predictive densities.
    in_sample = log_densities(fit, range(rows.start - 1, rows.stop), as_forecast=False)
    found = az.lfo_cv(
        _tree(fit, in_sample),
        wrapper,
        min_observations=1,
        forecast_horizon=1,
        time_dim="date",
        pointwise=True,
        method="exact" if job.exact else "approx",
        k_threshold=good_k,
    )
    shapes = np.full(len(rows), np.nan) if job.exact else found.pareto_k.to_numpy()
    doubts = []
    if wrapper.doubts:
        row, said = next(iter(wrapper.doubts.items()))
        doubts.append(
            f"{len(wrapper.doubts)} of its {len(wrapper.cuts)} fits on the past warned, the first before "
            f"{show(fit._history.series.index[row])}: {said}"
        )
    return Score(found.elpd_i.to_numpy(), shapes, good_k, found.p, [cut - rows.start for cut in wrapper.cuts], doubts)


class _Refits(az.SamplingWrapper):
    """Fits afresh on the raw past. Scaling, priors, PCA, backcast and starts owe nothing to the full posterior."""

    def __init__(self, job: Job) -> None:
        fit = job.posterior
        super().__init__(fit.model)
        self.job, self.history = job, fit._history
        self.options = {"chains": fit._chains, "draws": len(fit._thetas) // fit._chains} | job.options
        self.cuts: list[int] = []
        self.doubts: dict[int, str] = {}

    def sel_observations(self, idx: Array) -> tuple[int, range]:
        cut = self.job.rows.stop - len(idx)
        return cut, range(cut, self.job.rows.stop)

    def sample(self, cut: int) -> Posterior:
        series, known = self.history.series, self.history.exog
        given = None if known is None else self.history.regressors.frame(known, series.index)
        with doubts_of(self.model) as doubts:
            model, exog = estimable(self.model, given, cut, self.history.start)
            past = model.fit(
                pd.DataFrame(series.values[:cut], series.index[:cut], list(series.names)),
                None if exog is None else exog.iloc[:cut],
                seed=task_seed(self.job.seed, cut),
                progress=False,
                hold_back=self.history.start,
                **self.options,
            )
        self.cuts.append(cut)
        if doubts:
            self.doubts[cut] = " ".join(doubts)
        regressors = past._history.regressors
        coded = None if exog is None else regressors.coded(regressors.read(exog))
        self.latest: Posterior = past._on(replace(past._history, series=series, exog=coded))
        return self.latest

    def get_inference_data(self, fitted_model: Posterior) -> xr.DataTree:
        return _tree(fitted_model)

    def log_likelihood__i(self, excluded_obs: range, idata__i: xr.DataTree) -> xr.DataArray:
        return log_densities(self.latest, excluded_obs, as_forecast=True)
