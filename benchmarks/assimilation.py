"""Assimilating new values against fitting again.

`post.assimilate` of the last five values, against `model.fit` on all of them, both warm and with default settings.
The note gives the largest gap between the two posteriors' means, in posterior sds.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import bayesmix as bm
from benchmarks.harness import Options, Row, duration, timed

NEW = 5


def run(options: Options) -> Iterator[Row]:
    y, words = options.series("smi", options.size(2500, 300))
    for model in (bm.GARCH(dist="t"), bm.MarkovAR(2, 1), bm.MSGARCH(2, dist="t", recursion="haas")):
        with warnings.catch_warnings(action="ignore", category=bm.FitWarning):
            earlier = model.fit(y[:-NEW], seed=1, progress=False)
            ours, moved = timed(partial(earlier.assimilate, y[-NEW:], seed=1))
            theirs, refit = timed(partial(model.fit, y, seed=2, progress=False))
        one, other = moved.summary(), refit.summary()
        gap = ((one["mean"] - other["mean"]) / other["sd"]).abs().max()
        label = f"`{model!r}`, {words}"
        yield Row(label, duration(ours), duration(theirs), theirs / ours, at_least=10, note=f"gap {gap:.2f} sd")
