"""`save` and `load`. docs/file-format.md specifies the file, which every later release must still read."""

import json
import os
from collections.abc import Mapping
from typing import Any

from bayesmix.arrays import FilePath
from bayesmix.auto import stored as pools
from bayesmix.auto.fit import PooledFit, pool_of
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, flag
from bayesmix.families.model import spec_of
from bayesmix.inference.records import Sample
from bayesmix.io import migrations
from bayesmix.marma import stored
from bayesmix.marma.fits import wrap
from bayesmix.marma.model import MARMA
from bayesmix.results.fit import Fit, groups_of
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior
from bayesmix.storage import container
from bayesmix.storage import groups as parts


def save(fit: Fit | PooledFit, path: FilePath, extra: Mapping[str, Any] | None = None) -> None:
    """Write a fit as one netCDF file, atomically. `extra` is anything that JSON can hold, for `load_with_extra`."""
    if not isinstance(fit, Fit | PooledFit):
        raise TypeError(f"Only a fit can be saved, not a {type(fit).__name__}.")
    groups = pools.to_groups(fit.model, pool_of(fit)) if isinstance(fit, PooledFit) else groups_of(fit)
    if extra:
        groups["/"].attrs["extra"] = json.dumps(dict(extra))
    container.write(groups, path)


@documented
def load(path: FilePath, *, verify: bool = True) -> PointFit | Posterior | PooledFit:
    """The `PointFit`, `Posterior` or `PooledFit` that `fit.save` wrote. No code in the file is run.

    Parameters
    ----------
    path
        The file.
    verify
        False reads, with a warning, a file that fails its checksum, as one does that h5py or netCDF
        has opened for writing. A file that is really damaged may then give wrong numbers, or hang.
    """
    return load_with_extra(path, verify=flag("verify", verify))[0]


def load_with_extra(path: FilePath, *, verify: bool = True) -> tuple[PointFit | Posterior | PooledFit, dict[str, Any]]:
    """The fit, and what was saved beside it."""
    groups = container.read(path, verify)
    try:
        fit = PooledFit(*pools.from_groups(groups, _rebuilt)) if "pool" in groups else _rebuilt(groups)
        return fit, dict(json.loads(groups["/"].attrs.get("extra", "{}")))
    except (LookupError, TypeError, ValueError) as error:
        raise DataError(
            f"{os.fspath(path)} holds a fit that this release of bayesmix cannot rebuild "
            f"({type(error).__name__}: {error}). It was saved by release "
            f"{groups['/'].attrs.get('bayesmix_version')}; upgrade if that is newer. "
            "If its model uses bayesmix.extend, import the file that registers its parts first."
        ) from error


def _rebuilt(groups: container.Groups) -> PointFit | Posterior:
    groups = migrations.migrated(groups)
    model = parts.read_model(groups)
    if isinstance(model, MARMA):
        return wrap(model, *stored.from_groups(groups, model.arguments))
    spec = spec_of(model)
    record = parts.read_record(groups, spec, parts.read_data(groups, spec))
    return Posterior(model, record) if isinstance(record, Sample) else PointFit(model, record)
