"""Klaassen's (2002) Markov-switching GARCH, whose variances must be computed inside the filter."""

import math

import numpy as np
from numba.core.types import none

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import BLOCKS, VECTOR, Interface, helper, kernel
from bayesmix.kernels.filters import add_logs, first_matrix, relative_densities, stationary, stationary_back
from bayesmix.kernels.means import errors, errors_back
from bayesmix.kernels.plan import (
    ERROR,
    ERROR_BAR,
    FILTERED,
    MOVES,
    PLAN_TYPE,
    SHAPE_SLOPE,
    SLOPE,
    SMOOTHED,
    SPARE,
    TABLE,
    TERMS,
    VARIANCE,
    Plan,
    Z,
    call_likelihood,
    call_moves,
    call_moves_back,
    call_point,
    call_switching,
    scales_of,
    scored,
)
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.scalar import LOG_NORMALISER, MEAN, SD, law_constants, table_weights, tabulate, tabulate_back
from bayesmix.kernels.variances import gjr_first, gjr_first_back, gjr_next, gjr_response, standardise
from bayesmix.kernels.vectormath import add_scaled, exp, fill, multiply, set_scaled

PREDICTED = SPARE
ADDED, KNOWN = Z, SHAPE_SLOPE  # during the recursion: what regressors add to each variance; row 0, whether it is scored
INVERSE_MASS, LAGGED_ERROR, LAGGED_VARIANCE, VARIANCE_BAR = SPARE, SPARE + 1, SPARE + 2, TABLE  # for the gradient

# (plan, theta, the laws' constants, work): fills PREDICTED and VARIANCE from ERROR and their first date
RECURSION = Interface(none, PLAN_TYPE, VECTOR, BLOCKS, BLOCKS)
_call_recursion = RECURSION.call


@helper
def _move(k: int, dated: bool, theta: Array, work: Array, j: int, i: int, t: int) -> float:
    return work[MOVES + j, i, t] if dated else theta[j * k + i]


@helper
def _lagged(k: int, dated: bool, theta: Array, work: Array, i: int, past: int, t: int) -> tuple[float, float, float]:
    """The probability of regime i at t, and given that, the mean and variance of the error at `past`."""
    mass = first = second = 0.0
    for j in range(k):
        flow, e = work[FILTERED, j, past] * _move(k, dated, theta, work, j, i, t), work[ERROR, j, past]
        mass += flow
        first += flow * e
        second += flow * (e * e + work[VARIANCE, j, past])
    inverse = 1.0 / (mass + 1e-300)
    e = first * inverse
    return mass, e, second * inverse - e * e


@helper
def predict(plan: Plan, theta: Array, work: Array, past: int, t: int) -> None:
    """Each regime's probability and variance at t, from the errors, variances and filter at `past`."""
    for i in range(plan.k):
        work[PREDICTED, i, t], e, h = _lagged(plan.k, plan.moves != 0, theta, work, i, past, t)
        p = plan.scale_at + plan.scales * i
        if plan.gaps and not work[KNOWN, 0, past]:
            h = theta[p] + (theta[p + 1] + 0.5 * theta[p + 2] + theta[p + 3]) * h
        else:
            h = gjr_next(theta[p], theta[p + 1], theta[p + 2], theta[p + 3], e, h)
        work[VARIANCE, i, t] = h + work[ADDED, i, t] if plan.variance_regressors else h


@helper
def observe(plan: Plan, theta: Array, constants: Array, work: Array, t: int) -> None:
    """Filter the errors at t."""
    k, top = plan.k, -np.inf
    if plan.gaps and not work[KNOWN, 0, t]:
        for i in range(k):
            work[FILTERED, i, t] = work[PREDICTED, i, t]
        return
    for i in range(k):
        inverse = 1.0 / math.sqrt(work[VARIANCE, i, t])
        own, at = constants[i, MEAN, 0] + constants[i, SD, 0] * work[ERROR, i, t] * inverse, plan.shape_at + 2 * i
        logged = constants[i, LOG_NORMALISER, 0] + call_point(plan.point[i], (own, theta[at], theta[at + 1]))
        work[SLOPE, i, t], work[FILTERED, i, t] = logged, work[PREDICTED, i, t] * inverse
        top = logged if logged > top else top
    mass = 0.0
    for i in range(k):
        work[FILTERED, i, t] *= exp(work[SLOPE, i, t] - top)
        mass += work[FILTERED, i, t]
    inverse = 1.0 / mass
    for i in range(k):
        work[FILTERED, i, t] *= inverse


