"""From the user's series to a MARMA fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.data.table import read_values, require_varying
from bayesmix.errors import DataError, collect_warnings
from bayesmix.marma.adjustment import Adjustment
from bayesmix.marma.classical import yule_walker
from bayesmix.marma.fits import MarmaPoint, MarmaPosterior, refuse_regressors, wrap
from bayesmix.marma.search import SHORTEST, find_clusters, why_no_cluster
from bayesmix.marma.segmentation import Segmentation
from bayesmix.parts.collapse import FINE
from bayesmix.progress import progress_bar
from bayesmix.results.point import PointFit, SearchRecord
from bayesmix.results.posterior import Posterior

if TYPE_CHECKING:
    from bayesmix.marma.model import MARMA

_MOST_ROWS = 100_000


def estimate(model: "MARMA", y: Any, exog: Any, progress: bool) -> MarmaPoint:
    refuse_regressors(exog)
    series, given = read_values(y, several=False)[0], model.arguments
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
    found = Segmentation(series, len(series), adjustment, clusters)
    return wrap(model, found, _yule_walker_fit(found))


def _yule_walker_fit(found: Segmentation) -> PointFit:
    model, history = found.ar_model, found.ar_history().training()
    layout = model._spec.layout_for(history)
    estimates = yule_walker(found.last_cluster.values[:, 0], history.lags)._asdict()
    values = {name: np.reshape(estimates[name], (1, *one.shape)) for name, one in layout.parameters.items()}
    loglik = np.array([PointFit._make(model, history, values, None).loglik])
    record = SearchRecord("Yule-Walker", loglik, 0, loglik, np.array([1]), np.array([True]), (FINE,), values)
    return PointFit._make(model, history, values, record)


def sample(point: MarmaPoint, **options: Any) -> MarmaPosterior:
    found = point._found
    try:
        with collect_warnings():  # MARMA's own fit repeats them, under its own name
            drawn = found.ar_model.fit(found.last_cluster.to_frame(), **options)
    except DataError as error:
        raise DataError(
            f"The last cluster, {len(found.last_cluster)} values of order {found.clusters[-1].order}, is too short "
            "for a posterior. Use fit_em, or ChangePointAR."
        ) from error
    return wrap(point._model, found, Posterior._make(point._ar, drawn._values, drawn._stats, drawn._sampling))
