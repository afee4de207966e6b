"""What benchmarks share: their options and data, the rows that they report, and clocks.

A benchmark is a module of this package with `run(options)`, which returns or yields `Row`s. The first
line of its docstring is the title of its table, and the rest is printed below as the method.
"""

import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
HEADER = "| measure | bayesmix | against | ratio | target | met | note |\n" + "| --- " * 7 + "|"


@dataclass(frozen=True)
class Row:
    """`ours` and `against` are text with units. The target is `at_least` or `at_most`, if there is one."""

    measure: str
    ours: str
    against: str = ""
    ratio: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""
    lower_bound: bool = False  # the other side was stopped early, so the true ratio is larger

    def __str__(self) -> str:
        ratio = target = met = ""
        if self.ratio is not None:
            ratio = f"{'over ' * self.lower_bound}{figure(self.ratio)}x"
            if self.at_least is not None:
                short = "not shown" if self.lower_bound else "**no**"
                target, met = f"at least {self.at_least:g}x", "yes" if self.ratio >= self.at_least else short
            elif self.at_most is not None:
                target, met = f"at most {self.at_most:g}x", "yes" if self.ratio <= self.at_most else "**no**"
        return "| " + " | ".join([self.measure, self.ours, self.against, ratio, target, met, self.note]) + " |"


@dataclass(frozen=True)
class Options:
    data: Path
    quick: bool = False  # small sizes, to check that the benchmarks run; the figures mean little

    def size[T](self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def table(self, file: str) -> pd.DataFrame | None:
        """A CSV file of the data folder, indexed by its first column, or None if it is not there."""
        if not (self.data / file).is_file():
            return None
        table = pd.read_csv(self.data / file, index_col=0)
        return table if pd.api.types.is_numeric_dtype(table.index) else table.set_axis(pd.to_datetime(table.index))

    def series(self, name: str, n: int | None = None) -> tuple[Any, str]:
        """The last n values of one of `SERIES`, and words for them, which say so if they are a stand-in."""
        if name in _FROM_ARCH:
            values, label = _FROM_ARCH[name]()
        else:
            values, label = self._from_file(*SERIES[name])
        values = values if n is None else values.iloc[-n:]
        return values, f"{len(values):,} {label}"

    def _from_file(self, file: str, prepare: Callable[..., Any], label: str, stand_in: Callable[[], Any]) -> Any:
        if (table := self.table(file)) is None:
            values, label = stand_in()
            return values, f"{label} (standing in for {file}, which was not found)"
        return prepare(table), label


def returns(prices: Any) -> Any:
    return 100 * np.log(prices).diff().dropna()


def _sp500() -> tuple[pd.Series, str]:
    from arch.data import sp500

    return returns(sp500.load()["Adj Close"]), "S&P 500 returns"


def _nasdaq() -> tuple[pd.Series, str]:
    from arch.data import nasdaq

    return returns(nasdaq.load()["Adj Close"]), "NASDAQ returns"


def _markets() -> tuple[pd.DataFrame, str]:
    from arch.data import nasdaq, sp500, wti

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"], "oil": wti.load().squeeze()}
    return returns(pd.DataFrame(prices).dropna()).iloc[-553:], "returns of the S&P 500, NASDAQ and oil"


def _gdp() -> tuple[pd.Series, str]:
    from statsmodels.datasets import macrodata

    return returns(macrodata.load_pandas().data["realgdp"]).iloc[:135], "quarters of US GDP growth"


def _sunspots() -> tuple[pd.Series, str]:
    from statsmodels.datasets import sunspots

    return sunspots.load_pandas().data["SUNACTIVITY"], "yearly sunspot numbers"


_FROM_ARCH = {"sp500": _sp500, "nasdaq": _nasdaq}
# name: the file, what to take from it, words for that, and data from a dependency to use in its absence
SERIES = {
    "hang_seng": ("hsi_2002_2020.csv", lambda t: returns(t["close"]), "Hang Seng returns", _sp500),
    "smi": ("smi.csv", lambda t: t["ret"], "SMI returns", _sp500),
    "dem2gbp": ("dem2gbp.csv", lambda t: t.iloc[:, 0], "returns of the mark against the pound", _sp500),
    "banpu": ("banpu_bcp_2017_2022.csv", lambda t: returns(t["BANPU"]), "BANPU returns", _sp500),
    "thai": (
        "thai6_2017aug_2019nov.csv",
        lambda t: returns(t[["BANPU", "ESSO", "BCP"]]),
        "returns of BANPU, ESSO and BCP",
        _markets,
    ),
    "gnp": ("hamilton_gnp.csv", lambda t: t["growth"], "quarters of US GNP growth", _gdp),
    "sunspots": ("sunspots.csv", lambda t: t["sunspots"], "yearly sunspot numbers", _sunspots),
}


def timed[T](call: Callable[[], T]) -> tuple[float, T]:
    """The wall seconds of one call, and its result."""
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


@contextmanager
def clocked(module: ModuleType | type, name: str) -> Iterator[list[float]]:
    """The wall seconds of each call that is made meanwhile to a module's function, even one that raises."""
    function, spent = getattr(module, name), []

    def call(*arguments: Any, **keywords: Any) -> Any:
        start = time.perf_counter()
        try:
            return function(*arguments, **keywords)
        finally:
            spent.append(time.perf_counter() - start)

    with mock.patch.object(module, name, call):
        yield spent


def best_time(call: Callable[[], Any], budget: float = 1.0, clock: Callable[[], float] = time.perf_counter) -> float:
    """Seconds a call: after one call to warm up, the best of five batches that together take about `budget` seconds."""
    call()
    number = max(1, int(budget / 5 / timed(call)[0]))
    return min(timeit.repeat(call, timer=clock, number=number, repeat=5)) / number


def peak_memory() -> int:
    """The most bytes that this process has held. Read it inside `in_new_process`."""
    status = Path("/proc/self/status")
    if status.is_file():  # on Linux, getrusage would count the parent's peak too
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


_CHILD = """
import pathlib, pickle, sys
file = pathlib.Path(sys.argv[1])
function, arguments = pickle.loads(file.read_bytes())
file.write_bytes(pickle.dumps(function(*arguments)))
"""


def in_new_process(
    function: Callable[..., Any], *arguments: Any, env: Mapping[str, str] | None = None, limit: float | None = None
) -> Any:
    """Call a module's function in a fresh interpreter. Past `limit` seconds, raise `subprocess.TimeoutExpired`."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "call.pickle")
        file.write_bytes(pickle.dumps((function, arguments)))
        command, environment = [sys.executable, "-c", _CHILD, str(file)], {**os.environ, **(env or {})}
        subprocess.run(command, cwd=ROOT, env=environment, timeout=limit, stdout=subprocess.DEVNULL, check=True)
        return pickle.loads(file.read_bytes())


@contextmanager
def empty_caches() -> Iterator[dict[str, str]]:
    """The environment for a new process that finds nothing compiled by Numba or PyTensor."""
    with tempfile.TemporaryDirectory() as folder:
        flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},base_compiledir={folder}/pytensor".lstrip(",")
        yield {"NUMBA_CACHE_DIR": f"{folder}/numba", "PYTENSOR_FLAGS": flags}


def figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{figure(seconds / size)} {unit}"


def megabytes(size: float) -> str:
    return f"{figure(size / 1e6)} MB"
