"""Forecast means and covariances by recursion.

Given the regime, s = (lags, past errors, value, running sum, 1) is linear in the last s plus a shock
with mean 0. So Q[i] = E[s s' ; regime = i] obeys a linear recursion, as in any Markov jump linear
system, and holds every first and second moment. All that it needs besides is the expected variance
of the shock in each regime, for which most GARCH forms have a recursion of their own.

Of a differenced series, s holds a further running sum for each difference. The last two sums are reported: the level,
and its own sum.

Values are measured from the last observation, so that a variance is not the gap between two huge numbers.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.paths import Paths
from bayesmix.core.workspace import Blocks
from bayesmix.data.differences import undifferenced
from bayesmix.results.forecasting.setting import Setting

_CELLS = 4_000_000  # of Q at once


class Moments(NamedTuple):
    mean: Array  # (step, series)
    covariance: Array  # (step, series, series)
    summed_covariance: Array | None  # of the running sum

    @property
    def variance(self) -> Array:
        return np.diagonal(self.covariance, axis1=-2, axis2=-1)


class DrawMoments(NamedTuple):
    """Each draw's `Moments`, with an `Outlook`'s transformations. Those that no recursion gives are None."""

    mean: Array | None
    covariance: Array | None = None
    summed_covariance: Array | None = None

    @property
    def variance(self) -> Array | None:
        return None if self.covariance is None else np.diagonal(self.covariance, axis1=-2, axis2=-1)

    def summed(self) -> "DrawMoments":
        return DrawMoments(None if self.mean is None else self.mean.cumsum(axis=1), self.summed_covariance)

    def prices(self, last: Array, scale: float) -> "DrawMoments":
        return DrawMoments(None)

    def combined(self, weights: Array, name: str) -> "DrawMoments":
        mean = None if self.mean is None else self.mean @ weights[:, None]
        return DrawMoments(mean, *(None if one is None else projected(one, weights) for one in self[1:]))


def projected(covariances: Array, weights: Array) -> Array:
    """(..., 1, 1): the variance of a weighted sum of the series."""
    finite = np.where(np.isinf(covariances), 0, covariances) @ weights @ weights
    return np.where(np.isinf(covariances).any(axis=(-2, -1)), np.inf, finite)[..., None, None]


class _Places:
    """Where each part lies in s. The constant 1 is last."""

    def __init__(self, layout: Layout) -> None:
        d = layout.series
        self.lags = slice(0, d * layout.spec.mean.lags)
        self.errors = slice(self.lags.stop, self.lags.stop + layout.spec.mean.ma)
        self.value = slice(self.errors.stop, self.errors.stop + d)
        count = layout.spec.preparation.difference + 1
        self.sums = [slice(self.value.stop + i * d, self.value.stop + (i + 1) * d) for i in range(count)]
        self.size = self.sums[-1].stop + 1
        self.reported = slice(self.size - 2 * d - 1, None)
        self.receivers = [self.value, *self.sums, *([slice(0, d)] if self.lags.stop else [])]  # of each new value


def _shock_variances(setting: Setting, simulated: Array | None) -> Iterator[Array]:
    """The first step's probabilities, then E[sqrt(h) sqrt(h)' ; regime] for each later one.

    Each is (draw, regime, series, series), or has 1 for `series` if they all have the same h.
    """
    steps = setting.shares()
    yield next(steps)[..., None, None]
    if simulated is None:
        yield from (step[..., None, None] for step in islice(setting.expected_variances() or (), 1, None))
        return
    for shares, means in zip(steps, simulated[1:], strict=True):
        yield shares[..., None, None] * means


def _simulated_variances(setting: Setting, paths: Paths) -> Array:
    """By (step, regime), the mean of sqrt(h) sqrt(h)' over the paths that are in that regime then."""
    spec, table = setting.layout.spec, []
    sds = np.sqrt(paths.variances.reshape(*paths.regimes.shape, -1)).swapaxes(0, 1)
    for regime in range(spec.k):
        there = np.transpose(paths.regimes == regime)
        there[~there.any(axis=1)] = True  # where no path is in it, all stand in
        own = np.where(there[..., None], sds, 0)
        table.append(own.mT @ own / there.sum(axis=1)[:, None, None])
    return spec.variance.sharpened(np.stack(table, axis=1), setting.blocks, spec.laws, setting.horizon())


