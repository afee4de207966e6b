"""Ten times the points.

The series is real returns, repeated to each length. A NUTS step is one log density and gradient. Memory is the peak
that Python, NumPy and Numba allocate during a fit started from the original series' estimate, as tracemalloc counts
it, so the interpreter and the libraries do not flatter the ratio.
"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration, megabytes
from benchmarks.race import compiled, gradient_time

_EM_STEPS = 3


def allocated(call: Callable[[], Any]) -> int:
    from bayesmix.errors import collect_warnings

    tracemalloc.start()
    try:
        with collect_warnings():
            call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def em_step(fit: Any, y: np.ndarray) -> float:
    from bayesmix.kernels import em
    from bayesmix.kernels.space import unconstrain

    fixed = fit.model.fix(y, fit.params)
    problem, start = (
        fixed._draws.likelihood().problem,
        unconstrain(fixed._draws.layout.space, fixed._draws.flats[0], 0.1),
    )

    def steps() -> int:
        return em.iterate(problem, start.copy(), 0.0, np.empty(1 + _EM_STEPS)) - 1

    return best_time(steps, 0.5) / steps()


def em_memory(fit: Any, y: np.ndarray) -> int:
    return allocated(lambda: fit.model.fit_em(y, starts=0, init=fit, max_iterations=10))


def nuts_step(fit: Any, y: np.ndarray) -> float:
    return gradient_time(fit.model.fix(y, fit.params), 0.5)


def nuts_memory(fit: Any, y: np.ndarray) -> int:
    brief = {"draws": 50, "tune": 50, "chains": 1, "retries": 0, "seed": 1, "progress": False}
    return allocated(lambda: fit.model.fit(y, starts=0, init=fit, **brief))


def likelihood(fit: Any, y: np.ndarray) -> float:
    fixed = fit.model.fix(y, fit.params)
    return best_time(partial(fixed._draws.likelihood().run, fixed._draws.thetas[0], smooth=True), 0.5)


def run(options: Options) -> Iterator[Row]:
    y, words = options.series("smi", options.size(2500, 300))

    def growth(what: str, measure: Callable[..., float], show: Callable[[float], str], fit: Any, n: int) -> Row:
        small, large = (measure(fit, np.resize(y.to_numpy(), size)) for size in (n // 10, n))
        name, note = f"{what}, `{fit.model!r}`, {n:,} against {n // 10:,} points", f"from {words}"
        return Row(name, show(large), show(small), large / small, at_most=12, note=note)

    breaks = bm.ChangePointAR(3, 1).fit_em(y, seed=1)
    yield growth("likelihood and gradient", likelihood, duration, breaks, options.size(100_000, 10_000))
    for model in (bm.MAR(2, 1, "t"), bm.MarkovAR(2, 1)):
        fit, n = model.fit_em(y, seed=1), options.size(1_000_000, 10_000)
        yield growth("EM step", em_step, duration, fit, n)
        yield growth("EM step, with both sizes past the processor's cache", em_step, duration, fit, 10 * n)
        yield growth("`fit_em` memory", em_memory, megabytes, fit, n)
    for model in (bm.MAR(2, 1, "t"), bm.MSGARCH(2, dist="t")):
        fit, n = compiled(model, y), options.size(50_000, 3_000)
        fit = model.fix(y, fit.params.mean(["chain", "draw"]))  # unlike an EM estimate, never on a boundary
        yield growth("NUTS step", nuts_step, duration, fit, n)
        yield growth("`fit` memory", nuts_memory, megabytes, fit, n)
