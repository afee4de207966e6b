"""A Markov chain with a free transition matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior, Simplex
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.workspace import Sizes
from bayesmix.kernels import filters
from bayesmix.kernels.plan import SWITCHING, Plan
from bayesmix.parts.switching.divisions import Divider
from bayesmix.parts.switching.driven import DrivenMarkov
from bayesmix.parts.switching.independent import Independent
from bayesmix.parts.switching.single import Single


@dataclass(frozen=True)
class Markov(Switching):
    name = "markov"

    def resized(self, k: int) -> Switching:
        return Markov(k) if k > 1 else Single()

    def driven_by(self, drivers: tuple[str | int, ...]) -> Switching:
        return DrivenMarkov(self.k, self, drivers)

    def parameters(self, sizes: Sizes) -> list[Parameter]:
        prior = Prior("Dirichlet", {"a": 1.0 + 3.0 * np.eye(self.k)}, "each row Dirichlet: 4 to stay, 1 for each move")
        slots = np.arange(self.k**2).reshape(1, self.k, self.k)
        return [Simplex("transition", slots, ("regime", "next_regime"), prior, 1 / self.k, (0, 1), shared=True)]

    def join(self, plan: Plan) -> None:
        plan["switching"] = SWITCHING.address(filters.markov_pair if plan["states"] == 2 else filters.markov)

    def contains(self, other: Switching) -> bool:
        return other.name in (self.name, Independent.name)

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        return iter(Divider(self.k, given, rng, lasting=True))

    def from_flows(self, flows: Array) -> Values:
        return {"transition": (flows / flows.sum(axis=1, keepdims=True))[None]}

    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        if rng.random() < 0.6:
            towards = np.eye(self.k) if rng.random() < 0.5 else rng.dirichlet(np.ones(self.k), self.k)
            values["transition"] += rng.uniform(0.3, 0.97) * (towards - values["transition"])


RULE = Markov(2)
