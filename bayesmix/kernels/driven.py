"""Transitions that vary by date: the filters that read them, and the rule by which drivers move them.

In theta the drivers' effects (regime, next regime, driver) follow the transition matrix.
"""

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.filters import add_logs, chain, relative_densities
from bayesmix.kernels.plan import FILTERED, MOVES, SMOOTHED, TABLE, TERMS, Plan, call_moves, call_moves_back
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.vectormath import add_scaled, fill, multiply, set_scaled, total


@kernel
def clear_bars(plan: Plan, work: Array) -> None:
    for entry in range(plan.k * plan.k):
        fill(work[MOVES + plan.k + entry // plan.k, entry % plan.k], 0.0)


@kernel
def markov(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
    k = plan.k
    call_moves(plan.moves, (plan, theta, x, work))
    if grad.size == 0:
        return chain(plan, work[MOVES : MOVES + k], work[:0], work)
    clear_bars(plan, work)
    loglik = chain(plan, work[MOVES : MOVES + k], work[MOVES + k : MOVES + 2 * k], work)
    call_moves_back(plan.moves_back, (plan, theta, x, work, grad))
    return loglik


@kernel
def independent(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> float:
    """For transitions that are the same from every regime. Their whole derivative goes to those from the first."""
    k, terms, norm = plan.k, work[TERMS, 0], work[TERMS, 1]
    call_moves(plan.moves, (plan, theta, x, work))
    clear_bars(plan, work)
    weights, ratios = work[MOVES], work[MOVES + k]
    relative_densities(k, work[TABLE], terms, ratios)
    fill(norm, 0.0)
    for regime in range(k):
        set_scaled(work[FILTERED, regime], 1.0, ratios[regime])
        multiply(work[FILTERED, regime], weights[regime])
        add_scaled(norm, 1.0, work[FILTERED, regime])
    loglik = add_logs(terms, norm)
    for regime in range(k):
        multiply(ratios[regime], norm)
        multiply(work[FILTERED, regime], norm)
        set_scaled(work[SMOOTHED, regime], 1.0, work[FILTERED, regime])
    if grad.size:
        call_moves_back(plan.moves_back, (plan, theta, x, work, grad))
    return loglik


@helper
def _effects(plan: Plan, theta: Array, i: int, j: int) -> Array:
    at = plan.k * plan.k + (i * plan.k + j) * plan.drivers
    return theta[at : at + plan.drivers]


@kernel
def _tilt(plan: Plan, theta: Array, x: Array, work: Array, i: int) -> None:
    """The moves from regime i. TERMS and the rows for their derivatives serve as scratch space."""
    k, moves, tilts, norm = plan.k, work[MOVES + i], work[MOVES + plan.k + i], work[TERMS, 1]
    for j in range(k):
        fill(tilts[j], 0.0 if theta[i * k + j] > 0.0 else -1e300)
        add_rows(tilts[j], 1.0, _effects(plan, theta, i, j), x[plan.drivers_at :])
    relative_densities(k, tilts, work[TERMS, 0], moves)
    fill(norm, 0.0)
    for j in range(k):
        set_scaled(moves[j], theta[i * k + j], moves[j])
        add_scaled(norm, 1.0, moves[j])
    for t in range(norm.size):
        norm[t] = 1.0 / norm[t]
    for j in range(k):
        multiply(moves[j], norm)


@kernel
def _tilt_back(plan: Plan, theta: Array, x: Array, work: Array, i: int, grad: Array) -> None:
    k, moves, bars, mean = plan.k, work[MOVES + i], work[MOVES + plan.k + i], work[TERMS, 1]
    fill(mean, 0.0)
    for j in range(k):
        multiply(bars[j], moves[j])
        add_scaled(mean, 1.0, bars[j])
    for j in range(k):
        bar, move = bars[j], moves[j]
        for t in range(mean.size):  # the derivative in the log odds
            bar[t] -= move[t] * mean[t]
        grad[i * k + j] += total(bar) / max(theta[i * k + j], 1e-300)
        add_dots(_effects(plan, grad, i, j), 1.0, x[plan.drivers_at :], bar)


@kernel
def transitions(plan: Plan, theta: Array, x: Array, work: Array) -> None:
    for i in range(plan.k):
        _tilt(plan, theta, x, work, i)


@kernel
def transitions_back(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> None:
    for i in range(plan.k):
        _tilt_back(plan, theta, x, work, i, grad)


@kernel
def weights(plan: Plan, theta: Array, x: Array, work: Array) -> None:
    _tilt(plan, theta, x, work, 0)
    for entry in range(plan.k, plan.k * plan.k):
        set_scaled(work[MOVES + entry // plan.k, entry % plan.k], 1.0, work[MOVES, entry % plan.k])


@kernel
def weights_back(plan: Plan, theta: Array, x: Array, work: Array, grad: Array) -> None:
    k = plan.k
    for entry in range(k, k * k):
        add_scaled(work[MOVES + k, entry % k], 1.0, work[MOVES + k + entry // k, entry % k])
    _tilt_back(plan, theta, x, work, 0, grad)
