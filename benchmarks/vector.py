"""A large vector model.

Simulated data with a calm and a turbulent regime, default settings, two cores, in a process of its own. Times leave
compiling out; memory is the peak of the whole process.
"""

import subprocess
from collections.abc import Iterator

import numpy as np

import bayesmix as bm
from benchmarks.harness import Options, Row, duration, in_new_process, megabytes, peak_memory, timed
from benchmarks.race import schedule

_LIMIT = 180  # seconds


def _measure(series: int, n: int, tune: int, draws: int) -> list[Row]:
    model, correlation = bm.MVAR(2, 1, "t"), 0.3 + 0.7 * np.eye(series)
    truth = {
        "weight": [0.7, 0.3],
        "intercept": np.outer([0.1, -0.2], np.ones(series)),
        "ar": np.multiply.outer([[0.4], [-0.2]], np.eye(series)),
        "cov": np.multiply.outer([1.0, 4.0], correlation),
        "nu": [8.0, 5.0],
    }
    y = model.simulate(truth, n, seed=1)["y"].to_numpy()
    model.fit_em(y[: n // 5], seed=1, starts=1)
    seconds, point = timed(lambda: model.fit_em(y, seed=1))
    what = f"`{model!r}`, {series} series of {n:,} points, {point.n_params} parameters"
    rows = [Row(f"`fit_em`, {what}", f"{duration(seconds)}, {megabytes(peak_memory())}")]

    from bayesmix.pymc.density import target_for

    target_for(point._draws.layout, {}, point._draws.data)
    seconds, posterior = timed(lambda: model.fit(y, draws=draws, tune=tune, seed=1, cores=2, progress=False))
    cost, summary = f"{duration(seconds)}, {megabytes(peak_memory())}", posterior.summary()
    note = f"smallest bulk ESS {summary['ess_bulk'].min():,.0f}, largest R-hat {summary['r_hat'].max():.3f}"
    return [*rows, Row(f"`fit`, {what}", cost, note=note)]


def run(options: Options) -> Iterator[Row]:
    try:
        yield from in_new_process(_measure, *options.size((10, 5000), (3, 300)), *schedule(options), limit=_LIMIT)
    except subprocess.TimeoutExpired:
        yield Row("`fit_em`, compiling and `fit`", f"over {duration(_LIMIT)}", note="stopped at the time limit")
