"""A file's bytes, and those of the files that it unpacks to, within the limits on size."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from bayesmix import limits
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import listed

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_NO_TABLES = {
    ".pdf",
    ".doc",
    ".docx",
    ".rtf",
    ".md",
    ".png",
    ".jpg",
    ".xml",
    ".json",
    ".htm",
    ".html",
    ".do",
    ".py",
    ".r",
}
_MEMBERS = 100


def contents(path: Path) -> bytes:
    with path.open("rb") as file:
        too_large = os.fstat(file.fileno()).st_size > limits.FILE_BYTES
        data = b"" if too_large else file.read(limits.FILE_BYTES + 1)  # a pipe has no size
    if too_large or len(data) > limits.FILE_BYTES:
        raise DataError(f"The file is past the limit of {limits.FILE_BYTES / 2**20:,.0f} MiB. Save a part of it.")
    return data


def unpack(data: bytes, member: str | None) -> dict[str, bytes]:
    """The files of an archive by name, or only that which `member` names. Any other file is itself, with no name."""
    try:
        for mark, opener in _COMPRESSED.items():
            if re.match(mark, data):
                data = _inflated(opener(io.BytesIO(data)))
                break
        if data[257:262] == b"ustar":
            return _from_tar(data, member)
        if data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data)):
            return _from_zip(data, member)
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"The compressed file cannot be unpacked ({error!s:.80}). If it is damaged, download it again; "
            "if it has a password, unpack it first."
        ) from None
    return {"": data}


def is_named(member: str, wanted: str) -> bool:
    path = PurePosixPath(member.casefold())
    return wanted.strip().casefold() in (str(path), path.name, path.stem)


def _inflated(file: io.BufferedIOBase) -> bytes:
    data = io.BytesIO()
    with file:
        while block := file.read(1 << 20):
            data.write(block)
            _require_within_limit(data.tell())
    return data.getvalue()


def _from_zip(data: bytes, member: str | None) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):  # a workbook
            return {"": data}
        names = _chosen({info.filename: info.file_size for info in archive.infolist() if not info.is_dir()}, member)
        if any(archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for name in names):
            # Python unpacks the other methods with no bound on memory.
            raise DataError("The archive is compressed by an unusual method. Unpack it first.")
        return {name: _inflated(archive.open(name)) for name in names}  # type: ignore[arg-type]


def _from_tar(data: bytes, member: str | None) -> dict[str, bytes]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        names = _chosen({info.name: info.size for info in archive if info.isfile()}, member)
        return {name: _inflated(archive.extractfile(name)) for name in names}  # type: ignore[arg-type]


def _chosen(sizes: dict[str, int], member: str | None) -> list[str]:
    paths = {name: PurePosixPath(name) for name in sizes}
    names = [name for name, path in paths.items() if not path.name.startswith(".")]
    named = [name for name in names if member is not None and is_named(name, member)]
    names = named or [name for name in names if paths[name].suffix.lower() not in _NO_TABLES] or names
    if not names:
        raise DataError("The archive is empty.")
    if len(names) > _MEMBERS:
        raise DataError(f"The archive holds {len(names):,} files. Pass sheet= with one of {listed(names)}.")
    _require_within_limit(sum(sizes[name] for name in names))
    return names


def _require_within_limit(size: int) -> None:
    limit = min(limits.FILE_BYTES, limits.UNPACKED_BYTES)
    if size > limit:
        raise DataError(f"The file unpacks to more than the limit of {limit / 2**20:,.0f} MiB. Save a part of it.")
