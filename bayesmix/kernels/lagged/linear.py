"""A level that is linear in the sizes of past errors and in its own past: GJR's h, or APARCH's power of it.

`weights` has a column for each lag, and these rows: what multiplies the size of a rise and of a fall; what multiplies
the level in place of an error that is missing, or that comes before the first date; and beta.
"""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.lagged.entries import base_back, by_lag, fill_base
from bayesmix.kernels.plan import Plan, scored
from bayesmix.kernels.vectormath import add_scaled, dot

RISE, FALL, MISSING, BEFORE, BETA = range(5)


@helper
def blank_weights(plan: Plan, p: Array) -> Array:
    """With beta alone, and at least two lags."""
    weights = np.zeros((5, max(plan.arch_lags, plan.garch_lags, 2)))
    add_scaled(weights[BETA, : plan.garch_lags], 1.0, by_lag(plan, p)[2])
    return weights


@helper
def _reach(plan: Plan) -> int:
    """How many of its own lags a level can depend on."""
    return max(plan.arch_lags, plan.garch_lags) if plan.gaps else plan.garch_lags


@helper
def _recur(reach: int, weights: Array, known: Array, level: Array) -> None:
    """Add to each level its own lags' terms. Those of the first two stay in registers."""
    beta1, beta2, missing1, missing2 = weights[BETA, 0], weights[BETA, 1], weights[MISSING, 0], weights[MISSING, 1]
    last = first_response = second_response = due = 0.0
    for t in range(level.size):
        rest = level[t] + due
        for lag in range(2, min(reach, t)):
            rest += (weights[BETA, lag] + (1.0 - known[t - 1 - lag]) * weights[MISSING, lag]) * level[t - 1 - lag]
        due = second_response * last
        level[t] = last = rest + first_response * last
        gap = 1.0 - known[t]
        first_response, second_response = beta1 + gap * missing1, beta2 + gap * missing2


@helper
def _recur_back(reach: int, weights: Array, known: Array, bar: Array) -> None:
    """From the derivative in each level with the later ones held, to the whole derivative."""
    beta1, beta2, missing1, missing2 = weights[BETA, 0], weights[BETA, 1], weights[MISSING, 0], weights[MISSING, 1]
    after = later = 0.0
    for t in range(bar.size - 1, -1, -1):
        gap = 1.0 - known[t]
        rest = bar[t] + (beta2 + gap * missing2) * later
        for lag in range(2, min(reach, bar.size - 1 - t)):
            rest += (weights[BETA, lag] + gap * weights[MISSING, lag]) * bar[t + 1 + lag]
        after, later = rest + (beta1 + gap * missing1) * after, after
        bar[t] = after


@kernel
def levels(plan: Plan, p: Array, weights: Array, e: Array, size: Array, x: Array, first: float, level: Array) -> None:
    """`size` is each error's, and `first` the level before the first date."""
    known = scored(plan, x, 0)
    fill_base(plan, p, x, level)
    for lag in range(weights.shape[1]):
        for t in range(min(lag + 1, e.size)):
            level[t] += (weights[BEFORE, lag] + weights[BETA, lag]) * first
    for lag in range(plan.arch_lags):
        rise, fall, later = weights[RISE, lag], weights[FALL, lag], level[lag + 1 :]
        for t in range(later.size):
            later[t] += known[t] * size[t] * (fall if e[t] < 0.0 else rise)
    if _reach(plan):
        _recur(_reach(plan), weights, known, level)


@kernel
def levels_back(
    plan: Plan, weights: Array, e: Array, size: Array, x: Array, first: float, level: Array,
    bar: Array, size_bar: Array, grad: Array,
) -> tuple[Array, float]:  # fmt: skip
    """From `bar`, the direct derivative in the levels, to those in the weights and in `first`.

    It adds to `size_bar`, and to `grad` for omega, beta and the coefficients.
    """
    known, weights_bar, first_bar = scored(plan, x, 0), np.zeros(weights.shape), 0.0
    if _reach(plan):
        _recur_back(_reach(plan), weights, known, bar)
    base_back(plan, x, bar, grad)
    for lag in range(weights.shape[1]):
        for t in range(min(lag + 1, e.size)):
            weights_bar[BEFORE, lag] += bar[t] * first
            first_bar += bar[t] * (weights[BEFORE, lag] + weights[BETA, lag])
    beta_bar = by_lag(plan, grad)[2]
    for lag in range(plan.garch_lags):
        beta_bar[lag] += weights_bar[BEFORE, lag] + dot(bar[lag + 1 :], level)
    for lag in range(plan.arch_lags):
        rise, fall, later = weights[RISE, lag], weights[FALL, lag], bar[lag + 1 :]
        rises = falls = gaps = 0.0
        for t in range(later.size):
            pull = later[t] * known[t]
            rises += 0.0 if e[t] < 0.0 else pull * size[t]
            falls += pull * size[t] if e[t] < 0.0 else 0.0
            gaps += (later[t] - pull) * level[t]
            size_bar[t] += pull * (fall if e[t] < 0.0 else rise)
        weights_bar[RISE, lag], weights_bar[FALL, lag], weights_bar[MISSING, lag] = rises, falls, gaps
    return weights_bar, first_bar
