"""Carrying a model forward along given regimes and innovations.

Each `*_paths` kernel turns `values` (path, step, series) from innovations into the series, and fills `variances`
(path, step) with the variance recursion's value in the regime in force.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.klaassen import PREDICTED, observe, predict
from bayesmix.kernels.plan import ERROR, VARIANCE, Plan, call_variance_step, mean_at, workspace
from bayesmix.kernels.scalar import law_constants


class Route(NamedTuple):
    """Where each path starts, and what it meets. `lags` and `errors` start with the latest, and are overwritten."""

    thetas: Array
    draw: Array  # (path,): its row of thetas
    regimes: Array  # (path, step)
    regressors: Array  # (step, regressor)
    lags: Array  # (path, lag and series); in Hamilton's form, deviations from their regimes' means
    errors: Array  # (path, lag)
    variances: Array  # (draw, regime)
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


@helper
def _mean(plan: Plan, theta: Array, at: int, lags: Array, errors: Array, regressors: Array, path: int, t: int) -> float:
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
def _remember(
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
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        for t in range(values.shape[1]):
            regime, shock = route.regimes[path, t], 0.0
            for i in range(d - 1, -1, -1):  # a series needs the innovations of those before it
                shock = 0.0
                for j in range(i + 1):
                    shock += theta[plan.scale_at + regime * plan.scales + i * d + j] * values[path, t, j]
                mean = _mean(plan, theta, mean_at(plan, regime, i), lags, errors, regressors, path, t)
                values[path, t, i] = mean + shock
            variances[path, t] = 1.0
            _remember(plan, theta, regime, shock, values, lags, errors, path, t)


@helper
def _take_step(
    plan: Plan, theta: Array, regime: int, values: Array, lags: Array, errors: Array, regressors: Array,
    work: Array, now: int, path: int, t: int,
) -> None:  # fmt: skip
    """Of one series whose variances are in column `now` of the workspace. Each regime's error is left beside them."""
    for i in range(plan.k):
        work[ERROR, i, now] = _mean(plan, theta, mean_at(plan, i, 0), lags, errors, regressors, path, t)
    shock = math.sqrt(work[VARIANCE, regime, now]) * values[path, t, 0]
    values[path, t, 0] = work[ERROR, regime, now] + shock
    for i in range(plan.k):
        work[ERROR, i, now] = values[path, t, 0] - work[ERROR, i, now]
    _remember(plan, theta, regime, shock, values, lags, errors, path, t)


@kernel
def recursion_paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """With each regime's variance following its own recursion."""
    lags, errors, regressors, work = route.lags, route.errors, route.regressors, workspace(plan, 1)
    least, greatest, largest_news = route.reach
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        for i in range(plan.k):
            work[VARIANCE, i, 0] = route.variances[route.draw[path], i]
        for t in range(values.shape[1]):
            regime = route.regimes[path, t]
            variances[path, t] = work[VARIANCE, regime, 0]
            _take_step(plan, theta, regime, values, lags, errors, regressors, work, 0, path, t)
            for i in range(plan.k):
                e, h = work[ERROR, i, 0], work[VARIANCE, i, 0]
                if e * e > largest_news**2 * h:
                    e = math.copysign(largest_news * math.sqrt(h), e)
                h = call_variance_step(plan.variance_step, (theta, plan.scale_at + i * plan.scales, e, h))
                work[VARIANCE, i, 0] = least if h < least else greatest if h > greatest else h


@kernel
def klaassen_paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """With the filter running along each path, since the variances depend on it."""
    lags, errors, regressors, work = route.lags, route.errors, route.regressors, workspace(plan, 2)
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        constants = law_constants(plan, theta)
        for i in range(plan.k):
            work[VARIANCE, i, 0] = route.variances[route.draw[path], i]
            work[PREDICTED, i, 0] = route.probabilities[route.draw[path], i]
        for t in range(values.shape[1]):
            regime, now = route.regimes[path, t], t % 2
            variances[path, t] = work[VARIANCE, regime, now]
            _take_step(plan, theta, regime, values, lags, errors, regressors, work, now, path, t)
            observe(plan.k, plan, theta, constants, work, now)
            predict(plan.k, plan.scale_at, theta, work, now, 1 - now)
