"""Carrying a model forward along given regimes and innovations.

Each `*_paths` kernel turns `values` (path, step, series) from innovations into the series, and fills `variances`
(path, step) with the variance recursion's value in the regime in force.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.klaassen import ADDED, KNOWN, PREDICTED, observe, predict
from bayesmix.kernels.plan import ERROR, MOVES, VARIANCE, Plan, call_moves, call_variance_step, mean_at, workspace
from bayesmix.kernels.scalar import law_constants


class Route(NamedTuple):
    """Where each path starts, and what it meets. `lags` and `errors` start with the latest, and are overwritten."""

    thetas: Array
    draw: Array  # (path,): its row of thetas
    regimes: Array  # (path, step); with `uniforms`, those after the first are chosen on the way
    uniforms: Array  # (path, step), or empty
    innovations: Array  # (regime, path, step, series), to go with the uniforms
    regressors: Array  # (step, regressor)
    side: Array  # (step, row): the variance's regressors, then the drivers
    feed: Array  # (row of side, 4): for an own lag, the lag, the series, and the shift and factor that make it a driver
    lags: Array  # (path, lag and series); in Hamilton's form, deviations from their regimes' means
    errors: Array  # (path, lag)
    variances: Array  # (draw, regime, carried): what each recursion carries into the first step, h first
    probabilities: Array  # (draw, regime)
    reach: tuple[float, float, float]  # the least and greatest variance, and the largest standardised error fed back


@kernel
def draw_regimes(transitions: Array, draw: Array, first: Array, uniforms: Array) -> Array:
    """For each path, a Markov chain from its first regime under the transition matrix of its draw."""
    regimes, k = np.empty(uniforms.shape, np.int64), transitions.shape[1]
    for path in range(len(draw)):
        regimes[path, 0] = now = first[path]
        for t in range(1, uniforms.shape[1]):
            rest, j = uniforms[path, t], 0
            while j < k - 1 and rest >= transitions[draw[path], now, j]:
                rest -= transitions[draw[path], now, j]
                j += 1
            regimes[path, t] = now = j
    return regimes


class Step(NamedTuple):
    """Room for one date's design and workspace."""

    x: Array
    work: Array


@helper
def step_room(plan: Plan) -> Step:
    return Step(np.ones((plan.rows, 1)), workspace(plan, 1))


@kernel
def _choose(plan: Plan, route: Route, values: Array, room: Step, path: int, t: int) -> None:
    """Leave in the room a path's transitions into step t, and unless its regimes are given, choose by them."""
    lags, x = route.lags.shape[1], room.x
    for c in range(plan.columns - 1):
        x[1 + c, 0] = route.lags[path, c] if c < lags else route.regressors[t, c - lags]
    for row in range(route.side.shape[1]):
        lag, series = int(route.feed[row, 0]), int(route.feed[row, 1])
        x[plan.columns + row, 0] = route.side[t, row]
        if 0 < lag <= t:
            x[plan.columns + row, 0] = route.feed[row, 2] + route.feed[row, 3] * values[path, t - lag, series]
    call_moves(plan.moves, (plan, route.thetas[route.draw[path]], x, room.work))
    if route.uniforms.size:
        rest, before, regime = route.uniforms[path, t], route.regimes[path, t - 1], 0
        while regime < plan.k - 1 and rest >= room.work[MOVES + before, regime, 0]:
            rest -= room.work[MOVES + before, regime, 0]
            regime += 1
        route.regimes[path, t] = regime
        for series in range(plan.series):
            values[path, t, series] = route.innovations[regime, path, t, series]


@helper
def regime_at(plan: Plan, route: Route, values: Array, room: Step, path: int, t: int) -> int:
    """A path's regime at step t, once the steps before are taken. `values` then has that regime's innovations."""
    if plan.moves and t:
        _choose(plan, route, values, room, path, t)
    return route.regimes[path, t]


@helper
def mean_of(
    plan: Plan, theta: Array, at: int, lags: Array, errors: Array, regressors: Array, path: int, t: int
) -> float:
    """Of the equation whose coefficients start at `at`."""
    level = theta[at]
    for c in range(lags.shape[1]):
        level += theta[at + 1 + c] * lags[path, c]
    for c in range(regressors.shape[1]):
        level += theta[at + 1 + lags.shape[1] + c] * regressors[t, c]
    for c in range(plan.ma):
        level += theta[plan.ma_at + c] * errors[path, c]
    return level


