"""Labelling what a forecast says about each step."""

from collections.abc import Callable, Iterable

import pandas as pd

from bayesmix.arrays import Array, BySeries
from bayesmix.core.labelled import by_series
from bayesmix.errors import probability
from bayesmix.results.forecasting.outlook import Outlook


def step_index(outlook: Outlook) -> pd.Index:
    return pd.RangeIndex(1, outlook.steps + 1, name="step")


def labelled(outlook: Outlook, values: Array) -> BySeries:
    """From (step, series)."""
    return by_series(values, step_index(outlook), outlook.names, outlook.vector)


def lower_tail(level: float) -> float:
    return min(probability("level", level), 1 - level)


def quantile_levels(q: float | Iterable[float]) -> tuple[list[float], bool]:
    """The probabilities, and whether they came as a sequence."""
    if isinstance(q, str) or not isinstance(q, Iterable):
        return [probability("q", q)], False
    if not (levels := [probability("q", level) for level in q]):
        raise ValueError("q is empty. Give one probability or several.")
    return levels, True


def quantile_table(outlook: Outlook, q: float | Iterable[float], find: Callable[[list[float]], Array]) -> BySeries:
    """`find` gives (level, step, series). Several probabilities get a column, or a column level, each."""
    levels, several = quantile_levels(q)
    tables = [labelled(outlook, values) for values in find(levels)]
    return pd.concat(dict(zip(levels, tables, strict=True)), axis=1, names=["quantile"]) if several else tables[0]
