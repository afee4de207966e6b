"""Kernels around a user's functions. Derivatives are central differences of one step, chained exactly.

A difference is good to about ten digits. That is ample for the optimiser, and NUTS is exact whatever it is steered by.
"""

import math
from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import Kernel, helper, passing_kernel
from bayesmix.kernels.plan import Plan, call_likelihood, scored
from bayesmix.kernels.variances import standardise

_STEP = 3e-6


def _normal_points() -> tuple[Array, Array]:
    """A quadrature of the standard normal on each side of 0 apart, where a recursion is likely to have a kink."""
    points, weights = np.polynomial.legendre.leggauss(20)
    z = 4 * (points + 1)
    weights = weights * np.exp(-(z**2) / 2)
    return np.r_[-z, z], np.tile(weights / weights.sum() / 2, 2)


NORMAL_POINTS, NORMAL_WEIGHTS = _normal_points()


@cache
def _compiled(function: Callable[..., object]) -> Kernel:
    return numba.njit(error_model="numpy")(getattr(function, "py_func", function))


@helper
def _around(value: float, lower: float, upper: float) -> tuple[float, float]:
    """The two points of a difference, within the bounds."""
    size = abs(value) if lower == 0.0 and upper == np.inf else max(abs(value), 0.1)
    return max(value - _STEP * size, 0.5 * (lower + value)), min(value + _STEP * size, 0.5 * (value + upper))


type Bounds = tuple[tuple[float, float], ...]


@cache
def law_kernels(
    logpdf: Callable[..., float], moments: Callable[..., tuple[float, float]], bounds: Bounds
) -> tuple[Kernel, Kernel, Kernel]:
    """See DENSITY, CONSTANTS and POINT in plan.py."""
    user_logpdf, user_moments, n = _compiled(logpdf), _compiled(moments), len(bounds)
    (least_a, most_a), (least_b, most_b) = (*bounds, (-np.inf, np.inf), (-np.inf, np.inf))[:2]

    @passing_kernel
    def point(z: float, a: float, b: float) -> float:
        return user_logpdf(z, *(a, b)[:n]) * 1.0

    @passing_kernel
    def density(z: Array, a: float, b: float, out: Array, dz: Array, da: Array, db: Array) -> None:
        (a0, a1), (b0, b1) = _around(a, least_a, most_a), _around(b, least_b, most_b)
        for t in range(z.size):
            z0, z1 = _around(z[t], -np.inf, np.inf)
            out[t] = point(z[t], a, b)
            dz[t] = (point(z1, a, b) - point(z0, a, b)) / (z1 - z0)
            if n > 0:
                da[t] = (point(z[t], a1, b) - point(z[t], a0, b)) / (a1 - a0)
            if n > 1:
                db[t] = (point(z[t], a, b1) - point(z[t], a, b0)) / (b1 - b0)

    @passing_kernel
    def mean_and_sd(a: float, b: float) -> tuple[float, float]:
        mean, sd = user_moments(*(a, b)[:n])
        return mean * 1.0, sd * 1.0

    @passing_kernel
    def constants(a: float, b: float, out: Array) -> None:
        (a0, a1), (b0, b1) = _around(a, least_a, most_a), _around(b, least_b, most_b)
        for i in range(2):
            out[1 + i, 0] = mean_and_sd(a, b)[i]
            out[1 + i, 1] = (mean_and_sd(a1, b)[i] - mean_and_sd(a0, b)[i]) / (a1 - a0)
            out[1 + i, 2] = (mean_and_sd(a, b1)[i] - mean_and_sd(a, b0)[i]) / (b1 - b0)

    return density, constants, point


