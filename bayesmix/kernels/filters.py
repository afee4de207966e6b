"""Summing the regimes out of a table of log densities.

Each filter fills FILTERED and TERMS and returns the log-likelihood. Given a gradient to fill, it
adds the derivative in the transition matrix and fills SMOOTHED, which is the derivative in the table.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.plan import FILTERED, SMOOTHED, SPARE, TABLE, TERMS, Plan
from bayesmix.kernels.vectormath import add_scaled, exp, fill, log, set_scaled, total

_NEVER = -1e300  # the log of an impossible event, kept finite so that differences are not NaN


@kernel
def single(plan: Plan, theta: Array, work: Array, grad: Array) -> float:
    fill(work[FILTERED, 0], 1.0)
    fill(work[SMOOTHED, 0], 1.0)
    set_scaled(work[TERMS, 0], 1.0, work[TABLE, 0])
    return total(work[TERMS, 0])


@kernel
def relative_densities(states: int, table: Array, top: Array, out: Array) -> None:
    """Each date's densities over the largest of them, whose log goes in `top`."""
    if states == 2:  # one of the two is 1
        for t in range(top.size):
            a, b = table[0, t], table[1, t]
            lesser = exp(-abs(a - b))
            top[t], out[0, t], out[1, t] = b if b > a else a, 1.0 if a >= b else lesser, 1.0 if b > a else lesser
        return
    set_scaled(top, 1.0, table[0])
    for state in range(1, states):
        row = table[state]
        for t in range(top.size):
            top[t] = row[t] if row[t] > top[t] else top[t]
    for state in range(states):
        row, density = table[state], out[state]
        for t in range(top.size):
            density[t] = exp(row[t] - top[t])


@kernel
def multiply(target: Array, factors: Array) -> None:
    for t in range(target.size):
        target[t] *= factors[t]


@kernel
def add_logs(terms: Array, norm: Array) -> float:
    """Add log(norm) to the terms, turn `norm` into its reciprocal, and return the terms' sum."""
    result = 0.0
    for t in range(terms.size):
        terms[t] += log(norm[t])
        norm[t] = 1.0 / norm[t]
        result += terms[t]
    return result


@kernel
def independent(plan: Plan, theta: Array, work: Array, grad: Array) -> float:
    terms, norm = work[TERMS, 0], work[TERMS, 1]
    relative_densities(plan.k, work[TABLE], terms, work[FILTERED])
    fill(norm, 0.0)
    for regime in range(plan.k):
        add_scaled(norm, theta[regime], work[FILTERED, regime])
    loglik = add_logs(terms, norm)
    for regime in range(plan.k):
        filtered, smoothed = work[FILTERED, regime], work[SMOOTHED, regime]
        weight, slope = theta[regime], 0.0
        for t in range(norm.size):
            ratio = filtered[t] * norm[t]
            slope += ratio
            filtered[t] = smoothed[t] = weight * ratio
        if grad.size:
            grad[regime] += slope
    return loglik


@kernel
def stationary(k: int, theta: Array) -> Array:
    """Z = (I - P + 11')^-1 with its column sums, the stationary distribution, as a last row."""
    a, out = np.empty((k, k)), np.zeros((k + 1, k))
    for i in range(k):
        out[i, i] = 1.0
        for j in range(k):
            a[i, j] = (2.0 if i == j else 1.0) - theta[i * k + j]
    for column in range(k):  # Gauss-Jordan elimination with row pivoting
        best = column
        for i in range(column, k):
            best = i if abs(a[i, column]) > abs(a[best, column]) else best
        pivot = 1.0 / a[best, column]
        for j in range(k):
            a[best, j], a[column, j] = a[column, j], a[best, j] * pivot
            out[best, j], out[column, j] = out[column, j], out[best, j] * pivot
        for i in range(k):
            factor = a[i, column] if i != column else 0.0
            for j in range(k):
                a[i, j] -= factor * a[column, j]
                out[i, j] -= factor * out[column, j]
    for j in range(k):
        for i in range(k):
            out[k, j] += out[i, j]
        out[k, j] = 0.0 if out[k, j] < 0.0 else out[k, j]
    return out


