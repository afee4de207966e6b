"""Carrying a model forward along given regimes and innovations."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.compile import kernel
from bayesmix.kernels.klaassen import PREDICTED, observe, predict
from bayesmix.kernels.plan import ERROR, VARIANCE, Plan, call_variance_step, mean_at, workspace
from bayesmix.kernels.scalar import law_constants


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


@kernel
def run_paths(
    plan: Plan,
    klaassen: bool,
    thetas: Array,
    draw: Array,
    regimes: Array,
    regressors: Array,
    lags: Array,
    past_errors: Array,
    first_variances: Array,
    first_probabilities: Array,
    reach: tuple[float, float, float],
    values: Array,
    variances: Array,
) -> None:
    """Turn `values` (path, step, series) from innovations into the series; record each step's squared scale.

    `lags` (path, lag and series) and `past_errors` (path, lag) start with the latest, and are
    overwritten. In Hamilton's form `lags` are deviations from their regimes' means. `reach` has the
    least and the greatest squared scale, and the largest standardised error that a recursion is fed.
    """
    k, d = plan.k, plan.series
    least, greatest, largest_news = reach
    work, mean, shock = workspace(plan, 2), np.empty((k, d)), np.empty(d)
    for path in range(len(draw)):
        theta, now = thetas[draw[path]], 0
        constants = law_constants(plan, theta) if klaassen else np.empty((0, 3, 3))
        for i in range(k):
            work[VARIANCE, i, 0] = first_variances[draw[path], i]
            work[PREDICTED, i, 0] = first_probabilities[draw[path], i]
        for t in range(values.shape[1]):
            regime = regimes[path, t]
            for i in range(k):
                for series in range(d):
                    at = mean_at(plan, i, series)
                    level = theta[at]
                    for c in range(lags.shape[1]):
                        level += theta[at + 1 + c] * lags[path, c]
                    for c in range(regressors.shape[1]):
                        level += theta[at + 1 + lags.shape[1] + c] * regressors[t, c]
                    for c in range(plan.ma):
                        level += theta[plan.ma_at + c] * past_errors[path, c]
                    mean[i, series] = level
            variances[path, t] = work[VARIANCE, regime, now]
            for i in range(d):
                shock[i] = 0.0 if plan.vector else math.sqrt(variances[path, t]) * values[path, t, 0]
                for j in range(i + 1 if plan.vector else 0):
                    shock[i] += theta[plan.scale_at + regime * plan.scales + i * d + j] * values[path, t, j]
            for c in range(lags.shape[1] - 1, d - 1, -1):
                lags[path, c] = lags[path, c - d]
            for i in range(d):
                values[path, t, i] = mean[regime, i] + shock[i]
                if plan.lags:
                    lags[path, i] = values[path, t, i] - (theta[mean_at(plan, regime, 0)] if plan.memory else 0.0)
            for c in range(plan.ma - 1, -1, -1):
                past_errors[path, c] = past_errors[path, c - 1] if c else shock[0]
            if not plan.vector:
                for i in range(k):
                    work[ERROR, i, now] = e = values[path, t, 0] - mean[i, 0]
                    h = work[VARIANCE, i, now]
                    if e * e > largest_news**2 * h:
                        e = math.copysign(largest_news * math.sqrt(h), e)
                    h = call_variance_step(plan.variance_step, (theta, plan.scale_at + i * plan.scales, e, h))
                    work[VARIANCE, i, 1 - now] = least if h < least else greatest if h > greatest else h
                if klaassen:
                    observe(k, plan, theta, constants, work, now)
                    predict(k, plan.scale_at, theta, work, now, 1 - now)
                now = 1 - now
