"""`ChangePoints`: when a series broke."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesmix.arrays import Array
from bayesmix.docstrings import documented
from bayesmix.results.breaks import Breaks
from bayesmix.results.display import card, note
from bayesmix.results.plots import AxesLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented
class ChangePoints:
    """The breaks of a fit, in time order. Made by `fit.change_points()`.

    A break is dated by the last date of the old segment.
    """

    def __init__(self, breaks: Breaks, /) -> None:
        self._breaks = breaks

    def __len__(self) -> int:
        return len(self._breaks.rows)

    def _labels(self, rows: Array) -> pd.Index:
        return self._breaks.series.index[rows].to_flat_index()

    @property
    def dates(self) -> pd.Index:
        """The last date before each break; where breaks have probabilities, each one's most probable."""
        return self._breaks.series.index[self._breaks.rows]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each break: `last_of_old`, `first_of_new`, that date's `probability`, `lower` and `upper`.

        MARMA gives a `p_value` in place of the last three.
        """
        columns: dict[str, Any] = {"last_of_old": self._labels(self._breaks.rows)}
        columns |= {"first_of_new": self._labels(self._breaks.rows + 1)} | self._breaks.evidence
        if self._breaks.bounds is not None:
            columns |= {
                "lower": self._labels(self._breaks.bounds[:, 0]),
                "upper": self._labels(self._breaks.bounds[:, 1]),
            }
        return pd.DataFrame(columns, pd.RangeIndex(len(self), name="break"))

    @property
    def probabilities(self) -> pd.DataFrame:
        """Dates by breaks: the probability that the date is the last of the old segment. Each column sums to 1."""
        if self._breaks.probabilities is None:
            raise ValueError("MARMA's change points come from tests, and have no probabilities. ChangePointAR's do.")
        dates = self._breaks.series.index[-self._breaks.probabilities.shape[1] :]
        return pd.DataFrame(self._breaks.probabilities.T, dates, pd.RangeIndex(len(self), name="break"), copy=True)

    def plot(self, *, ax: AxesLike | None = None) -> "Figure":
        """The series with its breaks and their intervals, above each break's probability by date.

        Parameters
        ----------
        ax
            Your own Axes: one for the series, and if you like one for the probabilities.
        """
        from bayesmix.results.plots.change_points import change_points

        return change_points(self._breaks, ax)

    def _repr_html_(self) -> str:
        return card(self._breaks.title, *([self.table, note(self._breaks.note)] if len(self) else []))

    def __repr__(self) -> str:
        details = [self.table.to_string(float_format="{:.3g}".format), self._breaks.note] if len(self) else []
        return "\n".join([self._breaks.title, *details])
