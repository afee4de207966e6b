"""The `bayesmix` command. Numerical libraries are imported only once a command runs, so that help is instant."""

import os
import sys
import warnings
from collections.abc import Sequence

from bayesmix.cli import terminal
from bayesmix.errors import FitWarning


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 1 for an error, 2 for a wrong command line and 130 if interrupted."""
    from bayesmix.cli.commands import app

    os.environ.setdefault("MPLBACKEND", "agg")  # figures go to files, never to a window
    arguments = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    with warnings.catch_warnings():
        warnings.simplefilter("always", FitWarning)
        warnings.showwarning = lambda message, kind, *_, **__: terminal.warning(str(message), kind is FitWarning)
        try:
            status = app(arguments, prog_name="bayesmix", standalone_mode=False) or 0
        except KeyboardInterrupt:
            status = 130
        except Exception as error:
            if os.environ.get("BAYESMIX_DEBUG"):
                raise
            terminal.error(_explained(error))
            status = getattr(error, "exit_code", 1)
    if status == 130:
        terminal.error("Interrupted.")
    return status


def _explained(error: Exception) -> str:
    if hasattr(error, "format_message"):  # typer's own, about the command line
        return f"{error.format_message()} See --help."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer draws, a shorter series or a smaller model."
    if isinstance(error, ValueError | TypeError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error!s:.200}. Set BAYESMIX_DEBUG=1 for a traceback to report."
