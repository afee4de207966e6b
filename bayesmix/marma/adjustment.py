"""Seasonal adjustment and differencing. Both are learnt on the training window, then fixed."""

from dataclasses import dataclass, replace

import numpy as np
from statsmodels.tsa.seasonal import seasonal_decompose

from bayesmix.arrays import Array
from bayesmix.data.table import Table
from bayesmix.errors import DataError
from bayesmix.marma.classical import LEVEL, unit_root_p_value
from bayesmix.marma.search import SHORTEST

_MOST_CHOSEN = 2  # differences taken without being asked


@dataclass(frozen=True, eq=False)
class Adjustment:
    """value = shift + factor * level, and the adjusted series is the level differenced d times."""

    d: int
    figure: Array | None  # for each season; the first row of the series is in season 0
    multiplicative: bool

    @classmethod
    def learn(cls, series: Table, d: int | None, period: int | None, seasonal: str) -> "Adjustment":
        needed = max(SHORTEST + (d or 0), 2 * (period or 0))
        if len(series) < needed:
            periods = f", and a seasonal figure two periods of {period}" if period else ""
            raise DataError(
                f"The series is too short: it has {len(series)} rows and MARMA needs {needed}. A cluster takes "
                f"{SHORTEST} values after differencing{periods}. Use more data."
            )
        made = cls(0, None, period is not None and seasonal == "multiplicative")
        made.require_usable(series)
        y = series.values[:, 0]
        if period is not None:
            made = replace(made, figure=seasonal_decompose(y, seasonal, period=period).seasonal[:period])
        levels = made.levels(y)
        for times in range(max(d or 0, _MOST_CHOSEN) + 1):
            if np.ptp(np.diff(levels, times)) <= 1e-12 * np.abs(y).max():
                raise DataError(
                    "The series is an exact trend or seasonal pattern: once that is removed it is constant, "
                    "which leaves no noise to model. Check the column."
                )
        if d is None:
            most = min(_MOST_CHOSEN, len(y) - SHORTEST)
            d = next((times for times in range(most) if unit_root_p_value(np.diff(levels, times)) < LEVEL), most)
        return replace(made, d=d)

    def require_usable(self, series: Table) -> None:
        if self.multiplicative and (bad := np.flatnonzero(series.values[:, 0] <= 0)).size:
            raise DataError(
                f"A multiplicative season needs positive values, and the series is {series.values[bad[0], 0]:g} "
                f'{series.where(int(bad[0]), 0)}. Use seasonal="additive".'
            )

    def seasons(self, start: int, stop: int) -> tuple[Array, Array]:
        """The shift and the factor at these rows."""
        zeros, ones = np.zeros(stop - start), np.ones(stop - start)
        if self.figure is None:
            return zeros, ones
        effects = self.figure[np.arange(start, stop) % len(self.figure)]
        return (zeros, effects) if self.multiplicative else (effects, ones)

    def levels(self, y: Array) -> Array:
        shift, factor = self.seasons(0, len(y))
        return (y - shift) / factor

    def apply(self, series: Table) -> Table:
        """The adjusted series, which lacks the first d rows."""
        values = np.diff(self.levels(series.values[:, 0]), self.d)
        return replace(series, values=values[:, None], index=series.index[self.d :])