@kernel
def stationary_back(k: int, solved: Array, bar: Array, grad: Array) -> None:
    """Add the derivative in P that follows from `bar`, the derivative in the stationary distribution."""
    for j in range(k):
        pull = 0.0
        for c in range(k):
            pull += solved[j, c] * bar[c]
        for i in range(k):
            grad[i * k + j] += solved[k, i] * pull


@kernel
def markov(plan: Plan, theta: Array, work: Array, grad: Array) -> float:
    """Hamilton's filter and its smoother. State s moves to (next regime) * span + s // k."""
    k, states, dates = plan.k, plan.states, work.shape[2]
    span = states // k
    density, filtered, smoothed, norm = work[SPARE], work[FILTERED], work[SMOOTHED], work[TERMS, 1]
    relative_densities(states, work[TABLE], work[TERMS, 0], density)
    solved = stationary(k, theta)
    start, now, ahead = np.empty(states), np.empty(states), np.empty(states)
    moves, targets = np.empty((k, states)), np.empty((k, states), np.uint64)
    for state in range(states):
        start[state], rest = solved[k, state % k], state
        for _ in range(plan.memory):
            start[state] *= theta[rest % k * k + rest // k % k]
            rest //= k
        ahead[state] = start[state]
        for j in range(k):
            moves[j, state], targets[j, state] = theta[state // span * k + j], j * span + state // k
    for t in range(dates):
        mass = 0.0
        for state in range(states):
            now[state] = ahead[state] * density[state, t]
            mass += now[state]
            ahead[state] = 0.0
        norm[t] = mass
        mass = 1.0 / mass
        for state in range(states):
            filtered[state, t] = share = now[state] * mass
            for j in range(k):
                ahead[targets[j, state]] += share * moves[j, state]
    loglik = add_logs(work[TERMS, 0], norm)
    if grad.size == 0:
        return loglik

    flows = np.zeros((k, states))
    for t in range(dates - 1, -1, -1):  # ahead: the derivative in the predicted probabilities of t + 1
        for state in range(states):
            future = 1.0
            if t < dates - 1:
                future = 0.0
                for j in range(k):
                    future += moves[j, state] * ahead[targets[j, state]]
                    flows[j, state] += filtered[state, t] * ahead[targets[j, state]]
            smoothed[state, t] = filtered[state, t] * future
            now[state] = density[state, t] * norm[t] * future
        for state in range(states):
            ahead[state] = now[state]
    bar = np.zeros(k)
    for state in range(states):
        for j in range(k):
            grad[state // span * k + j] += flows[j, state]
        share, rest = start[state] * ahead[state], state
        bar[state % k] += share / max(solved[k, state % k], 1e-300)
        for _ in range(plan.memory):
            step = rest % k * k + rest // k % k
            grad[step] += share / max(theta[step], 1e-300)
            rest //= k
    stationary_back(k, solved, bar, grad)
    return loglik


@kernel
def markov_pair(plan: Plan, theta: Array, work: Array, grad: Array) -> float:
    """`markov` for two states, several times faster: all in registers, and no division waits for another."""
    p00, p01, p10, p11 = theta[0], theta[1], theta[2], theta[3]
    relative_densities(2, work[TABLE], work[TERMS, 0], work[SPARE])
    d0, d1, f0, f1, norm = work[SPARE, 0], work[SPARE, 1], work[FILTERED, 0], work[FILTERED, 1], work[TERMS, 1]
    solved = stationary(2, theta)
    a0, a1, previous = solved[2, 0], solved[2, 1], 1.0
    for t in range(norm.size):
        a0, a1 = a0 * d0[t], a1 * d1[t]
        inverse = 1.0 / (a0 + a1)
        norm[t] = (a0 + a1) * previous
        f0[t], f1[t], previous = a0 * inverse, a1 * inverse, inverse
        if a0 + a1 < 1e-4:
            a0, a1, previous = f0[t], f1[t], 1.0
        a0, a1 = a0 * p00 + a1 * p10, a0 * p01 + a1 * p11
    loglik = add_logs(work[TERMS, 0], norm)
    if grad.size == 0:
        return loglik

    s0, s1 = work[SMOOTHED, 0], work[SMOOTHED, 1]
    future0 = future1 = 1.0
    b0 = b1 = g00 = g01 = g10 = g11 = 0.0
    for t in range(norm.size - 1, -1, -1):
        g00, g01, g10, g11 = g00 + f0[t] * b0, g01 + f0[t] * b1, g10 + f1[t] * b0, g11 + f1[t] * b1
        s0[t], s1[t] = f0[t] * future0, f1[t] * future1
        b0, b1 = (d0[t] * norm[t]) * future0, (d1[t] * norm[t]) * future1
        future0, future1 = p00 * b0 + p01 * b1, p10 * b0 + p11 * b1
    grad[0] += g00
    grad[1] += g01
    grad[2] += g10
    grad[3] += g11
    bar = np.empty(2)
    bar[0], bar[1] = b0, b1
    stationary_back(2, solved, bar, grad)
    return loglik


@helper
def _log_add(a: float, b: float) -> float:
    return max(a, b) + log(1.0 + exp(-abs(a - b)))


@kernel
def change_point(plan: Plan, theta: Array, work: Array, grad: Array) -> float:
    """Chib's one-way chain, in logs: a segment that underflowed could never be entered again.

    Block SPARE + 1 gets, in row j, the probability of having come from segment j - 1 given the past.
    """
    k, dates = plan.k, work.shape[2]
    table, joint, arrived, smoothed = work[TABLE], work[SPARE], work[SPARE + 1], work[SMOOTHED]
    terms, norm = work[TERMS, 0], work[TERMS, 1]
    stay, enter = np.empty(k), np.empty(k)
    for j in range(k):
        stay[j] = max(math.log(theta[j * k + j]), _NEVER)
        enter[j] = max(math.log(theta[(j - 1) * k + j]), _NEVER) if j else _NEVER
        joint[j, 0] = _NEVER if j else table[0, 0]
        arrived[j, 0] = 0.0
    for t in range(1, dates):
        joint[0, t] = joint[0, t - 1] + stay[0] + table[0, t]
        for j in range(1, k):
            stayed, came = joint[j, t - 1] + stay[j], joint[j - 1, t - 1] + enter[j]
            joint[j, t] = _log_add(stayed, came) + table[j, t]
            arrived[j, t] = came - stayed
    for j in range(1, k):
        odds = arrived[j]
        for t in range(dates):
            odds[t] = 1.0 / (1.0 + exp(-odds[t]))
    loglik = joint[k - 1, dates - 1]

    relative_densities(k, joint, terms, work[FILTERED])
    fill(norm, 0.0)
    for j in range(k):
        add_scaled(norm, 1.0, work[FILTERED, j])
    add_logs(terms, norm)
    terms[dates - 1] = loglik
    for t in range(dates - 1, 0, -1):
        terms[t] -= terms[t - 1]
    for j in range(k):
        multiply(work[FILTERED, j], norm)
    if grad.size == 0:
        return loglik

    for j in range(k - 1, -1, -1):
        smoothed[j, dates - 1] = share = 1.0 if j == k - 1 else 0.0
        stays = moves = 0.0
        for t in range(dates - 1, 0, -1):
            stayed = share * (1.0 - arrived[j, t]) if j else share
            left = smoothed[j + 1, t] * arrived[j + 1, t] if j < k - 1 else 0.0
            smoothed[j, t - 1] = share = stayed + left
            stays += stayed
            moves += left
        if j < k - 1:
            grad[j * k + j] += stays / theta[j * k + j]
            grad[j * k + j + 1] += moves / theta[j * k + j + 1]
    return loglik


@kernel
def most_likely_path(table: Array, start: Array, transition: Array, end: Array) -> Array:
    """Viterbi's path of states. All arguments are logs."""
    states, dates = table.shape
    k = len(transition)
    span = states // k
    score, ahead = start.copy(), np.empty(states)
    origin, path = np.zeros((dates, states), np.int32), np.empty(dates, np.int64)
    for t in range(dates):
        fill(ahead, -np.inf)
        for state in range(states):
            for j in range(k):
                target = j * span + state // k
                value = score[state] + table[state, t] + transition[state // span, j]
                if value > ahead[target]:
                    ahead[target], origin[t, target] = value, state
        if t < dates - 1:
            score, ahead = ahead, score
    path[-1] = np.argmax(score + table[:, -1] + end)
    for t in range(dates - 2, -1, -1):
        path[t] = origin[t, path[t + 1]]
    return path
