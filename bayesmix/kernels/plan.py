"""What every likelihood kernel is given, and what it leaves behind.

`plan`   one record: a model's sizes, where its parameters lie in `theta`, and its parts' kernels.
`theta`  all parameters, written out for each regime: the k x k transition matrix, anything
         else of the switching's, mean coefficients (regime, series, column of x), MA coefficients,
         scale parameters, shapes.
`y`      the modelled values, (series, date).
`x`      the design, (row, date). The mean's columns are a constant, the lags (lag, series) and the regressors.
         The variance's regressors and the drivers follow, and with gaps a row of 0 and 1 for each series, which
         says where it is scored. Elsewhere its errors are finite, and mean nothing.
`backcast`  for each series, the variance from which a recursion starts.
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

_SIZES = (
    "k", "states", "memory", "series", "columns", "lags", "ma", "scales", "standardised",
    "arch_lags", "garch_lags", "blocks",
)  # fmt: skip
_ROWS = ("variance_at", "variance_regressors", "drivers_at", "drivers", "scored_at", "gaps", "rows")  # of x
_OFFSETS = ("mean_at", "ma_at", "scale_at", "shape_at", "size")
_KERNELS = (
    "entry", "likelihood", "inner_likelihood", "smoother", "weights",
    "switching", "moves", "moves_back", "variance", "variance_back", "variance_step", "margins", "margins_back",
)  # fmt: skip
_BY_REGIME = ("shapes", "density", "constants", "point")  # how many shapes the regime's law has, and its kernels
PLAN = np.dtype(
    [(name, np.int64) for name in _SIZES + _ROWS + _OFFSETS + _KERNELS]
    + [(name, np.int64, (REGIMES,)) for name in _BY_REGIME],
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
N_BLOCKS = 14  # that every model has
MOVES = 14  # where transitions vary: work[MOVES + i, j, t] from regime i to j at t. Their derivatives are k blocks on.

# (plan, theta, y, x, backcast, work, grad) -> log-likelihood. A smoother always leaves probabilities in SMOOTHED.
LIKELIHOOD = Interface(float64, PLAN_TYPE, VECTOR, MATRIX, MATRIX, VECTOR, BLOCKS, VECTOR)
# (responsibilities, SLOPE, Z, weights): fills the last with the weights of EM's regressions
WEIGHTS = Interface(none, VECTOR, VECTOR, VECTOR, VECTOR)
# (plan, theta, x, work, grad) -> log-likelihood: from TABLE to FILTERED, TERMS and SMOOTHED
SWITCHING = Interface(float64, PLAN_TYPE, VECTOR, MATRIX, BLOCKS, VECTOR)
# (plan, theta, x, work): fills MOVES. A rule whose transitions never change has no such kernel.
DATED_MOVES = Interface(none, PLAN_TYPE, VECTOR, MATRIX, BLOCKS)
# (plan, theta, x, work, grad): adds the gradient that follows from the derivatives in MOVES
DATED_MOVES_BACK = Interface(none, PLAN_TYPE, VECTOR, MATRIX, BLOCKS, VECTOR)
# (plan, parameters, errors, x, backcast, variance, z, log scale): fills the last three
VARIANCE_PATH = Interface(none, PLAN_TYPE, VECTOR, VECTOR, MATRIX, float64, VECTOR, VECTOR, VECTOR)
# (plan, parameters, errors, x, backcast, variance, z, weight, bar, gradient): `bar` comes as the derivative in z
# and leaves as the derivative in the errors; the derivative in the log scale is -weight
VARIANCE_BACK = Interface(none, PLAN_TYPE, VECTOR, VECTOR, MATRIX, float64, VECTOR, VECTOR, VECTOR, VECTOR, VECTOR)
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
call_moves = DATED_MOVES.call
call_moves_back = DATED_MOVES_BACK.call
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
def scored(plan: Plan, x: Array, series: int) -> Array:
    """1 where the series is scored and 0 elsewhere. Without gaps, this is the design's constant."""
    return x[plan.scored_at + series * plan.gaps]


@helper
def workspace(plan: Plan, dates: int) -> Array:
    return np.empty((plan.blocks, plan.states * plan.series, dates))
