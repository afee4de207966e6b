"""A model as a combination of parts."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.emission import Emission
from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.protocols.switching import Switching
from bayesmix.core.protocols.variance import Variance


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
        return Specification(self.switching, self.emission, self.shared)

    def smaller(self) -> "Specification":
        """The parts without the last regime."""
        return Specification(self.switching.resized(self.k - 1), self.emission.smaller(), self.shared)

    def counterpart(self) -> "Specification":
        """The nearest model whose M-step is a weighted regression; itself if it is one."""
        emission = self.emission.counterpart()
        return self if emission == self.emission else Specification(self.switching, emission, self.shared)
