"""Each draw's likelihood of the latest dates."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.plan import FILTERED, TERMS
from bayesmix.kernels.space import Problem, evaluate


@kernel
def later_logliks(problem: Problem, thetas: Array, new: int, may_end: Array) -> Array:
    """The log-likelihood of all the dates less that of all but the last `new`, which had to end in these states."""
    found, work, seen = np.full(len(thetas), -np.inf), problem.work, problem.y.shape[1] - new
    for draw in range(len(thetas)):
        if evaluate(problem, thetas[draw], found[:0]) > -np.inf:
            ending = later = 0.0
            for state in range(may_end.size):
                ending += work[FILTERED, state, seen - 1] * may_end[state]
            for t in range(seen, seen + new):
                later += work[TERMS, 0, t]
            found[draw] = later - math.log(ending)
    return found
