"""The dates on which only some of several series are scored. Their density is the margin of those series.

Z gets their errors whitened by the Cholesky factor of that margin, and 0 for the others.
"""

import math

import numpy as np
from numba.core.types import int64, none

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import BLOCKS, MATRIX, VECTOR, Interface, helper, kernel
from bayesmix.kernels.plan import PLAN_TYPE, SHAPE_SLOPE, SLOPE, SMOOTHED, TABLE, Plan, Z, call_density, scored
from bayesmix.kernels.vectormath import cholesky, cholesky_solve, dot, fill, multiply

# Called by address, so that a model without gaps never compiles them.
MARGINS = Interface(none, PLAN_TYPE, VECTOR, int64, VECTOR, MATRIX, MATRIX, BLOCKS)
MARGINS_BACK = Interface(none, PLAN_TYPE, int64, VECTOR, MATRIX, BLOCKS, MATRIX, VECTOR)
call_margins, call_margins_back = MARGINS.call, MARGINS_BACK.call


@kernel
def keep_complete(plan: Plan, x: Array, weights: Array) -> None:
    """Set to 0 the weight of each date on which a series is not scored."""
    for series in range(plan.series):
        multiply(weights, scored(plan, x, series))


@helper
def _seen(plan: Plan, x: Array, t: int, seen: Array) -> int:
    """List the series that are scored at t, and count them."""
    count = 0
    for series in range(plan.series):
        if x[plan.scored_at + series, t]:
            seen[count] = series
            count += 1
    return count


@kernel
def _margin(d: int, factor: Array, seen: Array) -> Array:
    """The Cholesky factor for these series alone."""
    own = np.zeros((seen.size, seen.size))
    for a in range(seen.size):
        for b in range(a + 1):
            own[a, b] = dot(factor[seen[a] * d :][: seen[b] + 1], factor[seen[b] * d :][: seen[b] + 1])
    if not cholesky(own):
        for a in range(seen.size):
            own[a, a] = np.nan
    return own


@kernel
def margins(plan: Plan, theta: Array, regime: int, factor: Array, errors: Array, x: Array, work: Array) -> None:
    d, z = plan.series, work[Z, regime * plan.series :]
    seen, out, distance = np.empty(d, np.int64), np.empty((4, 1)), np.empty(1)
    for t in range(x.shape[1]):
        count = _seen(plan, x, t, seen)
        if count == d:
            continue
        own, log_determinant = _margin(d, factor, seen[:count]), 0.0
        distance[0] = out[0, 0] = out[1, 0] = out[2, 0] = 0.0
        for series in range(d):
            z[series, t] = 0.0
        for a in range(count):
            rest = errors[seen[a], t]
            for b in range(a):
                rest -= own[a, b] * z[seen[b], t]
            z[seen[a], t] = rest / own[a, a]
            distance[0] += z[seen[a], t] ** 2
            log_determinant += math.log(own[a, a])
        if count:
            shape = theta[plan.shape_at + 2 * regime]
            call_density(plan.density[regime], (distance, shape, float(count), out[0], out[1], out[2], out[3]))
        work[TABLE, regime, t] = out[0, 0] - log_determinant
        work[SLOPE, regime, t], work[SHAPE_SLOPE, regime, t] = out[1, 0], out[2, 0]


@kernel
def margins_back(plan: Plan, regime: int, factor: Array, x: Array, work: Array, bars: Array, factor_bar: Array) -> None:
    d, z = plan.series, work[Z, regime * plan.series :]
    seen, pulls, rows = np.empty(d, np.int64), np.empty(d), np.empty(d)
    for t in range(x.shape[1]):
        count = _seen(plan, x, t, seen)
        if count in (0, d):
            continue
        own, weight, u = _margin(d, factor, seen[:count]), work[SMOOTHED, regime, t], work[SLOPE, regime, t]
        for a in range(count - 1, -1, -1):  # pulls: the precision times the errors
            rest = z[seen[a], t]
            for b in range(a + 1, count):
                rest -= own[b, a] * pulls[b]
            pulls[a] = rest / own[a, a]
            bars[seen[a], t] = -weight * u * pulls[a]
        for a in range(count):
            precision = rows[:count]
            fill(precision, 0.0)
            precision[a] = 1.0
            cholesky_solve(own, precision)
            for b in range(count):
                slope = weight * (u * pulls[a] * pulls[b] - precision[b])
                for j in range(min(seen[a], seen[b]) + 1):
                    factor_bar[seen[a] * d + j] += slope * factor[seen[b] * d + j]