@cache
def recursion_kernels(step: Callable[..., float], bounds: Bounds) -> tuple[Kernel, Kernel, Kernel]:
    """See VARIANCE_PATH, VARIANCE_BACK and VARIANCE_STEP in plan.py."""
    user_step, n, limits = _compiled(step), len(bounds), np.array(bounds, float)

    @passing_kernel
    def after(p: Array, e: float, h: float) -> float:
        return user_step(e, h, *to_fixed_tuple(p, n)) * 1.0

    @passing_kernel
    def following(p: Array, e: float, h: float, known: float) -> float:
        """After a missing error, it is the average over normal ones."""
        if known:
            return after(p, e, h)
        mean = 0.0
        for i in range(NORMAL_POINTS.size):
            mean += NORMAL_WEIGHTS[i] * after(p, math.sqrt(h) * NORMAL_POINTS[i], h)
        return mean

    @passing_kernel
    def path(plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array) -> None:
        now = 0.5 * (after(p, math.sqrt(backcast), backcast) + after(p, -math.sqrt(backcast), backcast))
        known = scored(plan, x, 0)
        for t in range(e.size):
            h[t] = now if now > 0.0 else np.nan
            now = following(p, e[t], now, known[t])
        standardise(e, h, z, log_scale)

    @passing_kernel
    def back(
        plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
        weight: Array, bar: Array, grad: Array,
    ) -> None:  # fmt: skip
        known = scored(plan, x, 0)
        carried = 0.0  # the derivative in h[t + 1], which z[t] takes once it is used
        for t in range(e.size - 1, -1, -1):
            (e0, e1), (h0, h1) = _around(e[t], -np.inf, np.inf), _around(h[t], 0.0, np.inf)
            direct = -0.5 * (bar[t] * z[t] + weight[t]) / h[t]
            bar[t] /= math.sqrt(h[t])
            if known[t]:
                bar[t] += carried * (after(p, e1, h[t]) - after(p, e0, h[t])) / (e1 - e0)
            z[t] = carried
            carried = direct + carried * (following(p, e[t], h1, known[t]) - following(p, e[t], h0, known[t])) / (
                h1 - h0
            )
        for i in range(n):
            low, high, total = p.copy(), p.copy(), 0.0
            low[i], high[i] = _around(p[i], limits[i, 0], limits[i, 1])
            for t in range(e.size):
                total += z[t] * (following(high, e[t], h[t], known[t]) - following(low, e[t], h[t], known[t]))
            for first in (math.sqrt(backcast), -math.sqrt(backcast)):
                total += 0.5 * carried * (after(high, first, backcast) - after(low, first, backcast))
            grad[i] += total / (high[i] - low[i])

    @passing_kernel
    def one_step(theta: Array, at: int, e: float, h: float) -> float:
        return after(theta[at : at + n], e, h)

    return path, back, one_step


@cache
def mean_step_kernel(one_step: Kernel) -> Kernel:
    """(rows of parameters, a variance for each, points z, their weights) -> each row's average next variance."""

    @passing_kernel
    def mean_step(rows: Array, variances: Array, z: Array, weights: Array) -> Array:
        out = np.zeros(len(rows))
        for row in range(len(rows)):
            for i in range(z.size):
                out[row] += weights[i] * one_step(rows[row], 0, math.sqrt(variances[row]) * z[i], variances[row])
        return out

    return mean_step


@cache
def rule_kernels(odds: Callable[..., float], bounds: Bounds) -> tuple[Kernel, Kernel]:
    """One that fills the transition matrix of each row of thetas, and a LIKELIHOOD around the emission's.

    The rule's parameters follow the matrix in theta, by regime.
    """
    user_odds, n, limits = _compiled(odds), len(bounds), np.array(bounds, float)

    @passing_kernel
    def fill_row(k: int, i: int, p: Array, row: Array) -> None:
        total = 0.0
        for j in range(k):
            own = user_odds(i, j, k, *to_fixed_tuple(p, n))
            row[j] = own if own >= 0.0 else np.nan
            total += row[j]
        for j in range(k):
            row[j] /= total

    @passing_kernel
    def fill(k: int, thetas: Array) -> None:
        for theta in thetas:
            for i in range(k):
                fill_row(k, i, theta[k * k + i * n :], theta[i * k :])

    @passing_kernel
    def likelihood(plan: Plan, theta: Array, y: Array, x: Array, backcast: Array, work: Array, grad: Array) -> float:
        k, whole = plan.k, theta.copy()
        for i in range(k):
            fill_row(k, i, whole[k * k + i * n :], whole[i * k :])
        loglik = call_likelihood(plan.inner_likelihood, (plan, whole, y, x, backcast, work, grad))
        below, above = np.empty(k), np.empty(k)
        for entry in range(k * n if grad.size else 0):
            i, which = divmod(entry, n)
            p = whole[k * k + i * n :]
            value = p[which]
            low, high = _around(value, limits[which, 0], limits[which, 1])
            for moved, row in ((low, below), (high, above)):
                p[which] = moved
                fill_row(k, i, p, row)
            p[which] = value
            for j in range(k):
                grad[k * k + entry] += grad[i * k + j] * (above[j] - below[j]) / (high - low)
        return loglik

    return fill, likelihood
