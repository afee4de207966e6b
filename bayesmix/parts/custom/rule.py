"""A user's switching rule."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.specification import divided
from bayesmix.core.workspace import Sizes
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.custom import rule_kernels
from bayesmix.kernels.plan import LIKELIHOOD, Plan
from bayesmix.parts.custom import descriptions
from bayesmix.parts.custom.parameters import bounds_of, jittered, placed
from bayesmix.parts.switching.markov import Markov
from bayesmix.parts.switching.single import Single


@dataclass(frozen=True, repr=False)
class CustomRule(Switching):
    """Its parameters follow the transition matrix in theta, and the matrix is computed from them."""

    given: descriptions.Rule

    def __repr__(self) -> str:
        return f"CustomRule({self.k}, {self.name!r})"

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def _kernels(self) -> tuple[Kernel, Kernel]:
        return rule_kernels(self.given.odds, bounds_of(self.given.parameters))

    def resized(self, k: int) -> Switching:
        return replace(self, k=k) if k > 1 else Single()

    def width(self, series: int) -> int:
        return self.k * (self.k + len(self.given.parameters))

    def parameters(self, sizes: Sizes) -> list[Parameter]:
        slots = self.k**2 + len(self.given.parameters) * np.arange(self.k)
        return [placed(parameter, slots + position) for position, parameter in enumerate(self.given.parameters)]

    def complete(self, entries: Array) -> None:
        rows = np.array(entries.reshape(-1, entries.shape[-1]), order="C")
        self._kernels[0](self.k, rows)
        entries[...] = rows.reshape(entries.shape)

    def transition(self, rows: Array) -> Array:
        """The matrix, from (regime, parameter)."""
        entries = np.r_[np.zeros(self.k**2), rows.ravel()]
        self.complete(entries)
        return entries[: self.k**2].reshape(self.k, self.k)

    def join(self, plan: Plan) -> None:
        Markov(self.k).join(plan)
        plan["inner_likelihood"] = plan["likelihood"]
        plan["likelihood"] = LIKELIHOOD.address(self._kernels[1])

    def alike(self) -> list[Hashable]:
        return list(_alike(self))

    def contains(self, other: Switching) -> bool:
        return other == self

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        return Markov(self.k).divisions(given, rng)

    def from_flows(self, flows: Array) -> Values:
        """The usual start: the search finds the rest."""
        return {one.name: np.full(self.k, float(one.start)) for one in self.given.parameters}

    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        for one in self.given.parameters:
            values[one.name][regime % len(values[one.name])] = jittered(one, 1, rng)[0]

    def verify(self) -> None:
        """Compile it, and raise if it gives no chain at its parameters' starts."""
        transition = self.transition(np.tile([float(one.start) for one in self.given.parameters], (self.k, 1)))
        if not np.isfinite(transition).all():
            raise ValueError(
                f"The odds of {self.name!r} must be at least 0, and not all 0 from a regime, at its parameters' starts."
            )


@cache
def _alike(rule: CustomRule) -> tuple[int, ...]:
    """For each regime, the first with which it can swap parameters so that the matrix is only relabelled."""
    rng = np.random.default_rng(0)
    rows = np.column_stack([jittered(one, rule.k, rng) for one in rule.given.parameters])
    transition = rule.transition(rows)

    def unchanged_by(order: Array) -> bool:
        return np.allclose(rule.transition(rows[order]), transition[np.ix_(order, order)], equal_nan=True)

    first = {regime: group[0] for group in divided([list(range(rule.k))], unchanged_by) for regime in group}
    return tuple(first[regime] for regime in range(rule.k))
