"""Quasi-Newton ascent.

SciPy's optimisers spend longer in Python on each step than a likelihood takes here, and the search
runs thousands of steps. This is dense BFGS with a weak Wolfe line search, which also copes with
the kinks of Laplace-like densities (Lewis and Overton 2013).
"""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.space import Problem, objective
from bayesmix.kernels.vectormath import add_scaled, dot, fill, set_scaled

_LONGEST_STEP = 0.5
_PATIENCE = 3


@kernel
def _line_search(
    problem: Problem, u: Array, value: float, direction: Array, rise: float, moved: Array, slope: Array
) -> float:
    """Put a higher point in `moved` and its gradient in `slope`; return its value, or `value` if there is none."""
    longest = 1e-300
    for i in range(u.size):
        longest = max(longest, abs(direction[i]))
    low, high, step = 0.0, np.inf, min(1.0, _LONGEST_STEP / longest)
    for attempt in range(30):
        if attempt == 29:
            step = low
        set_scaled(moved, step, direction)
        add_scaled(moved, 1.0, u)
        reached = objective(problem, moved, slope)
        if attempt == 29:
            return reached if low > 0.0 else value
        if not reached > value + 1e-4 * step * rise:
            high = step
            if low == 0.0:
                if step * rise < 1e-11:
                    return value
                step *= min(max(0.5 * step * rise / (step * rise - (reached - value)), 0.1), 0.5)
                continue
        elif dot(slope, direction) > 0.9 * rise and step * longest < _LONGEST_STEP:
            low = step
        else:
            return reached
        step = 0.5 * (low + high) if high < np.inf else 3.0 * step
    return value


@kernel
def climb(problem: Problem, u: Array, variances: Array, tolerance: float, trace: Array) -> tuple[int, bool]:
    """Move `u` uphill, writing the log-likelihood before the first step and after each one in `trace`.

    `variances` guesses the diagonal of the inverse Hessian. Returns the length of the trace, and
    whether the gain, both made and predicted, fell below `tolerance` before the trace was full.
    """
    n = u.size
    slope, new_slope, moved, direction, pulled = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    inverse = np.empty((n, n))
    trace[0] = value = objective(problem, u, slope)
    if value == -np.inf:
        return 1, False
    length, quiet, restart, restarted_at = 1, 0, True, -np.inf
    while length < trace.size:
        if restart:
            for i in range(n):
                fill(inverse[i], 0.0)
                inverse[i, i] = variances[i]
            restart, restarted_at = False, value
        for i in range(n):
            direction[i] = dot(inverse[i], slope)
        rise = dot(direction, slope)
        reached = _line_search(problem, u, value, direction, rise, moved, new_slope) if rise > 0.0 else value
        if reached <= value:  # stuck: believe it only when fresh curvature finds nothing either
            if value - restarted_at < tolerance:
                return length, True
            restart = True
            continue
        for i in range(n):
            direction[i], slope[i] = moved[i] - u[i], slope[i] - new_slope[i]
        curvature = dot(direction, slope)
        if curvature > 1e-14:
            for i in range(n):
                pulled[i] = dot(inverse[i], slope) / curvature
            stretch = (1.0 + dot(pulled, slope)) / curvature
            for i in range(n):
                add_scaled(inverse[i], stretch * direction[i] - pulled[i], direction)
                add_scaled(inverse[i], -direction[i], pulled)
        quiet = quiet + 1 if max(reached - value, 0.5 * rise) < tolerance else 0
        set_scaled(u, 1.0, moved)
        set_scaled(slope, 1.0, new_slope)
        trace[length] = value = reached
        length += 1
        if quiet == _PATIENCE:
            return length, True
    return length, False
