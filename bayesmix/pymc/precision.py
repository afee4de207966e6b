"""The conditions under which PyTensor is used: in double precision, and by one thread at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import pytensor

_PYTENSOR = threading.RLock()  # its settings, its compiler and its functions may not be used by two threads at once


@contextmanager
def double_precision() -> Iterator[None]:
    """The kernels take float64, whatever the user's `floatX`, which is put back afterwards. Also a decorator."""
    with _PYTENSOR, pytensor.config.change_flags(floatX="float64"):
        yield
