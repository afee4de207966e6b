"""`Setting`: all that a forecast depends on but chance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Self

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.paths import Origin, Paths, given_course, onward_course, walk
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.workspace import Blocks
from bayesmix.data.prepared import Data


@dataclass(frozen=True, eq=False)
class Setting:
    layout: Layout
    data: Data
    thetas: Array
    origin: Origin
    regressors: Array  # (step, regressor), standardised
    reach: Reach
    scenario: Array | None = None  # each step's regime, if it is given

    def __len__(self) -> int:
        return len(self.thetas)

    @property
    def steps(self) -> int:
        return len(self.regressors)

    @cached_property
    def blocks(self) -> Blocks:
        return self.layout.blocks(self.thetas)

    def at(self, draws: slice | Array) -> Self:
        return replace(self, thetas=self.thetas[draws], origin=self.origin.at(draws))

    @property
    def regimes_met(self) -> Array:
        """Those that a path may be in."""
        return np.arange(self.layout.k) if self.scenario is None else np.unique(self.scenario)

    @property
    def first_states(self) -> Array:
        """(draw, state): the first step's probabilities. A scenario also tells of the past regimes in a state."""
        if self.scenario is None:
            return self.origin.states
        regime_of_state = np.arange(self.layout.states) // (self.layout.states // self.layout.k)
        kept = self.origin.states * (regime_of_state == self.scenario[0])
        return kept / kept.sum(axis=1, keepdims=True)

    def moves(self) -> Iterator[Array]:
        """(draw, regime, next regime): the transitions from each step but the last."""
        transition = self.blocks.transition
        if self.scenario is None:
            return repeat(transition, self.steps - 1)
        return (np.broadcast_to(np.eye(self.layout.k)[regime], transition.shape) for regime in self.scenario[1:])

    def shares(self) -> Iterator[Array]:
        """(draw, regime): each step's probabilities."""
        now = self.first_states.reshape(len(self), self.layout.k, -1).sum(axis=2)
        yield now
        for move in self.moves():
            now = np.einsum("nj,nji->ni", now, move)
            yield now

    def expected_variances(self) -> Iterator[Array] | None:
        """E[the variance recursion ; regime], (draw, regime), for each step. None if only paths can tell."""
        emission, first = self.layout.spec.emission, self.origin.variances
        if self.scenario is None:
            return emission.expected_variances(self.blocks, first, self.shares())
        return emission.expected_variances_along(self.blocks, first, self.shares())

    def simulate(self, paths: int, rng: np.random.Generator) -> Paths:
        """With values in the user's units."""
        if self.scenario is None:
            course = onward_course(self.layout, self.thetas, self.origin, self.steps, paths, rng)
        else:
            course = given_course(self.first_states, self.scenario, paths, rng)
        simulated = walk(self.layout, self.thetas, self.origin, course, self.regressors, rng, self.reach)
        return simulated._replace(values=self.data.to_user(simulated.values))
