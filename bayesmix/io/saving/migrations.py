"""The groups of an earlier format as those of the current one."""

from collections.abc import Callable
from dataclasses import replace

from bayesmix.data.history import History
from bayesmix.io.saving import fits, marma
from bayesmix.io.saving import groups as parts
from bayesmix.io.saving.container import FORMAT, Groups
from bayesmix.marma.model import MARMA
from bayesmix.model import Model


def _training_window(groups: Groups, model: Model) -> History:
    data, given = groups["data"], groups["regressors"]
    rows, exog = slice(parts.attribute(data, "trained")), parts.optional(given, "exog")
    series, start = parts.read_series(data).rows(rows), parts.attribute(data, "hold_back")
    return model._spec.history(series, None if exog is None else exog[rows], parts.read_regressors(given), start)


def _add_training_statistics(groups: Groups) -> Groups:
    """Format 1 stored none and had no categories. Its GARCH recursions started from the series' own variance."""
    model = fits.read_model(groups)
    if isinstance(model, MARMA):
        history = marma.read_segmentation(groups, model).ar_history().training()
    else:
        groups = groups | {"regressors": groups["regressors"].assign_attrs(levels="{}", dummies="[]")}
        history = _training_window(groups, model)
    history = replace(history, backcast=float(history.standardised[:, 0].var()))
    return groups | {"training": parts.training_group(history)}


MIGRATIONS: dict[int, Callable[[Groups], Groups]] = {1: _add_training_statistics}
"""For each earlier format, the function that turns its groups into those of the next."""


def migrated(groups: Groups) -> Groups:
    for earlier in range(int(groups["/"].attrs["bayesmix_format"]), FORMAT):
        groups = MIGRATIONS[earlier](groups)
    return groups
