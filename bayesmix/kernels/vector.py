"""The likelihood of several series. A regime's scale parameters are a Cholesky factor, row by row."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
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
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: float, work: Array, grad: Array) -> float:
    d = plan.series
    errors(plan, theta, y, x, work[ERROR])
    for regime in range(plan.k):
        factor, distance, log_determinant = scales_of(plan, theta, regime), work[SPARE, 0], 0.0
        fill(distance, 0.0)
        for i in range(d):
            z, inverse = work[Z, regime * d + i], 1.0 / factor[i * d + i]
            set_scaled(z, inverse, work[ERROR, regime * d + i])
            add_rows(z, -inverse, factor[i * d : i * d + i], work[Z, regime * d :])
            for t in range(z.size):
                distance[t] += z[t] * z[t]
            log_determinant += math.log(factor[i * d + i])
        out = work[TABLE, regime], work[SLOPE, regime], work[SHAPE_SLOPE, regime], work[SHAPE_SLOPE + 1, regime]
        call_density(plan.density[regime], (distance, theta[plan.shape_at + 2 * regime], float(d), *out))
        add_scaled(work[TABLE, regime], -log_determinant, x[0])
    fill(grad, 0.0)
    loglik = call_switching(plan.switching, (plan, theta, work, grad))
    if grad.size == 0:
        return loglik

    column = np.empty(d)
    for regime in range(plan.k):
        factor, factor_bar = scales_of(plan, theta, regime), scales_of(plan, grad, regime)
        weight, u = work[SMOOTHED, regime], work[SLOPE, regime]
        mass = total(weight)
        if plan.shapes[regime]:
            grad[plan.shape_at + 2 * regime] += dot(weight, work[SHAPE_SLOPE, regime])
        for i in range(d - 1, -1, -1):
            z, bar, inverse = work[Z, regime * d + i], work[ERROR_BAR, regime * d + i], 1.0 / factor[i * d + i]
            for t in range(z.size):
                bar[t] = -inverse * weight[t] * u[t] * z[t]
            for j in range(i + 1, d):
                column[j] = factor[j * d + i]
            add_rows(bar, -inverse, column[i + 1 :], work[ERROR_BAR, regime * d + i + 1 :])
            add_dots(factor_bar[i * d : i * d + i + 1], -1.0, work[Z, regime * d :], bar)
            factor_bar[i * d + i] -= mass * inverse
    errors_back(plan, theta, x, work[ERROR], work[ERROR_BAR], grad)
    return loglik
