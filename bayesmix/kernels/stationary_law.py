"""A regime's stationary law of the last p values, its density at a design's lags, and the gradient back through both.

Under a t, theta holds the degrees of freedom of the next value: `nu` and the number of lagged values.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.autocovariances import solution, stacked, stacked_back, system
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.plan import Plan, call_density, mean_at, scales_of
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.small_matrices import add_product, identity, inverse, lower_root, product, transposed
from bayesmix.kernels.vectormath import add_scaled, dot, fill, set_scaled, total

# Rows of what `weigh` finds, by date.
DISTANCE = 0  # the lags' squared Mahalanobis distance from the regime's mean
LOG_DENSITY = 1
PULL = 2  # minus twice the log density's derivative in the law's own squared distance
NU_SLOPE = 3  # its derivative in nu at that distance
STRETCHED = 4  # the law's own squared distance
WHITENED = 5  # from here on, the lags less the mean, whitened


class StationaryLaw(NamedTuple):
    factor: Array  # the Cholesky factor of the innovations' covariance
    gain: Array  # turns the intercept into the mean
    mean: Array  # a column
    solver: Array  # the inverse of the Yule-Walker system
    autocovariances: Array
    whitener: Array  # the inverse of the Cholesky factor of the lags' covariance
    log_determinant: float  # of that factor; NaN if the regime is not stationary


@helper
def nu_of(plan: Plan, theta: Array, regime: int) -> float:
    return theta[plan.shape_at + 2 * regime] - plan.lags * plan.series


@kernel
def law_of(plan: Plan, theta: Array, regime: int) -> StationaryLaw:
    p, d, scales = plan.lags, plan.series, scales_of(plan, theta, regime)
    ar, intercept, factor, kept = np.empty((p, d, d)), np.empty((d, 1)), np.empty((d, d)), identity(d)
    for i in range(d):
        at = mean_at(plan, regime, i)
        intercept[i, 0] = theta[at]
        for j in range(d):
            factor[i, j] = scales[i * d + j]
            for lag in range(p):
                ar[lag, i, j] = theta[at + 1 + lag * d + j]
                kept[i, j] -= ar[lag, i, j]
    gain, solver = inverse(kept)[0], inverse(system(ar))[0]
    autocovariances = solution(solver, product(factor, transposed(factor)))
    whitener, log_determinant = inverse(lower_root(stacked(autocovariances, d, p)))
    return StationaryLaw(factor, gain, product(gain, intercept), solver, autocovariances, whitener, log_determinant)


@helper
def _stretch(plan: Plan, theta: Array, regime: int) -> float:
    """The variance of the regime's law at scale 1."""
    nu = nu_of(plan, theta, regime)
    return nu / (nu - 2.0) if plan.shapes[regime] else 1.0


@kernel
def weigh(plan: Plan, theta: Array, regime: int, law: StationaryLaw, x: Array, found: Array) -> None:
    """Fill the rows of `found`."""
    n, distance, stretch = len(law.whitener), found[DISTANCE], _stretch(plan, theta, regime)
    fill(distance, 0.0)
    for a in range(n):
        whitened, offset = found[WHITENED + a], 0.0
        for b in range(a + 1):
            offset -= law.whitener[a, b] * law.mean[b % plan.series, 0]
        fill(whitened, offset)
        add_rows(whitened, 1.0, law.whitener[a, : a + 1], x[1:])
        for t in range(distance.size):
            distance[t] += whitened[t] * whitened[t]
    set_scaled(found[STRETCHED], stretch, distance)
    out = found[LOG_DENSITY], found[PULL], found[NU_SLOPE], found[NU_SLOPE]
    call_density(plan.density[regime], (found[STRETCHED], nu_of(plan, theta, regime), float(n), *out))
    add_scaled(found[LOG_DENSITY], 0.5 * n * math.log(stretch) - law.log_determinant, x[0])


@kernel
def _law_back(plan: Plan, regime: int, law: StationaryLaw, mean_bar: Array, lags_bar: Array, grad: Array) -> None:
    """Add what follows from the derivatives in the mean and in the lags' covariance."""
    p, d, factor_bar = plan.lags, plan.series, scales_of(plan, grad, regime)
    ar_bar, intercept_bar = np.zeros((p, d, d)), product(transposed(law.gain), mean_bar)
    cov_bar = stacked_back(law.solver, law.autocovariances, lags_bar, ar_bar)
    pulled = add_product(product(cov_bar, law.factor), 1.0, transposed(cov_bar), law.factor)
    for i in range(d):
        at = mean_at(plan, regime, i)
        grad[at] += intercept_bar[i, 0]
        for j in range(d):
            factor_bar[i * d + j] += pulled[i, j]
            for lag in range(p):
                grad[at + 1 + lag * d + j] += ar_bar[lag, i, j] + intercept_bar[i, 0] * law.mean[j, 0]


@kernel
def weigh_back(
    plan: Plan, theta: Array, regime: int, law: StationaryLaw, found: Array, bar: Array, distance_bar: Array,
    grad: Array,
) -> None:  # fmt: skip
    """Add what follows from `bar`, the derivative in the log density, and any more in the distance."""
    n, stretch, mass, pulled = len(law.whitener), _stretch(plan, theta, regime), total(bar), found[STRETCHED]
    for t in range(bar.size):
        pulled[t] = -0.5 * bar[t] * found[PULL, t]
    if plan.shapes[regime]:
        stretch_bar = dot(pulled, found[DISTANCE]) + 0.5 * n * mass / stretch
        through_stretch = -2.0 * stretch_bar / (nu_of(plan, theta, regime) - 2.0) ** 2
        grad[plan.shape_at + 2 * regime] += dot(bar, found[NU_SLOPE]) + through_stretch
    add_scaled(distance_bar, stretch, pulled)
    squares, mean_bar = np.zeros((n, n)), np.zeros((plan.series, 1))
    for a in range(n):
        for t in range(bar.size):
            pulled[t] = distance_bar[t] * found[WHITENED + a, t]
        add_dots(squares[a], -1.0, found[WHITENED:], pulled)
        squares[a, a] -= 0.5 * mass
        offset_bar = 2.0 * total(pulled)
        for b in range(a + 1):
            mean_bar[b % plan.series, 0] -= law.whitener[a, b] * offset_bar
    _law_back(plan, regime, law, mean_bar, product(product(transposed(law.whitener), squares), law.whitener), grad)
