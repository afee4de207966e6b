"""Time to the first posterior.

Wall time from starting Python to four chains on two cores, with imports and compiling. The twins start at our best
draw, free of charge. With empty caches the twin's time is a lower bound: its CPU time to import and compile, and
twice that of one chain, as if two cores were used perfectly. Our stages include their compiling.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.harness import Options, Row, clocked, duration, empty_caches, in_new_process, timed
from benchmarks.race import KLAASSEN, compiled, race, schedule
from benchmarks.twins import CHAINS, Twin, best_draw

MAR = Twin.of("mar", "MAR", k=2, p=1, dist="t")


def _our_posterior(twin: Twin, y: Any, tune: int, draws: int) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """The best draw, and the wall seconds of each stage."""
    from bayesmix.families import model
    from bayesmix.inference import sampling
    from bayesmix.pymc import compiled as graphs

    with (
        clocked(model, "maximise") as em,
        clocked(graphs, "compile_target") as graph,
        clocked(sampling, "run_chains") as tries,
    ):
        posterior = twin.ours.fit(y, draws=draws, tune=tune, seed=1, cores=2, progress=False)
    stages = {"EM": em, "PyMC graph": graph, "sampling": tries[:1], "repeated sampling": tries[1:]}
    return best_draw(posterior), {stage: sum(calls) for stage, calls in stages.items() if calls}


def _profile(total: float, stages: dict[str, float]) -> str:
    spent = stages | {"imports and the rest": total - sum(stages.values())}
    return "ours: " + ", ".join(f"{stage} {duration(seconds)}" for stage, seconds in spent.items())


def _twin_posterior(twin: Twin, y: Any, tune: int, draws: int, start: dict[str, np.ndarray]) -> None:
    import nutpie

    nutpie.sample(twin.compile(y, start), draws=draws, tune=tune, chains=CHAINS, cores=2, seed=1, progress_bar=False)


def cold(options: Options) -> Row:
    (y, words, _, theirs), (tune, draws) = race(KLAASSEN, options), schedule(options)
    with empty_caches() as empty:
        env = options.size(empty, None)
        ours, (_, stages) = timed(lambda: in_new_process(_our_posterior, KLAASSEN.twin, y, tune, draws, env=env))
    chains, kept = theirs.diverging.shape
    total = theirs.ready + (theirs.warm_up + theirs.sampling) / chains * CHAINS / 2
    note = f"{_profile(ours, stages)}; the twin was compiled after {duration(theirs.ready)}"
    if kept < draws:
        note += f"; its chain was stopped at iteration {theirs.iterations:,} of {tune + draws:,}"
    if 0 < kept < draws:
        whole = theirs.ready + (theirs.warm_up + theirs.sampling * draws / kept) * CHAINS / 2
        note += f", on course for {duration(whole)} in all ({whole / ours:.1f}x)"
    measure = f"{options.size('empty', 'existing')} caches, `{KLAASSEN.twin.ours!r}`, {words}"
    return Row(measure, duration(ours), f"over {duration(total)}", total / ours, 10, note=note, lower_bound=True)


def warm(options: Options) -> Row:
    y, words = options.series("smi", options.size(1000, 200))
    for _ in range(2):  # the first round fills the caches
        ours, (start, stages) = timed(partial(in_new_process, _our_posterior, MAR, y, *schedule(options)))
        theirs, _ = timed(partial(in_new_process, _twin_posterior, MAR, y, *schedule(options), start))
    measure = f"warm caches, `{MAR.ours!r}`, {words}"
    return Row(measure, duration(ours), duration(theirs), theirs / ours, 3, note=_profile(ours, stages))


def another_series(options: Options) -> Row:
    from numba.core import event

    from bayesmix.pymc.compiled import Compiled

    compiled(MAR.ours, options.series("smi", 300)[0])
    y, words = options.series("hang_seng", options.size(1234, 234))
    with (
        event.install_recorder("numba:compile") as kernels,
        mock.patch.object(Compiled, "__init__", autospec=True, side_effect=Compiled.__init__) as graphs,
    ):
        seconds, _ = timed(lambda: _our_posterior(MAR, y, *schedule(options)))
    count = graphs.call_count + sum(happened.is_start for _, happened in kernels.buffer)
    measure = f"the same model in the same process, on a new series: {words}"
    return Row(measure, duration(seconds), note=f"{count} compilations (target: none)")


def run(options: Options) -> Iterator[Row]:
    yield warm(options)
    yield another_series(options)
    yield cold(options)
