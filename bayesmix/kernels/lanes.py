"""Klaassen's recursion for two regimes, on four stretches of the series at once.

Each date waits for the one before, which leaves the processor idle. But the recursion forgets where
it started. So four vector lanes start a quarter of the series apart, the later three from a guess,
and each runs on over its successor's results until it agrees with them to rounding error. From there
on those results stand. If the recursion does not forget, the first lane does the whole series, in
about the time that it would have taken alone.
"""

import math
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import Kernel, helper, kernel, passing_kernel
from bayesmix.kernels.building.digest import source_digest
from bayesmix.kernels.klaassen import PREDICTED
from bayesmix.kernels.plan import ERROR, VARIANCE, Plan, shapes_of
from bayesmix.kernels.scalar import LOG_NORMALISER, MEAN, SD
from bayesmix.kernels.variances import gjr_next
from bayesmix.kernels.vectormath import exp

type Pair = tuple[float, float]
type Four = tuple[float, float, float, float]

_LANES = 4
_AGREEMENT = 1e-13
_P0, _P1, _H0, _H1, _E0, _E1, _SIZE = range(0, 7 * _LANES, _LANES)  # each lane's probabilities, variances and errors
_point0: Any = None  # the regimes' log kernels, which `recursion_for` fills in
_point1: Any = None


@helper
def _four(theta: Array, at: int) -> Four:
    return theta[at], theta[at + 1], theta[at + 2], theta[at + 3]


@helper
def _next_variance(garch: Four, flow: Pair, e: Pair, h: Pair) -> float:
    """From the flows into a regime. They may have any total, so that this need not wait for their division by it."""
    inverse = 1.0 / (flow[0] + flow[1] + 1e-300)
    first, second = flow[0] * inverse, flow[1] * inverse
    spread = first * h[0] + second * h[1] + first * second * (e[0] - e[1]) ** 2
    return gjr_next(garch[0], garch[1], garch[2], garch[3], first * e[0] + second * e[1], spread)


@helper
def _replace(work: Array, block: int, regime: int, t: np.uint64, value: float) -> bool:
    """Store a value, and say whether it agrees with the one that was there."""
    old, work[block, regime, t] = work[block, regime, t], value
    return abs(value - old) <= _AGREEMENT * value


def _recursion(plan: Plan, theta: Array, constants: Array, work: Array) -> None:
    garch0, garch1 = _four(theta, plan.scale_at), _four(theta, plan.scale_at + 4)
    (a0, b0), (a1, b1), (p00, p01, p10, p11) = shapes_of(plan, theta, 0), shapes_of(plan, theta, 1), _four(theta, 0)
    mean0, sd0, mean1, sd1 = constants[0, MEAN, 0], constants[0, SD, 0], constants[1, MEAN, 0], constants[1, SD, 0]
    offset = constants[0, LOG_NORMALISER, 0] - constants[1, LOG_NORMALISER, 0]
    dates, now = work.shape[2], np.zeros(_SIZE)
    stride = (dates + _LANES - 1) // _LANES
    for lane in range(_LANES):
        now[_P0 + lane], now[_P1 + lane] = work[PREDICTED, 0, 0], work[PREDICTED, 1, 0]
        now[_H0 + lane], now[_H1 + lane] = work[VARIANCE, 0, 0], work[VARIANCE, 1, 0]
    for step in range(dates):
        agreed = step >= stride
        for lane in range(_LANES):
            if lane * stride + step < dates:
                t = np.uint64(lane * stride + step)
                agreed &= _replace(work, PREDICTED, 0, t, now[_P0 + lane])
                agreed &= _replace(work, PREDICTED, 1, t, now[_P1 + lane])
                agreed &= _replace(work, VARIANCE, 0, t, now[_H0 + lane])
                agreed &= _replace(work, VARIANCE, 1, t, now[_H1 + lane])
                now[_E0 + lane], now[_E1 + lane] = work[ERROR, 0, t], work[ERROR, 1, t]
        if agreed:
            return
        for lane in range(_LANES):  # LLVM makes this loop one pass of vector instructions
            e, h = (now[_E0 + lane], now[_E1 + lane]), (now[_H0 + lane], now[_H1 + lane])
            inverse0, inverse1 = 1.0 / math.sqrt(h[0]), 1.0 / math.sqrt(h[1])
            z0, z1 = mean0 + sd0 * e[0] * inverse0, mean1 + sd1 * e[1] * inverse1
            lead = _point0(z0, a0, b0) - _point1(z1, a1, b1) + offset
            ratio = exp(-abs(lead))
            f0 = now[_P0 + lane] * inverse0 * (1.0 if lead > 0.0 else ratio)
            f1 = now[_P1 + lane] * inverse1 * (ratio if lead > 0.0 else 1.0)
            now[_P0 + lane], now[_P1 + lane] = (f0 * p00 + f1 * p10) / (f0 + f1), (f0 * p01 + f1 * p11) / (f0 + f1)
            now[_H0 + lane] = _next_variance(garch0, (f0 * p00, f1 * p10), e, h)
            now[_H1 + lane] = _next_variance(garch1, (f0 * p01, f1 * p11), e, h)


@cache
def recursion_for(*points: Kernel) -> Kernel:
    """The kernel for these two laws. Their `point`s must be inlined to be vectorised, so each pair is compiled."""
    inlined = {f"_point{regime}": helper(point.py_func) for regime, point in enumerate(points)}
    function = FunctionType(_recursion.__code__, globals() | inlined)
    if any(point.py_func.__closure__ for point in points):  # a user's law
        return passing_kernel(function)
    function.__qualname__ += "".join(f"_{source_digest(point.__module__)}" for point in points)
    return kernel(function)
