"""Time to a converged posterior, in units of `import pymc`.

Wall time from starting Python to the end of a default `fit` on two cores, with imports and any compiling. The unit is
the wall time of a new Python that imports PyMC, the best of three, taken before each row. The extra wait for an unseen
model is the time to build its log density in a process that has already fitted another of the family.
"""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import bayesmix as bm
from benchmarks.harness import Options, Row, clocked, duration, empty_caches, in_new_process, timed
from benchmarks.race import compiled, schedule

_SERIES = ("sp500", "smi", "hang_seng", "nasdaq", "dem2gbp")


def import_time() -> float:
    return min(timed(partial(subprocess.run, [sys.executable, "-c", "import pymc"], check=True))[0] for _ in range(3))


def _posterior(y: Any, tune: int, draws: int) -> str:
    from bayesmix.inference.nuts import Chains

    with clocked(Chains, "run") as chains:
        posterior = bm.MSGARCH(2, dist="t").fit(y, draws=draws, tune=tune, seed=1, cores=2, progress=False)
    summary, record = posterior.summary(), posterior._record
    return (
        f"chains {duration(sum(chains))}; try {record.settings['attempts']}, R-hat {summary['r_hat'].max():.3f}, "
        f"ESS {summary['ess_bulk'].min():,.0f}, {record.stats['diverging'].sum()} divergent"
    )


def first_posteriors(name: str, options: Options) -> Iterator[Row]:
    (y, words), unit = options.series(name, options.size(2500, 200)), import_time()
    with empty_caches() as empty:
        for caches, target in ((options.size("empty", "existing"), 25), ("warm", 10)):
            env = options.size(empty, None)
            seconds, note = timed(partial(in_new_process, _posterior, y, *schedule(options), env=env))
            measure = f"{caches} caches, `MSGARCH(2, dist='t')`, {words}"
            yield Row(measure, duration(seconds), duration(unit), seconds / unit, at_most=target, note=note)


def unseen_models(options: Options) -> Iterator[Row]:
    import pymc as pm
    from numba.core import event

    from bayesmix.pymc import posterior

    y, unit = options.series("smi", 300)[0], import_time()
    for k in (2, 3):  # two regimes have a filter of their own
        compiled(bm.MarkovAR(k, 1, "t"), y)
    unseen = {
        "k": bm.MarkovAR(4, 1, "t"),
        "p": bm.MarkovAR(2, 3, "t"),
        "sharing": bm.MarkovAR(2, 1, "t", shared=["ar"]),
        "prior": bm.MarkovAR(2, 1, "t", priors={"ar": pm.Normal.dist(0, 0.123)}),
    }
    for what, model in unseen.items():
        with event.install_recorder("numba:compile") as kernels, clocked(posterior, "target_for") as spent:
            compiled(model, y)
        note = f"{len(kernels.buffer) // 2} compilations"
        yield Row(f"an unseen {what}", duration(spent[0]), duration(unit), spent[0] / unit, at_most=0.3, note=note)


def run(options: Options) -> Iterator[Row]:
    for name in _SERIES[: options.size(None, 1)]:
        yield from first_posteriors(name, options)
    yield from unseen_models(options)