def forecast_moments(setting: Setting, paths: Paths) -> Moments:
    """In the user's units, over all draws. The paths are used only where the variances have no recursion."""
    if not setting.linear:
        return _from_paths(setting, paths)
    size = 2 * setting.layout.series + 1
    total = np.zeros((setting.steps, size, size))
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive model's moments leave the range of a float
        has_recursion = setting.expected_variances() is not None
        simulated = None if has_recursion else _simulated_variances(setting, paths)
        for chunk in _chunks(setting):
            for step, second in enumerate(_second_moments(chunk, simulated)):
                total[step] += second.sum(axis=(0, 1))
        return _central(setting, total / len(setting), _infinite(setting).any(axis=0))


def _from_paths(setting: Setting, paths: Paths) -> Moments:
    """Averages over the paths, but for the first step."""
    first = forecast_moments(setting.first_step(), Paths(*(array[:, :1] for array in paths)))
    with np.errstate(over="ignore", invalid="ignore"):
        mean = paths.values.mean(axis=0)
        gaps = paths.values - mean
        both = [np.einsum("nti,ntj->tij", own, own) / max(len(own) - 1, 1) for own in (gaps, gaps.cumsum(axis=1))]
    heavy = np.isinf(setting.layout.spec.emission.innovation_moments(setting.blocks.shapes)[1])
    for covariances in both:
        if heavy[:, setting.regimes_met].any():
            covariances[:] = np.inf
        covariances[0] = first.covariance[0]
    mean[0] = first.mean[0]
    return Moments(mean, *both)


def moments_by_draw(setting: Setting) -> DrawMoments:
    """In the user's units."""
    if not setting.linear:
        return DrawMoments(None)
    from_paths = setting.expected_variances() is None and setting.steps > 1
    stand_in = np.ones((setting.steps, 1, 1, 1))  # the means, and the first step, do not depend on it
    parts = []
    with np.errstate(over="ignore", invalid="ignore"):
        for chunk in _chunks(setting):
            steps = _second_moments(chunk, stand_in if from_paths or setting.steps == 1 else None)
            parts.append(_central(chunk, np.stack([second.sum(axis=1) for second in steps], axis=1), _infinite(chunk)))
    mean, covariance, summed = (np.concatenate(each) for each in zip(*parts, strict=True))
    return DrawMoments(mean) if from_paths else DrawMoments(mean, covariance, summed)


