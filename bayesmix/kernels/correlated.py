"""Several series, each with its own variance recursion, whose standardised errors are correlated by regime.

A regime's scale parameters are each series' recursion in turn, then the slopes of its correlation matrix, row by
row: see core/correlation.py. The regimes share the mean and the recursions, so only the first regime's are read.
Row i of VARIANCE is that of series i, and Z holds the laws' own variables, whitened.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.means import errors, errors_back
from bayesmix.kernels.plan import (
    ERROR,
    ERROR_BAR,
    PLAN,
    SPARE,
    TABLE,
    VARIANCE,
    Plan,
    call_switching,
    call_variance,
    call_variance_back,
    scales_of,
    scored,
)
from bayesmix.kernels.scalar import SD, law_constants
from bayesmix.kernels.vector import tabulate, tabulate_back
from bayesmix.kernels.vectormath import add_scaled, dot, fill, set_scaled


@helper
def recursion_of(plan: Plan, theta: Array, series: int) -> Array:
    width = plan.scales // plan.series - plan.series
    return scales_of(plan, theta, 0)[series * width : (series + 1) * width]


@helper
def slopes_of(plan: Plan, theta: Array, regime: int) -> Array:
    return scales_of(plan, theta, regime)[plan.scales - plan.series**2 :]


@kernel
def fill_factor(d: int, slopes: Array, length: float, factor: Array) -> None:
    """The Cholesky factor that has these slopes and rows of this length. Only its lower triangle is written."""
    for i in range(d):
        row = slopes[i * d : i * d + i]
        factor[i * d + i] = diagonal = length / math.sqrt(1.0 + dot(row, row))
        set_scaled(factor[i * d : i * d + i], diagonal, row)


@kernel
def _factor_back(d: int, factor: Array, length: float, factor_bar: Array, slopes_bar: Array) -> float:
    """Add the slopes' gradient, and return the derivative in the log of the rows' length."""
    pull = 0.0
    for i in range(d):
        row, bar = factor[i * d : i * d + i + 1], factor_bar[i * d : i * d + i + 1]
        along = dot(row, bar)
        for j in range(i):
            slopes_bar[i * d + j] += row[i] * (bar[j] - along * row[j] / length**2)
        pull += along
    return pull


@helper
def _first_regime(plan: Plan) -> Array:
    """An array that holds the plan of the first regime alone, for the mean."""
    copies = np.empty(1, PLAN)
    copies[0] = plan
    copies[0].k = copies[0].states = 1
    return copies


@helper
def _design_of(plan: Plan, x: Array, series: int) -> Array:
    """A view in which a recursion of one series finds where this one is scored."""
    return x[series * plan.gaps :]


@kernel
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
    d, e, h, alone = plan.series, work[ERROR], work[VARIANCE], _first_regime(plan)
    z, factors, log_scale, log_scales = np.empty(y.shape), np.zeros((plan.k, d * d)), work[SPARE, 0], work[SPARE, 1]
    errors(alone[0], theta, y, x, e)
    for row in range(d, plan.k * d):
        set_scaled(e[row], 1.0, e[row - d])
    fill(log_scales, 0.0)
    for i in range(d):
        path = plan, recursion_of(plan, theta, i), e[i], _design_of(plan, x, i), backcast[i], h[i], z[i]
        call_variance(plan.variance, (*path, log_scale))
        known = scored(plan, x, i)
        for t in range(known.size):
            log_scales[t] += known[t] * log_scale[t]
    constants = law_constants(plan, theta)
    for regime in range(plan.k):
        fill_factor(d, slopes_of(plan, theta, regime), 1.0 / constants[regime, SD, 0], factors[regime])
        tabulate(plan, theta, regime, factors[regime], z, x, work)
        add_scaled(work[TABLE, regime], -1.0, log_scales)
    fill(grad, 0.0)
    loglik = call_switching(plan.switching, (plan, theta, x, work, grad))
    if grad.size == 0:
        return loglik

    bar, factor_bar = work[ERROR_BAR], np.empty(d * d)
    for regime in range(plan.k):
        sd = constants[regime, SD]
        fill(factor_bar, 0.0)
        tabulate_back(plan, regime, factors[regime], x, work, bar[regime * d :], factor_bar, grad)
        pull = _factor_back(d, factors[regime], 1.0 / sd[0], factor_bar, slopes_of(plan, grad, regime))
        if plan.shapes[regime]:
            grad[plan.shape_at + 2 * regime] -= pull * sd[1] / sd[0]
    for i in range(d):
        for regime in range(1, plan.k):
            add_scaled(bar[i], 1.0, bar[regime * d + i])
        path = plan, recursion_of(plan, theta, i), e[i], _design_of(plan, x, i), backcast[i], h[i], z[i]
        call_variance_back(plan.variance_back, (*path, scored(plan, x, i), bar[i], recursion_of(plan, grad, i)))
    errors_back(alone[0], theta, x, e, bar, grad)
    return loglik
