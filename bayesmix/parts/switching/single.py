"""No switching: one regime."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.workspace import LookAhead, Sizes
from bayesmix.kernels import filters
from bayesmix.kernels.plan import SWITCHING, Plan


@dataclass(frozen=True)
class Single(Switching):
    k: int = 1
    name = "none"

    def resized(self, k: int) -> Switching:
        return self

    def driven_by(self, drivers: tuple[str | int, ...]) -> Switching:
        return Undriven(1, drivers)

    def parameters(self, sizes: Sizes) -> list[Parameter]:
        return []

    def join(self, plan: Plan) -> None:
        plan["switching"] = SWITCHING.address(filters.single)

    def following(self, transitions: Array, ahead: LookAhead) -> Array:
        return np.ones((len(transitions), 1))

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        return repeat(np.ones((1, given.dates)))

    def from_flows(self, flows: Array) -> Values:
        return {}


@dataclass(frozen=True)
class Undriven(Single):
    """One regime, among models with drivers. Those have nothing to move, and still stay out of the mean."""

    wanted: tuple[str | int, ...] = ()

    @property
    def drivers(self) -> tuple[str | int, ...]:
        return self.wanted
