"""Where a kernel's time goes.

Each stage of one log-likelihood and gradient, called alone from compiled code, as a share of the whole. The gradient's
stage is what the others leave.
"""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration

_CALLS = 100
_WHOLE, _MEANS, _SCALES, _DENSITIES, _FILTER, _KLAASSEN, _KLAASSEN_FILTER = range(7)
_SEPARATE = {"means": _MEANS, "scales": _SCALES, "densities": _DENSITIES, "filter and smoother": _FILTER}
_JOINT = {"means": _MEANS, "variances with the filter": _KLAASSEN, "densities and probabilities": _KLAASSEN_FILTER}


def _compiled() -> Any:
    import numba

    from bayesmix.kernels import klaassen
    from bayesmix.kernels.means import errors
    from bayesmix.kernels.plan import ERROR, SPARE, VARIANCE, Z, call_switching, call_variance, scales_of
    from bayesmix.kernels.scalar import law_constants, tabulate
    from bayesmix.kernels.space import evaluate

    call_recursion, klaassen_filter = klaassen._call_recursion, klaassen._filter

    @numba.njit
    def repeatedly(stage: int, problem: Any, theta: np.ndarray, grad: np.ndarray) -> None:
        plan, work = problem.plan, problem.work
        constants = law_constants(plan, theta)
        for _ in range(_CALLS):
            if stage == _WHOLE:
                evaluate(problem, theta, grad)
            elif stage == _MEANS:
                errors(plan, theta, problem.y, problem.x, work[ERROR])
            elif stage == _FILTER:
                call_switching(plan.switching, (plan, theta, problem.x, work, grad))
            elif stage == _KLAASSEN:
                call_recursion(plan.variance, (plan, theta, constants, work))
            elif stage == _KLAASSEN_FILTER:
                klaassen_filter(plan, theta, constants, problem.x, work)
            for i in range(plan.k):
                if stage == _SCALES:
                    given = plan, scales_of(plan, theta, i), work[ERROR, i], problem.x, problem.backcast[0]
                    call_variance(plan.variance, (*given, work[VARIANCE, i], work[Z, i], work[SPARE, 0]))
                elif stage == _DENSITIES:
                    tabulate(plan, theta, i, i, constants[i], work[SPARE, 0], work)

    return repeatedly


def run(options: Options) -> Iterator[Row]:
    from bayesmix.errors import collect_warnings

    repeatedly, (y, words) = _compiled(), options.series("smi", options.size(2500, 300))
    for model in (
        bm.MAR(2, 1, "t"),
        bm.GARCH(dist="t"),
        bm.MSGARCH(2, dist="t", recursion="haas"),
        bm.MSGARCH(2, dist="t"),
    ):
        with collect_warnings():
            fit = model.fit_em(y, seed=1)
        likelihood, theta, seconds = fit._draws.likelihood(), fit._draws.thetas[0], {}
        for name, stage in (
            {"whole": _WHOLE} | (_JOINT if model.arguments.get("recursion") == "klaassen" else _SEPARATE)
        ).items():
            likelihood.run(theta)
            call = partial(repeatedly, stage, likelihood.problem, theta, likelihood.gradient)
            seconds[name] = best_time(call, options.size(0.5, 0.05), time.process_time) / _CALLS
        whole = seconds.pop("whole")
        seconds["gradient"] = whole - sum(seconds.values())
        note = ", ".join(f"{name} {spent / whole:.0%}" for name, spent in seconds.items())
        yield Row(f"`{model!r}`, {words}", duration(whole), note=note)