@kernel
def recursion(plan: Plan, theta: Array, constants: Array, work: Array) -> None:
    """For any model. lanes.py is faster for two regimes with no drivers, gaps or regressors in the variance."""
    for t in range(1, work.shape[2]):
        observe(plan, theta, constants, work, t - 1)
        predict(plan, theta, work, t - 1, t)


@kernel
def _filter(plan: Plan, theta: Array, constants: Array, x: Array, work: Array) -> float:
    """With the predictions known, the dates no longer wait for each other."""
    terms, norm = work[TERMS, 0], work[TERMS, 1]
    for i in range(plan.k):
        standardise(work[ERROR, i], work[VARIANCE, i], work[Z, i], norm)
        tabulate(plan, theta, i, i, constants[i], norm, work)
        if plan.gaps:
            multiply(work[TABLE, i], scored(plan, x, 0))
    relative_densities(plan.k, work[TABLE], terms, work[FILTERED])
    fill(norm, 0.0)
    for i in range(plan.k):
        multiply(work[FILTERED, i], work[PREDICTED, i])
        add_scaled(norm, 1.0, work[FILTERED, i])
    loglik = add_logs(terms, norm)
    for i in range(plan.k):
        multiply(work[FILTERED, i], norm)
    return loglik


@helper
def _prepare(k: int, dated: bool, theta: Array, constants: Array, known: Array, work: Array) -> None:
    """What the backward pass needs and can be had for all dates at once."""
    for i in range(k):
        for t in range(work.shape[2] - 1):
            mass, work[LAGGED_ERROR, i, t], work[LAGGED_VARIANCE, i, t] = _lagged(k, dated, theta, work, i, t, t + 1)
            work[INVERSE_MASS, i, t] = 1.0 / (mass + 1e-300)
        sd, slope, z, h, bar = constants[i, SD, 0], work[SLOPE, i], work[Z, i], work[VARIANCE, i], work[VARIANCE_BAR, i]
        for t in range(h.size):
            bar[t] = -0.5 * known[t] * (1.0 + sd * slope[t] * z[t]) / h[t]


@helper
def _backward(k: int, plain: bool, plan: Plan, theta: Array, known: Array, work: Array, grad: Array) -> None:
    """Reverse the filter. VARIANCE_BAR comes as the table's derivative in h, and leaves as the log-likelihood's."""
    at, width, dated = plan.scale_at, plan.scales, not plain and plan.moves != 0
    for j in range(k):
        work[SMOOTHED, j, -1], work[ERROR_BAR, j, -1] = work[FILTERED, j, -1], 0.0
        work[VARIANCE_BAR, j, -1] *= work[FILTERED, j, -1]
    for date in range(work.shape[2] - 2, -1, -1):
        t, later = np.uint64(date), np.uint64(date + 1)  # unsigned, so that no index is tested for wrapping round
        for j in range(k):
            share, filter_bar, error_bar, variance_bar = work[FILTERED, j, t], 0.0, 0.0, 0.0
            for i in range(k):
                p, bar, inverse = at + width * i, work[VARIANCE_BAR, i, later], work[INVERSE_MASS, i, t]
                e, h = work[LAGGED_ERROR, i, t], work[LAGGED_VARIANCE, i, t]
                e_slope, h_slope = 2.0 * e * gjr_response(theta[p + 1], theta[p + 2], e), theta[p + 3]
                if not plain and not known[t]:
                    e_slope, h_slope = 0.0, theta[p + 1] + 0.5 * theta[p + 2] + theta[p + 3]
                gap, move = work[ERROR, j, t] - e, _move(k, dated, theta, work, j, i, later) * inverse
                spread = gap * gap + work[VARIANCE, j, t] - h
                flow_bar = work[SMOOTHED, i, later] + bar * (e_slope * gap + h_slope * spread)
                if dated:
                    work[MOVES + k + j, i, later] = flow_bar * (share * inverse)
                else:
                    grad[j * k + i] += flow_bar * (share * inverse)
                filter_bar += flow_bar * move
                variance_bar += bar * (move * h_slope)
                error_bar += bar * (move * (e_slope + 2.0 * h_slope * gap))
            work[SMOOTHED, j, t], work[ERROR_BAR, j, t] = share * filter_bar, share * error_bar
            work[VARIANCE_BAR, j, t] = share * (variance_bar + filter_bar * work[VARIANCE_BAR, j, t])


