"""How the regime moves. Every rule is a transition matrix to the kernels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.kernels import filters
from bayesmix.kernels.simulation import draw_regimes
from bayesmix.kernels.space import LINEAR, Space
from bayesmix.parts.parameter import SMALLEST_PROBABILITY, Parameter, Prior, Simplex


@dataclass(frozen=True)
class Switching:
    """No switching: one regime."""

    k: int = 1
    ordered: ClassVar[bool] = False  # whether regimes come in time order, and so cannot be relabelled
    persistent: ClassVar[bool] = False

    def resized(self, k: int) -> "Switching":
        return type(self)(k) if k > 1 else Switching()

    def filter(self, states: int) -> Any:
        return filters.single

    def parameters(self) -> list[Parameter]:
        return []

    def from_flows(self, flows: Array) -> Values:
        """Parameters from the expected number of moves between each pair of regimes."""
        return {}

    def initial(self, transitions: Array) -> Array:
        """The first date's probabilities, for a stack of transition matrices."""
        return self.long_run(transitions)

    def long_run(self, transitions: Array) -> Array:
        system = np.swapaxes(np.eye(self.k) - transitions + 1, -1, -2)
        return np.linalg.solve(system, np.ones((*system.shape[:-1], 1)))[..., 0].clip(0, 1)

    def draw(self, transitions: Array, n: int, rng: np.random.Generator) -> Array:
        """A whole path of regimes for each transition matrix."""
        first = categorical(self.initial(transitions), rng)
        return draw_regimes(transitions, np.arange(len(first)), first, rng.random((len(first), n)))


def categorical(probabilities: Array, rng: np.random.Generator) -> Array:
    """One draw for each row."""
    return (rng.random((len(probabilities), 1)) >= probabilities.cumsum(axis=1)[:, :-1]).sum(axis=1)


@dataclass(frozen=True)
class Independent(Switching):
    def filter(self, states: int) -> Any:
        return filters.independent

    def parameters(self) -> list[Parameter]:
        prior = Prior("Dirichlet", {"a": np.full(self.k, 3.0)}, "Dirichlet(3, ..., 3)")
        slots = np.arange(self.k**2).reshape(self.k, self.k)
        return [Simplex("weight", slots, ("regime",), prior, 1 / self.k, (0, 1), shared=True)]

    def from_flows(self, flows: Array) -> Values:
        return {"weight": flows.sum(axis=0)[None] / flows.sum()}


@dataclass(frozen=True)
class Markov(Switching):
    persistent = True

    def filter(self, states: int) -> Any:
        return filters.markov_pair if states == 2 else filters.markov

    def parameters(self) -> list[Parameter]:
        prior = Prior("Dirichlet", {"a": 1.0 + 3.0 * np.eye(self.k)}, "each row Dirichlet: 4 to stay, 1 for each move")
        slots = np.arange(self.k**2).reshape(1, self.k, self.k)
        return [Simplex("transition", slots, ("regime", "next_regime"), prior, 1 / self.k, (0, 1), shared=True)]

    def from_flows(self, flows: Array) -> Values:
        return {"transition": (flows / flows.sum(axis=1, keepdims=True))[None]}


class _Stay(Parameter):
    """The diagonal of a one-way chain; the entry to its right is the complement."""

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        space.gather[self.slots + 1] = entries[self.name]
        space.sign[self.slots + 1], space.base[self.slots + 1] = -1.0, 1.0


@dataclass(frozen=True)
class ChangePoint(Switching):
    ordered = True
    persistent = True

    def filter(self, states: int) -> Any:
        return filters.change_point

    def parameters(self) -> list[Parameter]:
        k = self.k
        prior = Prior("Beta", {"alpha": lambda units: units.dates / k, "beta": 1.0}, "Beta(dates / k, 1)")
        slots, searched = np.arange(k - 1)[None] * (k + 1), (SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)
        return [_Stay("stay", slots, ("break",), prior, 0.9, (0, 1), kind=LINEAR, searched=searched, shared=True)]

    def from_flows(self, flows: Array) -> Values:
        return {"stay": (np.diag(flows) / flows.sum(axis=1))[None, :-1]}

    def initial(self, transitions: Array) -> Array:
        return np.broadcast_to(np.eye(self.k)[0], transitions.shape[:-1])

    def long_run(self, transitions: Array) -> Array:
        return np.broadcast_to(np.eye(self.k)[-1], transitions.shape[:-1])

    def draw(self, transitions: Array, n: int, rng: np.random.Generator) -> Array:
        """Paths given that they end in the last segment."""
        if n < self.k:
            raise ValueError(f"n must be at least {self.k}, to visit every segment, not {n}.")
        paths = np.zeros((len(transitions), n), np.int64)
        for path, transition in zip(paths, transitions, strict=True):
            log_stay = np.log(np.diag(transition).clip(1e-300))
            # reach[j][m]: the log probability, up to a constant, of ending in the last with m dates left to enter j
            reach, steps = [np.where(np.arange(n + 1) > 0, 0.0, -np.inf)], np.arange(n + 1)
            for rate in log_stay[-2:0:-1]:
                summed = np.logaddexp.accumulate(reach[0] - rate * steps) + rate * steps
                reach.insert(0, np.r_[-np.inf, summed[:-1]])
            left = n
            for rate, onward in zip(log_stay[:-1], reach, strict=True):
                scores = onward[:left] + rate * (left - 1 - steps[:left])
                left = int((scores + rng.gumbel(size=left)).argmax())
                path[n - left :] += 1
        return paths
