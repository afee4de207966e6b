"""A folder of results that are replaced together or not at all, among files that are not ours to touch.

A manifest lists our files with their hashes. New ones are written to a hidden work folder. Then
the old ones are moved out and the new ones in, so the folder never shows files of two runs. The new
manifest moves last; until it has, `_settle` can undo everything, even after the process was killed.
"""

import errno
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayesmix.storage.atomic import replacing

type Content = bytes | Callable[[Path], None]
"""A file's bytes, or what writes it."""

_MANIFEST, _WORK = ".bayesmix.json", ".bayesmix-work"


class ResultFolder:
    """Made before the work, so that a folder that cannot take these `names` is refused at once."""

    def __init__(self, path: Path, kind: str, names: Iterable[str]) -> None:
        self.path, self._kind = path.expanduser(), kind
        self._work = self.path / _WORK
        self._new, self._old = self._work / "new", self._work / "old"
        existing = next(folder for folder in (self.path, *self.path.absolute().parents) if folder.exists())
        if not existing.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, "This is a file, and the results need a folder", str(existing))
        if not os.access(existing, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, "This folder cannot be written to; choose another", str(existing))
        if self.path.exists():
            with _locked(self.path):
                self._settle()
                self._earlier(names)

    def write(self, files: Mapping[str, Content]) -> None:
        """The last of `files` appears last, and the last of the earlier ones goes first."""
        self.path.mkdir(parents=True, exist_ok=True)
        with _locked(self.path):
            self._settle()
            try:
                self._stage(files)
                for name in [*reversed(self._earlier(files)), _MANIFEST]:
                    if (self.path / name).exists():
                        (self.path / name).rename(self._old / name)
                for name in [*files, _MANIFEST]:
                    (self._new / name).rename(self.path / name)
            finally:
                self._settle()

    def _stage(self, files: Mapping[str, Content]) -> None:
        self._new.mkdir(parents=True)
        self._old.mkdir()
        for name, content in files.items():
            if callable(content):
                content(self._new / name)
            else:
                _put(self._new / name, content)
        manifest = {"kind": self._kind, "files": {name: _digest(self._new / name) for name in files}}
        _put(self._new / _MANIFEST, json.dumps(manifest, indent=1).encode())

    def _earlier(self, names: Iterable[str]) -> list[str]:
        """The files of the earlier result, once it is sure that nothing else is in the way of `names`."""
        manifest = _manifest(self.path)
        present = [name for name in manifest["files"] if (self.path / name).exists()]
        ours = [name for name in present if _digest(self.path / name) == manifest["files"][name]]
        if ours and manifest["kind"] != self._kind:
            cause = f"This folder holds the results of bayesmix {manifest['kind']}; choose another with --out"
            raise FileExistsError(errno.EEXIST, cause, str(self.path))
        for name in names:
            if name not in ours and os.path.lexists(self.path / name):
                cause = "was changed since bayesmix wrote it" if name in present else "was not written by bayesmix"
                remedy = "move it, or choose another folder with --out"
                raise FileExistsError(errno.EEXIST, f"This file {cause}; {remedy}", str(self.path / name))
        return ours

    def _settle(self) -> None:
        """Undo a replacement that did not finish, and clear the work folder."""
        if self._work.is_symlink() or not self._work.exists():
            return
        if (self._new / _MANIFEST).exists():
            for name, digest in _manifest(self._new)["files"].items():
                if not (self._new / name).exists() and _digest(self.path / name) == digest:
                    (self.path / name).rename(self._new / name)
            for file in list(self._old.iterdir()):
                if not os.path.lexists(self.path / file.name):
                    file.rename(self.path / file.name)
            (self._new / _MANIFEST).unlink()
        shutil.rmtree(self._work)


def _put(path: Path, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def _digest(path: Path) -> str | None:
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _manifest(folder: Path) -> dict[str, Any]:
    """One that is absent or damaged lists nothing, so nothing is removed."""
    try:
        found = json.loads((folder / _MANIFEST).read_bytes())
        files = {name: str(digest) for name, digest in found["files"].items() if Path(name).name == name}
        return {"kind": found["kind"], "files": files}
    except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
        return {"kind": None, "files": {}}


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Runs that write to one folder take turns, where the system has locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have none
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
