"""Letting a sample learn from later values by importance resampling."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.core.likelihood import Likelihood
from bayesmix.data.prepared import Data
from bayesmix.errors import DataError
from bayesmix.inference.estimate import maximise
from bayesmix.inference.labels import relabelled
from bayesmix.inference.records import Estimate, Sample
from bayesmix.inference.search import Effort
from bayesmix.kernels.later import later_logliks

_LEAST_EFFICIENCY = 0.5  # the share of the draws' worth that all reweighting since the sampler ran must leave
_EFFICIENCY = "efficiency"
_PROBES, _SHORTEST_PAST = 100, 64
_FORGOTTEN = 1e-4  # an error in a log weight


def reweighted(sample: Sample, data: Data, rng: np.random.Generator) -> Sample | None:
    """The sample as a posterior of all of `data`, or None if the weights are too uneven for that.

    The priors keep the scale that the first training window gave them.
    """
    log_weights = _log_weights(sample.draws.on(data))
    if not np.isfinite(log_weights).any():
        return None
    weights = softmax(log_weights)
    efficiency = sample.settings.get(_EFFICIENCY, 1.0) / (len(weights) * (weights**2).sum())
    if efficiency < _LEAST_EFFICIENCY:
        return None
    positions = np.array([_systematic(chain, rng) for chain in sample.by_chain(log_weights)])
    moved = sample.at(positions).on(replace(data, trained=len(data.series)))
    distinct = np.diff(moved.draws.flats, axis=0).any(axis=1).mean()
    if distinct < _LEAST_EFFICIENCY:  # many small steps each drop a few draws
        return None
    settings = {**sample.settings, _EFFICIENCY: float(efficiency)}
    densities = moved.stats["lp"] + np.take_along_axis(sample.by_chain(log_weights), positions, axis=1)
    return Sample(moved.draws, _climbed(moved.estimate), {**moved.stats, "lp": densities}, settings)


def _log_weights(draws: Draws) -> Array:
    """Each draw's likelihood of all the dates, over that of the dates which it was drawn from.

    Most filters forget. So only as much of the past is run as gives a spread of the draws their exact weights.
    """
    data, layout = draws.data, draws.layout
    new, may_end = data.nobs - data.trained_dates, np.repeat(draws.spec.switching.final(), layout.states // layout.k)

    def with_past(dates: int, thetas: Array) -> Array:
        run = Likelihood(layout, data.y[:, -dates - new :], data.x[:, -dates - new :], data.backcast)
        return later_logliks(run.problem, thetas, new, may_end)

    probes = draws.thetas[spread_evenly(len(draws), _PROBES)]
    exact, past = with_past(data.trained_dates, probes), _SHORTEST_PAST
    while past < data.trained_dates and not np.allclose(with_past(past, probes), exact, rtol=0, atol=_FORGOTTEN):
        past *= 2
    return with_past(past, draws.thetas) + data.log_jacobian[-new:].sum()


def _systematic(log_weights: Array, rng: np.random.Generator) -> Array:
    """Positions in proportion to the weights, in order, so that the mixing diagnostics see the repeats."""
    points = (rng.random() + np.arange(len(log_weights))) / len(log_weights)
    return np.searchsorted(softmax(log_weights).cumsum(), points).clip(max=len(log_weights) - 1)


def _climbed(estimate: Estimate) -> Estimate:
    """The nearest maximum on the estimate's present data, with its regimes numbered as they were."""
    old = estimate.draws
    try:
        found = maximise(old.spec, old.data, 0, Effort(starts=0), [estimate], progress=False)
    except DataError:
        return Estimate(old)
    return found.numbered_as(relabelled(found.optima, old, old.layout.exchangeable))
