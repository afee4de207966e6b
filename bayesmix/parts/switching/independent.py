"""A mixture: the regime is drawn afresh at each date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior, Simplex
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.workspace import LookAhead, Sizes
from bayesmix.kernels import filters
from bayesmix.kernels.plan import SWITCHING, Plan
from bayesmix.parts.switching.divisions import Divider
from bayesmix.parts.switching.driven import DrivenMixture
from bayesmix.parts.switching.single import Single


@dataclass(frozen=True)
class Independent(Switching):
    name = "independent"

    def resized(self, k: int) -> Switching:
        return Independent(k) if k > 1 else Single()

    def driven_by(self, drivers: tuple[str | int, ...]) -> Switching:
        return DrivenMixture(self.k, self, drivers)

    def parameters(self, sizes: Sizes) -> list[Parameter]:
        prior = Prior("Dirichlet", {"a": np.full(self.k, 3.0)}, "Dirichlet(3, ..., 3)")
        slots = np.arange(self.k**2).reshape(self.k, self.k)
        return [Simplex("weight", slots, ("regime",), prior, 1 / self.k, (0, 1), shared=True)]

    def join(self, plan: Plan) -> None:
        plan["switching"] = SWITCHING.address(filters.independent)

    def following(self, transitions: Array, ahead: LookAhead) -> Array:
        return self.long_run(transitions)

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        return iter(Divider(self.k, given, rng, lasting=False))

    def from_flows(self, flows: Array) -> Values:
        return {"weight": flows.sum(axis=0)[None] / flows.sum()}


RULE = Independent(2)
