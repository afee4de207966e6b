"""The optimiser's coordinates.

`flat` lists the model's own parameters once each, and `theta = base + sign * flat[gather]`. A point
`u` has one unconstrained coordinate for each entry of `flat`. A bounded entry is
lower + (upper - lower) sin(u)^2, possibly on a log or reciprocal scale. Unlike a logistic curve this
reaches a bound at a finite point with curvature, so estimates on a boundary converge like any other.
Bounds may be linear in earlier entries, which gives simplexes, GARCH stationarity and entries that the user holds.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.plan import Plan, call_likelihood
from bayesmix.kernels.vectormath import fill, is_finite

FIXED, FREE, LINEAR, LOG, RECIPROCAL, REST = range(6)  # REST: the entry equals its upper bound


class Space(NamedTuple):
    gather: Array
    sign: Array
    base: Array
    kind: Array
    bounds: Array  # (entry, 2)
    parents: Array  # (entry, parent): the entries that its bounds depend on, then -1
    slopes: Array  # (entry, parent, 2)


class Problem(NamedTuple):
    plan: Plan
    space: Space
    y: Array
    x: Array
    backcast: Array
    work: Array


@helper
def _warp(kind: int, value: float) -> float:
    return math.log(value) if kind == LOG else 1.0 / value if kind == RECIPROCAL else value


@kernel
def _bounds(space: Space, flat: Array, i: int) -> tuple[float, float]:
    lower, upper = space.bounds[i, 0], space.bounds[i, 1]
    for j in range(space.parents.shape[1]):
        if space.parents[i, j] >= 0:
            lower += space.slopes[i, j, 0] * flat[space.parents[i, j]]
            upper += space.slopes[i, j, 1] * flat[space.parents[i, j]]
    return _warp(space.kind[i], lower), _warp(space.kind[i], upper)


@kernel
def constrain(space: Space, u: Array) -> Array:
    flat = np.empty(u.size)
    for i in range(u.size):
        kind = space.kind[i]
        if kind <= FREE:
            flat[i] = u[i]
            continue
        lower, upper = _bounds(space, flat, i)
        value = upper if kind == REST else lower + (upper - lower) * math.sin(u[i]) ** 2
        flat[i] = math.exp(value) if kind == LOG else _warp(kind, value)
    return flat


@kernel
def unconstrain(space: Space, flat: Array, margin: float) -> Array:
    """The point for `flat`, moved inside its bounds by at least this share of their range."""
    u, inside = flat.copy(), flat.copy()
    for i in range(u.size):
        kind = space.kind[i]
        if kind == REST:
            u[i], inside[i] = 0.0, _bounds(space, inside, i)[1]
        elif kind > FREE:
            lower, upper = _bounds(space, inside, i)
            share = (_warp(kind, flat[i]) - lower) / (upper - lower) if upper != lower else 0.5
            share = min(share, 1.0 - margin) if share > margin else margin
            u[i] = math.asin(math.sqrt(share))
            if kind == LINEAR:
                inside[i] = lower + (upper - lower) * share
    return u


@kernel
def expand(space: Space, flat: Array) -> Array:
    theta = np.empty(space.base.size)
    for i in range(theta.size):
        theta[i] = space.base[i] + space.sign[i] * flat[space.gather[i]]
    return theta


@kernel
def evaluate(problem: Problem, theta: Array, grad: Array) -> float:
    """The log-likelihood, or minus infinity where it cannot be computed."""
    plan = problem.plan
    loglik = call_likelihood(plan.likelihood, (plan, theta, problem.y, problem.x, problem.backcast, problem.work, grad))
    return loglik if is_finite(loglik) else -np.inf


@kernel
def smooth(problem: Problem, theta: Array, spare: Array) -> float:
    """`evaluate`, leaving the states' smoothed probabilities in the workspace. `spare` is as long as theta."""
    plan = problem.plan
    loglik = call_likelihood(plan.smoother, (plan, theta, problem.y, problem.x, problem.backcast, problem.work, spare))
    return loglik if is_finite(loglik) else -np.inf


@kernel
def objective(problem: Problem, u: Array, slope: Array) -> float:
    """The log-likelihood at a point. `slope` receives its gradient."""
    space = problem.space
    flat = constrain(space, u)
    grad = np.empty(space.base.size)
    loglik = evaluate(problem, expand(space, flat), grad)
    fill(slope, 0.0)
    for i in range(grad.size):
        if space.sign[i] != 0.0:
            slope[space.gather[i]] += space.sign[i] * grad[i]
    for i in range(u.size - 1, -1, -1):
        kind, bar = space.kind[i], slope[i]
        if not is_finite(bar):
            return -np.inf
        if kind > FREE:
            lower, upper = _bounds(space, flat, i)
            share = 1.0 if kind == REST else math.sin(u[i]) ** 2
            bar *= flat[i] if kind == LOG else -(flat[i] ** 2) if kind == RECIPROCAL else 1.0
            slope[i] = 0.0 if kind == REST else bar * (upper - lower) * math.sin(2.0 * u[i])
            for j in range(space.parents.shape[1]):
                if space.parents[i, j] >= 0:
                    moved = (1.0 - share) * space.slopes[i, j, 0] + share * space.slopes[i, j, 1]
                    slope[space.parents[i, j]] += bar * moved
    return loglik
