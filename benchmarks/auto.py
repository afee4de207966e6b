"""Time to a pool, in units of `import pymc`.

Wall time from starting Python to the end of a default fit of `Auto()` on two cores, with imports and warm caches. The
unit is as for one model's posterior.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import bayesmix as bm
from benchmarks.harness import Options, Row, duration, in_new_process, timed
from benchmarks.race import schedule
from benchmarks.startup import import_time


def _pooled(y: Any, method: str, settings: dict[str, int]) -> str:
    with warnings.catch_warnings(action="ignore", category=bm.FitWarning):  # the short run that fills the caches
        fit = getattr(bm.Auto(), method)(y, seed=1, progress=False, **settings)
    return f"{len(fit.members)} members, {len(fit.dropped)} dropped" + ", doubtful" * ("Warning:" in repr(fit))


def run(options: Options) -> Iterator[Row]:
    (y, words), (tune, draws) = options.series("sp500", options.size(1000, 200)), schedule(options)
    in_new_process(_pooled, y, "fit", {"tune": 20, "draws": 10, "retries": 0})  # fills the caches
    unit = import_time()
    for method, settings, target in (("fit", {"tune": tune, "draws": draws, "cores": 2}, 25), ("fit_em", {}, None)):
        seconds, note = timed(partial(in_new_process, _pooled, y, method, settings))
        yield Row(
            f"`Auto().{method}`, {words}", duration(seconds), duration(unit), seconds / unit, at_most=target, note=note
        )
