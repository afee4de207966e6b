"""`Pool`: the record behind a pooled fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, ExogLike, SeriesLike
from bayesmix.auto.scoring import log_densities
from bayesmix.auto.weights import Rule
from bayesmix.data.continuation import continuation
from bayesmix.data.prepared import Data
from bayesmix.data.table import Table
from bayesmix.errors import DataError, collect_warnings, warn
from bayesmix.results.fit import Fit, draws_of


def data_of(fit: Fit) -> Data:
    return draws_of(fit).data


def own_regressors[T](fit: Fit, exog: T) -> T | None:
    return None if data_of(fit).exog is None else exog


@dataclass(frozen=True, eq=False)
class Pool:
    """The members' series all end on the same date."""

    members: Mapping[str, Fit]
    scores: Array  # (date, member): out-of-sample log densities of the last dates
    trial: int  # how many of those were given to the fit; `update` added the rest
    rule: Rule
    reasons: tuple[str, ...]  # for the choice of members
    dropped: Mapping[str, str]  # why, by name

    @cached_property
    def history(self) -> Array:
        """(date + 1, member): the weights before each of the scored dates, and now."""
        return self.rule.weights(self.scores)

    @property
    def weights(self) -> pd.Series:
        return pd.Series(self.history[-1], self.names, name="weight", copy=True)

    @property
    def names(self) -> pd.Index:
        return pd.Index(list(self.members), name="member")

    @property
    def series(self) -> Table:
        """The longest of the members'."""
        return max((data_of(fit).series for fit in self.members.values()), key=len)

    @property
    def vector(self) -> bool:
        return any(draws_of(fit).spec.vector for fit in self.members.values())

    @property
    def added(self) -> int:
        """How many dates `update` added."""
        return len(self.scores) - self.trial

    @property
    def inputs(self) -> tuple[str, ...]:
        """The regressors that any member takes."""
        return tuple(dict.fromkeys(name for fit in self.members.values() for name in data_of(fit).regressors.inputs))

    def updated(self, new_values: SeriesLike, exog: ExogLike | None) -> Self:
        if exog is not None and not self.inputs:
            raise DataError("exog was given, but the model was fitted without regressors.")
        with collect_warnings() as said:
            pool = self._able_to_take(continuation(self.series, new_values, gaps=True))
            members = {name: fit.update(new_values, own_regressors(fit, exog)) for name, fit in pool.members.items()}
        for message in dict.fromkeys(said):
            warn(message)
        rows = max(len(data_of(fit).series) for fit in members.values()) - len(pool.series)
        scores = np.column_stack([log_densities(fit, rows) for fit in members.values()])
        return replace(pool, members=members, scores=np.vstack([pool.scores, scores]))

    def _able_to_take(self, new: Table) -> Self:
        """Without the members whose transforms rule out a new value, unless that is all of them.

        Losing half of them is cause for doubt.
        """
        values = new.values[~np.isnan(new.values)]
        able = [bool(data_of(fit).transform.allows(values).all()) for fit in self.members.values()]
        if all(able) or not any(able):
            return self
        lost = {
            name: f"Its {data_of(fit).transform} cannot take the new value {values.min():g}."
            for (name, fit), kept in zip(self.members.items(), able, strict=True)
            if not kept
        }
        if sum(able) <= len(lost):
            warn(f"The new value {values.min():g} is too low for the transform of {list(lost)}, which leave the pool.")
        members = {name: fit for name, fit in self.members.items() if name not in lost}
        return replace(self, members=members, scores=self.scores[:, able], dropped={**self.dropped, **lost})
