"""A model as a combination of parts."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.emission import BORROWED, Ascent, Emission
from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.protocols.switching import Switching
from bayesmix.core.protocols.variance import Variance
from bayesmix.data.preparation import Preparation
from bayesmix.data.side import Side


def divided(groups: list[list[int]], unchanged_by: Callable[[Array], bool]) -> list[list[int]]:
    """Groups of regimes, divided wherever the order that swaps two members changes something."""
    k, found = sum(map(len, groups)), []

    def swaps(i: int, j: int) -> bool:
        order = np.arange(k)
        order[[i, j]] = j, i
        return i == j or unchanged_by(order)

    for rest in groups:
        while rest:
            found.append([j for j in rest if swaps(rest[0], j)])
            rest = [j for j in rest if j not in found[-1]]
    return found


@dataclass(frozen=True)
class Specification:
    switching: Switching
    emission: Emission
    shared: frozenset[str] = frozenset()
    regimes: tuple[str, ...] | None = None  # their names
    sort_by: str | None = None
    fixed: tuple[tuple[str, Any], ...] = ()  # a parameter's name or an entry's label, with its value: see held.py
    preparation: Preparation = field(default_factory=Preparation)

    @property
    def k(self) -> int:
        return self.switching.k

    @property
    def mean(self) -> Mean:
        return self.emission.mean

    @property
    def variance(self) -> Variance:
        return self.emission.variance

    @property
    def laws(self) -> tuple[Law, ...]:
        return self.emission.laws

    @property
    def vector(self) -> bool:
        """Whether data and labelled results have a series dimension."""
        return self.emission.vector

    @property
    def side(self) -> Side:
        return Side(self.variance.regressors, self.switching.drivers)

    @property
    def lags(self) -> int:
        """How many first values the likelihood conditions on."""
        return max(self.mean.lags, self.side.lags)

    @property
    def states(self) -> int:
        return self.k ** (self.mean.memory + 1)

    @property
    def exchangeable(self) -> list[list[int]]:
        """Groups of regimes whose labels can be swapped without changing the parts."""
        groups: dict[Hashable, list[int]] = {}
        for regime, kind in enumerate(zip(self.switching.alike(), self.mean.orders, self.laws, strict=True)):
            groups.setdefault(kind, []).append(regime)
        return list(groups.values())

    def bare(self) -> "Specification":
        """The parts alone, without names, an order or held entries."""
        return Specification(self.switching, self.emission, self.shared, preparation=self.preparation)

    def smaller(self) -> "Specification":
        """The parts without the last regime."""
        return replace(self.bare(), switching=self.switching.resized(self.k - 1), emission=self.emission.smaller())

    def simpler(self) -> list["Specification"]:
        """The models with as many regimes that it contains, each with one simpler part."""
        found = [replace(self.bare(), emission=emission) for emission in self.emission.simpler()]
        rule = self.switching.simpler()
        return found if rule is None else [replace(self.bare(), switching=rule), *found]

    def counterpart(self) -> "Specification":
        """The nearest model whose M-step is a weighted regression; itself if it is one."""
        switching, emission = self.switching.counterpart(), self.emission.counterpart()
        if (switching, emission) == (self.switching, self.emission):
            return self
        return replace(self.bare(), switching=switching, emission=emission)

    @property
    def ascent(self) -> Ascent:
        return self.emission.ascent if self.switching.counterpart() == self.switching else BORROWED
