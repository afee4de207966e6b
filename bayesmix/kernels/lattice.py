"""Coordinates in which every point is a stationary autoregression, and every stationary autoregression one point.

They are the partial autocorrelations of Ansley and Kohn (1986), for innovations of unit covariance. A lag's
coordinates u give B = sinh(u), entry by entry, and P = inverse(C) B, where C C' = I + B B'. For one series it is
tanh(u).

A lattice filter turns these into coefficients. Its forward and backward filters F and G, each (series, lag and
series), whiten a value given those before it and those after it. With Z for G moved one lag on, and D D' = I + B'B,
each lag makes F = C F - B Z and then G = inverse(D) (Z - B'F).

The Jacobian of the coefficients in B is the determinant of the Yule-Walker system, over the product of
det(C) ** series. Arrays are (regime, lag, series, lagged series).
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.autocovariances import solution, stacked, system, system_back
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.small_matrices import (
    add_product,
    identity,
    inverse,
    lower_root,
    lower_root_back,
    product,
    transposed,
)


@kernel
def _moved(source: Array, columns: int, width: int) -> Array:
    """With each column so many places further on, and zeros in the others."""
    out = np.zeros((len(source), width))
    for i in range(len(source)):
        for j in range(max(columns, 0), min(source.shape[1] + columns, width)):
            out[i, j] = source[i, j - columns]
    return out


@kernel
def _root(b: Array) -> Array:
    return lower_root(add_product(identity(len(b)), 1.0, b, transposed(b)))


@kernel
def _step(b: Array, forward: Array, delayed: Array) -> tuple[Array, Array]:
    forward = add_product(product(_root(b), forward), -1.0, b, delayed)
    unwhitened = add_product(delayed.copy(), -1.0, transposed(b), forward)
    return forward, product(inverse(_root(transposed(b)))[0], unwhitened)


@kernel
def _sinh(u: Array) -> Array:
    b = np.empty(u.shape)
    for i in range(len(u)):
        for j in range(len(u)):
            b[i, j] = math.sinh(u[i, j])
    return b


@kernel
def _filters(u: Array) -> tuple[list[Array], list[Array], Array, Array]:
    """Of one regime: F and G before each lag and after the last, the inverse of F's first block, the coefficients."""
    p, d, _ = u.shape
    width = (p + 1) * d
    forwards, backwards = [_moved(identity(d), 0, width)], [_moved(identity(d), 0, width)]
    for lag in range(p):
        forward, backward = _step(_sinh(u[lag]), forwards[lag], _moved(backwards[lag], d, width))
        forwards.append(forward)
        backwards.append(backward)
    undone, ar = inverse(_moved(forwards[p], 0, d))[0], np.zeros(u.shape)
    for lag in range(p):
        add_product(ar[lag], -1.0, _moved(forwards[p], -(lag + 1) * d, d), undone)
    return forwards, backwards, undone, ar


@kernel
def coefficients(u: Array) -> tuple[Array, Array]:
    """With each regime's log Jacobian."""
    regimes, p, d, _ = u.shape
    out, jacobians = np.empty(u.shape), np.empty(regimes)
    for regime in range(regimes):
        _, _, undone, ar = _filters(u[regime])
        jacobians[regime] = inverse(system(ar))[1]
        for i in range(d):
            jacobians[regime] += d * math.log(undone[i, i])
            for lag in range(p):
                for j in range(d):
                    out[regime, lag, i, j] = ar[lag, i, j]
                    jacobians[regime] += math.log(math.cosh(u[regime, lag, i, j]))
    return out, jacobians


@kernel
def _last_filter_back(ar: Array, undone: Array, given: Array, weight: float) -> Array:
    """The derivative in the last F, from those in the coefficients and in the log Jacobian."""
    p, d, _ = ar.shape
    solver, ar_bar = inverse(system(ar))[0], np.zeros(ar.shape)
    system_back(transposed(solver), ar_bar)
    bar = np.zeros((d, (p + 1) * d))
    for lag in range(p):
        for i in range(d):
            for j in range(d):
                ar_bar[lag, i, j] = given[lag, i, j] + weight * ar_bar[lag, i, j]
        own = product(ar_bar[lag], transposed(undone))
        add_product(bar, -1.0, identity(d), _moved(own, (lag + 1) * d, bar.shape[1]))
        add_product(bar, -1.0, transposed(ar[lag]), _moved(own, 0, bar.shape[1]))
    for i in range(d):
        bar[i, i] -= weight * d * undone[i, i]
    return bar


@kernel
def coefficients_back(u: Array, ar_bar: Array, jacobians_bar: Array) -> Array:
    regimes, p, d, _ = u.shape
    out, width = np.empty(u.shape), (p + 1) * d
    for regime in range(regimes):
        forwards, backwards, undone, ar = _filters(u[regime])
        forward_bar = _last_filter_back(ar, undone, ar_bar[regime], jacobians_bar[regime])
        backward_bar = np.zeros((d, width))
        for lag in range(p - 1, -1, -1):
            b = _sinh(u[regime, lag])
            left, right = _root(b), _root(transposed(b))
            unwhitened_bar = product(transposed(inverse(right)[0]), backward_bar)
            add_product(forward_bar, -1.0, b, unwhitened_bar)
            b_bar = add_product(np.zeros((d, d)), -1.0, forwards[lag + 1], transposed(unwhitened_bar))
            add_product(b_bar, -1.0, forward_bar, transposed(_moved(backwards[lag], d, width)))
            add_product(b_bar, 2.0, lower_root_back(left, product(forward_bar, transposed(forwards[lag]))), b)
            add_product(b_bar, -2.0, b, lower_root_back(right, product(unwhitened_bar, transposed(backwards[lag + 1]))))
            backward_bar = _moved(add_product(unwhitened_bar, -1.0, transposed(b), forward_bar), -d, width)
            forward_bar = product(transposed(left), forward_bar)
            for i in range(d):
                for j in range(d):
                    own = u[regime, lag, i, j]
                    out[regime, lag, i, j] = b_bar[i, j] * math.cosh(own) + jacobians_bar[regime] * math.tanh(own)
    return out


@kernel
def coordinates(ar: Array) -> Array:
    """The inverse of `coefficients`; NaN for a regime that is not stationary."""
    regimes, p, d, _ = ar.shape
    out, width = np.empty(ar.shape), (p + 1) * d
    for regime in range(regimes):
        unknowns = solution(inverse(system(ar[regime]))[0], identity(d))
        cov = stacked(unknowns, d, p + 1)
        forward = backward = _moved(inverse(lower_root(stacked(unknowns, d, 1)))[0], 0, width)
        for lag in range(p):
            delayed = _moved(backward, d, width)
            partial = product(product(forward, cov), transposed(delayed))
            left = lower_root(add_product(identity(d), -1.0, partial, transposed(partial)))
            b = product(inverse(left)[0], partial)
            forward, backward = _step(b, forward, delayed)
            for i in range(d):
                for j in range(d):
                    out[regime, lag, i, j] = math.asinh(b[i, j])
    return out
