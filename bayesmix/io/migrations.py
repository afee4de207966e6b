"""The groups of an earlier format as those of the current one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesmix.core.reading import prepare
from bayesmix.data.prepared import Data
from bayesmix.families.model import Model, spec_of
from bayesmix.marma import stored
from bayesmix.marma.model import MARMA
from bayesmix.storage import groups as parts
from bayesmix.storage.container import FORMAT, Groups


def _training_window(groups: Groups, model: Model) -> Data:
    data, given = groups["data"], groups["regressors"]
    rows, exog = slice(parts.attribute(data, "trained")), parts.optional(given, "exog")
    series, start = parts.read_series(data).rows(rows), parts.attribute(data, "hold_back")
    return prepare(spec_of(model), series, None if exog is None else exog[rows], parts.read_regressors(given), start)


def _add_training_statistics(groups: Groups) -> Groups:
    """Format 1 stored none and had no categories. Its GARCH recursions started from the series' own variance."""
    model = parts.read_model(groups)
    if isinstance(model, MARMA):
        data = stored.read_segmentation(groups, model.arguments).ar_data().training()
    else:
        groups = groups | {"regressors": groups["regressors"].assign_attrs(levels="{}", dummies="[]")}
        data = _training_window(groups, model)
    data = replace(data, backcast=np.array([own.var() for own in data.standardised.T]))
    return groups | {"training": parts.training_group(data)}


MIGRATIONS: dict[int, Callable[[Groups], Groups]] = {1: _add_training_statistics}
"""For each earlier format, the function that turns its groups into those of the next."""


def migrated(groups: Groups) -> Groups:
    for earlier in range(int(groups["/"].attrs["bayesmix_format"]), FORMAT):
        groups = MIGRATIONS[earlier](groups)
    return groups
