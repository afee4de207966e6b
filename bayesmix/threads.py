"""Holding BLAS to one thread while fits run, whose own threads need the cores that its idle ones would spin on."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import LibController, OpenBLASController, ThreadpoolController


class _SharedLimit:
    """A limit that belongs to the process: the first holder sets it, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._before: dict[LibController, int] = {}

    @contextmanager
    def held(self, libraries: list[LibController]) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._before = {library: library.num_threads for library in libraries}
                _set_threads(dict.fromkeys(libraries, 1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    _set_threads(self._before)


def _set_threads(counts: dict[LibController, int]) -> None:
    for library, count in counts.items():
        library.set_num_threads(count)
    OpenBLASController.clear_controlling_thread()  # or threadpoolctl would ignore every thread but this one


_LIMIT = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Blocks may overlap, in any threads and in any order: the user's setting returns when the last one ends."""
    blas = ThreadpoolController().select(user_api="blas")
    # These have a limit for each calling thread, which that thread must lift itself.
    own = blas.select(internal_api="mkl").lib_controllers
    own += blas.select(internal_api="openblas").select(threading_layer="openmp").lib_controllers
    shared = [library for library in blas.lib_controllers if library not in own]
    with _LIMIT.held(shared), blas.select(filepath=[library.filepath for library in own]).limit(limits=1):
        yield
