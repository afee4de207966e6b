"""Reading a large file.

A CSV of minute bars with a date, four prices and a volume, against `pandas.read_csv` with no options, which leaves the
dates as text. Time is CPU time, the best of five. Memory is the growth of a new process's peak while it reads.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Options, Row, duration, in_new_process, megabytes, peak_memory

FORMS = {
    "ISO dates": {},
    "day first, semicolons and decimal commas": {"date_format": "%d.%m.%Y %H:%M", "sep": ";", "decimal": ","},
}


def _bars(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    prices = 100 * np.exp(np.cumsum(rng.normal(0, 3e-4, count + 1)))
    first, last, spread = prices[:-1], prices[1:], rng.exponential(0.02, count)
    columns = {
        "Open": first,
        "High": np.maximum(first, last) + spread,
        "Low": np.minimum(first, last) - spread,
        "Close": last,
        "Volume": rng.integers(1, 50_000, count),
    }
    return pd.DataFrame(columns, pd.date_range("2020-01-01", periods=count, freq="min", name="Date")).round(4)


def _cost(path: Path, marks: dict[str, str] | None) -> tuple[float, int]:
    """Seconds and bytes: ours, or given the file's marks those of pandas."""
    from bayesmix import read_series

    before, seconds, peaks = peak_memory(), [], []
    for _ in range(5):
        start = time.process_time()
        read_series(path, verbose=False) if marks is None else pd.read_csv(path, **marks)
        seconds.append(time.process_time() - start)
        peaks.append(peak_memory())
    return min(seconds), peaks[0] - before


def run(options: Options) -> Iterator[Row]:
    bars = _bars(options.size(500_000, 5_000))
    for form, marks in FORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            bars.to_csv(path := Path(folder, "bars.csv"), **marks)
            seconds, memory = in_new_process(_cost, path, None)
            theirs = {name: mark for name, mark in marks.items() if name != "date_format"}
            their_seconds, their_memory = in_new_process(_cost, path, theirs)
        words = f"{len(bars):,} bars, {form}"
        yield Row(f"time, {words}", duration(seconds), duration(their_seconds), seconds / their_seconds, at_most=4)
        ratio = memory / max(their_memory, 1)
        yield Row(f"memory, {words}", megabytes(memory), megabytes(their_memory), ratio, at_most=3)
