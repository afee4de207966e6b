"""Selection and many series

The grid is `select(MAR, y, k=1..4, p=1..4)`, against a loop of `fit_em` over the same sixteen models on the same
dates. The many series are overlapping 250-day windows of one series of returns, fitted by `fit_many`. Memory is the
peak of a new process, which holds the whole frame in both runs. Times are wall times, with the kernels loaded.
"""

import tempfile
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

import bayesmix as bm
from bayesmix.errors import collect_warnings
from bayesmix.limits import available_cores
from benchmarks.harness import Options, Row, duration, in_new_process, megabytes, peak_memory, timed

WINDOW = 250


def run(options: Options) -> Iterator[Row]:
    with collect_warnings():
        rows = list(grid(options))
    yield from rows
    yield from many(options)


def grid(options: Options) -> Iterator[Row]:
    y, words = options.series("banpu", options.size(1214, 300))
    sizes = range(1, options.size(5, 3))
    bm.MAR(2, 1).fit_em(y, seed=1)

    def select(executor: int | None) -> bm.Selection:
        return bm.select(bm.MAR, y, k=sizes, p=sizes, seed=1, executor=executor, progress=False)

    def loop() -> dict[tuple[int, int], float]:
        return {(k, p): bm.MAR(k, p).fit_em(y, seed=1, hold_back=sizes[-1]).loglik for k, p in product(sizes, sizes)}

    (alone, chosen), (together, _), (looped, apart) = timed(lambda: select(1)), timed(lambda: select(None)), timed(loop)
    ours = chosen.table.set_index(["k", "p"])["loglik"].to_dict()
    gains = np.array([ours[size] - apart[size] for size in apart])
    note = (
        f"{words}; log-likelihood higher than the loop's in {(gains > 0.01).sum()} models and lower in "
        f"{(gains < -0.01).sum()}; models below one that they contain: {inversions(ours)} against {inversions(apart)}"
    )
    measure = f"`select`, {len(ours)} models"
    yield Row(f"{measure}, one core", duration(alone), f"a loop: {duration(looped)}", looped / alone, note=note)
    yield Row(f"{measure}, {available_cores()} cores", duration(together), f"one: {duration(alone)}", alone / together)


def inversions(logliks: dict[tuple[int, int], float]) -> int:
    return sum(
        any(j <= k and q <= p and other > own + 0.01 for (j, q), other in logliks.items())
        for (k, p), own in logliks.items()
    )


def many(options: Options) -> Iterator[Row]:
    y, words = options.series("hang_seng")
    count = options.size(500, 50)
    firsts = np.linspace(0, len(y) - WINDOW, count).astype(int)
    frame = pd.DataFrame(np.lib.stride_tricks.sliding_window_view(y.to_numpy(), WINDOW)[firsts].T)
    for model, saved, most in ((bm.MAR(2, 1), False, count), (bm.GARCH(), True, count // 5)):
        (_, few), (seconds, peak) = (in_new_process(fit_many, model, frame, n, saved) for n in (most // 10, most))
        where = "saved to a directory" if saved else "with no directory"
        yield Row(
            f"`fit_many`, peak memory for {most} series, {where}",
            megabytes(peak),
            f"{most // 10} series: {megabytes(few)}",
            peak / few,
            at_most=1.05,
            note=f"{model!r} on windows of {words}; {duration(seconds / most)} a series",
        )


def fit_many(model: bm.Model, frame: pd.DataFrame, count: int, saved: bool) -> tuple[float, int]:
    """Seconds and peak bytes for the first `count` columns."""
    with tempfile.TemporaryDirectory() as folder, collect_warnings():
        settings = {"seed": 1, "progress": False, "directory": folder if saved else None}
        bm.fit_many(model, frame.iloc[:, -1:], **settings)
        seconds, fits = timed(lambda: bm.fit_many(model, frame.iloc[:, :count], **settings))
    if fits.failures:
        raise RuntimeError(fits.failures)
    return seconds, peak_memory()
