"""Summing the regimes out of a table of log densities.

Each filter fills FILTERED and TERMS and returns the log-likelihood. Given a gradient to fill, it
adds the derivative in the transition matrix and fills SMOOTHED, which is the derivative in the table.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.plan import FILTERED, SMOOTHED, SPARE, TABLE, TERMS, Plan
from bayesmix.kernels.vectormath import add_scaled, dot, exp, fill, log, multiply, set_scaled, total

_NEVER = -1e300  # the log of an impossible event, kept finite so that differences are not NaN


@kernel
def single(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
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
def add_logs(terms: Array, norm: Array) -> float:
    """Add log(norm) to the terms, turn `norm` into its reciprocal, and return the terms' sum."""
    result = 0.0
    for t in range(terms.size):
        terms[t] += log(norm[t])
        norm[t] = 1.0 / norm[t]
        result += terms[t]
    return result


@kernel
def independent(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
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


@helper
def _forward(k: int, span: int, moves: Array, density: Array, joint: Array, norm: Array) -> None:
    """From the first date's, each state's filtered probability times `norm`, which is their sum.

    State s moves to (next regime) * span + s // k. Indexes are unsigned, so that none is tested for wrapping round.
    """
    dated, many = np.uint64(moves.shape[2] > 1), np.uint64(k)
    for before in range(np.uint64(norm.size - 1)):
        t, inverse, mass = before + np.uint64(1), 1.0 / norm[before], 0.0
        for j in range(many):
            state, source, reached = j * np.uint64(span), np.uint64(0), 0.0
            if span == 1:
                for i in range(many):
                    reached += joint[i, before] * moves[i, j, t * dated]
                joint[j, t] = reached = reached * inverse * density[j, t]
            else:
                for i in range(many):
                    move = moves[i, j, t * dated] * inverse
                    for _ in range(span // k):
                        share = joint[source, before]
                        for oldest in range(np.uint64(1), many):
                            share += joint[source + oldest, before]
                        joint[state, t] = share = share * move * density[state, t]
                        state, source, reached = state + np.uint64(1), source + many, reached + share
            mass += reached
        norm[t] = mass


@helper
def _backward(k: int, span: int, merged: int, moves: Array, bar: Array, future: Array) -> None:
    """`bar` comes as each state's density over the date's, and leaves as the derivative in its predicted probability.

    `future` is smoothed over filtered. It is the same for the `merged` states that differ only in their oldest regime.
    """
    dated, many, dates = np.uint64(moves.shape[2] > 1), np.uint64(k), bar.shape[1]
    for back in range(1, dates):
        t, before = np.uint64(dates - back), np.uint64(dates - back - 1)
        state, kept = np.uint64(0), np.uint64(0)
        for i in range(many):
            for _ in range(span // merged):
                ratio = 0.0
                for j in range(many):
                    ratio += moves[i, j, t * dated] * bar[j * np.uint64(span) + kept, t]
                for _oldest in range(merged):
                    future[state, before] = ratio
                    bar[state, before] *= ratio
                    state += np.uint64(1)
                kept += np.uint64(span > 1)


@kernel
def _add_move_bars(k: int, states: int, filtered: Array, bar: Array, bars: Array) -> None:
    span = states // k
    for state in range(states):
        for j in range(k):
            now, ahead, own = filtered[state, :-1], bar[j * span + state // k, 1:], bars[state // span, j, 1:]
            if own.size:
                for t in range(own.size):
                    own[t] += now[t] * ahead[t]
            else:
                bars[state // span, j, 0] += dot(now, ahead)


@kernel
def first_matrix(k: int, moves: Array) -> Array:
    """The first date's transitions, row by row."""
    matrix = np.empty(k * k)
    for entry in range(k * k):
        matrix[entry] = moves[entry // k, entry % k, 0]
    return matrix


@kernel
def chain(plan: Plan, moves: Array, bars: Array, work: Array) -> float:
    """Hamilton's filter, from the stationary distribution of the first transitions, and with `bars` its smoother.

    `moves` are (regime, next regime, date or 1). Their derivatives are added to `bars`.
    """
    k, states, span = plan.k, plan.states, plan.states // plan.k
    density, filtered, smoothed, norm = work[SPARE], work[FILTERED], work[SMOOTHED], work[TERMS, 1]
    relative_densities(states, work[TABLE], work[TERMS, 0], density)
    first = first_matrix(k, moves)
    solved = stationary(k, first)
    start, norm[0] = np.empty(states), 0.0
    for state in range(states):
        start[state], rest = solved[k, state % k], state
        for _ in range(plan.memory):
            start[state] *= first[rest % k * k + rest // k % k]
            rest //= k
        filtered[state, 0] = start[state] * density[state, 0]
        norm[0] += filtered[state, 0]
    if k == 2:  # a constant lets LLVM unroll the loops over regimes
        _forward(2, span, moves, density, filtered, norm)
    else:
        _forward(k, span, moves, density, filtered, norm)
    loglik = add_logs(work[TERMS, 0], norm)
    for state in range(states):
        multiply(filtered[state], norm)
    if bars.size == 0:
        return loglik

    for state in range(states):
        multiply(density[state], norm)
        smoothed[state, -1] = 1.0
    if k == 2 and span > 1:
        _backward(2, span, 2, moves, density, smoothed)
    elif k == 2:
        _backward(2, 1, 1, moves, density, smoothed)
    else:
        _backward(k, span, k if span > 1 else 1, moves, density, smoothed)
    for state in range(states):
        multiply(smoothed[state], filtered[state])
    _add_move_bars(k, states, filtered, density, bars)
    bar, first_bar = np.zeros(k), np.zeros(k * k)
    for state in range(states):
        share, rest = start[state] * density[state, 0], state
        bar[state % k] += share / max(solved[k, state % k], 1e-300)
        for _ in range(plan.memory):
            step = rest % k * k + rest // k % k
            first_bar[step] += share / max(first[step], 1e-300)
            rest //= k
    stationary_back(k, solved, bar, first_bar)
    for entry in range(k * k):
        bars[entry // k, entry % k, 0] += first_bar[entry]
    return loglik


@kernel
def markov(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
    k = plan.k
    bars = grad[: k * k].reshape((k, k, 1)) if grad.size else np.empty((0, 0, 0))
    return chain(plan, theta[: k * k].reshape((k, k, 1)), bars, work)


@kernel
def markov_pair(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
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
def change_point(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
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
    """Viterbi's path of states. All arguments are logs, and `transition` is by (date, regime, next regime)."""
    states, dates = table.shape
    k = transition.shape[1]
    span = states // k
    score, ahead = start.copy(), np.empty(states)
    origin, path = np.zeros((dates, states), np.int32), np.empty(dates, np.int64)
    for t in range(dates):
        fill(ahead, -np.inf)
        for state in range(states):
            for j in range(k):
                target = j * span + state // k
                value = score[state] + table[state, t] + transition[min(t + 1, dates - 1), state // span, j]
                if value > ahead[target]:
                    ahead[target], origin[t, target] = value, state
        if t < dates - 1:
            score, ahead = ahead, score
    path[-1] = np.argmax(score + table[:, -1] + end)
    for t in range(dates - 2, -1, -1):
        path[t] = origin[t, path[t + 1]]
    return path
