"""The drivers' effects as parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.data.prepared import Units
from bayesmix.kernels.space import REST, Space

EFFECT_PRIOR = Prior("Normal", {"mu": 0.0, "sigma": 1.5}, "Normal(0, 1.5 / sd(driver))")


def effect_units(drivers: int, _values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, 1 / units.side_scale[-drivers:]


class ZeroSum(Parameter):
    """(1, regime, driver), summing to 0 over the regimes. The last regime's entries follow from the others'."""

    @property
    def _last(self) -> Array:
        return np.broadcast_to((np.arange(self.shape[1]) == self.shape[1] - 1)[:, None], self.shape)

    @property
    def varies(self) -> Array:
        return ~self._last & ~self.is_held

    def completed(self, value: Any) -> Any:
        others = value * ~self._last
        return others - others.sum(axis=-2, keepdims=True) * self._last

    def from_independent(self, raw: Any) -> Any:
        """The regimes are alike under it: it is k independent values less their mean, made of k - 1."""
        k, free = self.shape[1], raw * ~self._last
        return free - free.sum(axis=-2, keepdims=True) * (1 - k**-0.5) / (k - 1)

    def to_independent(self, value: Any) -> Any:
        k, free = self.shape[1], value * ~self._last
        return free + free.sum(axis=-2, keepdims=True) * (k**0.5 - 1) / (k - 1)

    def holding(self, held: Array) -> Self:
        free = np.isnan(held)
        held = np.where(free & (free.sum(axis=-2, keepdims=True) == 1), -np.nansum(held, axis=-2, keepdims=True), held)
        given = ~np.isnan(held)
        if (given.any(axis=-2) != given.all(axis=-2)).any():
            raise ValueError(f"A mixture's {self.name} sums to 0, so fix a driver's in all regimes or in none.")
        return replace(self, held=held)

    def check(self, values: Values) -> str | None:
        value = values[self.name]
        fine = np.isfinite(value).all() and (np.abs(value.sum(axis=-2)) <= 1e-5 * (1 + np.abs(value).max())).all()
        return None if fine else "sum to 0 over the regimes"

    def tidied(self, value: Array) -> Array:
        return self.completed(value)

    def by_regime(self, value: Array) -> Array:
        return value[..., 0, :, :]

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        *others, last = entries[self.name][0]
        space.kind[last], space.bounds[last] = REST, 0.0
        space.parents[last, : len(others)], space.slopes[last, : len(others)] = np.transpose(others), -1.0
