"""Paths of a recursion that carries more than h, or has regressors. See kernels/simulation.py."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.lagged.entries import call_step, coefficients_at
from bayesmix.kernels.plan import ERROR, VARIANCE, Plan, scales_of, workspace
from bayesmix.kernels.simulation import Route, regime_at, step_room, take_step


@kernel
def lagged_paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    """With each regime's variance following its own recursion."""
    lags, errors, regressors, work = route.lags, route.errors, route.regressors, workspace(plan, 1)
    least, greatest, largest_news = route.reach
    room, carried, steps = step_room(plan), np.empty(route.variances.shape[1:]), values.shape[1]
    for path in range(len(route.draw)):
        theta = route.thetas[route.draw[path]]
        for i in range(plan.k):
            for entry in range(carried.shape[1]):
                carried[i, entry] = route.variances[route.draw[path], i, entry]
            work[VARIANCE, i, 0] = carried[i, 0]
        for t in range(steps):
            regime = regime_at(plan, route, values, room, path, t)
            variances[path, t] = carried[regime, 0]
            take_step(plan, theta, regime, values, lags, errors, regressors, work, 0, path, t)
            for i in range(plan.k if t + 1 < steps else 0):
                p, e, added = scales_of(plan, theta, i), work[ERROR, i, 0], 0.0
                if e * e > largest_news**2 * carried[i, 0]:
                    e = math.copysign(largest_news * math.sqrt(carried[i, 0]), e)
                for c in range(plan.variance_regressors):
                    added += p[coefficients_at(plan) + c] * route.side[t + 1, c]
                call_step(plan.variance_step, (plan, p, e, added, carried[i]))
                h = carried[i, 0]
                work[VARIANCE, i, 0] = carried[i, 0] = least if h < least else greatest if h > greatest else h
