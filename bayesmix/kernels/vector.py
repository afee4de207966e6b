"""The likelihood of several series. A regime's scale parameters are a Cholesky factor, row by row."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.margins import call_margins, call_margins_back, keep_complete
from bayesmix.kernels.means import errors, errors_back
from bayesmix.kernels.plan import (
    ERROR,
    ERROR_BAR,
    SHAPE_SLOPE,
    SLOPE,
    SMOOTHED,
    SPARE,
    TABLE,
    Plan,
    Z,
    call_density,
    call_switching,
    scales_of,
)
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.vectormath import add_scaled, dot, fill, set_scaled, total


@kernel
def weights(responsibilities: Array, u: Array, z: Array, out: Array) -> None:
    for t in range(out.size):
        out[t] = responsibilities[t] * u[t]


@kernel
def tabulate(plan: Plan, theta: Array, regime: int, factor: Array, errors: Array, x: Array, work: Array) -> None:
    """Fill a regime's Z, its row of TABLE and its slopes, from its (series, date) errors and its Cholesky factor."""
    d, distance, log_determinant = plan.series, work[SPARE, 0], 0.0
    fill(distance, 0.0)
    for i in range(d):
        z, inverse = work[Z, regime * d + i], 1.0 / factor[i * d + i]
        set_scaled(z, inverse, errors[i])
        add_rows(z, -inverse, factor[i * d : i * d + i], work[Z, regime * d :])
        for t in range(z.size):
            distance[t] += z[t] * z[t]
        log_determinant += math.log(factor[i * d + i])
    out = work[TABLE, regime], work[SLOPE, regime], work[SHAPE_SLOPE, regime], work[SHAPE_SLOPE + 1, regime]
    call_density(plan.density[regime], (distance, theta[plan.shape_at + 2 * regime], float(d), *out))
    add_scaled(work[TABLE, regime], -log_determinant, x[0])
    if plan.gaps:
        call_margins(plan.margins, (plan, theta, regime, factor, errors, x, work))


@kernel
def tabulate_back(
    plan: Plan, regime: int, factor: Array, x: Array, work: Array, bars: Array, factor_bar: Array, grad: Array
) -> None:
    """From SMOOTHED, fill `bars` with the derivative in the errors, and add the factor's and the shape's gradient."""
    d, weight, u = plan.series, work[SMOOTHED, regime], work[SLOPE, regime]
    if plan.shapes[regime]:
        grad[plan.shape_at + 2 * regime] += dot(weight, work[SHAPE_SLOPE, regime])
    if plan.gaps:
        weight = work[SPARE + 2, 0]
        set_scaled(weight, 1.0, work[SMOOTHED, regime])
        keep_complete(plan, x, weight)
    mass, column = total(weight), np.empty(d)
    for i in range(d - 1, -1, -1):
        z, bar, inverse = work[Z, regime * d + i], bars[i], 1.0 / factor[i * d + i]
        for t in range(z.size):
            bar[t] = -inverse * weight[t] * u[t] * z[t]
        for j in range(i + 1, d):
            column[j] = factor[j * d + i]
        add_rows(bar, -inverse, column[i + 1 :], bars[i + 1 :])
        add_dots(factor_bar[i * d : i * d + i + 1], -1.0, work[Z, regime * d :], bar)
        factor_bar[i * d + i] -= mass * inverse
    if plan.gaps:
        call_margins_back(plan.margins_back, (plan, regime, factor, x, work, bars, factor_bar))


@kernel
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
    d = plan.series
    errors(plan, theta, y, x, work[ERROR])
    for regime in range(plan.k):
        tabulate(plan, theta, regime, scales_of(plan, theta, regime), work[ERROR, regime * d :], x, work)
    fill(grad, 0.0)
    loglik = call_switching(plan.switching, (plan, theta, x, work, grad))
    if grad.size:
        for regime in range(plan.k):
            factor, factor_bar = scales_of(plan, theta, regime), scales_of(plan, grad, regime)
            tabulate_back(plan, regime, factor, x, work, work[ERROR_BAR, regime * d :], factor_bar, grad)
        errors_back(plan, theta, x, work[ERROR], work[ERROR_BAR], grad)
    return loglik
