"""`ChangePoints`: when a series broke."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.errors import probability
from bayesmix.results.filtering import break_probabilities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesmix.results.fit import Fit


class ChangePoints:
    """The breaks of a fit, in time order. Made by `fit.change_points()`.

    A break is dated by the last date of the old segment.
    """

    _series: pd.Series
    _rows: Array  # of the series: each break's date
    _bounds: Array | None  # (break, 2): the rows that end its interval
    _probabilities: Array | None  # (break, row), for the last rows of the series
    _evidence: dict[str, Array]
    _note: str

    def __init__(self) -> None:
        raise TypeError("ChangePoints are made by fit.change_points().")

    @classmethod
    def _make(cls, series: pd.Series, rows: Array, evidence: dict[str, Array], note: str) -> "ChangePoints":
        made = cls.__new__(cls)
        made._series, made._rows, made._evidence, made._note = series, rows, evidence, note
        made._bounds = made._probabilities = None
        return made

    @classmethod
    def _tested(cls, series: pd.Series, rows: Array, p_values: Array) -> "ChangePoints":
        note = "p_value is that of Tsay's test of one linear autoregression across the break."
        return cls._make(series, rows, {"p_value": p_values}, note)

    def __len__(self) -> int:
        return len(self._rows)

    def _labels(self, rows: Array) -> pd.Index:
        return self._series.index[rows].to_flat_index()

    @property
    def dates(self) -> pd.Index:
        """The last date before each break; where breaks have probabilities, each one's most probable."""
        return self._series.index[self._rows]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each break: `last_of_old`, `first_of_new`, that date's `probability`, `lower` and `upper`.

        MARMA gives a `p_value` in place of the last three.
        """
        columns: dict[str, Any] = {"last_of_old": self._labels(self._rows)}
        columns |= {"first_of_new": self._labels(self._rows + 1)} | self._evidence
        if self._bounds is not None:
            columns |= {"lower": self._labels(self._bounds[:, 0]), "upper": self._labels(self._bounds[:, 1])}
        return pd.DataFrame(columns, pd.RangeIndex(len(self), name="break"))

    @property
    def probabilities(self) -> pd.DataFrame:
        """Dates by breaks: the probability that the date is the last of the old segment. Each column sums to 1."""
        if self._probabilities is None:
            raise ValueError("MARMA's change points come from tests, and have no probabilities. ChangePointAR's do.")
        dates = self._series.index[-self._probabilities.shape[1] :]
        return pd.DataFrame(self._probabilities.T, dates, pd.RangeIndex(len(self), name="break"), copy=True)

    def plot(self) -> "Figure":
        """The series with its breaks and their intervals, above each break's probability by date."""
        from bayesmix.results.plots.change_points import change_points

        return change_points(self)

    @property
    def _title(self) -> str:
        return f"{len(self) or 'No'} change point{'s' * (len(self) > 1)} in {self._series.name}"

    def _repr_html_(self) -> str:
        from bayesmix.results.display import card, note

        return card(self._title, *([self.table, note(self._note)] if len(self) else []))

    def __repr__(self) -> str:
        details = [self.table.to_string(float_format="{:.3g}".format), self._note] if len(self) else []
        return "\n".join([self._title, *details])


def find_change_points(fit: "Fit", level: float) -> ChangePoints:
    from bayesmix.families import ChangePointAR
    from bayesmix.results.posterior import Posterior

    if not isinstance(fit.model, ChangePointAR):
        raise ValueError(
            f"{fit.model!r} has no change points: they come from ChangePointAR or MARMA. "
            "For regimes that recur, see regime_probabilities() and most_likely_path()."
        )
    tail, series = (1 - probability("level", level)) / 2, fit.data
    chances = np.zeros((fit.model.k - 1, fit.nobs))
    if fit.model.k > 1:
        chances[:, :-1] = fit._average(break_probabilities, smooth=True)[:, 1:].clip(0, 1)
    modes, below = chances.argmax(axis=1), chances.cumsum(axis=1) / chances.sum(axis=1, keepdims=True)
    # Equal tails, widened if they would leave out the most probable date.
    lower, upper = np.minimum((below <= tail).sum(axis=1), modes), np.maximum((below < 1 - tail).sum(axis=1), modes)
    given = "" if isinstance(fit, Posterior) else ", with the parameters taken as known"
    note = f"lower and upper bound a {100 * level:g}% interval for last_of_old{given}."
    first = len(series) - fit.nobs
    found = ChangePoints._make(series, first + modes, {"probability": chances.max(axis=1)}, note)
    found._bounds, found._probabilities = first + np.column_stack([lower, upper]), chances
    return found
