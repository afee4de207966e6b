"""Forecast means and covariances by recursion.

Given the regime, s = (lags, past errors, value, running sum, 1) is linear in the last s plus a shock
with mean 0. So Q[i] = E[s s' ; regime = i] obeys a linear recursion, as in any Markov jump linear
system, and holds every first and second moment. All that it needs besides is the expected variance
of the shock in each regime, for which most GARCH forms have a recursion of their own.

Values are measured from the last observation, so that a variance is not the gap between two huge numbers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.parts.layout import Blocks, Layout
from bayesmix.parts.paths import Origin, Paths, innovation_moments, state_lags
from bayesmix.parts.variances import Garch
from bayesmix.results.dynamics import scale_factors

_CELLS = 4_000_000  # of Q at once


class Moments(NamedTuple):
    mean: Array  # (step, series)
    covariance: Array  # (step, series, series)
    summed_covariance: Array | None  # of the running sum


class _Places:
    """Where each part lies in s. The constant 1 is last."""

    def __init__(self, layout: Layout) -> None:
        d = layout.series
        self.lags = slice(0, d * layout.spec.mean.lags)
        self.errors = slice(self.lags.stop, self.lags.stop + layout.spec.mean.ma)
        self.value = slice(self.errors.stop, self.errors.stop + d)
        self.running = slice(self.value.stop, self.value.stop + d)
        self.size = self.running.stop + 1
        self.receivers = [self.value, self.running, *([slice(0, d)] if self.lags.stop else [])]  # of each new value


def regime_probabilities(layout: Layout, thetas: Array, origin: Origin, h: int) -> Iterator[Array]:
    """(draw, regime) for each step."""
    transitions = layout.blocks(thetas).transition
    now = origin.states.reshape(len(thetas), layout.k, -1).sum(axis=2)
    for _ in range(h):
        yield now
        now = np.einsum("nj,nji->ni", now, transitions)


def has_recursion(layout: Layout, thetas: Array) -> bool:
    """Whether the expected variances follow exactly from a recursion."""
    variance, means = layout.spec.variance, layout.blocks(thetas).mean
    if not isinstance(variance, Garch):
        return not variance.dynamic
    if variance.asymmetric and not all(law.symmetric for law in layout.spec.laws):
        return False
    differs = np.ptp(means, axis=1).any(axis=(0, 1))  # by column of the design
    if variance.asymmetric or variance.klaassen:
        return not differs.any()
    return not differs[1:].any()  # other intercepts only add a constant to a regime's squared error


def _shock_variances(layout: Layout, thetas: Array, origin: Origin, h: int, simulated: Array | None) -> Iterator[Array]:
    """E[squared scale ; regime], (draw, regime), for each step; for a constant scale just the probability."""
    blocks, variance = layout.blocks(thetas), layout.spec.variance
    steps = regime_probabilities(layout, thetas, origin, h)
    if not variance.dynamic:
        yield from steps
    elif simulated is not None:
        yield next(steps) * origin.variances
        yield from (shares * means for shares, means in zip(steps, simulated[1:], strict=True))
    else:
        yield from (_klaassen if variance.klaassen else _haas)(blocks, origin.variances, steps)


def _klaassen(blocks: Blocks, first: Array, steps: Iterator[Array]) -> Iterator[Array]:
    omega, alpha, gamma, beta = np.moveaxis(blocks.scales, -1, 0)
    own = next(steps) * first
    yield own
    for shares in steps:
        own = shares * omega + (alpha + gamma / 2 + beta) * np.einsum("nj,nji->ni", own, blocks.transition)
        yield own


def _haas(blocks: Blocks, first: Array, steps: Iterator[Array]) -> Iterator[Array]:
    """Every regime's variance moves, whichever is in force: joint[draw, i, j] is E[variance of j ; regime i]."""
    omega, alpha, gamma, beta = np.moveaxis(blocks.scales[:, None], -1, 0)
    levels = blocks.mean[:, :, 0, 0]
    gaps, joint = (levels[:, :, None] - levels[:, None]) ** 2, None
    for shares in (step[:, :, None] for step in steps):
        joint = shares * first[:, None] if joint is None else blocks.transition.mT @ joint
        own = np.diagonal(joint, axis1=1, axis2=2)
        yield own
        joint = shares * omega + (alpha + gamma / 2) * (own[:, :, None] + shares * gaps) + beta * joint


def _simulated_variances(paths: Paths, k: int) -> Array:
    """(step, regime): the mean squared scale over the paths that are in that regime then."""
    table = np.empty((paths.regimes.shape[1], k))
    for regime in range(k):
        there = paths.regimes == regime
        counts = there.sum(axis=0)
        mean = np.where(there, paths.variances, 0).sum(axis=0) / counts.clip(1)
        table[:, regime] = np.where(counts > 0, mean, paths.variances.mean(axis=0))
    return table


