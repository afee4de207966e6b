"""Quantities by date, in standardised units. Each takes the run of one draw; `average` pools the draws."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.kernels import filters
from bayesmix.kernels import plan as block
from bayesmix.parts.innovations.base import EllipticalLaw
from bayesmix.parts.likelihood import Likelihood
from bayesmix.parts.paths import innovation_moments, law_moments


def spread_evenly(available: int, wanted: int) -> Array:
    """Up to `wanted` positions out of `available`."""
    count = min(available, wanted)
    return np.arange(count) * available // count


def average(
    likelihood: Likelihood, thetas: Array, quantity: Callable[[Likelihood], Array], most: int, *, smooth: bool = False
) -> Array:
    """The mean over at most `most` draws, taken one at a time so that memory does not grow with them."""
    chosen, total = thetas[spread_evenly(len(thetas), most)], np.zeros(())
    for theta in chosen:
        likelihood.run(theta, smooth=smooth)
        total = total + quantity(likelihood)
    return total / len(chosen)


def _scale_factors(run: Likelihood) -> Array:
    """(regime, series, series, date or 1): what z is multiplied by."""
    layout = run.layout
    if layout.spec.variance.dynamic:
        return np.sqrt(run.variances)[:, None, None]
    return layout.blocks(run.theta).scales.reshape(layout.k, layout.series, layout.series, 1)


def regime_covariances(run: Likelihood) -> Array:
    """(regime, series, series, date or 1): the covariance of the innovation."""
    factors = _scale_factors(run)
    sds = innovation_moments(run.layout, run.layout.blocks(run.theta).shapes)[1]
    with np.errstate(invalid="ignore"):
        return np.einsum("kict,kjct->kijt", factors, factors) * sds[:, None, None, None] ** 2


def _state_means(run: Likelihood) -> Array:
    layout = run.layout
    offsets = (
        innovation_moments(layout, layout.blocks(run.theta).shapes)[0][:, None, None] * _scale_factors(run)[:, :, 0]
    )
    return run.problem.y - run.errors + np.repeat(offsets, layout.states // layout.k, axis=0)


def predictive_mean(run: Likelihood) -> Array:
    """(series, date), one step ahead."""
    return np.einsum("st,sit->it", run.states("predicted"), _state_means(run))


def predictive_square(run: Likelihood) -> Array:
    """(series, series, date): the second moment, one step ahead."""
    means, shares = _state_means(run), run.regimes("predicted")[:, None, None]
    with np.errstate(invalid="ignore"):
        within = np.where(shares > 0, shares * regime_covariances(run), 0.0).sum(axis=0)
    return within + np.einsum("st,sit,sjt->ijt", run.states("predicted"), means, means)


def tails(run: Likelihood) -> Array:
    """(2, series, date): the predictive probability below and above each value, given the series before it."""
    layout, predicted = run.layout, run.states("predicted")
    blocks, span = layout.blocks(run.theta), layout.states // layout.k
    means, sds = law_moments(layout, blocks.shapes)
    each = np.empty((2, layout.states, layout.series, run.dates))
    weights = np.repeat(np.log(predicted.clip(1e-300))[:, None], layout.series, axis=1)
    for regime, law in enumerate(layout.spec.laws):
        rows, (a, b) = slice(regime * span, (regime + 1) * span), blocks.shapes[regime]
        z = run.errors[rows] / _scale_factors(run)[regime, 0, 0] if not layout.vector else run.z[rows]
        z = means[regime] + sds[regime] * z if layout.spec.variance.dynamic else z
        each[:, rows, 0] = law.cdf_and_sf(z[:, 0], a, b)
        if isinstance(law, EllipticalLaw):
            for given in range(1, layout.series):
                distance, diagonal = (z[:, :given] ** 2).sum(axis=1), blocks.scales[regime, :: layout.series + 1]
                each[:, rows, given] = law.cdf_and_sf(*law.conditional(z[:, given], distance, a, given), b)
                weights[rows, given] += law.radial_logpdf(distance, a, given) - np.log(diagonal[:given]).sum()
    return (each * special.softmax(weights, axis=0)).sum(axis=1)


def normal_scores(both_tails: Array) -> Array:
    below, above = both_tails.clip(1e-300)
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def break_probabilities(run: Likelihood) -> Array:
    """(break, date): the probability that a date is the first of each later segment."""
    k = run.layout.k
    return run.states("smoothed")[1:] * run.work[block.SPARE + 1, 1:k]


def most_likely_path(run: Likelihood) -> Array:
    layout = run.layout
    with np.errstate(divide="ignore"):
        start, transition = np.log(run.start()), np.log(layout.blocks(run.theta).transition)
        end = np.log(np.eye(layout.k)[-1]) if layout.spec.switching.ordered else np.zeros(layout.states)
    return filters.most_likely_path(run.table, start, transition, end) // (layout.states // layout.k)
