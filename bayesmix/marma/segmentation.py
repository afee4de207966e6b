"""`Segmentation`: a series with what the procedure found in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.core.check import Check
from bayesmix.core.reading import prepare
from bayesmix.data.dates import show
from bayesmix.data.prepared import Data
from bayesmix.data.regressors import Regressors
from bayesmix.data.table import Table
from bayesmix.families.model import spec_of
from bayesmix.families.named import MAR
from bayesmix.marma.adjustment import Adjustment
from bayesmix.marma.classical import yule_walker
from bayesmix.marma.search import Cluster, changes

_SHORT = 40  # values in the last cluster


@dataclass(frozen=True, eq=False)
class Segmentation:
    series: Table
    trained: int  # the rows that were searched; `update` adds more
    adjustment: Adjustment
    clusters: tuple[Cluster, ...]

    @cached_property
    def adjusted(self) -> Table:
        return self.adjustment.apply(self.series)

    @property
    def searched(self) -> int:
        """How many rows of the adjusted series were searched."""
        return self.trained - self.adjustment.d

    @property
    def ar_model(self) -> MAR:
        return MAR(1, self.clusters[-1].order)

    @property
    def last_cluster(self) -> Table:
        return self.adjusted.rows(slice(self.clusters[-1].start, self.clusters[-1].stop))

    @property
    def ar_series(self) -> Table:
        """The adjusted series from the last cluster on."""
        return self.adjusted.rows(slice(self.clusters[-1].start, None))

    def ar_data(self) -> Data:
        """`ar_series`, with the cluster alone as its training window."""
        last = self.clusters[-1]
        training = prepare(spec_of(self.ar_model), self.last_cluster, None, Regressors(), last.order)
        return replace(training, series=self.ar_series)

    def cluster_table(self) -> pd.DataFrame:
        found, index = pd.DataFrame(self.clusters), self.adjusted.index.to_flat_index()
        values = [self.adjusted.values[cluster.start : cluster.stop, 0] for cluster in self.clusters]
        changed = {after for _, after in changes(self.clusters)}
        columns = {
            "first": index[found["start"]],
            "last": index[found["stop"] - 1],
            "dates": found["stop"] - found["start"],
            "order": found["order"],
            "mean": [x.mean() for x in values],
            "sigma": [yule_walker(x, order).sigma for x, order in zip(values, found["order"], strict=True)],
            **found[["shapiro_p", "adf_p", "tsay_p", "tsay_union_p"]],
            "follows_change": [cluster in changed for cluster in self.clusters],
        }
        return pd.DataFrame(columns).rename_axis("cluster")

    def border_rows(self) -> Array:
        """(run, 2): the start and stop of each run of rows that are in no cluster."""
        edges = np.r_[0, *(end for cluster in self.clusters for end in cluster[:2]), self.searched].reshape(-1, 2)
        return edges[edges[:, 0] < edges[:, 1]]

    def border_table(self) -> pd.DataFrame:
        (start, stop), index = self.border_rows().T, self.adjusted.index.to_flat_index()
        return pd.DataFrame({"first": index[start], "last": index[stop - 1], "dates": stop - start}).rename_axis(
            "border"
        )

    def check(self) -> Check:
        last, index = self.clusters[-1], self.adjusted.index
        size = last.stop - last.start
        span = f"{size:,} values, {show(index[last.start])} to {show(index[last.stop - 1])}"
        if gap := self.searched - last.stop:
            finding = (
                f"The series ends in a border: no cluster holds its last {f'{gap:,} values' if gap > 1 else 'value'}, "
                f"so forecasts use the latest cluster ({span})."
            )
            return Check("clusters", "problem", finding, "Look for an outlier or a new break at the end.")
        if size < _SHORT:
            finding = f"The last cluster is short ({span}), so its autoregression is uncertain."
            return Check("clusters", "caution", finding, "The posterior's intervals allow for that; fit_em's do not.")
        return Check("clusters", "ok", f"The series ends in a cluster of {span}.")
