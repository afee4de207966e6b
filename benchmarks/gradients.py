"""Gradients of drivers and of the wider variances, against twins that need `scan`.

CPU time for one log density and its gradient, priors included, with compiling left out on both sides.
"""

import time
from collections.abc import Iterator
from typing import Any

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration
from benchmarks.race import gradient_time


def against(model: bm.Model, twin: Any, words: str, y: Any, exog: Any = None) -> Row:
    import nutpie

    from bayesmix.errors import collect_warnings

    with collect_warnings():
        ours = gradient_time(model.fit_em(y, exog, seed=1, starts=4))
    compiled = nutpie.compile_pymc_model(twin)
    position = compiled.initial_point_func(0)
    theirs = best_time(lambda: compiled.logp_func(position), clock=time.process_time)
    return Row(f"`{model!r}`, {words}", duration(ours), f"twin: {duration(theirs)}", theirs / ours, 20)


def run(options: Options) -> Iterator[Row]:
    from models import driven, garch, mvgarch

    y, words = options.series("smi", options.size(2500, 300))
    yield against(bm.MarkovAR(2, 1, drivers=[1]), driven.build(y, 2, 1, [1]), words, y)
    yield against(bm.GARCH("aparch", "skewt"), garch.build(y, "aparch", "skewt"), words, y)

    exog = y.abs().rolling(5, min_periods=1).mean().shift(fill_value=0).to_frame("last week")
    wider: dict[str, Any] = {"dist": "t", "order": (2, 2), "variance_regressors": ["last week"]}
    yield against(bm.GARCH(**wider), garch.build(y, **wider, exog=exog), words, y, exog)

    y, words = options.series("thai", options.size(None, 200))
    yield against(bm.MVGARCH(2, dist="t"), mvgarch.build(y, 2, dist="t"), words, y)
