"""Drawing paths of regimes given the data: filter forwards, then sample backwards.

All is in logs, since a state whose filtered probability underflows may still be the only way to the end.
`transition` is by (date, regime, next regime). State s moves to (next regime) * span + s // k,
so the k states before t are those from (t % span) * k on.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.vectormath import total


@helper
def _odds_before(joint: Array, transition: Array, state: int, t: int, odds: Array) -> float:
    """Fill in the odds of the states at t that lead to this one, over the largest, and return the log of that."""
    k = transition.shape[1]
    span, top = joint.shape[1] // k, -np.inf
    for i in range(k):
        before = state % span * k + i
        odds[i] = joint[t, before] + transition[t + 1, before // span, state // span]
        top = odds[i] if odds[i] > top else top
    for i in range(k):
        odds[i] = math.exp(odds[i] - top) if top > -np.inf else 1.0
    return top


@kernel
def log_joint(table: Array, start: Array, transition: Array) -> Array:
    """(date, state): the log density of the values up to the date, and of that state then. Arguments are logs."""
    states, dates = table.shape
    joint, odds = np.empty((dates, states)), np.empty(transition.shape[1])
    for state in range(states):
        joint[0, state] = start[state] + table[state, 0]
    for t in range(1, dates):
        for state in range(states):
            top = _odds_before(joint, transition, state, t - 1, odds)
            joint[t, state] = top + math.log(total(odds)) + table[state, t]
    return joint


@kernel
def sample_backwards(joint: Array, transition: Array, last: Array, uniforms: Array) -> Array:
    """(path, date) regimes, from each path's last state and a uniform for each of its dates."""
    k = transition.shape[1]
    span, regimes, odds = joint.shape[1] // k, np.empty(uniforms.shape, np.int64), np.empty(k)
    for path in range(len(last)):
        state = last[path]
        regimes[path, -1] = state // span
        for t in range(len(joint) - 2, -1, -1):
            _odds_before(joint, transition, state, t, odds)
            rest, i = uniforms[path, t] * total(odds), 0
            while i < k - 1 and rest >= odds[i]:
                rest -= odds[i]
                i += 1
            state = state % span * k + i
            regimes[path, t] = state // span
    return regimes
