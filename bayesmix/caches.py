"""Somewhere to keep compiled code when the usual folders are read-only, as in many containers.

Numba refuses to define a cached function without a writable folder, and PyTensor refuses to be imported.
"""

import configparser
import os
import stat
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path


def provide_caches() -> None:
    """Point Numba and PyTensor at a temporary folder, each only if it has no other that it can write to."""
    try:
        if not any(map(_writable, _numba_folders())):
            os.environ["NUMBA_CACHE_DIR"] = str(_spare_folder() / "numba")
            if numba := sys.modules.get("numba"):
                numba.config.reload_config()
        if "pytensor" not in sys.modules and not _writable(_pytensor_folder()):
            flags = os.environ.get("PYTENSOR_FLAGS"), f"base_compiledir={(_spare_folder() / 'pytensor').as_posix()}"
            os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
    except OSError:
        warnings.warn(
            "bayesmix compiles its models and found no folder to write them to. Set TMPDIR to a writable one.",
            RuntimeWarning,
            stacklevel=2,
        )


def _writable(folder: str | Path) -> bool:
    """Whether the folder takes files, or could be made. Only trying tells, on a network drive or for root."""
    path = Path(os.path.expanduser(folder)).absolute()
    try:
        nearest = next(place for place in (path, *path.parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration):
        return False
    return True


def _numba_folders() -> list[str | Path]:
    """Where Numba looks, in its order."""
    if sys.platform == "win32":
        users = os.environ.get("LOCALAPPDATA", "~")
    else:
        users = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME", "~/.cache")
    usual: list[str | Path] = [Path(__file__).parent / "kernels" / "__pycache__", Path(users, "numba")]
    return [chosen, *usual] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else usual


def _pytensor_folder() -> str | Path:
    """PyTensor's `base_compiledir`: from its flags, else from its files of settings, else its default."""
    flags = (flag.partition("=") for flag in os.environ.get("PYTENSOR_FLAGS", "").split(","))
    if chosen := {name.strip(): value for name, _, value in flags}.get("base_compiledir"):
        return chosen.strip("\"' ")
    settings = configparser.RawConfigParser(strict=False)
    settings.read(map(os.path.expanduser, os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep)))
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    return settings.get("global", "base_compiledir", fallback="") or (
        Path(local, "PyTensor") if local else "~/.pytensor"
    )


@cache
def _spare_folder() -> Path:
    """The same for each of a user's processes, so that they compile once.

    What it holds is run as code, so a folder of that name that others could write to is passed over for a new one.
    """
    user = os.getuid() if hasattr(os, "getuid") else 0  # Windows gives each user a temporary folder, and st_uid 0
    folder = Path(tempfile.gettempdir(), f"bayesmix-cache-{user}")
    if not os.path.lexists(folder):
        folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    private = found.st_uid == user and (sys.platform == "win32" or not found.st_mode & 0o077)
    return folder if private and stat.S_ISDIR(found.st_mode) else Path(tempfile.mkdtemp(prefix="bayesmix-cache-"))
