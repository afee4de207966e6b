"""A parameter that takes a share of a variance's persistence, lag by lag."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, unitless
from bayesmix.data.prepared import Units
from bayesmix.kernels.space import Space


@dataclass(frozen=True, eq=False)
class Share(Parameter):
    """Several lags lie on its last axis. The lower bound is each lag's, and the upper bound is their sum's.

    So a lag lies between its lower bound and what the lags before it leave. A link moves the lower bound with the
    parent's same lag, and the upper bound with the sum of the parent's lags.
    """

    lags: int = 1
    parent_lags: Mapping[str, int] = field(default_factory=dict)  # how many each linked parameter has

    @property
    def is_plain(self) -> bool:
        """Whether the earlier parameters alone give its bounds, in the user's units too."""
        return self.lags == 1 and self.affine is unitless

    @property
    def stages(self) -> list[Any]:
        return list(np.eye(self.lags)) if self.lags > 1 else super().stages

    @property
    def most_parents(self) -> int:
        return max(sum(self.parent_lags.values()) + self.lags - 1, super().most_parents)

    def total(self, value: Array) -> Array:
        return value.sum(axis=-1) if self.lags > 1 else value

    def _kept(self) -> Any:
        """What each lag leaves for the later ones: their held values, or else their lower bounds."""
        if self.lags == 1:
            return 0.0
        least = np.where(self.is_held, np.asarray(self.held, float), self.bounds[0] + self.squeeze[0])
        return least @ np.tri(self.lags, k=-1)

    def room(self, values: Values) -> tuple[Any, Any]:
        """The bounds if the lags before each were 0."""
        lower, upper = self.bounds[0] + self.squeeze[0], self.bounds[1] + self.squeeze[1] - self._kept()
        for parent, (down, up) in self.links.items():
            total = values[parent].sum(axis=-1) if self.parent_lags[parent] > 1 else values[parent]
            lower = lower + down * values[parent] if down else lower
            upper = upper + up * (total[..., None] if self.lags > 1 else total)
        return lower, upper

    def taken(self, value: Any) -> Any:
        """For each lag, the sum of those before it."""
        return (value[..., None, :] * np.tri(self.lags, k=-1)).sum(axis=-1) if self.lags > 1 else 0.0

    def limits(self, values: Values) -> tuple[Any, Any]:
        """If it has lags, `values` must have this parameter too."""
        lower, upper = self.room(values)
        return lower, upper - self.taken(values[self.name]) if self.lags > 1 else upper

    def from_shares(self, shares: Any, earlier: Values, units: Units) -> Any:
        """The standardised value whose lags each take such a share of their range. It may be symbolic."""
        (lower, upper), value = self.room(earlier), np.zeros(self.shape)
        for stage in self.stages:
            own = lower + (upper - self.taken(value) - lower) * shares
            value = value + stage * (own if self.held is None else self.merged(own, earlier, units))
        return value

    def extremes(self) -> Array:
        ends = super().extremes()
        ends[1] -= np.minimum(self._kept(), 0.0)
        return ends

    def check(self, values: Values) -> str | None:
        return super().check(values) and self.rule

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        if max([self.lags, *self.parent_lags.values()]) == 1:
            super().describe(space, entries)
            return
        Parameter.describe(replace(self, links={}), space, entries)
        space.bounds[entries[self.name], 1] -= self._kept()
        for regime, own in enumerate(entries[self.name].reshape(-1, self.lags)):
            for lag, entry in enumerate(own):
                slopes = dict.fromkeys(own[:lag], (0.0, -1.0))
                for parent, (down, up) in self.links.items():
                    theirs = np.ravel(entries[parent][regime % len(entries[parent])])
                    slopes |= {other: (down * (place == lag), up) for place, other in enumerate(theirs)}
                for column, (other, pair) in enumerate(slopes.items()):
                    space.parents[entry, column], space.slopes[entry, column] = other, pair