@kernel
def _garch_back(e: Array, h: Array, known: Array, bar: Array, backcast: float, grad: Array) -> None:
    """Add a regime's GARCH gradient, from its lagged errors and variances and `bar`, the derivative in h."""
    d_omega = d_alpha = d_gamma = d_beta = 0.0
    for t in range(bar.size - 1):
        square, expected = bar[t + 1] * e[t] * e[t] * known[t], bar[t + 1] * h[t] * (1.0 - known[t])
        d_omega += bar[t + 1]
        d_alpha += square + expected
        d_gamma += (square if e[t] < 0.0 else 0.0) + 0.5 * expected
        d_beta += bar[t + 1] * h[t]
    grad[0] += d_omega
    grad[1] += d_alpha
    grad[2] += d_gamma
    grad[3] += d_beta
    gjr_first_back(bar[0], backcast, grad)


@kernel
def _begin(plan: Plan, theta: Array, x: Array, backcast: float, work: Array) -> Array:
    """Fill in all that the recursion reads but the errors. Returns `stationary` of the first date's transitions."""
    k = plan.k
    if plan.moves:
        call_moves(plan.moves, (plan, theta, x, work))
    solved = stationary(k, first_matrix(k, work[MOVES:]) if plan.moves else theta)
    if plan.gaps:
        set_scaled(work[KNOWN, 0], 1.0, scored(plan, x, 0))
    for i in range(k):
        scales = scales_of(plan, theta, i)
        work[PREDICTED, i, 0], work[VARIANCE, i, 0] = solved[k, i], gjr_first(scales, backcast)
        if plan.variance_regressors:
            fill(work[ADDED, i], 0.0)
            add_rows(work[ADDED, i], 1.0, scales[4:], x[plan.variance_at :])
            work[VARIANCE, i, 0] += work[ADDED, i, 0]
    return solved


@kernel
def _begin_back(plan: Plan, theta: Array, x: Array, solved: Array, work: Array, grad: Array) -> None:
    """Add the gradient through the first date's probabilities and, if they vary, through the transitions."""
    k = plan.k
    start_bar, matrix_bar = np.empty(k), np.zeros(k * k) if plan.moves else grad
    for i in range(k):
        start_bar[i] = work[SMOOTHED, i, 0] / max(solved[k, i], 1e-300)
    stationary_back(k, solved, start_bar, matrix_bar)
    if plan.moves:
        for entry in range(k * k):
            work[MOVES + k + entry // k, entry % k, 0] = matrix_bar[entry]
        call_moves_back(plan.moves_back, (plan, theta, x, work, grad))


@kernel
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
    """With a gradient, TABLE is overwritten, and SMOOTHED gets the derivative in it, here not a probability."""
    k, known = plan.k, scored(plan, x, 0)
    constants, solved = law_constants(plan, theta), _begin(plan, theta, x, backcast[0], work)
    errors(plan, theta, y, x, work[ERROR])
    _call_recursion(plan.variance, (plan, theta, constants, work))
    loglik = _filter(plan, theta, constants, x, work)
    if grad.size == 0:
        return loglik

    fill(grad, 0.0)
    if k == 2 and not plan.moves and not plan.gaps:  # constants let LLVM unroll the loops, and drop the tests
        _prepare(2, False, theta, constants, known, work)
        _backward(2, True, plan, theta, known, work, grad)
    else:
        _prepare(k, plan.moves != 0, theta, constants, known, work)
        _backward(k, False, plan, theta, known, work, grad)
    for i in range(k):
        own, bar = scales_of(plan, grad, i), work[VARIANCE_BAR, i]
        _garch_back(work[LAGGED_ERROR, i], work[LAGGED_VARIANCE, i], known, bar, backcast[0], own)
        add_dots(own[4:], 1.0, x[plan.variance_at :], bar)
        z_bar, error_bar, h = work[TERMS, 1], work[ERROR_BAR, i], work[VARIANCE, i]
        tabulate_back(plan, i, i, constants[i], work, table_weights(plan, x, work, i, bar), z_bar, grad)
        for t in range(h.size):
            error_bar[t] += z_bar[t] / math.sqrt(h[t])
    _begin_back(plan, theta, x, solved, work, grad)
    errors_back(plan, theta, x, work[ERROR], work[ERROR_BAR], grad)
    return loglik


@kernel
def smoother(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
    """Given the variances that the filter found, the regimes are smoothed as in any other model."""
    loglik = call_likelihood(plan.likelihood, (plan, theta, y, x, backcast, work, grad[:0]))
    call_switching(plan.switching, (plan, theta, x, work, grad))
    return loglik
