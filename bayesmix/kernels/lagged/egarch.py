"""EGARCH: the level is log h. An error that is missing, or comes before the first date, adds nothing to it."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.lagged.entries import base_back, by_lag, fill_base, move_on
from bayesmix.kernels.plan import Plan, scored
from bayesmix.kernels.variances import LOG_VARIANCE_CAP, MEAN_ABS_NORMAL
from bayesmix.kernels.vectormath import dot, exp, log, total


@helper
def _news(alpha: float, gamma: float, z: float) -> float:
    return alpha * (abs(z) - MEAN_ABS_NORMAL) + gamma * z


@helper
def _capped(level: float) -> float:
    return min(max(level, -LOG_VARIANCE_CAP), LOG_VARIANCE_CAP)


@helper
def _recur(alpha: Array, gamma: Array, beta: Array, e: Array, known: Array, level: Array, z: Array) -> None:
    """Each date adds its terms to the later levels. That of the first lag stays in a register."""
    due = 0.0
    for t in range(e.size):
        level[t] = now = _capped(level[t] + due)
        z[t] = own = e[t] * exp(-0.5 * now)
        rise, fall = known[t] * (alpha[0] + gamma[0]), known[t] * (gamma[0] - alpha[0])
        due = (beta[0] * now - known[t] * alpha[0] * MEAN_ABS_NORMAL) + (fall if e[t] < 0.0 else rise) * own
        for lag in range(1, min(alpha.size, e.size - 1 - t)):
            level[t + 1 + lag] += known[t] * _news(alpha[lag], gamma[lag], own)
        for lag in range(1, min(beta.size, e.size - 1 - t)):
            level[t + 1 + lag] += beta[lag] * now


@kernel
def path(plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array, log_scale: Array) -> None:
    alpha, gamma, beta = by_lag(plan, p)
    fill_base(plan, p, x, h)
    for lag in range(beta.size):
        for t in range(min(lag + 1, e.size)):
            h[t] += beta[lag] * math.log(backcast)
    _recur(alpha, gamma, beta, e, scored(plan, x, 0), h, z)
    for t in range(e.size):
        log_scale[t], h[t] = 0.5 * h[t], exp(h[t])


@kernel
def _slopes(alpha: Array, gamma: Array, beta: Array, z: Array, known: Array) -> Array:
    """(lag, date): the derivative of a later level in this date's, with those between held. At least two lags."""
    slopes = np.empty((max(alpha.size, beta.size, 2), z.size))
    for lag in range(len(slopes)):
        a, g = (alpha[lag], gamma[lag]) if lag < alpha.size else (0.0, 0.0)
        b, row = beta[lag] if lag < beta.size else 0.0, slopes[lag]
        for t in range(z.size):
            row[t] = b - 0.5 * known[t] * (a * abs(z[t]) + g * z[t])
    return slopes


@helper
def _recur_back(slopes: Array, level: Array, bar: Array) -> None:
    """From the derivative in each level with the later ones held, to the whole derivative."""
    after = later = 0.0
    for t in range(bar.size - 1, -1, -1):
        rest = bar[t] + slopes[1, t] * later
        for lag in range(2, min(len(slopes), bar.size - 1 - t)):
            rest += slopes[lag, t] * bar[t + 1 + lag]
        after, later = rest + slopes[0, t] * after, after
        if abs(level[t]) > LOG_VARIANCE_CAP - 1e-9:
            after = 0.0
        bar[t] = after


@kernel
def back(
    plan: Plan, p: Array, e: Array, x: Array, backcast: float, h: Array, z: Array,
    weight: Array, bar: Array, grad: Array,
) -> None:  # fmt: skip
    known, level, level_bar = scored(plan, x, 0), np.empty(e.size), np.empty(e.size)
    for t in range(e.size):
        level[t], level_bar[t] = log(h[t]), -0.5 * (bar[t] * z[t] + weight[t])
    (alpha, gamma, beta), (alpha_bar, gamma_bar, beta_bar) = by_lag(plan, p), by_lag(plan, grad)
    _recur_back(_slopes(alpha, gamma, beta, z, known), level, level_bar)
    base_back(plan, x, level_bar, grad)
    for lag in range(beta_bar.size):
        beta_bar[lag] += total(level_bar[: lag + 1]) * math.log(backcast) + dot(level_bar[lag + 1 :], level)
    for lag in range(alpha.size):
        later, a, g, sizes, signed = level_bar[lag + 1 :], alpha[lag], gamma[lag], 0.0, 0.0
        for t in range(later.size):
            pull = later[t] * known[t]
            sizes += pull * (abs(z[t]) - MEAN_ABS_NORMAL)
            signed += pull * z[t]
            bar[t] += pull * (g + math.copysign(1.0, z[t]) * a)
        alpha_bar[lag] += sizes
        gamma_bar[lag] += signed
    for t in range(e.size):
        bar[t] /= math.sqrt(h[t])


@kernel
def step(plan: Plan, p: Array, e: float, added: float, carried: Array) -> None:
    z = e / math.sqrt(carried[0])
    move_on(plan, p, log(carried[0]), added, carried)
    for lag in range(plan.arch_lags):
        carried[lag] += _news(p[1 + lag], p[1 + plan.arch_lags + lag], z)
    carried[0] = exp(_capped(carried[0]))


@kernel
def log_magnification(alpha: Array, gamma: Array, beta: Array, z: Array, known: Array) -> float:
    """The log of how much an error in the first level has grown by the last date."""
    slopes = _slopes(alpha, gamma, beta, z, known)
    due, logged = np.zeros(len(slopes)), 0.0
    due[0] = 1.0
    for t in range(slopes.shape[1]):
        now, size = due[0], 1e-300
        for lag in range(due.size):
            due[lag] = slopes[lag, t] * now + (due[lag + 1] if lag + 1 < due.size else 0.0)
            size += abs(due[lag])
        for lag in range(due.size):
            due[lag] /= size
        logged += log(size)
    return logged
