"""The likelihood of one series whose regimes' scales do not depend on the filter."""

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
    VARIANCE,
    Plan,
    Z,
    call_constants,
    call_density,
    call_switching,
    call_variance,
    call_variance_back,
    scales_of,
    scored,
    shapes_of,
)
from bayesmix.kernels.vectormath import dot, fill, multiply, set_scaled

LOG_NORMALISER, MEAN, SD = range(3)


@kernel
def law_constants(plan: Plan, theta: Array) -> Array:
    """For each regime, the constants that turn z into its law's own variable: MEAN + SD * z."""
    out = np.zeros((plan.k, 3, 3))
    for regime in range(plan.k):
        a, b = shapes_of(plan, theta, regime)
        c = out[regime]
        call_constants(plan.constants[regime], (a, b, c))
        if plan.standardised:
            c[LOG_NORMALISER, 0] += math.log(c[SD, 0])
            c[LOG_NORMALISER, 1] += c[SD, 1] / c[SD, 0]
            c[LOG_NORMALISER, 2] += c[SD, 2] / c[SD, 0]
        else:
            for j in range(3):
                c[MEAN, j] = c[SD, j] = 0.0
            c[SD, 0] = 1.0
    return out


@kernel
def tabulate(plan: Plan, theta: Array, regime: int, state: int, c: Array, log_scale: Array, work: Array) -> None:
    """Fill a state's row of TABLE, and its slopes, from Z."""
    z, table = work[Z, state], work[TABLE, state]
    own = z
    if plan.standardised:
        own, mean, sd = work[ERROR_BAR, state], c[MEAN, 0], c[SD, 0]
        for t in range(z.size):
            own[t] = mean + sd * z[t]
    a, b = shapes_of(plan, theta, regime)
    slopes = work[SLOPE, state], work[SHAPE_SLOPE, state], work[SHAPE_SLOPE + 1, state]
    call_density(plan.density[regime], (own, a, b, table, *slopes))
    normaliser = c[LOG_NORMALISER, 0]
    for t in range(z.size):
        table[t] += normaliser - log_scale[t]


@kernel
def table_weights(plan: Plan, x: Array, work: Array, state: int, spare: Array) -> Array:
    """The derivative in a state's log densities: SMOOTHED, or in `spare` its part on the scored dates."""
    if not plan.gaps:
        return work[SMOOTHED, state]
    set_scaled(spare, 1.0, work[SMOOTHED, state])
    multiply(spare, scored(plan, x, 0))
    return spare


@kernel
def tabulate_back(
    plan: Plan, regime: int, state: int, c: Array, work: Array, weight: Array, bar: Array, grad: Array
) -> None:
    """From `weight`, the derivative in the table, add the shapes' gradient and put that of z in `bar`."""
    z, slope, sd = work[Z, state], work[SLOPE, state], c[SD, 0]
    mass = pull = stretch = 0.0
    for t in range(z.size):
        own = weight[t] * slope[t]
        mass += weight[t]
        pull += own
        stretch += own * z[t]
        bar[t] = own * sd
    for j in range(plan.shapes[regime]):
        at = plan.shape_at + 2 * regime + j
        grad[at] += dot(weight, work[SHAPE_SLOPE + j, state])
        grad[at] += mass * c[LOG_NORMALISER, j + 1] + pull * c[MEAN, j + 1] + stretch * c[SD, j + 1]


@kernel
def weights(responsibilities: Array, slope: Array, z: Array, out: Array) -> None:
    for t in range(out.size):
        out[t] = responsibilities[t] * ((1e-10 - slope[t] * z[t]) / (1e-10 + z[t] * z[t]))


@kernel
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
    span = plan.states // plan.k
    constants = law_constants(plan, theta)
    errors(plan, theta, y, x, work[ERROR])
    for state in range(plan.states):
        regime, log_scale = state // span, work[SPARE, 0]
        given = plan, scales_of(plan, theta, regime), work[ERROR, state], x, backcast[0]
        call_variance(plan.variance, (*given, work[VARIANCE, state], work[Z, state], log_scale))
        tabulate(plan, theta, regime, state, constants[regime], log_scale, work)
        if plan.gaps:
            multiply(work[TABLE, state], scored(plan, x, 0))
    fill(grad, 0.0)
    loglik = call_switching(plan.switching, (plan, theta, x, work, grad))
    if grad.size:
        for state in range(plan.states):
            regime, bar = state // span, work[ERROR_BAR, state]
            weight = table_weights(plan, x, work, state, work[SPARE + 2, 0])
            tabulate_back(plan, regime, state, constants[regime], work, weight, bar, grad)
            given = plan, scales_of(plan, theta, regime), work[ERROR, state], x, backcast[0]
            path = work[VARIANCE, state], work[Z, state]
            call_variance_back(plan.variance_back, (*given, *path, weight, bar, scales_of(plan, grad, regime)))
        errors_back(plan, theta, x, work[ERROR], work[ERROR_BAR], grad)
    return loglik
