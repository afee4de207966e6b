"""Four chains on two cores against one.

Wall time of the same seeded fit, the better of two. EM, finding modes and relabelling run on one core either way.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import bayesmix as bm
from benchmarks.harness import Options, Row, clocked, duration, timed
from benchmarks.race import compiled, schedule


def _times(model: Any, y: Any, tune: int, draws: int, cores: int) -> tuple[float, float]:
    """Seconds in the chains, and in the whole fit."""
    from bayesmix.inference import nuts

    with clocked(nuts.Chains, "run") as spent:
        whole, _ = timed(lambda: model.fit(y, draws=draws, tune=tune, seed=1, cores=cores, progress=False))
    return sum(spent), whole


def run(options: Options) -> Iterator[Row]:
    model, (y, words) = bm.MSGARCH(2, dist="t", recursion="haas"), options.series("smi", options.size(2500, 200))
    compiled(model, y)
    two, one = np.min([[_times(model, y, *schedule(options), cores) for cores in (2, 1)] for _ in range(2)], axis=0)
    for part, ours, against, target in zip(("the chains", "the whole `fit`"), two, one, (1.7, None), strict=True):
        yield Row(f"{part}, `{model!r}`, {words}", duration(ours), duration(against), against / ours, target)
