"""`save` and `load`. docs/file-format.md specifies the file, which every later release must still read."""

import os
from typing import Any

from bayesmix.errors import DataError
from bayesmix.io.saving import container, fits
from bayesmix.results.fit import Fit


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit as one netCDF file, atomically."""
    if not isinstance(fit, Fit):
        raise TypeError(f"Only a fit can be saved, not a {type(fit).__name__}.")
    container.write(fits.to_groups(fit), path)


def load(path: str | os.PathLike[str]) -> Any:
    """The `PointFit` or `Posterior` that `fit.save` wrote. No code in the file is run."""
    groups = container.read(path)
    try:
        return fits.from_groups(groups)
    except (LookupError, TypeError, ValueError) as error:
        raise DataError(
            f"{os.fspath(path)} holds a fit that this release of bayesmix cannot rebuild "
            f"({type(error).__name__}: {error}). It was saved by release "
            f"{groups['/'].attrs.get('bayesmix_version')}; upgrade if that is newer."
        ) from error
