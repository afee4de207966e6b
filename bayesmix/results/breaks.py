"""`Breaks`: the record behind `ChangePoints`, and finding it from draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.likelihood import Likelihood
from bayesmix.errors import probability
from bayesmix.results.by_date import MOST_DRAWS


class Breaks(NamedTuple):
    series: pd.DataFrame
    rows: Array  # of the series: each break's date
    evidence: dict[str, Array]  # columns of the table
    note: str
    bounds: Array | None = None  # (break, 2): the rows that end its interval
    probabilities: Array | None = None  # (break, row), for the last rows of the series

    @property
    def title(self) -> str:
        count = len(self.rows)
        return f"{count or 'No'} change point{'s' * (count > 1)} in {', '.join(map(str, self.series.columns))}"


def require_breaks(draws: Draws, model: str) -> None:
    run = draws.likelihood()
    run.run(draws.thetas[0], smooth=True)
    if draws.spec.switching.breaks(run) is None:
        raise ValueError(
            f"{model} has no change points: they come from ChangePointAR or MARMA. "
            "For regimes that recur, see regime_probabilities() and most_likely_path()."
        )


def last_of_old(run: Likelihood) -> Array:
    """(break, date), after a run that smoothed: the probability that the date is the last before the break."""
    first_of_new = np.asarray(run.layout.spec.switching.breaks(run))
    return np.pad(first_of_new[:, 1:].clip(0, 1), ((0, 0), (0, 1)))


def find_breaks(draws: Draws, level: float) -> Breaks:
    data, tail = draws.data, (1 - probability("level", level)) / 2
    chances = draws.average(last_of_old, MOST_DRAWS, smooth=True)
    modes, below = chances.argmax(axis=1), chances.cumsum(axis=1) / chances.sum(axis=1, keepdims=True)
    # Equal tails, widened if they would leave out the most probable date.
    lower, upper = np.minimum((below <= tail).sum(axis=1), modes), np.maximum((below < 1 - tail).sum(axis=1), modes)
    given = "" if len(draws) > 1 else ", with the parameters taken as known"
    return Breaks(
        series=data.series.to_frame(),
        rows=data.start + modes,
        evidence={"probability": chances.max(axis=1)},
        note=f"lower and upper bound a {100 * level:g}% interval for last_of_old{given}.",
        bounds=data.start + np.column_stack([lower, upper]),
        probabilities=chances,
    )
