"""A long panel that is already a DataFrame, with a column for each of its series."""

import pandas as pd

from bayesmix.data.levels import levels_of, stacked_by
from bayesmix.errors import DataError
from bayesmix.io.reader.assembly import assemble, without_empty
from bayesmix.io.reader.columns import value_columns
from bayesmix.io.reader.grid import listed
from bayesmix.io.reader.labels import find_labels
from bayesmix.io.reader.layout import find_table, survey
from bayesmix.io.reader.options import Options
from bayesmix.io.reader.panel import Panel
from bayesmix.io.reader.selection import select_all
from bayesmix.io.reader.sources import Source
from bayesmix.io.reader.typed import as_grid


def unstacked(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame itself, unless ids in its index or in a column tell several series apart."""
    if isinstance(frame.index, pd.MultiIndex):
        levels = levels_of(frame.index) if len(frame) else None
        if levels is None or stacked_by(frame.index, levels) is None or not frame.index.is_unique:
            return frame
        return (frame.iloc[:, 0] if frame.shape[1] == 1 else frame).unstack(levels.others)
    counted = frame.index.name is None and frame.index.dtype.kind in "iu"
    if frame.shape[1] < 2 or (frame.index.is_unique and (not counted or all(t.kind == "f" for t in frame.dtypes))):
        return frame
    try:
        if (surveyed := survey(as_grid(frame.reset_index(drop=True) if counted else frame))) is None:
            return frame
        table = find_table(surveyed)
        labels = find_labels(table, None, None, [])
    except DataError:  # each column's own fit says what is wrong with it
        return frame
    panel = Panel.of(table, labels)
    if not panel.keys:
        return frame
    measures = [table.names[p] for p in value_columns(table, [*labels.columns, *panel.describing])]
    if len(measures) > 1:
        raise DataError(f"frame is a long panel with several columns of values, {listed(measures)}. Keep one of them.")
    return assemble(Source(table, []), without_empty(select_all(table, Options())), Options(), True, "frame")
