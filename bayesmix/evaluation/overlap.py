"""The dates that several fits have in common, once it is checked that they saw the same values there."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import show
from bayesmix.data.prepared import Data
from bayesmix.errors import DataError


def common_rows(histories: Mapping[str, Data]) -> tuple[pd.Index, dict[str, range]]:
    """The dates that all of them model, and where these lie in each one's series."""
    (first, lead), *others = histories.items()
    if all(data.series.index.equals(lead.series.index) for _, data in others):
        shared = range(max(data.start for data in histories.values()), len(lead.series))
        rows = dict.fromkeys(histories, shared)
    else:
        rows = _by_label(histories)
    for name, data in others:
        _require_same((first, name), (lead, data), (rows[first], rows[name]))
    return lead.series.index[rows[first].start : rows[first].stop], rows


def scored_by_all(histories: Mapping[str, Data], rows: Mapping[str, range]) -> Array:
    """For each of the common rows, whether they all score it, and on the same series."""
    first, *others = (data.scored[:, np.array(rows[name]) - data.start] for name, data in histories.items())
    return first.any(axis=0) & np.all([first == other for other in others], axis=(0, 1))


def _by_label(histories: Mapping[str, Data]) -> dict[str, range]:
    dates = next(iter(histories.values())).index
    for name, data in histories.items():
        if not data.series.index.is_unique:
            raise DataError(f"The series of {name!r} has repeated labels, so it cannot be matched with the others.")
        dates = dates[dates.isin(data.index)]
    if len(dates) < 2:
        spans = "; ".join(f"{n!r} has {show(h.index[0])} to {show(h.index[-1])}" for n, h in histories.items())
        raise DataError(f"The posteriors have too few dates in common: {spans}. Fit them on the same series.")
    rows = {}
    for name, data in histories.items():
        places = data.series.index.get_indexer(dates)
        if (gaps := np.diff(places) != 1).any():
            raise DataError(
                f"After {show(dates[int(gaps.argmax())])}, {name!r} has dates that another posterior lacks, so they "
                "predict from different pasts. Fit them on the same series."
            )
        rows[name] = range(places[0], places[-1] + 1)
    return rows


def _require_same(names: tuple[str, str], histories: tuple[Data, Data], rows: tuple[range, range]) -> None:
    columns = [list(data.names) for data in histories]
    if columns[0] != columns[1] and max(map(len, columns)) > 1:
        raise DataError(
            f"{names[0]!r} models the columns {columns[0]} and {names[1]!r} models {columns[1]}. "
            "Fit them on the same columns, in the same order."
        )
    ours, theirs = (data.series.values[own] for data, own in zip(histories, rows, strict=True))
    if (differ := np.abs(ours - theirs) > 1e-6 * np.nanstd(histories[0].series.values, axis=0)).any():
        row, column = np.argwhere(differ)[0]
        raise DataError(
            f"{names[0]!r} and {names[1]!r} were fitted on different data: at "
            f"{show(histories[0].series.index[rows[0][row]])} they have {ours[row, column]:.8g} and "
            f"{theirs[row, column]:.8g}. Densities compare only on the same values, in the same units."
        )
