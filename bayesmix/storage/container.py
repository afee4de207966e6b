"""The netCDF file: groups of arrays and text attributes, with a format version and a checksum."""

import hashlib
import io
import os
from pathlib import Path

import xarray as xr
from xarray.backends import H5NetCDFStore

from bayesmix.errors import DataError, warn
from bayesmix.storage.atomic import replacing
from bayesmix.version import VERSION

type Groups = dict[str, xr.Dataset]
"""By name; the root is "/"."""

FORMAT = 2

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARK = b"\nbayesmix sha256 "
_DAMAGED = "damaged: it was cut short, or changed after it was saved"
_UNVERIFIED = (
    "If a program such as h5py only opened it for writing, use load(path, verify=False), "
    "or --no-verify on the command line."
)
_OTHER_FILES = "Give a file as fit.save wrote it; to read a table of data, use read_series."


def _seal(content: bytes | memoryview) -> bytes:
    """The line that ends the file. It lies outside the netCDF data, because HDF5 can hang on a damaged file."""
    return _MARK + hashlib.sha256(content).hexdigest().encode() + b"\n"


def write(groups: Groups, path: str | os.PathLike[str]) -> None:
    root = groups["/"].assign_attrs(bayesmix_format=FORMAT, bayesmix_version=VERSION)
    # Built in memory, so that a full disk is an ordinary OSError and not a failure inside HDF5.
    # The buffer is ours alone; `to_netcdf` would ask any Dask client for a lock on it, and fail.
    buffer = io.BytesIO()
    with H5NetCDFStore.open(buffer, mode="w", lock=False) as store:
        for name, group in (groups | {"/": root}).items():
            group.dump_to_store(store if name == "/" else store.get_child_store(name))
    content = buffer.getbuffer()
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines([content, _seal(content)])


def _content(path: str | os.PathLike[str], verify: bool) -> bytes:
    """The netCDF data. With `verify`, only if they are as they were written."""
    name = os.fspath(path)
    with Path(path).expanduser().open("rb") as file:
        is_netcdf = file.read(len(_SIGNATURE)) == _SIGNATURE
        end = file.seek(max(file.seek(0, os.SEEK_END) - len(_seal(b"")), 0))
        seal = file.read()
        sealed = seal.startswith(_MARK)
        if not sealed and (verify or not is_netcdf):
            damaged = f", or it is {_DAMAGED}. {_UNVERIFIED}" if is_netcdf else "."
            raise DataError(f"{name} is not a saved bayesmix fit{damaged} {_OTHER_FILES}")
        file.seek(0)
        content = file.read(end if sealed else -1)
    if seal != _seal(content):
        if verify:
            raise DataError(f"{name} is {_DAMAGED}. Restore a copy, or fit again. {_UNVERIFIED}")
        warn(
            f"{name} was changed after it was saved, and is read without its checksum, so its numbers may not be "
            "those of the fit. If they are right, save the fit again."
        )
    return content


def read(path: str | os.PathLike[str], verify: bool = True) -> Groups:
    """The groups, in memory and in the format in which they were written."""
    name, content = os.fspath(path), _content(path, verify)
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", decode_times=False, phony_dims="access") as tree:
            groups = {node.path.lstrip("/") or "/": node.to_dataset().load() for node in tree.subtree}
    except (LookupError, OSError, RuntimeError, ValueError) as error:
        raise DataError(f"{name} is damaged, and cannot be read ({error}). Restore a copy, or fit again.") from error
    root = groups["/"].attrs
    if "bayesmix_format" not in root:
        raise DataError(f"{name} is not a saved bayesmix fit. {_OTHER_FILES}")
    if (version := int(root["bayesmix_format"])) > FORMAT:
        raise DataError(
            f"{name} has format version {version}, from bayesmix {root['bayesmix_version']}. "
            f"This is bayesmix {VERSION}, which reads up to version {FORMAT}: upgrade to a newer one."
        )
    return groups
