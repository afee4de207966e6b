"""Simulating the model of kernels/correlated.py. `variances` is (path, step, series): see kernels/simulation.py."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.correlated import fill_factor, slopes_of
from bayesmix.kernels.plan import Plan, call_variance_step, mean_at
from bayesmix.kernels.simulation import Route, mean_of, regime_at, remember, step_room


@kernel
def paths(plan: Plan, route: Route, values: Array, variances: Array) -> None:
    d, lags, errors, regressors = plan.series, route.lags, route.errors, route.regressors
    least, greatest, largest_news = route.reach
    room, factors, h = step_room(plan), np.empty((plan.k, d * d)), np.empty(d)
    width = plan.scales // d - d
    for path in range(len(route.draw)):
        draw = route.draw[path]
        theta = route.thetas[draw]
        if path == 0 or draw != route.draw[path - 1]:
            for regime in range(plan.k):
                fill_factor(d, slopes_of(plan, theta, regime), 1.0, factors[regime])
        for i in range(d):
            h[i] = route.variances[draw, 0, i]
        for t in range(values.shape[1]):
            regime = regime_at(plan, route, values, room, path, t)
            for i in range(d - 1, -1, -1):  # a series needs the innovations of those before it
                z, sd = 0.0, math.sqrt(h[i])
                for j in range(i + 1):
                    z += factors[regime, i * d + j] * values[path, t, j]
                mean = mean_of(plan, theta, mean_at(plan, 0, i), lags, errors, regressors, path, t)
                values[path, t, i], variances[path, t, i] = mean + sd * z, h[i]
                news = sd * min(max(z, -largest_news), largest_news)
                moved = call_variance_step(plan.variance_step, (theta, plan.scale_at + i * width, news, h[i]))
                h[i] = least if moved < least else greatest if moved > greatest else moved
            remember(plan, theta, regime, 0.0, values, lags, errors, path, t)
