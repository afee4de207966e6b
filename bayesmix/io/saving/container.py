"""The netCDF file: groups of arrays and text attributes, with a format version and a checksum."""

import hashlib
import io
import os
from collections.abc import Callable
from pathlib import Path

import xarray as xr
from xarray.backends import H5NetCDFStore

import bayesmix
from bayesmix.errors import DataError
from bayesmix.io.atomic import replacing

type Groups = dict[str, xr.Dataset]
"""By name; the root is "/"."""

FORMAT = 1
MIGRATIONS: dict[int, Callable[[Groups], Groups]] = {}
"""For each earlier format, the function that turns its groups into those of the next."""

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARK = b"\nbayesmix sha256 "


def _seal(content: bytes | memoryview) -> bytes:
    """The line that ends the file. It lies outside the netCDF data, because HDF5 can hang on a damaged file."""
    return _MARK + hashlib.sha256(content).hexdigest().encode() + b"\n"


def write(groups: Groups, path: str | os.PathLike[str]) -> None:
    root = groups["/"].assign_attrs(bayesmix_format=FORMAT, bayesmix_version=bayesmix.__version__)
    # Built in memory, so that a full disk is an ordinary OSError and not a failure inside HDF5.
    # The buffer is ours alone; `to_netcdf` would ask any Dask client for a lock on it, and fail.
    buffer = io.BytesIO()
    with H5NetCDFStore.open(buffer, mode="w", lock=False) as store:
        for name, group in (groups | {"/": root}).items():
            group.dump_to_store(store if name == "/" else store.get_child_store(name))
    content = buffer.getbuffer()
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines([content, _seal(content)])


def _verified(path: str | os.PathLike[str]) -> bytes:
    """The netCDF data, if they are as they were written."""
    name, cause = os.fspath(path), "damaged: it was cut short, or changed after it was saved"
    with Path(path).expanduser().open("rb") as file:
        is_netcdf = file.read(len(_SIGNATURE)) == _SIGNATURE
        end = file.seek(max(file.seek(0, os.SEEK_END) - len(_seal(b"")), 0))
        seal = file.read()
        if not seal.startswith(_MARK):
            raise DataError(
                f"{name} is not a saved bayesmix fit{f', or it is {cause}' if is_netcdf else ''}. "
                "Give a file as fit.save wrote it; to read a table of data, use read_series."
            )
        file.seek(0)
        content = file.read(end)
    if seal != _seal(content):
        raise DataError(f"{name} is {cause}. Restore a copy, or fit again.")
    return content


def read(path: str | os.PathLike[str]) -> Groups:
    """The groups, in memory and in the current format."""
    with xr.open_datatree(io.BytesIO(_verified(path)), engine="h5netcdf", decode_times=False) as tree:
        version = int(tree.attrs["bayesmix_format"])
        if version > FORMAT:
            raise DataError(
                f"{os.fspath(path)} has format version {version}, from bayesmix {tree.attrs['bayesmix_version']}. "
                f"This is bayesmix {bayesmix.__version__}, which reads up to version {FORMAT}: upgrade to a newer one."
            )
        groups = {node.path.lstrip("/") or "/": node.to_dataset().load() for node in tree.subtree}
    for earlier in range(version, FORMAT):
        groups = MIGRATIONS[earlier](groups)
    return groups
