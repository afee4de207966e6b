"""`Setting`: all that a forecast depends on but chance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.paths import Inputs, Origin, Paths, given_course, onward_course, walk
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.workspace import Blocks, Horizon
from bayesmix.data.differences import undifferenced
from bayesmix.data.prepared import Data


@dataclass(frozen=True, eq=False)
class Setting:
    layout: Layout
    data: Data
    thetas: Array
    origin: Origin
    inputs: Inputs
    reach: Reach
    before: Array  # (draw, row, series): the levels to which the coming differences are added
    imputed: bool = False  # whether the draws differ in their pasts too
    scenario: Array | None = None  # each step's regime, if it is given

    def __len__(self) -> int:
        return len(self.thetas)

    @property
    def steps(self) -> int:
        return len(self.inputs.rows)

    @cached_property
    def blocks(self) -> Blocks:
        return self.layout.blocks(self.thetas)

    def at(self, draws: slice | Array) -> Self:
        return replace(self, thetas=self.thetas[draws], origin=self.origin.at(draws), before=self.before[draws])

    def first_step(self) -> Self:
        inputs = self.inputs._replace(rows=self.inputs.rows[:1])
        return replace(self, inputs=inputs, scenario=None if self.scenario is None else self.scenario[:1])

    @property
    def linear(self) -> bool:
        """Whether moments follow a recursion. If not, only the first step's are exact."""
        return self.steps == 1 or (self.layout.spec.emission.linear and self.moves() is not None)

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

    def first_factors(self) -> Array:
        """(draw, regime, series, series): what the law's own variable is multiplied by at the first step."""
        spec, blocks = self.layout.spec, self.blocks
        stretch = spec.emission.law_variable(blocks.shapes)[1]
        return spec.variance.factors_at(blocks.scales, self.origin.variances) / stretch[..., None, None]

    def moves(self) -> Iterator[Array] | None:
        """(draw, regime, next regime): the transitions into each step but the first; None if only paths can tell."""
        if self.scenario is None:
            return self.layout.spec.switching.onward(self.blocks, self.inputs.drivers(self.layout)[1:])
        shape = self.blocks.transition.shape
        return (np.broadcast_to(np.eye(self.layout.k)[regime], shape) for regime in self.scenario[1:])

    def shares(self) -> Iterator[Array]:
        """(draw, regime): each step's probabilities, for as many steps as are known without paths."""
        now = self.first_states.reshape(len(self), self.layout.k, -1).sum(axis=2)
        yield now
        for move in self.moves() or ():
            now = np.einsum("nj,nji->ni", now, move)
            yield now

    def mean_shares(self, paths: Paths) -> Array:
        """(step, regime): the probabilities over all draws."""
        known = np.array([step.mean(axis=0) for step in self.shares()])
        known /= known.sum(axis=1, keepdims=True)  # so that a certain regime has exactly 1
        counted = paths.regimes[:, len(known) :, None] == np.arange(self.layout.k)
        return np.vstack([known, counted.mean(axis=0)])

    def expected_variances(self) -> Iterator[Array] | None:
        """E[the variance recursion ; regime], (draw, regime), for each step. None if only paths can tell."""
        return self.layout.spec.emission.expected_variances(self.blocks, self.horizon()) if self.linear else None

    def horizon(self) -> Horizon:
        spec, moves, given = self.layout.spec, self.moves() or iter(()), self.scenario is not None
        regressors = self.inputs.side[:, : len(spec.side.variance)]
        return Horizon(self.origin.variances, self.shares(), moves, regressors, given)

    def simulate(self, paths: int, rng: np.random.Generator) -> Paths:
        """With levels as values: differences are undone, and a transform is not."""
        if self.scenario is None:
            course = onward_course(self.layout, self.thetas, self.origin, self.steps, paths, rng)
        else:
            course = given_course(self.first_states, self.scenario, paths, rng)
        simulated = walk(self.layout, self.thetas, self.origin, course, self.inputs, rng, self.reach)
        return simulated._replace(values=undifferenced(self.data.to_user(simulated.values), self.before[course.draw]))
