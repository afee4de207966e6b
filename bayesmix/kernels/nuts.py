"""A chain of the No-U-Turn sampler that changes chart between trajectories, and splits a step where it is too long.

The trajectory and the choice among its states are those of Hoffman and Gelman (2014) and Betancourt (2017). The
splitting is the deterministic rule of Bou-Rabee, Carpenter, Kleppe and Liu (2025): a step is halved until it keeps the
energy, and ends the trajectory if the way back would have been split differently. Both leave the posterior as it is.
"""

import math
from typing import Any

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.charts import HEIGHT, MOMENTUM, SLOPE, Z, jump, locate, part, rechart, size_of
from bayesmix.kernels.vectormath import add_scaled, dot, fill, set_scaled

STATISTICS = (
    "diverging", "energy", "tree_depth", "reached_max_treedepth", "n_steps", "step_size", "acceptance_rate",
    "split_steps", "jumps",
)  # fmt: skip
DIVERGING, ENERGY, DEPTH, DEEPEST, GRADIENTS, STEP, ACCEPTANCE, SPLIT, JUMPED = range(len(STATISTICS))
DONE, STOP, SPENT = range(3)  # of `control`: iterations so far, whether to give up, gradients so far
MOST_DOUBLINGS = 10
_DIVERGENCE = 1000.0  # an error in the energy, as in Stan and PyMC
_TOLERANCE = 1.0  # the error in the energy past which a step is split
_JITTER = 0.2  # of the step size, so that no length of trajectory resonates with the posterior


@helper
def _energy(state: Array, n: int) -> float:
    momentum = part(state, n, MOMENTUM)
    return 0.5 * dot(momentum, momentum) - state[HEIGHT]


@kernel
def _leap(given: Array, chart: int, step: float, parts: int, start: Array, end: Array, stats: Array) -> float:
    """Cover a step in so many leapfrog steps, and return the size of the error in the energy."""
    n = size_of(given)
    set_scaled(end, 1.0, start)
    z, momentum, slope = part(end, n, Z), part(end, n, MOMENTUM), part(end, n, SLOPE)
    for _ in range(parts):
        add_scaled(momentum, 0.5 * step / parts, slope)
        add_scaled(z, step / parts, momentum)
        locate(given, chart, end)
        stats[GRADIENTS] += 1
        if end[HEIGHT] == -np.inf:
            return np.inf
        add_scaled(momentum, 0.5 * step / parts, slope)
    return abs(_energy(end, n) - _energy(start, n))


@kernel
def _advance(given: Array, chart: int, step: float, finest: int, start: Array, end: Array, stats: Array) -> int:
    """Into how many parts the step was split, or 0 if the way back would have taken fewer."""
    parts: Any = np.int64(1)  # a literal would have `_leap` compiled twice
    while _leap(given, chart, step, parts, start, end, stats) > _TOLERANCE and parts < finest:
        parts *= 2
    fewer = parts // 2 if end[HEIGHT] > -np.inf else 0
    while fewer:
        if _leap(given, chart, -step, fewer, end, np.empty(end.size), stats) <= _TOLERANCE:
            return 0
        fewer //= 2
    return parts


@kernel
def _turned(states: Array, n: int, one: int, other: int) -> bool:
    """Whether a stretch turns back between its ends, or between either end and the near end of its other half."""
    first, last = (one, other) if one < other else (other, one)
    middle = (first + last) // 2
    for a, b in ((first, last), (first, middle + 1), (middle, last)):
        for end in (a, b):
            momentum = part(states[end], n, MOMENTUM)
            if dot(part(states[b], n, Z), momentum) < dot(part(states[a], n, Z), momentum):
                return True
    return False


@kernel
def _trajectory(
    given: Array, chart: int, step: float, finest: int, states: Array, stats: Array, rng: np.random.Generator
) -> int:
    """Grow one from the middle row of `states`, and return the row that it leads to."""
    n, chosen = size_of(given), len(states) // 2
    first, last, start, total, steps, open_ended = chosen, chosen, _energy(states[chosen], n), 1.0, 0, True
    while open_ended and stats[DEPTH] < MOST_DOUBLINGS:
        way, edge = (1, last) if rng.random() < 0.5 else (-1, first)
        mass, pick, length, leaf = 0.0, edge, last - first + 1, 0
        while open_ended and leaf < length:
            leaf, steps = leaf + 1, steps + 1
            at = edge + way * leaf
            parts = _advance(given, chart, way * step, finest, states[at - way], states[at], stats)
            error = _energy(states[at], n) - start
            weight = math.exp(-error)
            if parts != 1:
                stats[SPLIT] += 1
            elif error < _DIVERGENCE:
                stats[ACCEPTANCE] += weight if weight < 1.0 else 1.0
            if not abs(error) < _DIVERGENCE:
                stats[DIVERGING] = 1
            open_ended, span, mass = parts > 0 and not stats[DIVERGING], 2, mass + weight
            if rng.random() * mass < weight:
                pick = at
            while open_ended and leaf % span == 0:
                open_ended, span = not _turned(states, n, at - way * (span - 1), at), 2 * span
        if open_ended:
            chosen = pick if rng.random() * total < mass else chosen
            first, last, total = (
                (first, last + length, total + mass) if way > 0 else (first - length, last, total + mass)
            )
            stats[DEPTH] += 1
            open_ended = not _turned(states, n, first, last)
    stats[DEEPEST], stats[ACCEPTANCE], stats[ENERGY] = open_ended, stats[ACCEPTANCE] / steps, _energy(states[chosen], n)
    return chosen


@kernel
def run_chain(
    given: Array, state: Array, step: float, aim: float, finest: int, jumps: int,
    draws: Array, stats: Array, control: Array, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Fill `draws` with states, and `stats`. Given an acceptance rate to aim at, the step size adapts.

    So many jumps are tried before each trajectory, at one gradient each.
    """
    n, states = size_of(given), np.empty((2 ** (MOST_DOUBLINGS + 1), state.size))
    middle, chart = states[len(states) // 2], np.int64(0)
    locate(given, chart, state)
    for iteration in range(len(draws)):
        if control[STOP]:
            return
        own = stats[iteration]
        fill(own, 0.0)
        chart = rechart(given, chart, state, rng.random())
        for _ in range(jumps):
            reached = jump(given, chart, state, middle, rng)
            if reached >= 0:
                chart, own[JUMPED] = reached, own[JUMPED] + 1
        set_scaled(middle, 1.0, state)
        for i in range(n):
            part(middle, n, MOMENTUM)[i] = rng.standard_normal()
        jittered = step * (1.0 + _JITTER * (2.0 * rng.random() - 1.0))
        set_scaled(state, 1.0, states[_trajectory(given, chart, jittered, finest, states, own, rng)])
        set_scaled(draws[iteration], 1.0, state)
        own[STEP] = step
        control[DONE] += 1
        control[SPENT] += np.int64(own[GRADIENTS])
        if aim:
            step *= math.exp((own[ACCEPTANCE] - aim) / math.sqrt(iteration + 4.0))
