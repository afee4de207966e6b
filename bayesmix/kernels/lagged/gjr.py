"""GJR, and so GARCH: the level is h, and an error's size is its square."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.lagged.entries import by_lag, move_on
from bayesmix.kernels.lagged.linear import BEFORE, FALL, MISSING, RISE, blank_weights, levels, levels_back
from bayesmix.kernels.plan import Plan
from bayesmix.kernels.variances import gjr_response, standardise


@helper
def _weights(plan: Plan, p: Array) -> Array:
    weights, (alpha, gamma, _) = blank_weights(plan, p), by_lag(plan, p)
    for lag in range(alpha.size):
        weights[RISE, lag], weights[FALL, lag] = alpha[lag], alpha[lag] + gamma[lag]
        weights[MISSING, lag] = weights[BEFORE, lag] = alpha[lag] + 0.5 * gamma[lag]
    return weights


@kernel
def path(plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array) -> None:
    for t in range(e.size):
        z[t] = e[t] * e[t]
    levels(plan, p, _weights(plan, p), e, z, x, backcast, h)
    standardise(e, h, z, log_scale)


@kernel
def back(
    plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
    weight: Array, bar: Array, grad: Array,
) -> None:  # fmt: skip
    size, size_bar = np.empty(e.size), np.zeros(e.size)
    for t in range(e.size):  # z is not needed again, so it takes the derivative in h
        inverse = 1.0 / h[t]
        z[t] = -0.5 * (bar[t] * z[t] + weight[t]) * inverse
        bar[t] *= math.sqrt(inverse)
        size[t] = e[t] * e[t]
    pulls = levels_back(plan, _weights(plan, p), e, size, x, backcast, h, z, size_bar, grad)[0]
    for t in range(e.size):
        bar[t] += 2.0 * e[t] * size_bar[t]
    alpha_bar, gamma_bar, _ = by_lag(plan, grad)
    for lag in range(alpha_bar.size):
        unseen = pulls[MISSING, lag] + pulls[BEFORE, lag]
        alpha_bar[lag] += pulls[RISE, lag] + pulls[FALL, lag] + unseen
        gamma_bar[lag] += pulls[FALL, lag] + 0.5 * unseen


@kernel
def step(plan: Plan, p: Array, e: float, added: float, carried: Array) -> None:
    move_on(plan, p, carried[0], added, carried)
    for lag in range(plan.arch_lags):
        carried[lag] += gjr_response(p[1 + lag], p[1 + plan.arch_lags + lag], e) * e * e
