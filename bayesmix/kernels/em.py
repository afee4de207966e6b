"""EM for models with constant scales and linear means.

One step is weighted least squares for the means (weights: responsibility times u, where
u = -d log f / (z dz), the usual t weight and its like for other laws), the weighted scale or
covariance, the expected transition counts, and a scoring step for each shape on the observed
likelihood (ECME). The last two are not exact maximisers, so a step that would lower the
likelihood is halved until it does not.
"""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.margins import keep_complete
from bayesmix.kernels.means import errors
from bayesmix.kernels.plan import ERROR, SHAPE_SLOPE, SLOPE, SMOOTHED, SPARE, Z, call_weights, mean_at, scales_of
from bayesmix.kernels.products import add_dots
from bayesmix.kernels.space import Problem, Space, constrain, evaluate, expand, unconstrain
from bayesmix.kernels.vectormath import add_scaled, cholesky, cholesky_solve, dot, fill, set_scaled, total

_MARGIN = 1e-7


@kernel
def _used_columns(problem: Problem, regime: int) -> tuple[Array, int]:
    """Whether the regime has a coefficient for each column of the design, and for how many it has none."""
    plan = problem.plan
    used, skipped = np.zeros(plan.columns, np.bool_), 0
    for column in range(plan.columns):
        for series in range(plan.series):
            used[column] |= problem.space.sign[mean_at(plan, regime, series) + column] != 0.0
        skipped += not used[column]
    return used, skipped


@kernel
def _means(problem: Problem, theta: Array, weights: Array) -> None:
    """Generalised least squares over all regimes at once, since they may share coefficients."""
    plan, space, x = problem.plan, problem.space, problem.x
    d, m = plan.series, plan.columns
    unknown, n = np.full(space.kind.size, -1), 0
    for at in range(plan.mean_at, plan.ma_at):
        if space.sign[at] != 0.0 and unknown[space.gather[at]] < 0:
            unknown[space.gather[at]] = n
            n += 1
    normal, solution = np.zeros((n, n)), np.zeros(n)
    gram, cross, precision, factor = np.empty((m, m)), np.empty((m, d)), np.empty((d, d)), np.empty((d, d))
    weighted = problem.work[SPARE + 1, 0]
    for regime in range(plan.k):
        w, scales = weights[regime], scales_of(plan, theta, regime)
        used, skipped = _used_columns(problem, regime)
        for a in range(m):
            if not used[a]:
                continue
            column = x[a]
            for t in range(w.size):
                weighted[t] = w[t] * column[t]
            fill(gram[a], 0.0)
            fill(cross[a], 0.0)
            if 2 * skipped < m:
                add_dots(gram[a, : a + 1], 1.0, x, weighted)
            else:  # the lags below a long single one
                for b in range(a + 1):
                    gram[a, b] = dot(x[b], weighted) if used[b] else 0.0
            add_dots(cross[a], 1.0, problem.y, weighted)
            for b in range(a):
                gram[b, a] = gram[a, b]
        for i in range(d):
            set_scaled(factor[i], 1.0, scales[i * d : i * d + d])
        for i in range(d):
            fill(precision[i], 0.0)
            precision[i, i] = 1.0
            cholesky_solve(factor, precision[i])
        first = mean_at(plan, regime, 0)
        for one in range(d * m):
            if space.sign[first + one] != 0.0:
                row, i, a = unknown[space.gather[first + one]], one // m, one % m
                solution[row] += dot(precision[i], cross[a])
                for j in range(d):
                    for b in range(m):
                        if space.sign[first + j * m + b] != 0.0:
                            normal[row, unknown[space.gather[first + j * m + b]]] += precision[i, j] * gram[a, b]
    for i in range(n):
        normal[i, i] += 1e-12 * normal[i, i] + 1e-10
    if cholesky(normal):
        cholesky_solve(normal, solution)
        for at in range(plan.mean_at, plan.ma_at):
            if space.sign[at] != 0.0:
                theta[at] = solution[unknown[space.gather[at]]]