@helper
def remember(
    plan: Plan, theta: Array, regime: int, shock: float, values: Array, lags: Array, errors: Array, path: int, t: int
) -> None:
    """Make a step's values the first lags, and its shock the latest error."""
    for c in range(lags.shape[1] - 1, plan.series - 1, -1):
        lags[path, c] = lags[path, c - plan.series]
    level = theta[mean_at(plan, regime, 0)] if plan.memory else 0.0
    for i in range(plan.series if plan.lags else 0):
        lags[path, i] = values[path, t, i] - level
    for c in range(plan.ma - 1, -1, -1):
        errors[path, c] = errors[path, c - 1] if c else shock


@kernel
def fixed_paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """With a constant Cholesky factor for each regime, of one series or several."""
    d, lags, errors, regressors = plan.series, route.lags, route.errors, route.regressors
    room = step_room(plan)
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        for t in range(values.shape[1]):
            regime, shock = regime_at(plan, route, values, room, path, t), 0.0
            for i in range(d - 1, -1, -1):  # a series needs the innovations of those before it
                shock = 0.0
                for j in range(i + 1):
                    shock += theta[plan.scale_at + regime * plan.scales + i * d + j] * values[path, t, j]
                mean = mean_of(plan, theta, mean_at(plan, regime, i), lags, errors, regressors, path, t)
                values[path, t, i] = mean + shock
            variances[path, t] = 1.0
            remember(plan, theta, regime, shock, values, lags, errors, path, t)


@helper
def take_step(
    plan: Plan, theta: Array, regime: int, values: Array, lags: Array, errors: Array, regressors: Array,
    work: Array, now: int, path: int, t: int,
) -> None:  # fmt: skip
    """Of one series whose variances are in column `now` of the workspace. Each regime's error is left beside them."""
    for i in range(plan.k):
        work[ERROR, i, now] = mean_of(plan, theta, mean_at(plan, i, 0), lags, errors, regressors, path, t)
    shock = math.sqrt(work[VARIANCE, regime, now]) * values[path, t, 0]
    values[path, t, 0] = work[ERROR, regime, now] + shock
    for i in range(plan.k):
        work[ERROR, i, now] = values[path, t, 0] - work[ERROR, i, now]
    remember(plan, theta, regime, shock, values, lags, errors, path, t)


@kernel
def recursion_paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """With each regime's variance following its own recursion."""
    lags, errors, regressors, work = route.lags, route.errors, route.regressors, workspace(plan, 1)
    least, greatest, largest_news = route.reach
    room = step_room(plan)
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        for i in range(plan.k):
            work[VARIANCE, i, 0] = route.variances[route.draw[path], i, 0]
        for t in range(values.shape[1]):
            regime = regime_at(plan, route, values, room, path, t)
            variances[path, t] = work[VARIANCE, regime, 0]
            take_step(plan, theta, regime, values, lags, errors, regressors, work, 0, path, t)
            for i in range(plan.k):
                e, h = work[ERROR, i, 0], work[VARIANCE, i, 0]
                if e * e > largest_news**2 * h:
                    e = math.copysign(largest_news * math.sqrt(h), e)
                h = call_variance_step(plan.variance_step, (theta, plan.scale_at + i * plan.scales, e, h))
                work[VARIANCE, i, 0] = least if h < least else greatest if h > greatest else h


@helper
def _inform(plan: Plan, theta: Array, side: Array, room: Array, work: Array, t: int, now: int) -> None:
    """Put step t's transitions, and what its regressors add to the variances, where Klaassen's recursion looks."""
    for i in range(plan.k):
        for j in range(plan.k if plan.moves else 0):
            work[MOVES + i, j, now] = room[MOVES + i, j, 0]
        work[ADDED, i, now] = 0.0
        for c in range(plan.variance_regressors):
            work[ADDED, i, now] += theta[plan.scale_at + plan.scales * i + 4 + c] * side[t, c]


@kernel
def klaassen_paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """With the filter running along each path, since the variances depend on it."""
    lags, errors, regressors, work = route.lags, route.errors, route.regressors, workspace(plan, 2)
    room = step_room(plan)
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        constants = law_constants(plan, theta)
        for i in range(plan.k):
            work[VARIANCE, i, 0] = route.variances[route.draw[path], i, 0]
            work[PREDICTED, i, 0] = route.probabilities[route.draw[path], i]
        for t in range(values.shape[1]):
            regime, now = regime_at(plan, route, values, room, path, t), t % 2
            if t:
                _inform(plan, theta, route.side, room.work, work, t, now)
                predict(plan, theta, work, 1 - now, now)
            work[KNOWN, 0, now] = 1.0
            variances[path, t] = work[VARIANCE, regime, now]
            take_step(plan, theta, regime, values, lags, errors, regressors, work, now, path, t)
            observe(plan, theta, constants, work, now)
