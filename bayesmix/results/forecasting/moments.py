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
from bayesmix.core.layout import Layout
from bayesmix.core.paths import Origin, Paths
from bayesmix.core.workspace import Blocks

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


def regime_probabilities(blocks: Blocks, origin: Origin, h: int) -> Iterator[Array]:
    """(draw, regime) for each step."""
    now = origin.states.reshape(*blocks.transition.shape[:2], -1).sum(axis=2)
    for _ in range(h):
        yield now
        now = np.einsum("nj,nji->ni", now, blocks.transition)


def _expected_variances(layout: Layout, blocks: Blocks, origin: Origin, h: int) -> Iterator[Array] | None:
    return layout.spec.emission.expected_variances(blocks, origin.variances, regime_probabilities(blocks, origin, h))


def _shock_variances(
    layout: Layout, blocks: Blocks, origin: Origin, h: int, simulated: Array | None
) -> Iterator[Array]:
    """E[the variance recursion ; regime], (draw, regime), for each step."""
    if simulated is None:
        yield from _expected_variances(layout, blocks, origin, h) or ()
        return
    steps = regime_probabilities(blocks, origin, h)
    yield next(steps) * origin.variances
    for shares, means in zip(steps, simulated[1:], strict=True):
        yield shares * means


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
    d, h, blocks = layout.series, len(regressors), layout.blocks(thetas)
    has_recursion = _expected_variances(layout, blocks, origin, h) is not None
    simulated = None if has_recursion else _simulated_variances(paths, layout.k)
    base = layout.spec.mean.reference_level(origin.lags, d)
    chunk = max(_CELLS // (layout.states * _Places(layout).size ** 2), 1)
    total = np.zeros((h, 2 * d + 1, 2 * d + 1))
    for start in range(0, len(thetas), chunk):
        part = slice(start, start + chunk)
        total += _second_moments(layout, thetas[part], origin.at(part), base, regressors, simulated)
    total /= len(thetas)
    first = total[:, :-1, -1]
    central = total[:, :-1, :-1] - first[:, :, None] * first[:, None]
    heavy = np.isinf(layout.spec.emission.innovation_moments(blocks.shapes)[1])
    if heavy.any():
        reached = [(shares[heavy] > 0).any() for shares in regime_probabilities(blocks, origin, h)]
        central[np.logical_or.accumulate(reached)] = np.inf
    return Moments(base + first[:, :d], central[:, :d, :d], central[:, d:, d:])


def _second_moments(
    layout: Layout, thetas: Array, origin: Origin, base: Array, regressors: Array, simulated: Array | None
) -> Array:
    """For each step, the sum over draws of the second moments of (value, running sum, 1)."""
    blocks, at, d = layout.blocks(thetas), _Places(layout), layout.series
    move, spread = _system(layout, blocks, at)
    offsets, sds = layout.spec.emission.innovation_moments(blocks.shapes)
    factors = layout.spec.variance.factors(blocks.scales)
    finite_variances = np.where(np.isinf(sds), 0, sds)[..., None, None] ** 2
    shock = spread @ (factors @ factors.mT * finite_variances) @ spread.T
    intercept, ar, coef = np.split(blocks.mean, [1, 1 + at.lags.stop], axis=-1)
    base_lags = np.tile(base, layout.spec.mean.lags)
    level = intercept[..., 0] + (ar @ base_lags - base) + offsets[..., None] * factors[..., 0]

    second = _known_moments(layout, blocks, origin._replace(lags=origin.lags - base_lags), at)
    result = np.empty((len(regressors), 2 * d + 1, 2 * d + 1))
    for step, variances in enumerate(_shock_variances(layout, blocks, origin, len(regressors), simulated)):
        for receiver in at.receivers:
            move[:, :, receiver, -1] = level + coef @ regressors[step]
        move[:, :, :d, -1] -= layout.spec.mean.lag_offsets(blocks)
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
    known[:, at.lags] = layout.spec.mean.state_lags(blocks, draws, states, origin.lags)
    known[:, at.errors], known[:, -1] = origin.errors[draws], 1.0
    by_regime = known.reshape(n, layout.k, -1, at.size)
    return (by_regime.mT * origin.states.reshape(n, layout.k, 1, -1)) @ by_regime
