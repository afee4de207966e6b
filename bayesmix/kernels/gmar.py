"""The likelihood and the paths of GMAR and GMVAR, for one series or several.

The emission leaves each regime's stationary log density at the lags in block MOVES + k. The rule `mixture` turns those
into the weights, and leaves the derivative in them in their place.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.filters import add_logs, relative_densities
from bayesmix.kernels.means import errors, errors_back
from bayesmix.kernels.plan import (
    ERROR,
    ERROR_BAR,
    FILTERED,
    MOVES,
    SMOOTHED,
    TABLE,
    TERMS,
    VARIANCE,
    Plan,
    call_switching,
    mean_at,
    scales_of,
    scored,
)
from bayesmix.kernels.simulation import Route, mean_of, remember
from bayesmix.kernels.stationary_law import DISTANCE, LOG_DENSITY, WHITENED, law_of, nu_of, weigh, weigh_back
from bayesmix.kernels.vector import tabulate, tabulate_back
from bayesmix.kernels.vectormath import add_scaled, fill, is_finite, log, multiply, set_scaled, total


@kernel
def _shares(k: int, logs: Array, log_total: Array, out: Array) -> None:
    """Each date's softmax of the rows, and the log of the sum that it was divided by."""
    norm = np.zeros(log_total.size)
    relative_densities(k, logs, log_total, out)
    for regime in range(k):
        add_scaled(norm, 1.0, out[regime])
    add_logs(log_total, norm)
    for regime in range(k):
        multiply(out[regime], norm)


