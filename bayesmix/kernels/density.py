"""The likelihood as PyTensor sees it: of `flat`, on the series in the user's units, with arrays of any layout."""

import math

import numpy as np
from numba.core import types

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import VECTOR, Interface, kernel
from bayesmix.kernels.plan import PLAN_TYPE, TERMS, Plan, call_likelihood, scored, workspace
from bayesmix.kernels.vectormath import add_scaled, fill, is_finite, total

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
    _ANY_VECTOR,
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
    backcast: Array,
    slope: Array,
    terms: Array,
) -> float:
    """Fills `slope` with the gradient and, unless it is empty, `terms` with each date's log density."""
    dates = len(y)
    fill(slope, 0.0)
    fill(terms, -np.inf)
    if x.shape[0] != plan.rows or x.shape[1] != dates or y.shape[1] != plan.series or dates == 0:
        raise ValueError("The series and its design no longer match. For other data, call to_pymc again.")
    theta, grad, standard, design = (
        np.empty(plan.size),
        np.empty(plan.size),
        np.empty((plan.series, dates)),
        np.empty(x.shape),
    )
    for i in range(plan.size):
        theta[i] = base[i] + sign[i] * flat[gather[i]]
    for row in range(plan.rows):
        for t in range(dates):
            design[row, t] = x[row, t]
    first, jacobian = np.empty(plan.series), 0.0
    for i in range(plan.series):
        shift, inverse, counted = center[i], 1.0 / scale[i], scored(plan, design, i)
        first[i] = backcast[i]
        jacobian += (total(counted) if plan.gaps else dates) * math.log(inverse)
        for t in range(dates):
            standard[i, t] = (y[t, i] - shift) * inverse if counted[t] else 0.0
    work = workspace(plan, dates)
    loglik = call_likelihood(plan.likelihood, (plan, theta, standard, design, first, work, grad))
    if not is_finite(loglik):
        return -np.inf
    for i in range(plan.size):
        if sign[i] != 0.0:
            slope[gather[i]] += sign[i] * grad[i]
    for t in range(terms.size):
        terms[t] = work[TERMS, 0, t]
    for i in range(plan.series if terms.size else 0):
        add_scaled(terms, -math.log(scale[i]), scored(plan, design, i))
    return loglik + jacobian
