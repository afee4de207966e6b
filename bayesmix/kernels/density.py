"""The likelihood as PyTensor sees it: of `flat`, on the series in the user's units, with arrays of any layout."""

import math

import numpy as np
from numba.core import types

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import VECTOR, Interface, kernel
from bayesmix.kernels.plan import PLAN_TYPE, TERMS, Plan, call_likelihood, workspace
from bayesmix.kernels.vectormath import fill

_ANY_VECTOR, _ANY_MATRIX = (types.Array(types.float64, ndim, "A", readonly=True) for ndim in (1, 2))
_INDICES = types.Array(types.int64, 1, "A", readonly=True)
DENSITY_OF_FLAT = Interface(
    types.float64,
    PLAN_TYPE,
    _INDICES,
    *[_ANY_VECTOR] * 3,
    _ANY_MATRIX,
    *[_ANY_VECTOR] * 2,
    _ANY_MATRIX,
    types.float64,
    VECTOR,
    VECTOR,
)
call_density_of_flat = DENSITY_OF_FLAT.call


@kernel
def density_of_flat(
    plan: Plan,
    gather: Array,
    sign: Array,
    base: Array,
    flat: Array,
    y: Array,
    center: Array,
    scale: Array,
    x: Array,
    backcast: float,
    slope: Array,
    terms: Array,
) -> float:
    """Fills `slope` with the gradient and, unless it is empty, `terms` with each date's log density."""
    dates = len(y)
    fill(slope, 0.0)
    fill(terms, -np.inf)
    if x.shape[0] != plan.columns or x.shape[1] != dates or y.shape[1] != plan.series or dates == 0:
        raise ValueError("The series and its design no longer match. For other data, call to_pymc again.")
    theta, grad, standard, design = (
        np.empty(plan.size),
        np.empty(plan.size),
        np.empty((plan.series, dates)),
        np.empty(x.shape),
    )
    for i in range(plan.size):
        theta[i] = base[i] + sign[i] * flat[gather[i]]
    jacobian = 0.0
    for i in range(plan.series):
        shift, inverse = center[i], 1.0 / scale[i]
        jacobian += dates * math.log(inverse)
        for t in range(dates):
            standard[i, t] = (y[t, i] - shift) * inverse
    for column in range(plan.columns):
        for t in range(dates):
            design[column, t] = x[column, t]
    work = workspace(plan, dates)
    loglik = call_likelihood(plan.likelihood, (plan, theta, standard, design, backcast, work, grad))
    if not math.isfinite(loglik):
        return -np.inf
    for i in range(plan.size):
        if sign[i] != 0.0:
            slope[gather[i]] += sign[i] * grad[i]
    for t in range(terms.size):
        terms[t] = work[TERMS, 0, t] + jacobian / dates
    return loglik + jacobian
