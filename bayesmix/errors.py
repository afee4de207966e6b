"""The package's exception and warning, and the checks on arguments that raise them."""

import difflib
import numbers
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any


class DataError(ValueError):
    """The data cannot be used. The message gives the cause, where it is, and the remedy."""


class FitWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


def warn(message: str) -> None:
    """Issue a `FitWarning` that points at the caller's line, however deep we are."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
    else:
        warnings.warn(message, FitWarning, skip_file_prefixes=(str(Path(__file__).parent) + os.sep,))


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's `warn` messages instead of issuing them. `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def one_of(argument: str, value: Any, valid: Iterable[str]) -> str:
    """Return `value` if it is a valid name; otherwise list the valid ones."""
    names = list(valid)
    if isinstance(value, str) and value in names:
        return value
    close = difflib.get_close_matches(str(value).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"Unknown {argument} {value!r}. Valid names: {', '.join(map(repr, names)) or 'none'}.{hint}")


def whole_number(argument: str, value: Any, least: int, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{argument} is {int(value):,}, past the limit of {most:,}.")
    return int(value)


def probability(argument: str, value: Any) -> float:
    """Return `value` as a float if it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{argument} must lie strictly between 0 and 1, not {value!r}.")
    return float(value)


def flag(argument: str, value: Any) -> bool:
    """Return `value` as a bool if it is one."""
    if value not in (True, False):
        raise ValueError(f"{argument} must be True or False, not {value!r}.")
    return bool(value)
