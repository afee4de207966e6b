"""Each kernel against its floor.

A kernel's time is one log-likelihood and its gradient at an EM estimate, called from compiled code. Its floor is the
time of the logarithms and exponentials that it needs at each date, in a loop over an array: NumPy's or ours,
whichever is faster here. Summing out s states needs s - 1 exponentials and one logarithm. Each regime adds a
logarithm for a t, a logarithm and an exponential for an AEP, and an exponential for EGARCH; a lone GARCH or GJR needs
the logarithm of its variance. GMAR sums twice, for the weights too, and each of its t regimes needs three logarithms.
"""

import time
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration

_CALLS = 20


def cases() -> list[tuple[Any, str, int, int]]:
    """A model, its series, and its logarithms and exponentials at each date."""
    return [
        (bm.MAR(2, 1), "smi", 1, 1),
        (bm.MAR(2, 1, "t"), "smi", 3, 1),
        (bm.MAR(2, 1, "aep"), "smi", 3, 3),
        (bm.MarkovAR(2, 1, "t"), "smi", 3, 1),
        (bm.MarkovAR(3, 1, "t"), "smi", 4, 2),
        (bm.MarkovAR(2, 4, form="mean"), "smi", 1, 31),
        (bm.GARCH(dist="t"), "smi", 2, 0),
        (bm.GARCH("egarch", "t"), "smi", 1, 1),
        (bm.MSGARCH(2, dist="t", recursion="haas"), "smi", 3, 1),
        (bm.MSGARCH(2, dist="t"), "smi", 3, 1),
        (bm.MVAR(2, 1, "t"), "thai", 3, 1),
        (bm.MarkovVAR(2, 1, "t"), "thai", 3, 1),
        (bm.GMAR(2, 1, "t"), "smi", 8, 2),
        (bm.GMVAR(2, 1, "t"), "thai", 8, 2),
        (bm.ChangePointAR(3, 1, "t"), "smi", 4, 2),
    ]


@cache
def element_time(name: str) -> float:
    """Seconds for one `log` or `exp`, in an array that stays in the processor's cache."""
    import numba

    from bayesmix.kernels import vectormath

    function = getattr(vectormath, name)

    @numba.njit(error_model="numpy")
    def loop(values: np.ndarray, out: np.ndarray) -> None:
        for t in range(values.size):
            out[t] = function(values[t])

    values, out = np.linspace(0.1, 5, 10_000), np.empty(10_000)
    calls = [partial(call, values, out) for call in (loop, getattr(np, name))]
    return min(best_time(call, 0.2, time.process_time) for call in calls) / values.size


def run(options: Options) -> Iterator[Row]:
    import numba

    from bayesmix.errors import collect_warnings
    from bayesmix.kernels.space import evaluate

    @numba.njit
    def repeatedly(problem: Any, theta: np.ndarray, gradient: np.ndarray) -> None:
        for _ in range(_CALLS):
            evaluate(problem, theta, gradient)

    for model, series, logs, exps in cases():
        y, words = options.series(series, options.size(2500, 300))
        with collect_warnings():
            fit = model.fit_em(y, seed=1, starts=4)
        likelihood = fit._draws.likelihood()
        call = partial(repeatedly, likelihood.problem, fit._draws.thetas[0], likelihood.gradient)
        seconds = best_time(call, options.size(0.5, 0.05), time.process_time) / _CALLS
        floor = fit.nobs * (logs * element_time("log") + exps * element_time("exp"))
        note = f"{logs} log and {exps} exp a date"
        yield Row(f"`{model!r}`, {words}", duration(seconds), duration(floor), seconds / floor, at_most=3, note=note)
