"""Where a regime's parameters lie, and what all the recursions do with them."""

from numba.core.types import float64, none

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import VECTOR, Interface, helper
from bayesmix.kernels.plan import PLAN_TYPE, Plan
from bayesmix.kernels.products import add_dots, add_rows
from bayesmix.kernels.vectormath import fill, total

# (plan, parameters, error, what regressors add to the next level, carried): moves `carried` on by a date
STEP = Interface(none, PLAN_TYPE, VECTOR, float64, float64, VECTOR)
call_step = STEP.call


@helper
def coefficients_at(plan: Plan) -> int:
    return 1 + 2 * plan.arch_lags + plan.garch_lags


@helper
def by_lag(plan: Plan, p: Array) -> tuple[Array, Array, Array]:
    """Views of alpha, gamma and beta."""
    n = plan.arch_lags
    return p[1 : 1 + n], p[1 + n : 1 + 2 * n], p[1 + 2 * n : coefficients_at(plan)]


@helper
def fill_base(plan: Plan, p: Array, x: Array, level: Array) -> None:
    """Each date's omega, and what its regressors add."""
    at = coefficients_at(plan)
    fill(level, p[0])
    add_rows(level, 1.0, p[at : at + plan.variance_regressors], x[plan.variance_at :])


@helper
def base_back(plan: Plan, x: Array, level_bar: Array, grad: Array) -> None:
    at = coefficients_at(plan)
    grad[0] += total(level_bar)
    add_dots(grad[at : at + plan.variance_regressors], 1.0, x[plan.variance_at :], level_bar)


@helper
def move_on(plan: Plan, p: Array, level: float, added: float, carried: Array) -> None:
    """Leave in `carried` the next level and the sums for later ones, all without the last error's terms."""
    beta_at = 1 + 2 * plan.arch_lags
    for lag in range(carried.size):
        carried[lag] = carried[lag + 1] if lag + 1 < carried.size else 0.0
        if lag < plan.garch_lags:
            carried[lag] += p[beta_at + lag] * level
    carried[0] += p[0] + added
