"""The description of one named parameter: its place in the kernels, its bounds, prior and units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.data.prepared import Units
from bayesmix.kernels.space import FIXED, FREE, LINEAR, LOG, REST, Space

SMALLEST_PROBABILITY = 1e-9
EDGE = 1e-6  # of a parameter's range: an estimate this close to an end is on the boundary

type Labels = Sequence[Any] | Callable[[tuple[str, ...]], Sequence[Any]]
"""Those along a dimension, or a function that makes them from the series' names."""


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


SCALE_PRIOR = Prior("InverseGamma", {"alpha": 2.0, "beta": 1.0}, "InverseGamma(2, s)")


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
    lacking: str = "past each regime's order"  # where that is, in words
    shared: bool = False
    closed: bool = False  # whether the bounds themselves are allowed
    rule: str = ""  # what linked bounds demand, in words that follow "must"
    rank: int = 0  # its place in tables, among the parameters of its part
    looseness: float = 1.0  # its sampling variance in the optimiser's coordinates, against the usual
    held: Array | None = None  # values that the user has fixed, in the user's units; NaN where an entry is free
    labels: Mapping[str, Labels] = field(default_factory=dict)  # of any own dimension that is not just counted
    squeeze: tuple[Any, Any] = (0.0, 0.0)  # what each entry's bounds gain, to leave room for later held entries

    @property
    def shape(self) -> tuple[int, ...]:
        return (1 if self.shared else len(self.slots), *self.slots.shape[1:])

    @cached_property
    def present(self) -> Array:
        return (self.slots >= 0).any(axis=0, keepdims=True) if self.shared else self.slots >= 0

    @property
    def most_parents(self) -> int:
        """How many entries the bounds of one of its own may depend on, if that is more than there are regimes."""
        return 2

    @property
    def is_held(self) -> Array:
        return np.zeros(self.shape, bool) if self.held is None else ~np.isnan(self.held)

    @property
    def varies(self) -> Array:
        """The entries that exist and are not held."""
        return self.present & ~self.is_held

    @property
    def stages(self) -> list[Any]:
        """Masks of its entries, in an order in which each one's bounds depend only on those before."""
        return [1.0]

    def total(self, value: Array) -> Array:
        """What its upper bound applies to."""
        return value

    def holding(self, held: Array) -> Self:
        """With these entries fixed, and any others that they determine."""
        return replace(self, held=np.where(self.present, held, np.nan))

    def held_standard(self, earlier: Values, units: Units) -> Any:
        """The held entries in standardised units; anything finite in the others."""
        return self.to_standard(np.nan_to_num(np.asarray(self.held)), earlier, units)

    def merged(self, free: Any, earlier: Values, units: Units) -> Any:
        """The standardised value, from one that was made as if no entry were held. It may be symbolic."""
        return free * self.varies + self.held_standard(earlier, units) * self.is_held

    def released(self, value: Any) -> Any:
        """A value that `merged` turns into this one, and that is valid if no entry is held."""
        return value

    def from_independent(self, raw: Any) -> Any:
        """Its standardised value, from independent draws of its default prior. It is linear, and may be symbolic."""
        return raw

    def to_independent(self, value: Any) -> Any:
        return value

    def completed(self, value: Any) -> Any:
        """With any entries that follow from the others. It may be symbolic."""
        return value

    def by_regime(self, value: Array) -> Array | None:
        """(..., regime, *own) to sort the regimes by, or None if they do not differ in it."""
        return None if self.shared else value

    @property
    def shown(self) -> Array:
        """Which entries get a row in a summary."""
        return self.present

    def limits(self, values: Values) -> tuple[Any, Any]:
        """The bounds, given the standardised values of the parameters before this one."""
        lower, upper = self.bounds[0] + self.squeeze[0], self.bounds[1] + self.squeeze[1]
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
        within = np.isfinite(value) & (value - lower >= -slack) & (upper - value >= -slack)
        if (within | ~self.present).all():
            return None
        if self.links or np.ndim(lower) or np.ndim(upper):  # the bounds depend on other parameters
            return self.rule
        return "be finite" if self.kind == FREE else f"lie between {lower:g} and {upper:g}"

    def admitted(self, value: Array) -> Array:
        """A start within its bounds, moved if it breaks a rule that those do not express."""
        return value

    def tidied(self, value: Array) -> Array:
        """A user's value that passed `check`, without the rounding that it allows."""
        return value

    def at_an_end(self, value: Array, pinned: Array) -> Array:
        """Which entries are on a boundary, given those whose optimiser's coordinates are."""
        return pinned

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        """Write this parameter's part of the optimiser's space."""
        own = entries[self.name]
        placed = self.slots >= 0
        space.gather[self.slots[placed]] = np.broadcast_to(own, self.slots.shape)[placed]
        space.sign[self.slots[placed]] = 1.0
        space.kind[own[self.present]] = self.kind
        for side, end in enumerate(self.searched or self.bounds):
            space.bounds[own, side] = end + self.squeeze[side]
        for column, (parent, slopes) in enumerate(self.links.items()):
            space.parents[own, column] = entries[parent]
            space.slopes[own, column] = slopes


