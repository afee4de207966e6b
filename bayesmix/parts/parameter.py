"""The description of one named parameter: its place in the kernels, its bounds, prior and units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.data.history import Units
from bayesmix.kernels.space import FREE, LINEAR, REST, Space

SMALLEST_PROBABILITY = 1e-9


class Sizes(NamedTuple):
    k: int
    series: int
    regressors: int
    vector: bool


@dataclass(frozen=True)
class Prior:
    """A default prior in standardised units, by its PyMC name, so that describing it needs no PyMC.

    A Beta is stretched over the parameter's bounds, and a positive law starts at `origin`.
    An argument may be a function of the `Units`.
    """

    family: str
    arguments: Mapping[str, Any]
    text: str = ""
    origin: float = 0.0

    def given(self, units: Units) -> dict[str, Any]:
        return {name: value(units) if callable(value) else value for name, value in self.arguments.items()}

    def __str__(self) -> str:
        return self.text or f"{self.family}({', '.join(f'{value:.3g}' for value in self.arguments.values())})"


def unitless(_values: Values, _units: Units) -> tuple[Any, Any]:
    return 0.0, 1.0


@dataclass(frozen=True, eq=False)
class Parameter:
    """Values have axes (regime, *own), with one row if shared and with series axes even for one series."""

    name: str
    slots: Array  # (regime, *own): positions in theta, or -1 where a regime lacks the entry
    dims: tuple[str, ...]  # of the own axes
    prior: Prior
    start: float = 0.0
    bounds: tuple[float, float] = (-np.inf, np.inf)  # where the model is defined
    links: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # each bound gains slope * that parameter
    kind: int = FREE
    searched: tuple[float, float] | None = None  # the part of the bounds that EM searches, if not all
    affine: Callable[[Values, Units], tuple[Any, Any]] = unitless  # user's = shift + factor * standardised
    absent: float = 0.0  # reported where a regime lacks the entry
    shared: bool = False
    closed: bool = False  # whether the bounds themselves are allowed

    @property
    def shape(self) -> tuple[int, ...]:
        return (1 if self.shared else len(self.slots), *self.slots.shape[1:])

    @property
    def present(self) -> Array:
        return (self.slots >= 0).any(axis=0, keepdims=True) if self.shared else self.slots >= 0

    def limits(self, values: Values) -> tuple[Any, Any]:
        """The bounds, given the standardised values of the parameters before this one."""
        lower, upper = self.bounds
        for parent, (down, up) in self.links.items():
            lower = lower + down * values[parent] if down else lower
            upper = upper + up * values[parent] if up else upper
        return lower, upper

    def extremes(self) -> Array:
        """(2, *shape): the least and greatest value of each entry, whatever the other parameters and the units."""
        least = self.bounds[0] + sum(min(down, 0.0) for down, _ in self.links.values())  # parents are at most 1
        return np.stack([np.full(self.shape, least), np.full(self.shape, self.bounds[1])])

    def to_user(self, values: Values, units: Units) -> Any:
        shift, factor = self.affine(values, units)
        return shift + factor * values[self.name]

    def to_standard(self, value: Any, earlier: Values, units: Units) -> Any:
        shift, factor = self.affine(earlier, units)
        return (value - shift) / factor

    def check(self, values: Values) -> str | None:
        """The rule that the standardised values break, if any."""
        lower, upper = self.limits(values)
        value, slack = values[self.name], 1e-9 if self.closed else -1e-300
        if ((np.isfinite(value) & (value - lower >= -slack) & (upper - value >= -slack)) | ~self.present).all():
            return None
        if self.links:
            return "be at least 0 (for gamma: at least -alpha) and keep alpha + gamma / 2 + beta below 1"
        return "be finite" if self.kind == FREE else f"lie between {lower:g} and {upper:g}"

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        """Write this parameter's part of the optimiser's space."""
        own = entries[self.name]
        placed = self.slots >= 0
        space.gather[self.slots[placed]] = np.broadcast_to(own, self.slots.shape)[placed]
        space.sign[self.slots[placed]] = 1.0
        space.kind[own[self.present]] = self.kind
        space.bounds[own] = self.searched or self.bounds
        for column, (parent, slopes) in enumerate(self.links.items()):
            space.parents[own, column] = entries[parent]
            space.slopes[own, column] = slopes


class Simplex(Parameter):
    """Probabilities that sum to 1 along the last axis."""

    def check(self, values: Values) -> str | None:
        value = values[self.name]
        fine = (value >= 0).all() and np.allclose(value.sum(axis=-1), 1, rtol=0, atol=1e-5)
        return None if fine else "hold probabilities that sum to 1" + (" in each row" if len(self.dims) > 1 else "")

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        own = entries[self.name].reshape(-1, self.shape[-1])
        k = own.shape[1]
        for j in range(k):
            space.kind[own[:, j]] = LINEAR if j < k - 1 else REST
            space.bounds[own[:, j]] = SMALLEST_PROBABILITY, 1 - (k - 1 - j) * SMALLEST_PROBABILITY
            space.parents[own[:, j], :j] = own[:, :j]
            space.slopes[own[:, j], :j] = 0.0, -1.0
