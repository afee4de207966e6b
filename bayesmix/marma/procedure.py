"""From the user's series to a MARMA fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmix.arrays import SeriesLike
from bayesmix.core.draws import Draws
from bayesmix.core.layout import layout_for
from bayesmix.data.table import read_values, require_varying
from bayesmix.errors import DataError, collect_warnings
from bayesmix.families.model import spec_of
from bayesmix.inference.collapse import FINE
from bayesmix.inference.records import Estimate, Sample, SearchRecord
from bayesmix.marma.adjustment import Adjustment
from bayesmix.marma.classical import yule_walker
from bayesmix.marma.search import SHORTEST, find_clusters, why_no_cluster
from bayesmix.marma.segmentation import Segmentation
from bayesmix.progress import progress_bar
from bayesmix.results.fit import record_of

_MOST_ROWS = 100_000


def segment(y: SeriesLike, given: Mapping[str, Any], progress: bool) -> Segmentation:
    """`given` are the model's arguments."""
    series = read_values(y, several=False)[0]
    if len(series) > _MOST_ROWS:
        raise DataError(
            f"The series has {len(series):,} rows, past MARMA's limit of {_MOST_ROWS:,}. "
            "Its forecasts use only the end of a series, so give it the latest part."
        )
    if len(series) >= SHORTEST:
        require_varying(series, "The series")
    adjustment = Adjustment.learn(series, given["d"], given["period"], given["seasonal"])
    x = adjustment.apply(series).values[:, 0]
    with progress_bar(progress, "Clusters", len(x)) as advance:
        clusters = find_clusters(x, advance)
    if not clusters:
        raise DataError(
            f"MARMA found no cluster: with d = {adjustment.d}, no {SHORTEST} or more consecutive values are both "
            f"stationary and an autoregression with normal residuals. Over the whole series, {why_no_cluster(x)}."
        )
    return Segmentation(series, len(series), adjustment, clusters)


def estimate(found: Segmentation) -> Estimate:
    """The Yule-Walker estimate of the last cluster's autoregression."""
    spec, data = spec_of(found.ar_model), found.ar_data().training()
    estimates = yule_walker(found.last_cluster.values[:, 0], data.lags)._asdict()
    parameters = layout_for(spec, data).parameters
    values = {name: np.reshape(estimates[name], (1, *one.shape)) for name, one in parameters.items()}
    draws = Draws(spec, data, values)
    loglik = np.array([Estimate(draws).loglik()])
    search = SearchRecord("Yule-Walker", loglik, 0, loglik, np.array([1]), np.array([True]), (FINE,), values)
    return Estimate(draws, search)


def sample(found: Segmentation, **options: Any) -> Sample:
    """The posterior of the same, with that estimate beside it."""
    try:
        with collect_warnings():  # MARMA's own fit repeats them, under its own name
            drawn = found.ar_model.fit(found.last_cluster.to_frame(), **options)
    except DataError as error:
        raise DataError(
            f"The last cluster, {len(found.last_cluster)} values of order {found.clusters[-1].order}, is too short "
            "for a posterior. Use fit_em, or ChangePointAR."
        ) from error
    return replace(record_of(drawn), estimate=estimate(found))
