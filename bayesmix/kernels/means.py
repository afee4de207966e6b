"""Errors of the mean equations, and the gradient back through them."""

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.plan import Plan, mean_at, scored
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.vectormath import add_scaled, set_scaled, total


@kernel
def errors(plan: Plan, theta: Array, y: Array, x: Array, out: Array) -> None:
    """Fill each row of `out` with y less that state's mean."""
    span = plan.states // plan.k
    for regime in range(plan.k):
        for series in range(plan.series):
            at = mean_at(plan, regime, series)
            e = out[regime * span * plan.series + series]
            set_scaled(e, 1.0, y[series])
            add_rows(e, -1.0, theta[at : at + plan.columns], x)
            if plan.ma:
                known = scored(plan, x, series)
                for t in range(e.size):
                    for lag in range(min(plan.ma, t)):
                        e[t] -= (theta[plan.ma_at + lag] * known[t - 1 - lag]) * e[t - 1 - lag]
        if plan.memory:  # Hamilton's form: put back the means of the lagged regimes
            base = out[regime * span]
            for history in range(span - 1, -1, -1):
                shift, rest = 0.0, history
                for lag in range(plan.memory, 0, -1):
                    shift += theta[mean_at(plan, regime, 0) + lag] * theta[mean_at(plan, rest % plan.k, 0)]
                    rest //= plan.k
                if history:
                    set_scaled(out[regime * span + history], 1.0, base)
                add_scaled(out[regime * span + history], shift, x[0])


@kernel
def errors_back(plan: Plan, theta: Array, x: Array, error: Array, bar: Array, grad: Array) -> None:
    """Add to `grad` what follows from `bar`, the derivative in the errors, which is overwritten."""
    span = plan.states // plan.k
    for regime in range(plan.k):
        if plan.memory:
            for history in range(span):
                shift_bar, rest = total(bar[regime * span + history]), history
                for lag in range(plan.memory, 0, -1):
                    slope, level = mean_at(plan, regime, 0) + lag, mean_at(plan, rest % plan.k, 0)
                    grad[slope] += shift_bar * theta[level]
                    grad[level] += shift_bar * theta[slope]
                    rest //= plan.k
                if history:
                    add_scaled(bar[regime * span], 1.0, bar[regime * span + history])
        for series in range(plan.series):
            row, at = regime * span * plan.series + series, mean_at(plan, regime, series)
            b = bar[row]
            if plan.ma:
                known = scored(plan, x, series)
                for t in range(b.size - 1, 0, -1):
                    for lag in range(min(plan.ma, t)):
                        grad[plan.ma_at + lag] -= b[t] * error[row, t - 1 - lag] * known[t - 1 - lag]
                        b[t - 1 - lag] -= (theta[plan.ma_at + lag] * known[t - 1 - lag]) * b[t]
            add_dots(grad[at : at + plan.columns], -1.0, x, b)
