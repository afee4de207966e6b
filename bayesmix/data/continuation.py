"""Later rows of a series: checking that they follow on, and joining them to it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesmix.arrays import SeriesLike
from bayesmix.data.dates import following, joined, later_labels, recent
from bayesmix.data.gaps import warn_of_gap
from bayesmix.data.notations import read_labels
from bayesmix.data.table import Table, named_rows, require_values
from bayesmix.data.writing import written_like
from bayesmix.errors import DataError


def appended(series: Table, new: Table) -> Table:
    return replace(series, values=np.vstack([series.values, new.values]), index=joined(series.index, new.index))


def continuation(series: Table, new_values: SeriesLike, *, gaps: bool = False) -> Table:
    """New values as checked rows that follow `series`, with its columns; labels are supplied if they have none."""
    new = named_rows(new_values, series.names, "The new data")
    require_values(new, "The new data", gaps)
    if not len(new):
        return replace(series.rows(slice(0)), labelled=False)
    if new.labelled and series.labelled and not new.index.equals(pd.RangeIndex(len(new))):
        labels = later_labels(new.index, series.index, "The new data")
        warn_of_gap(series.index, labels, gaps)
        return replace(new, index=labels)
    index = following(series.index, len(new))
    if index is None:
        index = _stand_ins(series.index, len(new))
    if index is None:
        raise DataError("The fit's index has no rule to continue. Give the new values as a Series with labels.")
    return replace(new, index=index, labelled=False)


def _stand_ins(index: pd.Index, n: int) -> pd.Index | None:
    """Where the next times cannot be known, new rows still need labels: the median step gives them."""
    past = recent(index)
    dates = read_labels(past)
    if dates is None or len(dates) < 3 or not dates.is_monotonic_increasing:
        return None
    step = (dates[1:] - dates[:-1]).median()
    labels = written_like(pd.DatetimeIndex([dates[-1] + step * (i + 1) for i in range(n)]), past)
    return None if labels is None else labels.rename(index.name)
