"""Forecast means and covariances by recursion.

Given the regime, the next value is linear in s = (lags, past errors, running sum, 1) plus a shock
with mean 0. So Q[i] = E[s s' ; regime = i] obeys a linear recursion, as in any Markov jump linear
system, and holds every first and second moment. All that it needs besides is the expected variance
of the shock in each regime, for which most GARCH forms have a recursion of their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.parts.layout import Layout
from bayesmix.parts.paths import Origin, Paths, innovation_moments, state_lags
from bayesmix.parts.variances import Garch
from bayesmix.results.dynamics import scale_factors

_CELLS = 4_000_000  # of Q at once


class Moments(NamedTuple):
    mean: Array  # (step, series)
    covariance: Array  # (step, series, series)
    summed_covariance: Array | None  # of the running sum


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
    differs = np.ptp(means, axis=1).any(axis=(0, 1))
    return not differs.any() or not (differs[1:].any() or variance.asymmetric or variance.klaassen)


def _shock_variances(layout: Layout, thetas: Array, origin: Origin, h: int, simulated: Array | None) -> Iterator[Array]:
    """E[squared scale ; regime], (draw, regime), for each step; for a constant scale just the probability."""
    blocks, variance = layout.blocks(thetas), layout.spec.variance
    steps = regime_probabilities(layout, thetas, origin, h)
    if not variance.dynamic:
        yield from steps
        return
    omega, alpha, gamma, beta = np.moveaxis(blocks.scales, -1, 0)
    alpha, levels = alpha + gamma / 2, blocks.mean[:, :, 0, 0]
    gaps = (levels[:, :, None] - levels[:, None]) ** 2
    for step, shares in enumerate(steps):
        if step == 0:
            joint = shares[:, :, None] * origin.variances[:, None]  # [n, i, j] = E[h of j ; regime i]
            own = shares * origin.variances
        elif simulated is not None:
            own = shares * simulated[step]
        elif variance.klaassen:
            own = shares * omega + (alpha + beta) * np.einsum("nj,nji->ni", own, blocks.transition)
        else:
            joint = np.einsum("nli,nlj->nij", blocks.transition, joint)
            own = np.diagonal(joint, axis1=1, axis2=2)
        yield own
        squares = own[:, :, None] + shares[:, :, None] * gaps
        joint = shares[:, :, None] * omega[:, None] + alpha[:, None] * squares + beta[:, None] * joint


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
    size = len(origin.lags) + layout.spec.mean.ma + 2 * d + 1
    chunk, total = max(_CELLS // (layout.states * size**2), 1), np.zeros((h, 2 * d + 1, 2 * d + 1))
    for start in range(0, len(thetas), chunk):
        part = slice(start, start + chunk)
        some = Origin(origin.lags, origin.errors[part], origin.variances[part], origin.states[part])
        total += _second_moments(layout, thetas[part], some, regressors, simulated)
    total /= len(thetas)
    first = total[:, :-1, -1]
    central = total[:, :-1, :-1] - first[:, :, None] * first[:, None]
    heavy = np.isinf(innovation_moments(layout, layout.blocks(thetas).shapes)[1])
    if heavy.any():
        reached = [(shares[heavy] > 0).any() for shares in regime_probabilities(layout, thetas, origin, h)]
        central[np.logical_or.accumulate(reached)] = np.inf
    return Moments(first[:, :d], central[:, :d, :d], central[:, d:, d:])


def _second_moments(layout: Layout, thetas: Array, origin: Origin, regressors: Array, simulated: Array | None) -> Array:
    """For each step, the sum over draws of the second moments of (value, running sum, 1)."""
    blocks, n, k, d = layout.blocks(thetas), len(thetas), layout.k, layout.series
    lagged, q = len(origin.lags), layout.spec.mean.ma
    value, running = slice(lagged + q, lagged + q + d), slice(lagged + q + d, lagged + q + 2 * d)
    size = running.stop + 1
    # s becomes move @ s + spread @ shock; s also keeps the latest value, to read it off.
    move, spread = np.zeros((n, k, size, size)), np.zeros((size, d))
    equation = move[:, :, value]
    equation[..., :lagged], equation[..., lagged : lagged + q] = (
        blocks.mean[..., 1 : 1 + lagged],
        blocks.ma[:, None, None],
    )
    move[:, :, running], spread[value], spread[running] = equation, np.eye(d), np.eye(d)
    move[:, :, running, running], move[:, :, -1, -1] = np.eye(d), 1.0
    if lagged:
        move[:, :, :lagged, :lagged] = np.eye(lagged, k=-d)
        move[:, :, :d], spread[:d] = equation, np.eye(d)
    if q:
        move[:, :, lagged : lagged + q, lagged : lagged + q], spread[lagged] = np.eye(q, k=-1), 1.0

    offsets, sds = innovation_moments(layout, blocks.shapes)
    factors = np.ones((n, k, 1, 1)) if layout.spec.variance.dynamic else scale_factors(layout, thetas)
    shock = spread @ (factors @ factors.mT * np.where(np.isinf(sds), 0, sds)[..., None, None] ** 2) @ spread.T
    level = blocks.mean[..., 0] + offsets[..., None] * factors[..., 0]

    draws, states = np.divmod(np.arange(n * layout.states), layout.states)
    known = np.zeros((n * layout.states, size))
    known[:, :lagged] = state_lags(layout, blocks.mean[:, :, :1, :1][draws], origin.lags, states)
    known[:, lagged : lagged + q], known[:, -1] = origin.errors[draws], 1.0
    known = known.reshape(n, k, -1, size)
    second = (known.mT * origin.states.reshape(n, k, 1, -1)) @ known

    result = np.empty((len(regressors), 2 * d + 1, 2 * d + 1))
    for step, weights in enumerate(_shock_variances(layout, thetas, origin, len(regressors), simulated)):
        constant = level + blocks.mean[..., 1 + lagged :] @ regressors[step]
        move[:, :, value, -1] = move[:, :, running, -1] = constant
        if lagged:
            move[:, :, :d, -1] = constant - (blocks.mean[..., 0] if layout.spec.mean.memory else 0)
        second = move @ second @ move.mT + shock * weights[..., None, None]
        result[step] = second[:, :, value.start :, value.start :].sum(axis=(0, 1))
        second = (blocks.transition.mT @ second.reshape(n, k, -1)).reshape(second.shape)
    return result