@kernel
def mixture(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
    """In logs throughout: a regime's weight can underflow at a date that only it explains."""
    k, odds, terms, of_lags = plan.k, work[MOVES + plan.k], work[TERMS, 0], np.empty(work.shape[2])
    for regime in range(k):
        add_scaled(odds[regime], max(math.log(theta[regime]), -1e300), x[0])
    _shares(k, odds, of_lags, work[MOVES])
    for regime in range(k):
        add_scaled(odds[regime], 1.0, work[TABLE, regime])
    _shares(k, odds, terms, work[FILTERED])
    add_scaled(terms, -1.0, of_lags)
    for regime in range(k):
        for before in range(1, k):
            set_scaled(work[MOVES + before, regime], 1.0, work[MOVES, regime])
        set_scaled(work[SMOOTHED, regime], 1.0, work[FILTERED, regime])
        if grad.size:
            set_scaled(odds[regime], 1.0, work[FILTERED, regime])
            add_scaled(odds[regime], -1.0, work[MOVES, regime])
            grad[regime] += total(odds[regime]) / max(theta[regime], 1e-300)
    return total(terms)


@helper
def _squared_scale(plan: Plan, theta: Array, regime: int, distance: float) -> float:
    """Of a t regime's next value, as a multiple of its covariance parameter."""
    return (nu_of(plan, theta, regime) - 2.0 + distance) / theta[plan.shape_at + 2 * regime]


@kernel
def _forget_missing_lags(plan: Plan, x: Array, found: Array) -> None:
    """Where a lag is missing, which the design writes as 0, the lags are taken to say nothing."""
    n, used = plan.lags * plan.series, scored(plan, x, 0)
    for t in range(used.size):
        missing = False
        for a in range(n):
            missing |= x[1 + a, t] == 0.0
        for i in range(plan.series):
            missing &= x[plan.scored_at + i, t] == 0.0
        if missing:
            found[LOG_DENSITY, t], found[DISTANCE, t] = 0.0, n


@kernel
def _tabulate(plan: Plan, theta: Array, regime: int, distance: Array, scaled: Array, x: Array, work: Array) -> None:
    """Fill the regime's TABLE and VARIANCE, and `scaled` with its errors over the part of their scale that varies."""
    d, table, h = plan.series, work[TABLE, regime], work[VARIANCE, regime]
    fill(h, 1.0)
    if not plan.shapes[regime]:
        tabulate(plan, theta, regime, scales_of(plan, theta, regime), work[ERROR, regime * d :], x, work)
        return
    for t in range(h.size):
        h[t] = _squared_scale(plan, theta, regime, distance[t])
    for i in range(d):
        own, error = scaled[i], work[ERROR, regime * d + i]
        for t in range(h.size):
            own[t] = error[t] / math.sqrt(h[t])
    tabulate(plan, theta, regime, scales_of(plan, theta, regime), scaled, x, work)
    for i in range(d):
        used = scored(plan, x, i)
        for t in range(h.size):
            table[t] -= 0.5 * used[t] * log(h[t])
    degrees = theta[plan.shape_at + 2 * regime]
    set_scaled(h, degrees / (degrees - 2.0), h)


@kernel
def _tabulate_back(plan: Plan, theta: Array, regime: int, scaled: Array, x: Array, work: Array, grad: Array) -> Array:
    """Fill the regime's ERROR_BAR, add the gradient of its scale and shape, and return that in the distance."""
    d, weight, h = plan.series, work[SMOOTHED, regime], work[VARIANCE, regime]
    bars, bar = work[ERROR_BAR, regime * d :], np.zeros(h.size)
    tabulate_back(plan, regime, scales_of(plan, theta, regime), x, work, bars, scales_of(plan, grad, regime), grad)
    if not plan.shapes[regime]:
        return bar
    degrees = theta[plan.shape_at + 2 * regime]
    for i in range(d):  # first, the derivative in the log of the squared scale
        own, error, used = bars[i], scaled[i], scored(plan, x, i)
        for t in range(h.size):
            bar[t] -= 0.5 * (own[t] * error[t] + weight[t] * used[t])
            own[t] /= math.sqrt(h[t] * (1.0 - 2.0 / degrees))
    of_degrees = total(bar) / degrees
    for t in range(h.size):
        bar[t] /= h[t] * (degrees - 2.0)
    grad[plan.shape_at + 2 * regime] += total(bar) - of_degrees
    return bar


@kernel
def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
    """Minus infinity unless every regime is stationary. Z is left as each law's own variable."""
    k, d, dates, odds = plan.k, plan.series, y.shape[1], work[MOVES + plan.k]
    laws = [law_of(plan, theta, regime) for regime in range(k)]
    found, scaled = np.empty((k, WHITENED + plan.lags * d, dates)), np.empty((k, d, dates))
    fill(grad, 0.0)
    errors(plan, theta, y, x, work[ERROR])
    for regime in range(k):
        if not is_finite(laws[regime].log_determinant):
            fill(work[TERMS, 0], -np.inf)
            return -np.inf
        weigh(plan, theta, regime, laws[regime], x, found[regime])
        if plan.gaps:
            _forget_missing_lags(plan, x, found[regime])
        set_scaled(odds[regime], 1.0, found[regime, LOG_DENSITY])
        _tabulate(plan, theta, regime, found[regime, DISTANCE], scaled[regime], x, work)
    loglik = call_switching(plan.switching, (plan, theta, x, work, grad))
    if grad.size:
        for regime in range(k):
            distance_bar = _tabulate_back(plan, theta, regime, scaled[regime], x, work, grad)
            weigh_back(plan, theta, regime, laws[regime], found[regime], odds[regime], distance_bar, grad)
        errors_back(plan, theta, x, work[ERROR], work[ERROR_BAR], grad)
    return loglik


@kernel
def _choice(theta: Array, found: Array, uniform: float) -> int:
    """The regime that a uniform number picks, at the one date that every regime has weighed."""
    top, mass = -np.inf, 0.0
    for regime in range(len(found)):
        found[regime, LOG_DENSITY, 0] += math.log(theta[regime])
        top = max(top, found[regime, LOG_DENSITY, 0])
    for regime in range(len(found)):
        mass += math.exp(found[regime, LOG_DENSITY, 0] - top)
        found[regime, LOG_DENSITY, 0] = mass
    regime = 0
    while regime < len(found) - 1 and uniform * mass >= found[regime, LOG_DENSITY, 0]:
        regime += 1
    return regime


@kernel
def paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """See kernels/simulation.py. A path's own lags choose its regime at every step, unless the regimes are given."""
    k, d, n, lags = plan.k, plan.series, route.lags.shape[1], route.lags
    x, found, z = np.ones((1 + n, 1)), np.empty((k, WHITENED + n, 1)), np.empty(d)
    laws = [law_of(plan, route.thetas[route.draw[0]], regime) for regime in range(k)]
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        if path and route.draw[path] != route.draw[path - 1]:
            laws = [law_of(plan, theta, regime) for regime in range(k)]
        for t in range(values.shape[1]):
            for a in range(n):
                x[1 + a, 0] = lags[path, a]
            for regime in range(k):
                weigh(plan, theta, regime, laws[regime], x, found[regime])
            if route.uniforms.size:
                route.regimes[path, t] = _choice(theta, found, route.uniforms[path, t])
            regime, h = route.regimes[path, t], 1.0
            if plan.shapes[regime]:
                degrees = theta[plan.shape_at + 2 * regime]
                h = _squared_scale(plan, theta, regime, found[regime, DISTANCE, 0]) * degrees / (degrees - 2.0)
            for i in range(d):
                z[i] = route.innovations[regime, path, t, i] if route.uniforms.size else values[path, t, i]
                value = mean_of(plan, theta, mean_at(plan, regime, i), lags, route.errors, route.regressors, path, t)
                for j in range(i + 1):
                    value += math.sqrt(h) * laws[regime].factor[i, j] * z[j]
                values[path, t, i] = value
            variances[path, t] = h
            remember(plan, theta, regime, 0.0, values, lags, route.errors, path, t)
