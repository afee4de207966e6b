"""Simulating the missing values that a forecast needs. Each draw becomes several, each with a past of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.paths import Inputs, onward_course, walk
from bayesmix.core.protocols.variance import Reach
from bayesmix.data.differences import undifferenced
from bayesmix.results.forecasting.bridging import bridged
from bayesmix.results.forecasting.origin import origin_after
from bayesmix.results.forecasting.pasts import Pasts

_FEWEST, _MOST = 200, 4000  # versions of the past
_WORK = 30_000_000  # versions times what each costs, in dates of a filter
_MOST_BRIDGED, _LONGEST_BRIDGE = 250, 2000  # values, and the dates that they lie on


@dataclass(frozen=True, eq=False)
class Imputation:
    draws: Draws
    reach: Reach

    @property
    def _window(self) -> int:
        """How many of the last rows the next step depends on directly."""
        spec = self.draws.spec
        return spec.lags + spec.preparation.difference + spec.mean.ma

    @cached_property
    def _missing(self) -> Array:
        return np.isnan(self.draws.data.series.values)

    @property
    def needed(self) -> bool:
        return self.draws.spec.preparation.gaps and self._window > 0 and bool(self._missing[-self._window :].any())

    @cached_property
    def _wanted(self) -> int:
        """The first missing row after the last stretch that is whole for long enough to cut off the past."""
        rows = np.flatnonzero(self._missing.any(axis=1))
        return int(rows[np.flatnonzero(np.diff(rows, prepend=-np.inf) > self._window)[-1]])

    @cached_property
    def _seen(self) -> int:
        """The row after the last that has a value."""
        return int(np.flatnonzero(~self._missing.all(axis=1))[-1]) + 1

    @cached_property
    def _first(self) -> int:
        """The first row to be simulated."""
        later = self._missing[: self._seen].sum(axis=1)[::-1].cumsum()
        affordable = self._seen - min(int(np.searchsorted(later, _MOST_BRIDGED, side="right")), _LONGEST_BRIDGE)
        return max(self._wanted, affordable, self.draws.data.start)

    @property
    def notes(self) -> tuple[str, ...]:
        count = int(self._missing[self._first :].sum())
        last = f"the last {count:,} were" if count > 1 else "the last was"
        said = f"The forecast needs values that are missing: {last} simulated, given those observed."
        return (said + " Earlier ones were interpolated." * (self._first > self._wanted),)

    def versions_for(self, paths: int) -> int:
        """For each draw."""
        layout, unknown = self.draws.layout, self._missing[self._first : self._seen]
        cost = self.draws.data.nobs * layout.states * layout.series + unknown.size * int(unknown.sum()) ** 2 // 100
        total = min(max(_WORK // cost, _FEWEST), _MOST, paths)
        return -(-total // len(self.draws))

    def drawn(self, each: int, rng: np.random.Generator) -> tuple[Draws, Pasts]:
        """Every draw so many times, and a past for each."""
        draws, owners = self.draws, np.arange(len(self.draws)).repeat(each)
        repeated, pasts = draws.at(owners), Pasts.roughly(draws.data, self._first, self._seen)
        if self._missing[self._first : self._seen].any():
            pasts = bridged(draws, owners, pasts, rng)
            return repeated, self._continued(repeated, pasts, np.arange(len(owners)), rng)
        return repeated, self._continued(draws, pasts.at(np.zeros(len(draws), int)), owners, rng)

    def _continued(self, draws: Draws, pasts: Pasts, owners: Array, rng: np.random.Generator) -> Pasts:
        """The owners' pasts through the last dates, on which nothing was seen: they are forecast like any others."""
        layout, data, own = draws.layout, draws.data, pasts.at(owners)
        if self._seen == len(data.series):
            return own
        inputs = pasts.known_to(Inputs.of(layout, data.x[:, pasts.dates.stop :], data.feed))
        origin, thetas = origin_after(draws, pasts, self.reach, inputs).at(owners), draws.thetas[owners]
        course = onward_course(layout, thetas, origin, len(inputs.rows), len(owners), rng)
        changes = data.to_user(walk(layout, thetas, origin, course, inputs, rng, self.reach).values)
        return replace(own, levels=np.hstack([own.levels, undifferenced(changes, own.before)]))