class Simplex(Parameter):
    """Probabilities that sum to 1 along the last axis."""

    def check(self, values: Values) -> str | None:
        value = values[self.name]
        fine = (value >= 0).all() and np.allclose(value.sum(axis=-1), 1, rtol=0, atol=1e-5)
        return None if fine else "hold probabilities that sum to 1" + (" in each row" if len(self.dims) > 1 else "")

    def tidied(self, value: Array) -> Array:
        sums = value.sum(axis=-1, keepdims=True)
        return value / sums if np.abs(sums - 1).max() > 1e-14 else value

    def at_an_end(self, value: Array, pinned: Array) -> Array:
        """A probability that takes all that is left is not itself at an end."""
        return np.minimum(value, 1 - value) < EDGE

    def _left(self) -> Array:
        """The probability that the held entries leave in each row."""
        return 1 - np.where(self.is_held, np.asarray(self.held, float), 0.0).sum(axis=-1, keepdims=True)

    def holding(self, held: Array) -> Self:
        left, free = 1 - np.nansum(held, axis=-1, keepdims=True), np.isnan(held)
        left = np.where(np.abs(left) < 1e-12, 0.0, left)
        determined = free & ((free.sum(axis=-1, keepdims=True) == 1) | (left <= 0))
        return replace(self, held=np.where(determined, left, held))

    def merged(self, free: Any, earlier: Values, units: Units) -> Any:
        """The free entries keep their proportions, which under a Dirichlet are Dirichlet again."""
        own = free * self.varies
        total = own.sum(axis=-1, keepdims=True) + ~self.varies.any(axis=-1, keepdims=True)
        return self._left() * own / total + self.held_standard(earlier, units)

    def released(self, value: Any) -> Any:
        share = self.varies.mean(axis=-1, keepdims=True)
        return self.is_held / self.shape[-1] + value * (self.varies * share / self._left().clip(1e-300))

    def by_regime(self, value: Array) -> Array | None:
        """A mixture's weights, or a chain's probabilities of staying."""
        return value[..., 0, :] if len(self.dims) == 1 else np.diagonal(value[..., 0, :, :], axis1=-2, axis2=-1)

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        k = self.shape[-1]
        for row, free, left in zip(
            entries[self.name].reshape(-1, k), self.varies.reshape(-1, k), self._left().flat, strict=True
        ):
            own = row[free]
            for j, entry in enumerate(own):
                later = len(own) - 1 - j
                space.kind[entry] = LINEAR if later else REST
                space.bounds[entry] = SMALLEST_PROBABILITY, left - later * SMALLEST_PROBABILITY
                space.parents[entry, :j], space.slopes[entry, :j] = own[:j], (0.0, -1.0)


class Cholesky(Parameter):
    """A covariance matrix to the user, and its Cholesky factor in standardised units."""

    @cached_property
    def present(self) -> Array:
        return np.ones(self.shape, bool)

    @property
    def shown(self) -> Array:
        return self.present & np.tri(self.shape[-1], dtype=bool)

    def holding(self, held: Array) -> Self:
        held = np.where(np.isnan(held), held.mT, held)
        given = ~np.isnan(held)
        if (given.any(axis=(1, 2)) != given.all(axis=(1, 2))).any():
            raise ValueError(f"{self.name} can be fixed only as a whole matrix, in each regime or in none.")
        return replace(self, held=held)

    def held_standard(self, earlier: Values, units: Units) -> Any:
        d = self.shape[-1]
        filled = np.where(self.is_held, np.asarray(self.held), np.eye(d))
        return self.to_standard(filled, earlier, Units.identity(d, 0)) / units.scale[:, None]

    def extremes(self) -> Array:
        ends = super().extremes()
        ends[0] = np.where(np.eye(self.shape[-1], dtype=bool), 0.0, -np.inf)
        return ends

    def to_user(self, values: Values, units: Units) -> Any:
        factor = values[self.name] * units.scale[:, None]
        return factor @ factor.mT

    def to_standard(self, value: Any, earlier: Values, units: Units) -> Any:
        scaled = value / np.outer(units.scale, units.scale)
        try:
            return np.linalg.cholesky(scaled) if np.allclose(scaled, scaled.mT) else value * np.nan
        except np.linalg.LinAlgError:
            return value * np.nan

    def check(self, values: Values) -> str | None:
        return None if np.isfinite(values[self.name]).all() else "be symmetric and positive definite"

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        own, d = entries[self.name], self.shape[-1]
        space.kind[own[:, *np.triu_indices(d, 1)]] = FIXED
        space.kind[own[:, range(d), range(d)]] = LOG
