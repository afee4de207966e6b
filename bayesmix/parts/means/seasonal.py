"""The seasons' effects as a parameter."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.data.prepared import Units
from bayesmix.parts.switching.effects import ZeroSum

_PRIOR = Prior("Normal", {"mu": 0.0, "sigma": lambda units: units.spread}, "Normal(0, sd(y)), less their mean")


def _units(_values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale


def seasonal_effects(slots: Array) -> Parameter:
    """`slots` are (regime, season, series), for all seasons but the last."""
    slots = np.pad(slots, ((0, 0), (0, 1), (0, 0)), constant_values=-1)
    labels = {"season": range(1, slots.shape[1] + 1)}
    return Seasonal("seasonal", slots, ("season", "series"), _PRIOR, affine=_units, shared=True, labels=labels)


class Seasonal(ZeroSum):
    """(1, season, series). The last season's entries have no place in the kernels, but are reported."""

    @cached_property
    def present(self) -> Array:
        return np.ones(self.shape, bool)

    @property
    def most_parents(self) -> int:
        return self.shape[1] - 1

    def holding(self, held: Array) -> Self:
        try:
            return super().holding(held)
        except ValueError:
            raise ValueError(f"{self.name} sums to 0, so fix a series' effects in all seasons or in none.") from None

    def check(self, values: Values) -> str | None:
        return super().check(values) and "sum to 0 over the seasons"

    def by_regime(self, value: Array) -> Any:
        return None
