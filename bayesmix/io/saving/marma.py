"""The groups of a MARMA fit. Its parameters are stored as those of the last cluster's autoregression."""

from typing import Any

import numpy as np

from bayesmix.data.regressors import Regressors
from bayesmix.io.saving import groups as parts
from bayesmix.io.saving.container import Groups
from bayesmix.marma.adjustment import Adjustment
from bayesmix.marma.fits import MarmaFit, wrap
from bayesmix.marma.model import MARMA
from bayesmix.marma.search import Cluster
from bayesmix.marma.segmentation import Segmentation

_COLUMNS = ("start", "stop", "order", "shapiro_p", "adf_p", "tsay_p", "tsay_union_p")


def to_groups(fit: MarmaFit) -> Groups:
    found = fit._found
    variables = {name: ("cluster", np.array([getattr(one, name) for one in found.clusters])) for name in _COLUMNS}
    if found.adjustment.figure is not None:
        variables["seasonal_figure"] = "season", found.adjustment.figure
    own = {"data": parts.series_group(found.series, found.trained), "marma": parts.dataset(variables, d=fit.d)}
    return own | {"training": parts.training_group(fit._ar._history)} | parts.parameter_groups(fit._ar)


def read_segmentation(groups: Groups, model: MARMA) -> Segmentation:
    data, own = groups["data"], groups["marma"]
    multiplicative = model.arguments["seasonal"] == "multiplicative"
    adjustment = Adjustment(parts.attribute(own, "d"), parts.optional(own, "seasonal_figure"), multiplicative)
    clusters = tuple(Cluster(**{name: own[name].item(i) for name in _COLUMNS}) for i in range(own.sizes["cluster"]))
    return Segmentation(parts.read_series(data), parts.attribute(data, "trained"), adjustment, clusters)


def from_groups(groups: Groups, model: MARMA) -> Any:
    found = read_segmentation(groups, model)
    history = parts.history_from(groups["training"], found.ar_series, None, Regressors(), found.clusters[-1].order)
    return wrap(model, found, parts.read_fit(groups, found.ar_model, history))
