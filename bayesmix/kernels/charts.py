"""The posterior as seen in one chart of an atlas (inference/atlas.py), and the moves from one chart to another.

A `state` is one row: its scalars, then z, the momentum, the gradient in z, the position, and the target's result.
`given` is the table of `Atlas.arrays`, the target's address, and then the target's own inputs.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.tables import integers, matrix, vector
from bayesmix.kernels.targets import call_target
from bayesmix.kernels.vectormath import dot, fill, is_finite, set_scaled

CHART_DEGREES = 10.0  # of freedom, of the t densities by which charts share out the space
_WEIGHTS, _ROOTS, _CENTERS, _PRECISIONS, _WHITENERS, _LOG_HEIGHTS, _TARGET, _INPUTS = range(8)
HEIGHT = 0  # the log of the posterior times the chart's share
EXCESS = 1  # the log of the posterior over the atlas's own density
SCALARS = 2
Z, MOMENTUM, SLOPE, POSITION, RESULT = range(5)


@helper
def size_of(given: Array) -> int:
    return given[_CENTERS, 2]


@helper
def part(state: Array, n: int, which: int) -> Array:
    return state[SCALARS + which * n : SCALARS + which * n + n]


@kernel
def _shares(given: Array, position: Array, shares: Array, pulls: Array) -> float:
    """The atlas's log density. Fills in each chart's and mirror image's share, and the gradient of its log density."""
    centers, precisions, n = matrix(given, _CENTERS), matrix(given, _PRECISIONS), position.size
    gap, top, mass = np.empty(n), -np.inf, 0.0
    for other in range(shares.size):
        pull = pulls[other]
        for i in range(n):
            gap[i], pull[i] = position[i] - centers[other, i], 0.0
        add_rows(pull, 1.0, gap, precisions[other * n :])
        distance = CHART_DEGREES + dot(gap, pull)
        set_scaled(pull, -(CHART_DEGREES + n) / distance, pull)
        shares[other] = vector(given, _LOG_HEIGHTS)[other] - 0.5 * (CHART_DEGREES + n) * math.log(distance)
        top = shares[other] if shares[other] > top else top
    for other in range(shares.size):
        shares[other] = math.exp(shares[other] - top)
        mass += shares[other]
    set_scaled(shares, 1.0 / mass, shares)
    return top + math.log(mass)


@kernel
def locate(given: Array, chart: int, state: Array) -> None:
    """Fill in all of a state but its momentum, from its z. An impossible one has a height of minus infinity."""
    n, images = size_of(given), given[_CENTERS, 1]
    root, position, slope = matrix(given, _ROOTS)[chart * n :], part(state, n, POSITION), part(state, n, SLOPE)
    result, pull, shares, pulls = state[SCALARS + RESULT * n :], np.empty(n), np.empty(images), np.empty((images, n))
    set_scaled(position, 1.0, matrix(given, _CENTERS)[chart])
    add_dots(position, 1.0, root, part(state, n, Z))
    call_target(integers(given, _TARGET)[0], (given[_INPUTS:], position, result))
    excess = result[0] - _shares(given, position, shares, pulls)
    height = result[0] + math.log(shares[chart])
    shares[chart] -= 1.0
    set_scaled(pull, 1.0, result[1 : 1 + n])
    add_rows(pull, -1.0, shares, pulls)
    fill(slope, 0.0)
    add_rows(slope, 1.0, pull, root)
    possible = is_finite(height + dot(slope, slope))
    state[HEIGHT], state[EXCESS] = (height, excess) if possible else (-np.inf, -np.inf)


@helper
def _drawn(probabilities: Array, uniform: float) -> int:
    index = 0
    while index < probabilities.size - 1 and uniform > probabilities[index]:
        uniform -= probabilities[index]
        index += 1
    return index


@kernel
def rechart(given: Array, chart: int, state: Array, uniform: float) -> int:
    """Draw the chart given the position. If it is a mirror image, the regimes are relabelled to suit the original."""
    n, images = size_of(given), given[_CENTERS, 1]
    shares, position, z = np.empty(images), part(state, n, POSITION), part(state, n, Z)
    _shares(given, position, shares, np.empty((images, n)))
    image = _drawn(shares, uniform)
    if image == chart:
        return chart
    for i in range(n):
        position[i], z[i] = position[i] - matrix(given, _CENTERS)[image, i], 0.0
    add_dots(z, 1.0, matrix(given, _WHITENERS)[image * n :], position)
    chart = image % given[_WEIGHTS, 2]
    locate(given, chart, state)
    return chart


@kernel
def jump(given: Array, chart: int, state: Array, tried: Array, rng: np.random.Generator) -> int:
    """A Metropolis step to any chart and any direction from its center, at the same distance. -1 if it is refused."""
    n, weights = size_of(given), vector(given, _WEIGHTS)
    z, direction = part(state, n, Z), part(tried, n, Z)
    other = _drawn(weights, rng.random())
    for i in range(n):
        direction[i] = rng.standard_normal()
    set_scaled(direction, math.sqrt(dot(z, z) / dot(direction, direction)), direction)
    locate(given, other, tried)
    if not math.log(rng.random()) < tried[EXCESS] - state[EXCESS]:
        return -1
    set_scaled(state, 1.0, tried)
    return other
