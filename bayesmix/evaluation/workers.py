"""Running independent tasks on local cores, on a `concurrent.futures` executor or on a Dask cluster.

Local workers are threads. The kernels release the GIL, and a process would cost seconds of imports
and need a `__main__` guard.
"""

import hashlib
import numbers
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol

import numpy as np

from bayesmix.arrays import Seed
from bayesmix.errors import collect_warnings, warn, whole_number
from bayesmix.limits import available_cores
from bayesmix.progress import progress_bar
from bayesmix.threads import one_blas_thread

_MOST_THREADS = 8  # by default: part of every fit holds the GIL, so more would only queue for it
_UNKNOWN_WORKERS = 32  # assumed where an executor does not say, or may still grow


class DaskClient(Protocol):
    def get_executor(self, *, pure: bool) -> Executor: ...

    def nthreads(self) -> dict[str, int]: ...


type Workers = int | Executor | DaskClient | None
type _Outcome = tuple[Any, list[str]]
"""A result or a `Failure`, and the task's warnings."""


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. It is plain text, since not every exception survives pickling."""

    kind: str
    message: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(type(error).__name__, str(error), "".join(traceback.format_exception(error)))

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def root_seed(seed: Seed) -> int:
    """One number from any kind of seed; a fresh one for None."""
    return int(np.random.default_rng(seed).integers(2**63))


def task_seed(seed: int, *key: object) -> int:
    """The seed of the task that `key` names, whatever else is run, in whatever order or process.

    `seed` comes from `root_seed`. The parts of the key count by their text.
    """
    text = repr([str(part) for part in (seed, *key)])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


def run_tasks[T, R](
    function: Callable[[T], R],
    tasks: Iterable[T],
    executor: Workers = None,
    *,
    progress: bool = False,
    description: str = "",
    total: int | None = None,
) -> Generator[tuple[int, R | Failure]]:
    """Yields each task's position with `function(task)`, or with its `Failure`, as the tasks finish.

    `executor` is None for the local cores, a number of threads (1 is the calling thread), a
    `concurrent.futures` executor or a Dask client; the last two are left open. Tasks are read only
    as workers need them, and `total` counts them for the progress bar if they have no length.
    A `FitWarning` that a task does not collect itself is issued in the caller, wherever the task ran.
    """
    total = len(tasks) if isinstance(tasks, Sized) else total
    with _opened(executor) as (pool, workers), progress_bar(progress, description, total) as advance:
        if pool is None:
            outcomes = ((position, _attempt(function, task)) for position, task in enumerate(tasks))
        else:
            outcomes = _as_finished(pool, function, tasks, 2 * workers)
        with closing(outcomes):
            for position, (result, messages) in outcomes:
                for message in messages:
                    warn(message)
                advance()
                yield position, result


def _attempt[T](function: Callable[[T], object], task: T) -> _Outcome:
    with collect_warnings() as messages:
        try:
            return function(task), messages
        except Exception as error:
            return Failure.of(error), messages


@contextmanager
def _opened(executor: Any) -> Iterator[tuple[Executor | None, int]]:
    """The pool, or None for the calling thread, and how many workers to keep busy."""
    if executor is None:
        executor = min(available_cores(), _MOST_THREADS)
    if isinstance(executor, numbers.Number):
        workers = whole_number("executor", executor, 1)
        pool = ThreadPoolExecutor(workers, "bayesmix") if workers > 1 else None
        with one_blas_thread():
            try:
                yield pool, workers
            finally:
                if pool is not None:
                    pool.shutdown(wait=False, cancel_futures=True)
    elif isinstance(executor, Executor):
        yield executor, getattr(executor, "_max_workers", _UNKNOWN_WORKERS)
    elif hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        yield executor.get_executor(pure=False), max(sum(executor.nthreads().values()), _UNKNOWN_WORKERS)
    else:
        raise TypeError(
            "executor must be None (the local cores), a number of workers, a concurrent.futures executor "
            f"or a Dask Client, not {executor!r:.60}."
        )


def _as_finished[T](
    pool: Executor, function: Callable[[T], object], tasks: Iterable[T], most: int
) -> Generator[tuple[int, _Outcome]]:
    waiting = enumerate(tasks)
    running: dict[Future[_Outcome], int] = {}
    try:
        while True:
            for position, task in islice(waiting, most - len(running)):
                running[_submit(pool, function, task)] = position
            if not running:
                return
            for future in sorted(wait(running, return_when=FIRST_COMPLETED).done, key=running.__getitem__):
                yield running.pop(future), _outcome(future)
    finally:
        for future in running:
            future.cancel()


def _submit[T](pool: Executor, function: Callable[[T], object], task: T) -> Future[_Outcome]:
    try:
        return pool.submit(_attempt, function, task)
    except BrokenExecutor as error:  # a process died and took its pool along; what has finished still counts
        failed: Future[_Outcome] = Future()
        failed.set_exception(error)
        return failed


def _outcome(future: Future[_Outcome]) -> _Outcome:
    try:
        return future.result()
    except Exception as error:  # the worker was lost, or the task or its result could not be sent
        return Failure.of(error), []
