"""Scale recursions. Each has a path, the gradient back through it and, unless it is constant, one step for simulation.

These are of order (1, 1), without regressors or gaps: kernels/lagged/ has the rest.
GARCH parameters are (omega, alpha, gamma, beta); plain GARCH is GJR with gamma = 0.
"""

import math

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.plan import Plan
from bayesmix.kernels.vectormath import exp, log

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
LOG_VARIANCE_CAP = 200.0  # an exploding EGARCH recursion stays finite


@kernel
def constant(
    plan: Plan, scale: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array
) -> None:
    inverse, logged = 1.0 / scale[0], math.log(scale[0])
    for t in range(e.size):
        z[t] = e[t] * inverse
        log_scale[t] = logged


@kernel
def constant_back(
    plan: Plan, scale: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
    weight: Array, bar: Array, grad: Array,
) -> None:  # fmt: skip
    inverse, pull = 1.0 / scale[0], 0.0
    for t in range(e.size):
        pull += bar[t] * z[t] + weight[t]
        bar[t] *= inverse
    grad[0] -= pull * inverse


@helper
def gjr_first(p: Array, backcast: float) -> float:
    return p[0] + (p[1] + 0.5 * p[2] + p[3]) * backcast


@helper
def gjr_first_back(bar: float, backcast: float, grad: Array) -> None:
    grad[0] += bar
    grad[1] += bar * backcast
    grad[2] += 0.5 * bar * backcast
    grad[3] += bar * backcast


@helper
def gjr_response(alpha: float, gamma: float, e: float) -> float:
    """What the squared error is multiplied by."""
    return alpha + (gamma if e < 0.0 else 0.0)


@helper
def gjr_next(omega: float, alpha: float, gamma: float, beta: float, e: float, h: float) -> float:
    return beta * h + (omega + gjr_response(alpha, gamma, e) * (e * e))


@kernel
def standardise(e: Array, h: Array, z: Array, log_scale: Array) -> None:
    for t in range(e.size):
        z[t] = e[t] / math.sqrt(h[t])
        log_scale[t] = 0.5 * log(h[t])


@kernel
def gjr(plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array) -> None:
    omega, alpha, gamma, beta = p[0], p[1], p[2], p[3]
    now = gjr_first(p, backcast)
    for t in range(e.size):
        h[t] = now
        now = gjr_next(omega, alpha, gamma, beta, e[t], now)
    standardise(e, h, z, log_scale)


@kernel
def gjr_back(
    plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
    weight: Array, bar: Array, grad: Array,
) -> None:  # fmt: skip
    alpha, gamma, beta = p[1], p[2], p[3]
    for t in range(e.size):  # z is not needed again, so it takes the derivative in h
        inverse = 1.0 / h[t]
        z[t] = -0.5 * (bar[t] * z[t] + weight[t]) * inverse
        bar[t] *= math.sqrt(inverse)
    carried = 0.0
    for t in range(e.size - 1, -1, -1):  # now z[t] becomes the whole derivative in h[t + 1]
        direct = z[t]
        z[t] = carried
        carried = direct + beta * carried
    d_omega = d_alpha = d_gamma = d_beta = 0.0
    for t in range(e.size):
        square = z[t] * e[t] * e[t]
        d_omega += z[t]
        d_alpha += square
        d_gamma += square if e[t] < 0.0 else 0.0
        d_beta += z[t] * h[t]
        bar[t] += 2.0 * z[t] * gjr_response(alpha, gamma, e[t]) * e[t]
    grad[0] += d_omega
    grad[1] += d_alpha
    grad[2] += d_gamma
    grad[3] += d_beta
    gjr_first_back(carried, backcast, grad)


@kernel
def gjr_step(theta: Array, at: int, e: float, h: float) -> float:
    return gjr_next(theta[at], theta[at + 1], theta[at + 2], theta[at + 3], e, h)


@helper
def _egarch_next(omega: float, alpha: float, gamma: float, beta: float, z: float, log_h: float) -> float:
    value = (omega - alpha * MEAN_ABS_NORMAL + beta * log_h) + alpha * abs(z) + gamma * z
    return min(max(value, -LOG_VARIANCE_CAP), LOG_VARIANCE_CAP)


@kernel
def egarch(plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array) -> None:
    omega, alpha, gamma, beta = p[0], p[1], p[2], p[3]
    now = omega + beta * math.log(backcast)
    for t in range(e.size):
        log_scale[t] = 0.5 * now
        z[t] = e[t] * exp(-0.5 * now)
        now = _egarch_next(omega, alpha, gamma, beta, z[t], now)
    for t in range(e.size):
        h[t] = exp(2.0 * log_scale[t])


@kernel
def egarch_back(
    plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
    weight: Array, bar: Array, grad: Array,
) -> None:  # fmt: skip
    alpha, gamma, beta = p[1], p[2], p[3]
    carried = d_omega = d_alpha = d_gamma = d_beta = 0.0  # carried: the derivative in log h[t + 1]
    for t in range(e.size - 1, -1, -1):
        log_h = log(h[t])
        d_omega += carried
        d_alpha += carried * (abs(z[t]) - MEAN_ABS_NORMAL)
        d_gamma += carried * z[t]
        d_beta += carried * log_h
        z_bar = bar[t] + carried * (gamma + math.copysign(1.0, z[t]) * alpha)
        bar[t] = z_bar / math.sqrt(h[t])
        carried = beta * carried - 0.5 * (z_bar * z[t] + weight[t])
        if abs(log_h) > LOG_VARIANCE_CAP - 1e-9:
            carried = 0.0
    grad[0] += d_omega + carried
    grad[1] += d_alpha
    grad[2] += d_gamma
    grad[3] += d_beta + carried * math.log(backcast)


@kernel
def egarch_step(theta: Array, at: int, e: float, h: float) -> float:
    return exp(_egarch_next(theta[at], theta[at + 1], theta[at + 2], theta[at + 3], e / math.sqrt(h), log(h)))
