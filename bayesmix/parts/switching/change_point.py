"""Chib's (1998) change points: segments in time order, from the first to the last."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import SMALLEST_PROBABILITY, Parameter, Prior
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.workspace import LookAhead, Sizes, Workspace
from bayesmix.data.stretches import SHORTEST
from bayesmix.kernels import filters
from bayesmix.kernels.plan import SPARE, SWITCHING, Plan
from bayesmix.kernels.space import LINEAR, Space
from bayesmix.parts.switching.divisions import blurred
from bayesmix.parts.switching.segmentations import breaks_around_stretches, varied_breaks
from bayesmix.parts.switching.single import Single


class _Stay(Parameter):
    """The diagonal of a one-way chain; the entry to its right is the complement."""

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        space.gather[self.slots + 1] = entries[self.name]
        space.sign[self.slots + 1], space.base[self.slots + 1] = -1.0, 1.0


@dataclass(frozen=True)
class NoBreak(Single):
    def driven_by(self, drivers: tuple[str | int, ...]) -> Switching:
        return ChangePoint(2).driven_by(drivers)

    def breaks(self, run: Workspace) -> Array:
        return np.empty((0, run.dates))


@dataclass(frozen=True)
class ChangePoint(Switching):
    name = "change-point"
    longest_searched = np.inf  # an excerpt would have other breaks
    forecast_notes = ("This forecast continues the last segment: it assumes no new break.",)
    stretch_advice = "For the break dates, allow a segment for each stretch."

    def resized(self, k: int) -> Switching:
        return ChangePoint(k) if k > 1 else NoBreak()

    def parameters(self, sizes: Sizes) -> list[Parameter]:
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

    def join(self, plan: Plan) -> None:
        plan["switching"] = SWITCHING.address(filters.change_point)

    def alike(self) -> list[Hashable]:
        return list(range(self.k))

    @property
    def fewest_dates(self) -> int:
        return self.k

    def final(self) -> Array:
        return np.eye(self.k)[-1]

    def lasting(self) -> Array:
        return np.array([self.k - 1])

    def following(self, transitions: Array, ahead: LookAhead) -> Array:
        return np.array(self.long_run(transitions))

    def later_terms(self, run: Workspace) -> Array:
        return run.table[-1]

    def draw(self, transitions: Array, n: int, rng: np.random.Generator, lead_in: int = 0) -> Array:
        """Paths given that they end in the last segment. The lead-in belongs to the first."""
        if n < self.k:
            raise ValueError(f"n must be at least {self.k}, to visit every segment, not {n}.")
        paths = np.array([_segments(np.diag(transition), n, rng) for transition in transitions])
        return np.pad(paths, ((0, 0), (lead_in, 0)))

    def starts(self, usual: int) -> int:
        return 8 + 8 * self.k

    def _shares(self, breaks: ArrayLike, dates: int, blur: float) -> Array:
        return blurred(np.searchsorted(breaks, np.arange(dates), side="right"), self.k, blur)

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        for number in count():
            yield self._shares(varied_breaks(self.k, given, number, rng), given.dates, 1e-4)

    def special_divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[tuple[int, Array]]:
        for number, breaks in breaks_around_stretches(self.k, given, rng):
            yield number, self._shares(breaks, given.dates, 1e-14)

    def origins(self, k: int) -> list[Array]:
        return [np.sort(origin) for origin in super().origins(k)]

    def split_flows(self, source: Switching, transition: Array, origin: Array) -> Array:
        copies = np.bincount(origin)[origin]
        leave = (copies * np.maximum(1 - np.diag(transition)[origin], 0.01)).clip(max=0.5)
        return np.diag(1 - leave) + np.diag(leave[:-1], 1)

    def worth_climbing(self, splits: list[Array]) -> list[Array]:
        return splits

    def stands_still(self, values: Array, lags: int) -> bool:
        """Lags can pass through as many other values, at either end."""
        needed = max(values.shape[1] - lags, SHORTEST)
        return any(np.unique(own, return_counts=True)[1].max(initial=0) >= needed for own in values)

    def breaks(self, run: Workspace) -> Array:
        just_arrived = run.work[SPARE + 1, 1 : self.k]  # see `filters.change_point`
        return run.smoothed[1:] * just_arrived


def _segments(stay: Array, n: int, rng: np.random.Generator) -> Array:
    """Each of n dates' segment, given that the last is reached."""
    log_stay, steps = np.log(stay.clip(1e-300)), np.arange(n + 1)
    # reach[j][m]: the log probability, up to a constant, of ending in the last with m dates left to enter j
    reach = [np.where(steps > 0, 0.0, -np.inf)]
    for rate in log_stay[-2:0:-1]:
        summed = np.logaddexp.accumulate(reach[0] - rate * steps) + rate * steps
        reach.insert(0, np.r_[-np.inf, summed[:-1]])
    path, left = np.zeros(n, np.int64), n
    for rate, onward in zip(log_stay[:-1], reach, strict=True):
        scores = onward[:left] + rate * (left - 1 - steps[:left])
        left = int((scores + rng.gumbel(size=left)).argmax())
        path[n - left :] += 1
    return path


RULE = ChangePoint(2)
