"""Finding where a series stands still, as under a peg or a stuck sensor."""

from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.data.dates import show
from bayesmix.data.table import Table
from bayesmix.errors import warn

SHORTEST = 8  # equal values in a row
_BY_CHANCE = 1e-4
_MOST = 100  # runs examined in a column
_KNOWN_HABIT = 5  # short runs of a value, which show how often that one repeats


class Stretch(NamedTuple):
    column: int
    start: int
    stop: int

    def describe(self, series: Table) -> str:
        subject = series.names[self.column] if len(series.names) > 1 else "The series"
        return (
            f"{subject} is constant at {series.values[self.start, self.column]:g} for {self.stop - self.start:,} "
            f"dates, from {show(series.index[self.start])} to {show(series.index[self.stop - 1])}."
        )


def constant_stretches(values: Array) -> list[Stretch]:
    """The runs of one value in (date, series) that are too long for chance, the longest first."""
    found = [Stretch(column, *run) for column, own in enumerate(values.T) for run in _long_runs(own)]
    return sorted(found, key=lambda stretch: stretch.start - stretch.stop)


def warn_of_new_stretch(series: Table, known: int) -> None:
    """Warn if the rows after the first `known` make a constant stretch that was not one before."""
    recent = series.values[max(known - SHORTEST, 0) :]
    if ((recent[1:] == recent[:-1]).sum(axis=0) < SHORTEST - 1).all():
        return
    before = {stretch[:2] for stretch in constant_stretches(series.values[:known])}
    for stretch in constant_stretches(series.values):
        if stretch.stop > known and stretch[:2] not in before:
            warn(f"{stretch.describe(series)} If it is stuck or pegged, forecasts from those dates mislead.")
            return


def _long_runs(values: Array) -> list[tuple[int, int]]:
    """Rounded data repeat themselves often, so a run is judged by how often values repeat outside the long runs."""
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    lengths = np.diff(edges)
    long = lengths >= SHORTEST
    if not long.any():
        return []
    levels, runs = values[edges[:-1]], []
    usual = _chance_of_repeat(lengths[~long])
    longest = np.argsort(-lengths, kind="stable")[: min(long.sum(), _MOST)]
    for run in longest:
        alike = ~long & (levels == levels[run])
        repeats = max(usual, _chance_of_repeat(lengths[alike])) if alike.sum() >= _KNOWN_HABIT else usual
        if np.log(len(values)) + (lengths[run] - 1) * np.log(repeats) < np.log(_BY_CHANCE):
            runs.append((int(edges[run]), int(edges[run + 1])))
    return runs


def _chance_of_repeat(lengths: Array) -> float:
    return float((lengths.sum() - len(lengths) + 1) / (lengths.sum() + 2))