def forecast_moments(layout: Layout, thetas: Array, origin: Origin, regressors: Array, paths: Paths) -> Moments:
    """In standardised units, over all draws. The paths are used only where the variances have no recursion."""
    d, h = layout.series, len(regressors)
    simulated = None if has_recursion(layout, thetas) else _simulated_variances(paths, layout.k)
    base = origin.lags[:d] if len(origin.lags) and not layout.spec.mean.memory else np.zeros(d)
    chunk = max(_CELLS // (layout.states * _Places(layout).size ** 2), 1)
    total = np.zeros((h, 2 * d + 1, 2 * d + 1))
    for start in range(0, len(thetas), chunk):
        part = slice(start, start + chunk)
        some = Origin(origin.lags, origin.errors[part], origin.variances[part], origin.states[part])
        total += _second_moments(layout, thetas[part], some, base, regressors, simulated)
    total /= len(thetas)
    first = total[:, :-1, -1]
    central = total[:, :-1, :-1] - first[:, :, None] * first[:, None]
    heavy = np.isinf(innovation_moments(layout, layout.blocks(thetas).shapes)[1])
    if heavy.any():
        reached = [(shares[heavy] > 0).any() for shares in regime_probabilities(layout, thetas, origin, h)]
        central[np.logical_or.accumulate(reached)] = np.inf
    return Moments(base + first[:, :d], central[:, :d, :d], central[:, d:, d:])


def _second_moments(
    layout: Layout, thetas: Array, origin: Origin, base: Array, regressors: Array, simulated: Array | None
) -> Array:
    """For each step, the sum over draws of the second moments of (value, running sum, 1)."""
    blocks, at, d = layout.blocks(thetas), _Places(layout), layout.series
    move, spread = _system(layout, blocks, at)
    offsets, sds = innovation_moments(layout, blocks.shapes)
    factors = np.ones((*sds.shape, 1, 1)) if layout.spec.variance.dynamic else scale_factors(layout, thetas)
    shock = spread @ (factors @ factors.mT * np.where(np.isinf(sds), 0, sds)[..., None, None] ** 2) @ spread.T
    intercept, ar, coef = np.split(blocks.mean, [1, 1 + at.lags.stop], axis=-1)
    base_lags = np.tile(base, layout.spec.mean.lags)
    level = intercept[..., 0] + (ar @ base_lags - base) + offsets[..., None] * factors[..., 0]

    second = _known_moments(layout, blocks, origin._replace(lags=origin.lags - base_lags), at)
    result = np.empty((len(regressors), 2 * d + 1, 2 * d + 1))
    for step, variances in enumerate(_shock_variances(layout, thetas, origin, len(regressors), simulated)):
        for receiver in at.receivers:
            move[:, :, receiver, -1] = level + coef @ regressors[step]
        if layout.spec.mean.memory:  # Hamilton's lags are deviations from their regime's mean
            move[:, :, :d, -1] -= intercept[..., 0]
        second = move @ second @ move.mT + shock * variances[..., None, None]
        result[step] = second[:, :, at.value.start :, at.value.start :].sum(axis=(0, 1))
        second = (blocks.transition.mT @ second.reshape(len(thetas), layout.k, -1)).reshape(second.shape)
    return result


def _system(layout: Layout, blocks: Blocks, at: _Places) -> tuple[Array, Array]:
    """s becomes move[draw, regime] @ s + spread @ shock. The constants of the mean equation are left out."""
    d, q = layout.series, layout.spec.mean.ma
    move, spread = np.zeros((len(blocks.mean), layout.k, at.size, at.size)), np.zeros((at.size, d))
    move[:, :, at.lags, at.lags] = np.eye(at.lags.stop, k=-d)
    move[:, :, at.errors, at.errors], spread[at.errors] = np.eye(q, k=-1), np.eye(q, d)
    move[:, :, at.running, at.running], move[:, :, -1, -1] = np.eye(d), 1.0
    for receiver in at.receivers:
        move[:, :, receiver, at.lags] = blocks.mean[..., 1 : 1 + at.lags.stop]
        move[:, :, receiver, at.errors] = blocks.ma[:, None, None]
        spread[receiver] = np.eye(d)
    return move, spread


def _known_moments(layout: Layout, blocks: Blocks, origin: Origin, at: _Places) -> Array:
    """Q before the first step, when s is known for each state."""
    n = len(blocks.mean)
    draws, states = np.divmod(np.arange(n * layout.states), layout.states)
    known = np.zeros((n * layout.states, at.size))
    known[:, at.lags] = state_lags(layout, blocks.mean[:, :, :1, :1][draws], origin.lags, states)
    known[:, at.errors], known[:, -1] = origin.errors[draws], 1.0
    known = known.reshape(n, layout.k, -1, at.size)
    return (known.mT * origin.states.reshape(n, layout.k, 1, -1)) @ known
