"""The groups of a MARMA fit. Its parameters are stored as those of the last cluster's autoregression."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesmix.data.regressors import Regressors
from bayesmix.families.model import spec_of
from bayesmix.inference.records import Estimate, Sample
from bayesmix.marma.adjustment import Adjustment
from bayesmix.marma.search import Cluster
from bayesmix.marma.segmentation import Segmentation
from bayesmix.storage import groups as parts
from bayesmix.storage.container import Groups

_COLUMNS = ("start", "stop", "order", "shapiro_p", "adf_p", "tsay_p", "tsay_union_p")


def to_groups(found: Segmentation, record: Estimate | Sample) -> Groups:
    variables = {name: ("cluster", np.array([getattr(one, name) for one in found.clusters])) for name in _COLUMNS}
    if found.adjustment.figure is not None:
        variables["seasonal_figure"] = "season", found.adjustment.figure
    own = {
        "data": parts.series_group(found.series, found.trained),
        "marma": parts.dataset(variables, d=found.adjustment.d),
    }
    return own | {"training": parts.training_group(record.draws.data)} | parts.of_record(record)


def read_segmentation(groups: Groups, arguments: Mapping[str, Any]) -> Segmentation:
    data, own = groups["data"], groups["marma"]
    multiplicative = arguments["seasonal"] == "multiplicative"
    adjustment = Adjustment(parts.attribute(own, "d"), parts.optional(own, "seasonal_figure"), multiplicative)
    clusters = tuple(Cluster(**{name: own[name].item(i) for name in _COLUMNS}) for i in range(own.sizes["cluster"]))
    return Segmentation(parts.read_series(data), parts.attribute(data, "trained"), adjustment, clusters)


def from_groups(groups: Groups, arguments: Mapping[str, Any]) -> tuple[Segmentation, Estimate | Sample]:
    found = read_segmentation(groups, arguments)
    data = parts.data_from(groups["training"], found.ar_series, None, Regressors(), spec_of(found.ar_model))
    return found, parts.read_record(groups, spec_of(found.ar_model), data)
