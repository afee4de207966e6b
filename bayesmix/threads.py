"""Holding BLAS to one thread while fits run, whose own threads need the cores that its idle ones would spin on."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit belongs to the process, so the first holder sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._undo = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(ThreadpoolController().select(user_api="blas").limit(limits=1))
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


_LIMIT = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Blocks may overlap, in any threads and in any order: the user's setting returns when the last one ends."""
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()
