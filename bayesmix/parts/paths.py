"""Simulated paths, in standardised units. Forecasts, `simulate` and predictive checks all come from here."""

from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.simulation import run_paths
from bayesmix.parts.layout import Layout
from bayesmix.parts.variances import UNBOUNDED, Reach


class Origin(NamedTuple):
    """All that each draw of the parameters needs to know of the past to take its next step."""

    lags: Array  # (lag and series), latest first
    errors: Array  # (draw, lag), latest first
    variances: Array  # (draw, regime): the next squared scales
    states: Array  # (draw, state): the next probabilities


class Paths(NamedTuple):
    values: Array  # (path, step, series)
    regimes: Array  # (path, step)
    variances: Array  # (path, step): the squared scale of the regime in force


def innovation_moments(layout: Layout, shapes: Array) -> tuple[Array, Array]:
    """The mean and sd of z for each (..., regime)."""
    if layout.spec.variance.dynamic:
        return np.zeros(shapes.shape[:-1]), np.ones(shapes.shape[:-1])
    return law_moments(layout, shapes)


def law_moments(layout: Layout, shapes: Array) -> tuple[Array, Array]:
    """The mean and sd of each (..., regime)'s law at scale 1."""
    pairs = [law.moments(shapes[..., i, 0], shapes[..., i, 1]) for i, law in enumerate(layout.spec.laws)]
    means, sds = zip(*pairs, strict=True)
    return np.stack(means, axis=-1), np.stack(sds, axis=-1)


def state_lags(layout: Layout, means: Array, lags: Array, states: Array) -> Array:
    """The lags that the mean equation multiplies, for pairs of mean coefficients and states."""
    result = np.tile(lags, (len(states), 1))
    for lag in range(memory := layout.spec.mean.memory):
        regimes = states // layout.k ** (memory - 1 - lag) % layout.k
        result[:, lag] -= means[np.arange(len(states)), regimes, 0, 0]
    return result


def walk(
    layout: Layout,
    thetas: Array,
    draw: Array,
    origin: Origin,
    first_states: Array,
    regimes: Array,
    regressors: Array,
    rng: np.random.Generator,
    reach: Reach,
) -> Paths:
    """One path for each entry of `draw`, along its row of `regimes`."""
    blocks, spec = layout.blocks(thetas), layout.spec
    values = np.empty((*regimes.shape, layout.series))
    means, sds = law_moments(layout, blocks.shapes)
    for regime, law in enumerate(spec.laws):
        where = regimes == regime
        own = np.repeat(draw, where.sum(axis=1))
        z = law.sample(rng, blocks.shapes[own, regime, 0], blocks.shapes[own, regime, 1], layout.series)
        values[where] = (z - means[own, regime, None]) / sds[own, regime, None] if spec.variance.dynamic else z
    variances = np.empty(regimes.shape)
    run_paths(
        layout.plan,
        spec.variance.klaassen,
        thetas,
        draw,
        np.ascontiguousarray(regimes),
        np.array(regressors, order="C"),
        state_lags(layout, blocks.mean[:, :, :1, :1][draw], origin.lags, first_states),
        np.ascontiguousarray(origin.errors[draw]),
        np.ascontiguousarray(origin.variances),
        origin.states.reshape(len(thetas), layout.k, -1).sum(axis=2),
        tuple(map(float, reach)),
        values,
        variances,
    )
    return Paths(values, regimes, variances)


def replicate(
    layout: Layout,
    thetas: Array,
    lags: Array,
    regressors: Array,
    backcast: float,
    rng: np.random.Generator,
    burn_in: int = 0,
    reach: Reach = UNBOUNDED,
) -> Paths:
    """A whole series for each draw, started as the likelihood starts: one date for each row of `regressors`."""
    blocks, spec, n = layout.blocks(thetas), layout.spec, len(regressors)
    memory, transitions = spec.mean.memory, np.ascontiguousarray(blocks.transition)
    if spec.switching.ordered:
        regimes = np.pad(spec.switching.draw(transitions, n, rng), ((0, 0), (burn_in, 0)))
    else:
        regimes = spec.switching.draw(transitions, memory + burn_in + n, rng)
    first_states = regimes[:, : memory + 1] @ layout.k ** np.arange(memory + 1)
    errors, variances = np.zeros((len(thetas), spec.mean.ma)), spec.variance.first(blocks.scales, backcast)
    origin = Origin(lags, errors, variances, spec.switching.initial(transitions))
    regressors = np.pad(regressors, ((burn_in, 0), (0, 0)), mode="mean")
    paths = walk(
        layout, thetas, np.arange(len(thetas)), origin, first_states, regimes[:, memory:], regressors, rng, reach
    )
    return Paths(*(array[:, burn_in:] for array in paths))


def replicate_design(
    layout: Layout, thetas: Array, x: Array, backcast: float, rng: np.random.Generator, reach: Reach = UNBOUNDED
) -> Paths:
    """`replicate` with the first lags and the regressors of a design."""
    split = layout.columns - layout.regressors
    return replicate(layout, thetas, x[1:split, 0], x[split:].T, backcast, rng, reach=reach)
