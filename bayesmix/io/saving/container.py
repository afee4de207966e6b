"""The netCDF file: groups of arrays and text attributes, with a format version and a checksum."""

import hashlib
import json
import numbers
import os
from collections.abc import Callable
from pathlib import Path

import xarray as xr

import bayesmix
from bayesmix.errors import DataError
from bayesmix.io.atomic import replacing

type Groups = dict[str, xr.Dataset]
"""By name; the root is "/"."""

FORMAT = 1
MIGRATIONS: dict[int, Callable[[Groups], Groups]] = {}
"""For each earlier format, the function that turns its groups into those of the next."""

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_UNSUMMED = ("bayesmix_format", "checksum")


def checksum(groups: Groups) -> str:
    """SHA-256 of every attribute and data variable. Coordinates only label them for other readers."""
    digest = hashlib.sha256()
    for name, group in sorted(groups.items()):
        attributes = sorted((key, str(text)) for key, text in group.attrs.items() if key not in _UNSUMMED)
        digest.update(json.dumps([name, attributes]).encode())
        for key, variable in sorted(group.data_vars.items()):
            digest.update(json.dumps([key, variable.dims, variable.shape]).encode())
            digest.update(variable.to_numpy().astype(variable.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def write(groups: Groups, path: str | os.PathLike[str]) -> None:
    root = groups["/"].assign_attrs(bayesmix_format=FORMAT, bayesmix_version=bayesmix.__version__)
    root = root.assign_attrs(checksum=checksum(groups | {"/": root}))
    # Built in memory, so that a full disk is an ordinary OSError and not a failure inside HDF5.
    content = xr.DataTree.from_dict(groups | {"/": root}).to_netcdf(engine="h5netcdf")
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def read(path: str | os.PathLike[str]) -> Groups:
    """The groups, in memory and in the current format."""
    name = os.fspath(path)
    foreign = f"{name} is not a saved bayesmix fit. Give a file written by fit.save; for data, use read_series."
    damaged = f"{name} is damaged: it was cut short or changed after it was saved. Restore a copy, or fit again."
    with Path(path).expanduser().open("rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise DataError(foreign)
        file.seek(0)
        try:
            with xr.open_datatree(file, engine="h5netcdf", decode_times=False, phony_dims="access") as tree:
                version = tree.attrs.get("bayesmix_format")
                nodes = tree.subtree if version is not None else ()
                groups = {node.path.lstrip("/") or "/": node.to_dataset().load() for node in nodes}
        except Exception as error:  # HDF5 reports damage through many types of exception
            raise DataError(damaged) from error
    if not isinstance(version, numbers.Integral) or int(version) < 1:
        raise DataError(foreign)
    if int(version) > FORMAT:
        raise DataError(
            f"{name} has format version {version}, from bayesmix {groups['/'].attrs.get('bayesmix_version')}. This is "
            f"bayesmix {bayesmix.__version__}, which reads up to version {FORMAT}: upgrade to a newer release."
        )
    if groups["/"].attrs.get("checksum") != checksum(groups):
        raise DataError(damaged)
    for earlier in range(int(version), FORMAT):
        groups = MIGRATIONS[earlier](groups)
    return groups