@kernel
def _scales(problem: Problem, theta: Array, responsibilities: Array, weights: Array) -> None:
    plan, gather, e = problem.plan, problem.space.gather, problem.work[ERROR]
    d, weighted = plan.series, problem.work[SPARE + 1, 0]
    errors(plan, theta, problem.y, problem.x, e)
    shared = plan.k > 1 and gather[plan.scale_at] == gather[plan.scale_at + plan.scales]
    squares, mass = np.zeros((plan.k, d, d)), np.zeros(plan.k)
    for regime in range(plan.k):
        pool, w = 0 if shared else regime, weights[regime]
        mass[pool] += total(responsibilities[regime])
        for i in range(d):
            row = e[regime * d + i]
            for t in range(w.size):
                weighted[t] = w[t] * row[t]
            add_dots(squares[pool, i, : i + 1], 1.0, e[regime * d :], weighted)
    for regime in range(1 if shared else plan.k):
        for i in range(d):
            squares[regime, i, i] += 1e-12
        if cholesky(squares[regime]):
            for i in range(d):
                row = scales_of(plan, theta, regime)[i * d : i * d + d]
                set_scaled(row, 1.0 / math.sqrt(mass[regime] + 1e-12), squares[regime, i])


@kernel
def _collect(space: Space, theta: Array, flat: Array) -> None:
    """Read `flat` from `theta`; a shared entry comes from its first regime."""
    for at in range(theta.size - 1, -1, -1):
        if space.sign[at] > 0.0:
            flat[space.gather[at]] = theta[at]


@kernel
def regress(problem: Problem, flat: Array, responsibilities: Array) -> None:
    """Set the means and scales in `flat` by least squares under the given responsibilities."""
    theta = expand(problem.space, flat)
    _means(problem, theta, responsibilities)
    _scales(problem, theta, responsibilities, responsibilities)
    _collect(problem.space, theta, flat)


@kernel
def _shapes(problem: Problem, theta: Array, grad: Array, flat: Array) -> None:
    """One scoring step on each log shape, with the outer product of the scores as its curvature."""
    plan, space, work = problem.plan, problem.space, problem.work
    slope, curvature = np.zeros(flat.size), np.zeros(flat.size)
    for at in range(plan.shape_at, plan.size):
        if space.sign[at] != 0.0:
            regime, j = divmod(at - plan.shape_at, 2)
            r, score = work[SMOOTHED, regime], work[SHAPE_SLOPE + j, regime]
            mean, squares = dot(r, score) / (total(r) + 1e-12), 0.0
            for t in range(r.size):
                squares += r[t] * (score[t] - mean) ** 2
            slope[space.gather[at]] += grad[at] * theta[at]
            curvature[space.gather[at]] += squares * theta[at] ** 2
    for i in range(flat.size):
        if curvature[i] > 0.0:
            flat[i] *= math.exp(min(max(0.5 * slope[i] / curvature[i], -0.3), 0.3))


@kernel
def _step(problem: Problem, flat: Array, grad: Array) -> Array:
    """The M-step from `flat`, whose E-step is in the workspace and in `grad`."""
    plan, work = problem.plan, problem.work
    theta, weights, new = expand(problem.space, flat), work[SPARE], flat.copy()
    for regime in range(plan.k):
        if plan.gaps:
            keep_complete(plan, problem.x, work[SMOOTHED, regime])
        call_weights(plan.weights, (work[SMOOTHED, regime], work[SLOPE, regime], work[Z, regime], weights[regime]))
        row = theta[regime * plan.k : (regime + 1) * plan.k]
        mass = 0.0
        for j in range(plan.k):  # a probability times its derivative is an expected count
            row[j] *= max(grad[regime * plan.k + j], 1e-12)
            mass += row[j]
        set_scaled(row, 1.0 / mass, row)
    _means(problem, theta, weights)
    _scales(problem, theta, work[SMOOTHED], weights)
    _collect(problem.space, theta, new)
    _shapes(problem, theta, grad, new)
    return new


@kernel
def iterate(problem: Problem, u: Array, tolerance: float, trace: Array) -> int:
    """Run EM on `u` until it gains less than `tolerance` or `trace` is full; return the trace's length."""
    space = problem.space
    grad, flat = np.empty(space.base.size), constrain(space, u)
    trace[0] = value = evaluate(problem, expand(space, flat), grad)
    for length in range(1, trace.size if value > -np.inf else 1):
        new, reached = unconstrain(space, _step(problem, flat, grad), _MARGIN), -np.inf
        for _ in range(4):
            flat = constrain(space, new)
            reached = evaluate(problem, expand(space, flat), grad)
            if reached >= value:
                break
            set_scaled(new, 0.5, new)
            add_scaled(new, 0.5, u)
        if reached < value:
            return length
        set_scaled(u, 1.0, new)
        trace[length] = reached
        if reached - value < tolerance:
            return length + 1
        value = reached
    return trace.size if value > -np.inf else 1
