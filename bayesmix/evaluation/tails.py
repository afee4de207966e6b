"""The losses of forecasts of a tail, which are named by its level, as the columns that they read are."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.errors import DataError
from bayesmix.evaluation.verification import quantile_column, shortfall_column

_PERCENT = r"(\d*\.?\d+(?:e-\d+)?)%"


class TailLoss(NamedTuple):
    """The quantile loss judges value at risk. Fissler and Ziegel's ("fz") judges it with expected shortfall."""

    kind: str
    level: float

    @classmethod
    def named(cls, name: object) -> "TailLoss | None":
        found = re.fullmatch(f"(quantile|fz)_{_PERCENT}", str(name))
        return cls(found[1], float(found[2]) / 100) if found else None

    @property
    def name(self) -> str:
        return f"{self.kind}_{quantile_column(self.level)}"

    @property
    def columns(self) -> list[str]:
        return [quantile_column(self.level), *[shortfall_column(self.level)] * (self.kind == "fz")]

    def of(self, rows: pd.DataFrame) -> pd.Series:
        """NaN where a forecast lacks what it needs. Fissler and Ziegel's also needs a shortfall below 0."""
        if not set(self.columns) <= set(rows):
            raise DataError(
                f"{self.name} needs the columns {self.columns} of the forecasts. Name a lower tail, such as "
                f"{self.kind}_2.5%, that is among the backtest's quantiles."
            )
        observed, bound = rows["observed"], rows[self.columns[0]]
        beyond = (bound - observed).clip(lower=0)
        if self.kind == "quantile":
            return self.level * (observed - bound) + beyond
        shortfall = rows[self.columns[1]].where(lambda values: values < 0)
        return (bound - beyond / self.level) / shortfall + np.log(-shortfall) - 1


def kept_losses(rows: pd.DataFrame) -> list[TailLoss]:
    """All that the table has the columns for."""
    named = (TailLoss.named(f"{kind}_{column}") for kind in ("quantile", "fz") for column in rows)
    return [loss for loss in named if loss is not None and set(loss.columns) <= set(rows)]
