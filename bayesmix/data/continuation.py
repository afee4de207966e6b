"""Later rows of a series: checking that they follow on, and joining them to it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.data.dates import following, later_labels
from bayesmix.data.table import Table, named_rows, require_finite
from bayesmix.errors import DataError


def appended(series: Table, new: Table) -> Table:
    return replace(series, values=np.vstack([series.values, new.values]), index=series.index.append(new.index))


def continuation(series: Table, new_values: Any) -> Table:
    """New values as checked rows that follow `series`, with its columns; labels are supplied if they have none."""
    new = named_rows(new_values, series.names, "The new data")
    require_finite(new, "The new data")
    if not len(new):
        return replace(series.rows(slice(0)), labelled=False)
    if new.labelled and series.labelled and not new.index.equals(pd.RangeIndex(len(new))):
        return replace(new, index=later_labels(new.index, series.index, "The new data"))
    index = following(series.index, len(new))
    if index is None:
        raise DataError("The fit's index has no rule to continue. Give the new values as a Series with labels.")
    return replace(new, index=index, labelled=False)
