"""What every likelihood kernel is given, and what it leaves behind.

`plan`   one record: a model's sizes, where its parameters lie in `theta`, and its parts' kernels.
`theta`  all parameters, written out for each regime: the k x k transition matrix, anything
         else of the switching's, mean coefficients (regime, series, column of x), MA coefficients,
         scale parameters, shapes.
`y`      the modelled values, (series, date).
`x`      the design, (column, date): a constant, the lags (lag, series), the regressors.
`work`   (block, row, date) scratch space. Rows are states, or (regime, series) in vector models.
`grad`   receives the gradient in `theta`. If it is empty, nothing is differentiated or smoothed.

A state is a regime, except in Hamilton's form, where it is the last `memory + 1` regimes written
as a number in base k with the current regime first.
"""

from typing import Any

import numba
import numpy as np
from numba.core.types import float64, int64, none

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import BLOCKS, MATRIX, VECTOR, Interface, helper
from bayesmix.limits import REGIMES

type Plan = Any

_SIZES = ("k", "states", "memory", "series", "columns", "lags", "ma", "scales", "standardised")
_OFFSETS = ("mean_at", "ma_at", "scale_at", "shape_at", "size")
_KERNELS = (
    "entry", "likelihood", "inner_likelihood", "smoother", "weights",
    "switching", "variance", "variance_back", "variance_step",
)  # fmt: skip
_BY_REGIME = ("shapes", "density", "constants", "point")  # how many shapes the regime's law has, and its kernels
PLAN = np.dtype(
    [(name, np.int64) for name in _SIZES + _OFFSETS + _KERNELS] + [(name, np.int64, (REGIMES,)) for name in _BY_REGIME],
    align=True,
)
PLAN_TYPE = numba.from_dtype(PLAN)

# Blocks of `work`.
ERROR = 0  # y less the regime's mean
VARIANCE = 1  # the GARCH variance
Z = 2  # the error over its scale
TABLE = 3  # log densities
SLOPE = 4  # their derivative in z; in vector models, EM's weight u
SHAPE_SLOPE = 5  # their derivatives in the two shapes: this block and the next
FILTERED = 7
SMOOTHED = 8
TERMS = 9  # row 0: each date's log predictive density
ERROR_BAR = 10  # the log-likelihood's derivative in the errors
SPARE = 11  # this block and the next two
N_BLOCKS = 14

# (plan, theta, y, x, backcast, work, grad) -> log-likelihood. A smoother always leaves probabilities in SMOOTHED.
LIKELIHOOD = Interface(float64, PLAN_TYPE, VECTOR, MATRIX, MATRIX, float64, BLOCKS, VECTOR)
# (responsibilities, SLOPE, Z, weights): fills the last with the weights of EM's regressions
WEIGHTS = Interface(none, VECTOR, VECTOR, VECTOR, VECTOR)
# (plan, theta, work, grad) -> log-likelihood: from TABLE to FILTERED, TERMS and SMOOTHED
SWITCHING = Interface(float64, PLAN_TYPE, VECTOR, BLOCKS, VECTOR)
# (parameters, errors, backcast, variance, z, log scale): fills the last three
VARIANCE_PATH = Interface(none, VECTOR, VECTOR, float64, VECTOR, VECTOR, VECTOR)
# (parameters, errors, backcast, variance, z, weight, bar, gradient): `bar` comes as the derivative in z
# and leaves as the derivative in the errors; the derivative in the log scale is -weight
VARIANCE_BACK = Interface(none, VECTOR, VECTOR, float64, VECTOR, VECTOR, VECTOR, VECTOR, VECTOR)
# (theta, where the parameters start, error, squared scale) -> the next squared scale
VARIANCE_STEP = Interface(float64, VECTOR, int64, float64, float64)
# (z, first shape, second shape, log kernel, its derivatives in z and in each shape): fills the last four.
# A radial density gets (squared distance, shape, dimension, log density, weight u, derivative in the shape, unused).
DENSITY = Interface(none, VECTOR, float64, float64, VECTOR, VECTOR, VECTOR, VECTOR)
# (first shape, second shape, out): rows log normaliser, mean, sd; columns value and derivative in each shape
CONSTANTS = Interface(none, float64, float64, MATRIX)
# (z, first shape, second shape) -> log kernel
POINT = Interface(float64, float64, float64, float64)

call_likelihood = LIKELIHOOD.call
call_weights = WEIGHTS.call
call_switching = SWITCHING.call
call_variance = VARIANCE_PATH.call
call_variance_back = VARIANCE_BACK.call
call_variance_step = VARIANCE_STEP.call
call_density = DENSITY.call
call_constants = CONSTANTS.call
call_point = POINT.call


@helper
def mean_at(plan: Plan, regime: int, series: int) -> int:
    return plan.mean_at + (regime * plan.series + series) * plan.columns


@helper
def scales_of(plan: Plan, theta: Array, regime: int) -> Array:
    start = plan.scale_at + regime * plan.scales
    return theta[start : start + plan.scales]


@helper
def shapes_of(plan: Plan, theta: Array, regime: int) -> tuple[float, float]:
    return theta[plan.shape_at + 2 * regime], theta[plan.shape_at + 2 * regime + 1]


@helper
def workspace(plan: Plan, dates: int) -> Array:
    return np.empty((N_BLOCKS, plan.states * plan.series, dates))
