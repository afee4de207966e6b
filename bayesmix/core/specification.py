"""A model as a combination of parts."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from bayesmix.core.protocols.emission import Emission
from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.protocols.switching import Switching
from bayesmix.core.protocols.variance import Variance


@dataclass(frozen=True)
class Specification:
    switching: Switching
    emission: Emission
    shared: frozenset[str] = frozenset()
    regimes: tuple[str, ...] | None = None  # their names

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
        """Groups of regimes whose labels can be swapped without changing the model."""
        groups: dict[Hashable, list[int]] = {}
        for regime, kind in enumerate(zip(self.switching.alike(), self.mean.orders, self.laws, strict=True)):
            groups.setdefault(kind, []).append(regime)
        return list(groups.values())

    def smaller(self) -> "Specification":
        """Without the last regime."""
        return replace(self, switching=self.switching.resized(self.k - 1), emission=self.emission.smaller())

    def counterpart(self) -> "Specification":
        """The nearest model whose M-step is a weighted regression; itself if it is one."""
        return replace(self, emission=self.emission.counterpart())
