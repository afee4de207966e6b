"""One model on one series, sampled by bayesmix and by its twin, each in a process of its own on one core."""

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.harness import Options, best_time, in_new_process
from benchmarks.twins import Run, Twin, best_draw, sample_within


class Case(NamedTuple):
    twin: Twin
    series: str
    n: int | None
    target: float  # for the ratio of effective draws a second
    limit: float  # seconds of sampling for the twin


class Ours(NamedTuple):
    """Times are CPU seconds."""

    seconds: float
    gradient: float
    summary: pd.DataFrame
    start: dict[str, np.ndarray]
    attempts: int


class Race(NamedTuple):
    y: Any
    words: str
    ours: Ours
    theirs: Run


def schedule(options: Options) -> tuple[int, int]:
    """Warm-up steps and draws for each chain: in a full run, the defaults of both bayesmix and nutpie."""
    return options.size((400, 1000), (100, 120))


def compiled(model: Any, y: Any) -> Any:
    """A tiny posterior, after which a fit of this model has nothing left to compile or import."""
    from bayesmix.errors import collect_warnings

    with collect_warnings():
        return model.fit(y, draws=10, chains=2, tune=20, seed=0, retries=0, cores=1, progress=False)


def gradient_time(fit: Any, budget: float = 1.0) -> float:
    """CPU seconds for the log density and its gradient, priors included, as the sampler calls them."""
    from bayesmix.pymc.density import target_for

    target = target_for(fit._draws.layout, {}, fit._draws.data)
    position = target.position(fit._draws.flats[-1])
    if not np.isfinite(target(position)[0]):
        raise ValueError("The log density is not finite at the point to be timed.")
    return best_time(lambda: target(position), budget, time.process_time)


def _our_side(twin: Twin, y: Any, tune: int, draws: int) -> Ours:
    compiled(twin.ours, y)
    began = time.process_time()
    posterior = twin.ours.fit(y, draws=draws, tune=tune, seed=1, cores=1, progress=False)
    seconds, attempts = time.process_time() - began, posterior._record.settings["attempts"]
    return Ours(seconds, gradient_time(posterior), posterior.summary(), best_draw(posterior), attempts)


def race(case: Case, options: Options) -> Race:
    y, words = options.series(case.series, options.size(case.n, 200))
    ours = in_new_process(_our_side, case.twin, y, *schedule(options))
    theirs = in_new_process(sample_within, case.twin, y, ours.start, *schedule(options), options.size(case.limit, 10))
    return Race(y, words, ours, theirs)
