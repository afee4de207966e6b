"""Klaassen's (2002) Markov-switching GARCH, whose variances must be computed inside the filter."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.compile import helper, kernel
from bayesmix.kernels.filters import add_logs, stationary, stationary_back
from bayesmix.kernels.means import errors, errors_back
from bayesmix.kernels.plan import (
    ERROR,
    ERROR_BAR,
    FILTERED,
    SLOPE,
    SMOOTHED,
    SPARE,
    TERMS,
    VARIANCE,
    Plan,
    Z,
    call_point,
    scales_of,
)
from bayesmix.kernels.scalar import LOG_NORMALISER, MEAN, SD, law_constants, tabulate, tabulate_back
from bayesmix.kernels.variances import gjr_first, gjr_first_back, gjr_next, gjr_response
from bayesmix.kernels.vectormath import exp, fill, log

PREDICTED, LAGGED_ERROR, LAGGED_VARIANCE = SPARE, SPARE + 1, SPARE + 2


@helper
def predict(k: int, at: int, theta: Array, work: Array, past: int, t: int) -> None:
    """Each regime's probability and variance at t, from the errors, variances and filter at `past`."""
    for i in range(k):
        mass = first = second = 0.0
        for j in range(k):
            flow, e = work[FILTERED, j, past] * theta[j * k + i], work[ERROR, j, past]
            mass += flow
            first += flow * e
            second += flow * (e * e + work[VARIANCE, j, past])
        inverse = 1.0 / (mass + 1e-300)
        e = first * inverse
        h = second * inverse - e * e
        work[PREDICTED, i, t], work[LAGGED_ERROR, i, t], work[LAGGED_VARIANCE, i, t] = mass, e, h
        p = at + 4 * i
        work[VARIANCE, i, t] = gjr_next(theta[p], theta[p + 1], theta[p + 2], theta[p + 3], e, h)


@helper
def observe(k: int, plan: Plan, theta: Array, constants: Array, work: Array, t: int) -> None:
    """Filter the errors at t. The density is exp(TERMS row 0) times TERMS row 1."""
    top = -np.inf
    for i in range(k):
        inverse = 1.0 / math.sqrt(work[VARIANCE, i, t])
        work[Z, i, t] = z = work[ERROR, i, t] * inverse
        own, at = constants[i, MEAN, 0] + constants[i, SD, 0] * z, plan.shape_at + 2 * i
        logged = constants[i, LOG_NORMALISER, 0] + call_point(plan.point[i], (own, theta[at], theta[at + 1]))
        work[SLOPE, i, t], work[FILTERED, i, t] = logged, work[PREDICTED, i, t] * inverse
        top = logged if logged > top else top
    mass = 0.0
    for i in range(k):
        work[FILTERED, i, t] *= exp(work[SLOPE, i, t] - top)
        mass += work[FILTERED, i, t]
    work[TERMS, 0, t], work[TERMS, 1, t] = top, mass
    inverse = 1.0 / mass
    for i in range(k):
        work[FILTERED, i, t] *= inverse


@helper
def _forward(k: int, plan: Plan, theta: Array, constants: Array, work: Array) -> None:
    for t in range(work.shape[2]):
        if t:
            predict(k, plan.scale_at, theta, work, t - 1, t)
        observe(k, plan, theta, constants, work, t)


@helper
def _backward(k: int, at: int, theta: Array, constants: Array, work: Array, bars: Array, grad: Array) -> None:
    """Reverse the filter. Rows of `bars`: the derivatives in the filter, in h, and in h a date earlier."""
    for t in range(work.shape[2] - 1, -1, -1):
        average = 0.0
        for i in range(k):
            average += work[FILTERED, i, t] * bars[0, i]
        for i in range(k):
            work[SMOOTHED, i, t] = weight = work[FILTERED, i, t] * (1.0 + bars[0, i] - average)
            slope, inverse = constants[i, SD, 0] * work[SLOPE, i, t], 1.0 / work[VARIANCE, i, t]
            work[ERROR_BAR, i, t] += weight * (slope * math.sqrt(inverse))
            bars[1, i] = bars[2, i] - weight * (0.5 * inverse * (1.0 + slope * work[Z, i, t]))
            bars[0, i] = bars[2, i] = 0.0
        if t == 0:
            break
        for i in range(k):
            p, bar = at + 4 * i, bars[1, i]
            e, h = work[LAGGED_ERROR, i, t], work[LAGGED_VARIANCE, i, t]
            grad[p] += bar
            grad[p + 1] += bar * e * e
            grad[p + 2] += bar * (e * e if e < 0.0 else 0.0)
            grad[p + 3] += bar * h
            h_bar, e_bar = bar * theta[p + 3], bar * (2.0 * e * gjr_response(theta[p + 1], theta[p + 2], e))
            inverse = 1.0 / (work[PREDICTED, i, t] + 1e-300)
            for j in range(k):
                gap, share = work[ERROR, j, t - 1] - e, work[FILTERED, j, t - 1]
                spread = gap * gap + work[VARIANCE, j, t - 1] - h
                flow_bar = (work[SMOOTHED, i, t] + e_bar * gap + h_bar * spread) * inverse
                w = share * theta[j * k + i] * inverse
                grad[j * k + i] += flow_bar * share
                bars[0, j] += flow_bar * theta[j * k + i]
                bars[2, j] += w * h_bar
                work[ERROR_BAR, j, t - 1] += w * (e_bar + 2.0 * h_bar * gap)


@kernel
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: float, work: Array, grad: Array) -> float:
    """SMOOTHED is left with the derivative in the table, which here is not a probability."""
    k = plan.k
    constants, solved = law_constants(plan, theta), stationary(k, theta)
    errors(plan, theta, y, x, work[ERROR])
    for i in range(k):
        work[PREDICTED, i, 0] = solved[k, i]
        work[VARIANCE, i, 0] = gjr_first(scales_of(plan, theta, i), backcast)
    if k == 2:  # a constant lets LLVM unroll the loops over regimes
        _forward(2, plan, theta, constants, work)
    else:
        _forward(k, plan, theta, constants, work)
    loglik = add_logs(work[TERMS, 0], work[TERMS, 1])
    for i in range(k):
        h, log_scale = work[VARIANCE, i], work[TERMS, 1]
        for t in range(h.size):
            log_scale[t] = 0.5 * log(h[t])
        tabulate(plan, theta, i, i, constants[i], log_scale, work)
        fill(work[ERROR_BAR, i], 0.0)
    if grad.size == 0:
        return loglik

    fill(grad, 0.0)
    bars = np.zeros((3, k))
    if k == 2:
        _backward(2, plan.scale_at, theta, constants, work, bars, grad)
    else:
        _backward(k, plan.scale_at, theta, constants, work, bars, grad)
    for i in range(k):
        gjr_first_back(bars[1, i], backcast, scales_of(plan, grad, i))
        tabulate_back(plan, theta, i, i, constants[i], work, work[TERMS, 1], grad)
        bars[0, i] = work[SMOOTHED, i, 0] / max(solved[k, i], 1e-300)
    stationary_back(k, solved, bars[0], grad)
    errors_back(plan, theta, x, work[ERROR], work[ERROR_BAR], grad)
    return loglik
