"""How well each draw's regimes match those of a reference."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.plan import SMOOTHED
from bayesmix.kernels.space import Problem, smooth
from bayesmix.kernels.vectormath import dot


@kernel
def agreement(problem: Problem, thetas: Array, reference: Array) -> Array:
    """[draw, i, j]: the sum over dates of reference[i] times the smoothed probability of the draw's regime j."""
    plan, work = problem.plan, problem.work
    scores, spare = np.zeros((len(thetas), plan.k, plan.k)), np.empty(plan.size)
    for draw in range(len(thetas)):
        smooth(problem, thetas[draw], spare)
        for i in range(plan.k):
            for state in range(plan.states):
                scores[draw, i, state * plan.k // plan.states] += dot(reference[i], work[SMOOTHED, state])
    return scores
