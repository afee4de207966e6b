"""Making the first fit's wait shorter, and visible."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from bayesmix.kernels.nuts import run_chain
from bayesmix.limits import available_cores
from bayesmix.progress import progress_bar

_CHILD = "from bayesmix.kernels.common import compile_all; compile_all()"


@contextmanager
def compiling_ahead(cores: int | None) -> Iterator[None]:
    """If the sampler was never compiled, a spare core fills the cache with what all models share.

    Nothing waits for that process or depends on it: a kernel that is not yet in the cache is compiled here as usual.
    """
    with ExitStack() as stack:
        if (cores or available_cores()) > 1 and not getattr(sys, "frozen", False) and not run_chain.is_compiled():
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):
                child = stack.enter_context(subprocess.Popen([sys.executable, "-c", _CHILD], env=environment, **quiet))
                stack.callback(child.kill)
        yield


class _Counter(event.Listener):
    """Opens its bar when something is first compiled."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._advance: Callable[..., None] | None = None

    def on_start(self, _event: Any) -> None:
        self._advance = self._advance or self._stack.enter_context(progress_bar(True, "Compiling"))

    def on_end(self, _event: Any) -> None:
        if self._advance is not None:
            self._advance()


@contextmanager
def compiling_shown(shown: bool) -> Iterator[None]:
    with ExitStack() as stack:
        if shown:
            stack.enter_context(event.install_listener("numba:compile", _Counter(stack)))
        yield
