"""`save` and `load`. docs/file-format.md specifies the file, which every later release must still read."""

import json
import os
from collections.abc import Mapping
from typing import Any

from bayesmix.errors import DataError, flag
from bayesmix.io.saving import container, fits, migrations
from bayesmix.results.fit import Fit


def save(fit: Fit, path: str | os.PathLike[str], extra: Mapping[str, Any] | None = None) -> None:
    """Write a fit as one netCDF file, atomically. `extra` is anything that JSON can hold, for `load_extra`."""
    if not isinstance(fit, Fit):
        raise TypeError(f"Only a fit can be saved, not a {type(fit).__name__}.")
    groups = fits.to_groups(fit)
    if extra:
        groups["/"].attrs["extra"] = json.dumps(dict(extra))
    container.write(groups, path)


def load_extra(path: str | os.PathLike[str], *, verify: bool = True) -> dict[str, Any]:
    """What was saved beside the fit."""
    return dict(json.loads(container.read(path, verify)["/"].attrs.get("extra", "{}")))


def load(path: str | os.PathLike[str], *, verify: bool = True) -> Any:
    """The `PointFit` or `Posterior` that `fit.save` wrote. No code in the file is run.

    `verify=False` reads, with a warning, a file that fails its checksum, as one does that h5py or netCDF
    has opened for writing. A file that is really damaged may then give wrong numbers, or hang.
    """
    groups = container.read(path, flag("verify", verify))
    try:
        return fits.from_groups(migrations.migrated(groups))
    except (LookupError, TypeError, ValueError) as error:
        raise DataError(
            f"{os.fspath(path)} holds a fit that this release of bayesmix cannot rebuild "
            f"({type(error).__name__}: {error}). It was saved by release "
            f"{groups['/'].attrs.get('bayesmix_version')}; upgrade if that is newer."
        ) from error