def _chunks(setting: Setting) -> Iterator[Setting]:
    size = max(_CELLS // (setting.layout.states * _Places(setting.layout).size ** 2), 1)
    return (setting.at(slice(start, start + size)) for start in range(0, len(setting), size))


def _base(setting: Setting) -> Array:
    """The level from which values are measured."""
    return setting.layout.spec.mean.reference_level(setting.data.latest_lags, setting.layout.series)


def _infinite(setting: Setting) -> Array:
    """(draw, step): whether a regime with no variance may have been met."""
    heavy = np.isinf(setting.layout.spec.emission.innovation_moments(setting.blocks.shapes)[1])
    if not heavy.any():
        return np.broadcast_to(False, (len(setting), setting.steps))
    met = np.column_stack([(heavy & (shares > 0)).any(axis=1) for shares in setting.shares()])
    return np.logical_or.accumulate(met, axis=1)


def _central(setting: Setting, second: Array, infinite: Array) -> Moments:
    """From the standardised second moments of (value, running sum, 1), by (..., step)."""
    d, scale = setting.layout.series, setting.data.units.scale
    first = second[..., :-1, -1]
    central = second[..., :-1, :-1] - first[..., :, None] * first[..., None, :]
    central[infinite] = np.inf
    steady = np.tile(setting.data.to_user(_base(setting)), (setting.steps, 1))
    mean, squares = undifferenced(steady, setting.data.latest_levels) + scale * first[..., :d], np.outer(scale, scale)
    return Moments(mean, central[..., :d, :d] * squares, central[..., d:, d:] * squares)


def _second_moments(setting: Setting, simulated: Array | None) -> Iterator[Array]:
    """For each step, E[s s' ; regime] by (draw, regime), of the part of s that is (value, running sum, 1)."""
    layout, blocks, base = setting.layout, setting.blocks, _base(setting)
    at, d = _Places(layout), layout.series
    move, spread = _system(layout, blocks, at)
    offsets, sds = layout.spec.emission.innovation_moments(blocks.shapes)
    factors = layout.spec.variance.factors(blocks.scales)
    finite_variances = np.where(np.isinf(sds), 0, sds)[..., None, None] ** 2
    first_factors = layout.spec.variance.factors_at(blocks.scales, setting.origin.variances)
    first_shock, shock = (own @ own.mT * finite_variances for own in (first_factors, factors))
    intercept, ar, coef = np.split(blocks.mean, [1, 1 + at.lags.stop], axis=-1)
    base_lags = np.tile(base, layout.spec.mean.lags)
    level = intercept[..., 0] + (ar @ base_lags - base) + offsets[..., None] * factors[..., 0]

    second, transitions = _known_moments(setting, setting.origin.lags - base_lags, at), setting.moves() or iter(())
    for step, variances in enumerate(_shock_variances(setting, simulated)):
        if step:
            second = (next(transitions).mT @ second.reshape(len(setting), layout.k, -1)).reshape(second.shape)
        for receiver in at.receivers:
            move[:, :, receiver, -1] = level + coef @ setting.inputs.regressors[step]
        move[:, :, :d, -1] -= layout.spec.mean.lag_offsets(blocks)
        second = move @ second @ move.mT + spread @ ((shock if step else first_shock) * variances) @ spread.T
        yield second[:, :, at.reported, at.reported]


def _system(layout: Layout, blocks: Blocks, at: _Places) -> tuple[Array, Array]:
    """s becomes move[draw, regime] @ s + spread @ shock. The constants of the mean equation are left out."""
    d, q = layout.series, layout.spec.mean.ma
    move, spread = np.zeros((len(blocks.mean), layout.k, at.size, at.size)), np.zeros((at.size, d))
    move[:, :, at.lags, at.lags] = np.eye(at.lags.stop, k=-d)
    move[:, :, at.errors, at.errors], spread[at.errors] = np.eye(q, k=-1), np.eye(q, d)
    sums = slice(at.value.stop, -1)
    move[:, :, sums, sums], move[:, :, -1, -1] = np.kron(np.tri(len(at.sums)), np.eye(d)), 1.0
    for receiver in at.receivers:
        move[:, :, receiver, at.lags] = blocks.mean[..., 1 : 1 + at.lags.stop]
        move[:, :, receiver, at.errors] = blocks.ma[:, None, None]
        spread[receiver] = np.eye(d)
    return move, spread


def _known_moments(setting: Setting, lags: Array, at: _Places) -> Array:
    """Q before the first step, when s is known for each state."""
    layout, n = setting.layout, len(setting)
    draws, states = np.divmod(np.arange(n * layout.states), layout.states)
    known = np.zeros((n * layout.states, at.size))
    known[:, at.lags] = layout.spec.mean.state_lags(
        setting.blocks, draws, states, setting.origin._replace(lags=lags).lags_of(draws)
    )
    known[:, at.errors], known[:, -1] = setting.origin.errors[draws], 1.0
    away = (setting.before[draws] - setting.data.latest_levels) / setting.data.units.scale
    for order, place in enumerate(reversed(at.sums[:-1])):
        known[:, place] = np.diff(away, order, axis=1)[:, -1]
    by_regime = known.reshape(n, layout.k, -1, at.size)
    return (by_regime.mT * setting.first_states.reshape(n, layout.k, 1, -1)) @ by_regime
