"""APARCH: the level is h^(power / 2), and an error's size is abs(e)^power. The power is the last parameter.

In place of alpha, theta has the persistence that it uses: alpha times E (abs(z) - gamma z)^power for a normal z.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.lagged.entries import by_lag, move_on
from bayesmix.kernels.lagged.linear import BEFORE, FALL, MISSING, RISE, blank_weights, levels, levels_back
from bayesmix.kernels.plan import Plan
from bayesmix.kernels.power import log_kernel
from bayesmix.kernels.vectormath import digamma, exp, log


@helper
def _news(gamma: float, power: float) -> tuple[float, float, float]:
    """What the size of a rise and of a fall is multiplied by, and the mean of the product for a normal z."""
    rise, fall = exp(power * log(1.0 - gamma)), exp(power * log(1.0 + gamma))
    size = math.exp(0.5 * power * math.log(2.0) + math.lgamma(0.5 * (power + 1.0))) / math.sqrt(math.pi)
    return rise, fall, 0.5 * size * (rise + fall)


@kernel
def _weights(plan: Plan, p: Array) -> Array:
    weights, (used, gamma, _) = blank_weights(plan, p), by_lag(plan, p)
    for lag in range(used.size):
        rise, fall, mean = _news(gamma[lag], p[-1])
        weights[MISSING, lag], weights[BEFORE, lag] = used[lag], used[lag] / mean
        weights[RISE, lag], weights[FALL, lag] = rise * used[lag] / mean, fall * used[lag] / mean
    return weights


@kernel
def _weights_back(plan: Plan, p: Array, pulls: Array, grad: Array) -> None:
    (used, gamma, _), (used_bar, gamma_bar, _), power = by_lag(plan, p), by_lag(plan, grad), p[-1]
    for lag in range(used.size):
        rise, fall, mean = _news(gamma[lag], power)
        alpha_bar = pulls[BEFORE, lag] + pulls[RISE, lag] * rise + pulls[FALL, lag] * fall
        alpha = used[lag] / mean
        used_bar[lag] += pulls[MISSING, lag] + alpha_bar / mean
        log_rise_bar = alpha * rise * (pulls[RISE, lag] - alpha_bar / (rise + fall))
        log_fall_bar = alpha * fall * (pulls[FALL, lag] - alpha_bar / (rise + fall))
        gamma_bar[lag] += power * (log_fall_bar / (1.0 + gamma[lag]) - log_rise_bar / (1.0 - gamma[lag]))
        grad[-1] += log_rise_bar * log(1.0 - gamma[lag]) + log_fall_bar * log(1.0 + gamma[lag])
        grad[-1] -= 0.5 * alpha * alpha_bar * (math.log(2.0) + digamma(0.5 * (power + 1.0)))


@kernel
def path(plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array) -> None:
    power = p[-1]
    for t in range(e.size):
        z[t] = -log_kernel(e[t], 1.0, power)[0]
    levels(plan, p, _weights(plan, p), e, z, x, backcast ** (0.5 * power), h)
    for t in range(e.size):
        log_scale[t] = log(h[t]) / power
    for t in range(e.size):
        scale = exp(log_scale[t])
        h[t], z[t] = scale * scale, e[t] / scale


@kernel
def back(
    plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
    weight: Array, bar: Array, grad: Array,
) -> None:  # fmt: skip
    power, first, power_bar = p[-1], backcast ** (0.5 * p[-1]), 0.0
    level, size, log_error, size_bar = np.empty(e.size), np.empty(e.size), np.empty(e.size), np.zeros(e.size)
    for t in range(e.size):
        level[t], log_error[t] = 0.5 * log(h[t]), log(abs(e[t]) + 1e-300)
    for t in range(e.size):  # z is not needed again, so it takes the derivative in the level
        log_scale, log_level_bar = level[t], -(bar[t] * z[t] + weight[t]) / power
        power_bar -= log_level_bar * log_scale
        level[t], size[t] = exp(power * log_scale), exp(power * log_error[t])
        z[t] = log_level_bar / level[t]
        bar[t] /= math.sqrt(h[t])
    pulls, first_bar = levels_back(plan, _weights(plan, p), e, size, x, first, level, z, size_bar, grad)
    for t in range(e.size):
        log_size_bar = size_bar[t] * size[t]
        power_bar += log_size_bar * log_error[t]
        bar[t] += power * log_size_bar * e[t] / (e[t] * e[t] + 1e-200)
    grad[-1] += power_bar + 0.5 * first_bar * first * math.log(backcast)
    _weights_back(plan, p, pulls, grad)


@helper
def _added_by(used: float, gamma: float, power: float, e: float) -> float:
    return -used * log_kernel(abs(e) - gamma * e, 1.0, power)[0] / _news(gamma, power)[2]


@kernel
def step(plan: Plan, p: Array, e: float, added: float, carried: Array) -> None:
    power = p[-1]
    move_on(plan, p, exp(0.5 * power * log(carried[0])), added, carried)
    for lag in range(plan.arch_lags):
        carried[lag] += _added_by(p[1 + lag], p[1 + plan.arch_lags + lag], power, e)
    carried[0] = exp(2.0 / power * log(carried[0]))


@kernel
def plain_step(theta: Array, at: int, e: float, h: float) -> float:
    """Of order (1, 1) and without regressors: see VARIANCE_STEP in kernels/plan.py."""
    power = theta[at + 4]
    level = theta[at] + _added_by(theta[at + 1], theta[at + 2], power, e) + theta[at + 3] * exp(0.5 * power * log(h))
    return exp(2.0 / power * log(level))
