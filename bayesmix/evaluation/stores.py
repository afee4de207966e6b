"""Where `fit_many` puts each fit as it finishes, so that none stays in memory.

A worker `pack`s its fit into bytes and the caller writes them, so workers need no shared disk.
"""

import hashlib
import json
import os
import pickle
import re
import tempfile
import threading
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmix.errors import collect_warnings
from bayesmix.storage.atomic import replacing

type Record = dict[str, Any]
"""What is known of a fit without loading it, as JSON's types."""


def fingerprint(value: object) -> str:
    """A digest that is the same in every process for the same data and settings, and differs if they differ."""
    return hashlib.sha256(json.dumps(_described(value), default=_opaque).encode()).hexdigest()[:32]


def _described(value: object) -> object:
    if isinstance(value, pd.Series | pd.DataFrame):
        frame = pd.DataFrame(value)
        rows = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
        return [rows, repr(frame.index[:0]), *(f"{name}: {dtype}" for name, dtype in frame.dtypes.items())]
    if isinstance(value, Mapping):
        return {str(key): _described(value[key]) for key in sorted(value, key=str)}
    if isinstance(value, list | tuple):
        return [_described(part) for part in value]
    if getattr(value, "owner", None) is not None:  # a prior, which may be known only by an incomplete description
        from bayesmix.pymc.prior_records import store

        with collect_warnings():
            stored = store("", value)
        return value if isinstance(stored, str) else stored
    return value


def _opaque(value: object) -> object:
    """A pickle may differ for equal objects, which costs a refit, but is never the same for unequal ones."""
    return value.tolist() if hasattr(value, "tolist") else hashlib.sha256(pickle.dumps(value)).hexdigest()


class Folder:
    """A saved fit for each series, and beside it a record with its checksum, which is written last."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.path.mkdir(parents=True, exist_ok=True)

    @staticmethod
    def key(name: object, *inputs: object) -> str:
        """A file name that is safe everywhere, whatever the column's, and that changes with any input."""
        return (
            f"{re.sub('[^A-Za-z0-9]+', '_', str(name)).strip('_')[:40] or 'series'}-{fingerprint([str(name), *inputs])}"
        )

    @staticmethod
    def pack(fit: Any) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            fit.save(file := Path(folder, "fit.nc"))
            return file.read_bytes()

    def find(self, key: str) -> Record | None:
        """The record of an earlier run, if its fit is there and whole."""
        try:
            record = json.loads((self.path / f"{key}.json").read_bytes())
            return record if record.pop("sha256") == _checksum(record, self.file(key).read_bytes()) else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def put(self, key: str, record: Record, content: bytes) -> None:
        with replacing(self.file(key)) as temporary:
            temporary.write_bytes(content)
        with replacing(self.path / f"{key}.json") as temporary:
            temporary.write_text(json.dumps(record | {"sha256": _checksum(record, content)}))

    def get(self, key: str) -> Any:
        from bayesmix.io.saving import load

        return load(self.file(key))

    def file(self, key: str) -> Path:
        return self.path / f"{key}.nc"


def _checksum(record: Record, content: bytes) -> str:
    return hashlib.sha256(json.dumps(record).encode() + content).hexdigest()


class Scratch:
    """One nameless temporary file, which goes when this does. Only this process reads it, so pickles are safe."""

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        self._offsets: dict[str, int] = {}
        weakref.finalize(self, self._file.close)

    def __reduce__(self) -> Any:
        raise TypeError("These fits are in a temporary file. Give fit_many a directory, or take dict(fits).")

    @staticmethod
    def key(name: object, *inputs: object) -> str:
        return str(name)

    @staticmethod
    def pack(fit: Any) -> bytes:
        return pickle.dumps(fit)

    def find(self, key: str) -> Record | None:
        return None

    def put(self, key: str, record: Record, content: bytes) -> None:
        with self._lock:
            self._offsets[key] = self._file.seek(0, os.SEEK_END)
            self._file.write(content)

    def get(self, key: str) -> Any:
        with self._lock:
            self._file.seek(self._offsets[key])
            return pickle.load(self._file)
