"""A pool's forecasts of the values that followed it, from its members' own replays and one pass of the weights."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.auto.first_steps import pooled_steps
from bayesmix.auto.pool import Pool, own_regressors
from bayesmix.errors import collect_warnings, warn
from bayesmix.results.forecast import Forecast
from bayesmix.results.pooling import mixed_forecast
from bayesmix.results.replaying.first_steps import Mixtures
from bayesmix.results.replaying.replay import Exact, Later, Replay, Updating, replay


def replay_of(fit: Any, pool: Pool, later: Later) -> Replay:
    """Origin by origin if some later value is refused or costs a member, which must not show before its date."""
    try:
        with collect_warnings() as said:
            after = pool.updated(*later)
            members = {
                name: replay(own, Later(later.values, own_regressors(own, later.exog)))
                for name, own in pool.members.items()
            }
    except ValueError:
        return Updating(fit, later)
    if len(after.members) < len(pool.members):
        return Updating(fit, later)
    for message in dict.fromkeys(said):
        warn(message)
    return _Together(pool, members, after.history[len(pool.scores) :])


class _Together(Replay):
    def __init__(self, pool: Pool, members: dict[str, Replay], weights: Array) -> None:
        """`weights` are by (position, member): those held before each of the later values."""
        self._pool, self._members, self._weights, self._position = pool, members, weights, 0

    def advance(self, position: int) -> None:
        self._position = position
        for member in self._members.values():
            member.advance(position)

    def forecast(self, h: int, exog: pd.DataFrame | None, seed: int, paths: int, dates: pd.Index) -> Forecast:
        def of_member(name: str, count: int, seed: int) -> Forecast:
            own = own_regressors(self._pool.members[name], exog)
            return self._members[name].forecast(h, own, seed, count, dates)

        weights = pd.Series(self._weights[self._position], self._pool.names)
        return mixed_forecast(weights, of_member, paths, seed, named=True)

    @property
    def at_once(self) -> int:
        return max(min(member.at_once for member in self._members.values()) // len(self._members), 1)

    def first_steps(self, positions: range) -> Exact | None:
        each = [own for member in self._members.values() if (own := member.first_steps(positions)) is not None]
        if len(each) < len(self._members):
            return None
        common = reduce(np.intersect1d, (own.positions for own in each))
        steps = [own.steps.at(np.isin(own.positions, common)) for own in each]
        mixtures = [own for own in steps if isinstance(own, Mixtures)]
        if not common.size or len(mixtures) < len(steps):
            return None
        return Exact(common, pooled_steps(mixtures, self._weights[common]))
