"""Hamilton's (1989) mean: the intercept is the regime's level, and lags are deviations from their own regimes'."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.workspace import Blocks
from bayesmix.data.prepared import Units
from bayesmix.parts.means.linear import Linear


@dataclass(frozen=True)
class Hamilton(Linear):
    """Without lags or without an intercept it has no memory, and is the usual mean."""

    @property
    def memory(self) -> int:
        return self.lags if self.intercept else 0

    def _intercept_units(self, centred: tuple[bool, bool], values: Values, units: Units) -> tuple[Any, Any]:
        return units.center, units.scale

    def centred(self, shared: frozenset[str], regressors: bool) -> tuple[bool, bool]:
        return self.intercept, False

    def starts(self, k: int) -> int:
        return min(16 * k, 64) if self.memory and k > 1 else super().starts(k)

    def counterpart(self) -> Mean:
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return Linear(**own).counterpart() if self.memory else super().counterpart()

    def lift(self, values: Values, shares: Array, y: Array, number: int, rng: np.random.Generator) -> None:
        values["intercept"] = (shares @ y.T) / shares.sum(axis=1, keepdims=True)

    def settled_lags(self, equation: Array, regressors: Array) -> Array:
        return np.tile(equation[:, 0], self.lags) if self.memory else super().settled_lags(equation, regressors)

    def state_lags(self, blocks: Blocks, draw: Array, states: Array, lags: Array) -> Array:
        k, deviations = len(self.orders), super().state_lags(blocks, draw, states, lags)
        for lag in range(self.memory):
            regimes = states // k ** (self.memory - 1 - lag) % k
            deviations[:, lag] -= blocks.mean[draw, regimes, 0, 0]
        return deviations

    def lag_offsets(self, blocks: Blocks) -> Array | float:
        return blocks.mean[..., 0] if self.memory else 0.0

    def reference_level(self, lags: Array, series: int) -> Array:
        return np.zeros(series) if self.memory else super().reference_level(lags, series)
