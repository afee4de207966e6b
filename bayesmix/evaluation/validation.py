"""One posterior's log predictive density by date, from ArviZ's leave-future-out and leave-one-out."""

from dataclasses import replace
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from bayesmix.arrays import Array
from bayesmix.core.likelihood import Likelihood
from bayesmix.data.dates import for_windows, show
from bayesmix.evaluation.estimable import estimable
from bayesmix.evaluation.status import doubts_of
from bayesmix.evaluation.workers import task_seed
from bayesmix.inference.records import Sample
from bayesmix.results.fit import record_of, warn_if_doubtful
from bayesmix.results.posterior import Posterior

_CELLS = 10_000_000  # draws times dates given to ArviZ's `loo` at once


class Job(NamedTuple):
    posterior: Posterior
    rows: Array  # of its series: the dates to score
    seed: int
    exact: bool
    options: dict[str, Any]  # for `model.fit`


class Score(NamedTuple):
    elpd: Array  # by date
    pareto_k: Array  # by date; NaN where the density comes straight from a refit
    good_k: float
    p: float
    refits: list[int]  # rows from the first that is scored, before each of which the model was fitted
    doubts: list[str]


def log_densities(sample: Sample, rows: Array, *, as_forecast: bool) -> xr.DataArray:
    """Each row's log density given the rows before it, by (chain, draw, date), in the data's units.

    A change-point likelihood also says that the series ends in the last segment. That is no part of any
    value's density, so a placeholder date is added to take it. With `as_forecast`, the rows come after
    those that were fitted, and so continue the last segment.
    """
    draws, data = sample.draws, sample.draws.data
    dates = np.asarray(rows) - data.start
    run, terms = Likelihood.with_placeholder(draws.layout, data, dates[-1] + 1), np.empty((len(draws), len(rows)))
    for draw, theta in enumerate(draws.thetas):
        run.run(theta)
        terms[draw] = (draws.spec.switching.later_terms(run) if as_forecast else run.terms)[dates]
    terms += data.log_jacobian[dates]
    return xr.DataArray(sample.by_chain(terms), {"date": rows}, ("chain", "draw", "date"), name="y")


def _tree(sample: Sample, terms: xr.DataArray | None = None) -> xr.DataTree:
    """Without absent entries, whose NaN would spoil the effective sample size that ArviZ tunes its smoothing by."""
    groups = {
        "posterior": xr.Dataset({"theta": (("chain", "draw", "entry"), sample.by_chain(sample.entries.to_numpy()))})
    }
    return xr.DataTree.from_dict(groups | ({} if terms is None else {"log_likelihood": terms.to_dataset()}))


def _good_k(draws: int) -> float:
    """The largest Pareto k at which this many draws are reliable (Vehtari and others 2024)."""
    return float(min(1 - 1 / np.log10(draws), 0.7))


def leave_one_out(job: Job) -> Score:
    sample, rows = record_of(job.posterior), job.rows
    elpd, pareto_k, p = [], [], 0.0
    parts = 1 + min(len(rows) * len(sample.draws) // _CELLS, len(rows) // 2 - 1)
    for part in np.array_split(rows, parts):
        terms = log_densities(sample, part, as_forecast=False)
        found = az.loo(_tree(sample, terms), pointwise=True)
        elpd.append(found.elpd_i.to_numpy())
        pareto_k.append(found.pareto_k.to_numpy())
        p += found.p
    shapes, good_k = np.concatenate(pareto_k), _good_k(len(sample.draws))
    with doubts_of(job.posterior.model) as doubts:
        warn_if_doubtful(job.posterior)
    if (bad := shapes > good_k).any():
        worst = sample.draws.data.series.index[rows[int(np.nanargmax(shapes))]]
        doubts.append(
            f"Pareto k is above {good_k:.2f} on {bad.sum()} of {len(rows):,} dates, the worst being {show(worst)}, "
            'so its score is probably too high. Use method="lfo", which refits.'
        )
    return Score(np.concatenate(elpd), shapes, good_k, p, [], doubts)


def leave_future_out(job: Job) -> Score:
    """Its weights learn from every date that the model scores, though a rival's gaps may keep some unreported."""
    sample = record_of(job.posterior)
    own = sample.draws.data.start + sample.draws.data.scored_dates
    rows = own[(job.rows[0] <= own) & (own <= job.rows[-1])]
    wrapper, kept = _Refits(job._replace(rows=rows)), np.isin(rows, job.rows)
    good_k = _good_k(wrapper.options["draws"] * wrapper.options["chains"])
    # The full posterior serves only for p, the gap between in-sample and predictive densities.
    in_sample = log_densities(sample, np.r_[rows[0] - 1, rows], as_forecast=False)
    found = az.lfo_cv(
        _tree(sample, in_sample),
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
            f"{show(sample.draws.data.series.index[row])}: {said}"
        )
    p, refits = float(found.p_lfo_i[kept].sum()), [cut - int(job.rows[0]) for cut in wrapper.cuts]
    return Score(found.elpd_i.to_numpy()[kept], shapes[kept], good_k, p, refits, doubts)


class _Refits(az.SamplingWrapper):
    """Fits afresh on the raw past. Scaling, priors, PCA, backcast and starts owe nothing to the full posterior."""

    def __init__(self, job: Job) -> None:
        sample = record_of(job.posterior)
        super().__init__(job.posterior.model)
        self.job, self.data = job, sample.draws.data
        self.options = {"chains": sample.chains, "draws": sample.sampled_length} | job.options
        self.cuts: list[int] = []
        self.doubts: dict[int, str] = {}

    def sel_observations(self, idx: Array) -> tuple[int, Array]:
        later = self.job.rows[-len(idx) :]
        return int(later[0]), later

    def sample(self, cut: int) -> Sample:
        series, known = self.data.series, self.data.exog
        labels = for_windows(series.index)
        given = None if known is None else self.data.regressors.frame(known, labels)
        with doubts_of(self.model) as doubts:
            model, exog = estimable(self.model, given, cut, self.data.start)
            past = model.fit(
                pd.DataFrame(series.values[:cut], labels[:cut], list(series.names)),
                None if exog is None else exog.iloc[:cut],
                seed=task_seed(self.job.seed, cut),
                progress=False,
                hold_back=self.data.held_back,
                **self.options,
            )
        self.cuts.append(cut)
        if doubts:
            self.doubts[cut] = " ".join(doubts)
        drawn = record_of(past)
        regressors = drawn.draws.data.regressors
        coded = None if exog is None else regressors.coded(regressors.read(exog))
        self.latest: Sample = drawn.on(replace(drawn.draws.data, series=series, exog=coded))
        return self.latest

    def get_inference_data(self, fitted_model: Sample) -> xr.DataTree:
        return _tree(fitted_model)

    def log_likelihood__i(self, excluded_obs: Array, idata__i: xr.DataTree) -> xr.DataArray:
        return log_densities(self.latest, excluded_obs, as_forecast=True)
