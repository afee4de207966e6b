"""What inference returns: draws, with the record of the search or the sampler that made them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Values
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.core.labelled import entries
from bayesmix.data.prepared import Data
from bayesmix.inference.mixing import Worst, chain_groups, mixing

FOREIGN_PRIORS = "foreign_priors"
"""In a sample's settings if it was drawn under priors that its model does not know."""


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """How the search went. The last five fields have an entry for each distinct optimum, the chosen one first."""

    method: str
    trace: Array
    em_steps: int
    logliks: Array
    starts: Array
    converged: Array
    states: tuple[str, ...]
    values: Values


@dataclass(frozen=True, eq=False)
class Estimate:
    """One draw: the best of a search, or the user's."""

    draws: Draws
    search: SearchRecord | None = None

    @classmethod
    def best_of(cls, optima: Draws, search: SearchRecord) -> Self:
        return cls(optima.at(slice(1)), replace(search, values=optima.values))

    @property
    def optima(self) -> Draws:
        return self.draws if self.search is None else replace(self.draws, values=self.search.values)

    @property
    def converged(self) -> bool:
        return self.search is not None and bool(self.search.converged[0])

    def loglik(self) -> float:
        draws = self.draws
        return draws.likelihood().run(draws.thetas[0]) + float(draws.data.log_jacobian.sum())

    def on(self, data: Data) -> Self:
        return replace(self, draws=self.draws.on(data))

    def numbered_as(self, optima: Draws) -> Self:
        """With these in place of its optima, which are the same but for the regimes' numbers."""
        return replace(self, draws=optima) if self.search is None else self.best_of(optima, self.search)

    def preferring(self, optimum: int) -> Self:
        """With another of the search's optima as the chosen one."""
        search = self.search
        assert search is not None
        order = [optimum, *(i for i in range(len(search.states)) if i != optimum)]
        reordered = replace(
            search,
            trace=search.logliks[[optimum]],
            em_steps=0,
            logliks=search.logliks[order],
            starts=search.starts[order],
            converged=search.converged[order],
            states=tuple(search.states[i] for i in order),
        )
        return self.best_of(self.optima.at(order), reordered)


@dataclass(frozen=True, eq=False)
class Sample:
    """Chains of draws, one after another, with the estimate that started them."""

    draws: Draws
    estimate: Estimate
    stats: Mapping[str, Array]  # the sampler's, by (chain, draw)
    settings: Mapping[str, Any]  # how it was run: plain numbers and strings

    @property
    def chains(self) -> int:
        return len(self.stats["diverging"])

    @property
    def length(self) -> int:
        """Of each chain."""
        return len(self.draws) // self.chains

    @property
    def sampled_length(self) -> int:
        """Of each chain, before any thinning."""
        return int(self.settings.get("unthinned_total", len(self.draws))) // self.chains

    def by_chain(self, values: Array) -> Array:
        return values.reshape(self.chains, -1, *values.shape[1:])

    def on(self, data: Data) -> Self:
        return replace(self, draws=self.draws.on(data), estimate=self.estimate.on(data))

    @cached_property
    def entries(self) -> pd.DataFrame:
        return entries(self.draws)

    @cached_property
    def mixing(self) -> pd.DataFrame:
        """R-hat and effective draws, by entry. Constants are left out, unless nothing moved at all."""
        values = self.entries.to_numpy()
        moves = np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)
        kept = moves if moves.any() else ~moves
        return pd.DataFrame(mixing(self.by_chain(values[:, kept])), self.entries.columns[kept])

    @property
    def _was_thinned(self) -> bool:
        return "unthinned_total" in self.settings

    @cached_property
    def worst(self) -> Worst:
        if self._was_thinned:
            return Worst(*(self.settings[f"unthinned_{name}"] for name in Worst._fields))
        r_hat = self.mixing["r_hat"].fillna(np.inf)
        ess = self.mixing[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0)
        divergent = int(self.stats["diverging"].sum())
        return Worst(len(self.draws), divergent, float(r_hat.max()), r_hat.idxmax(), float(ess.min()), ess.idxmin())

    @cached_property
    def modes(self) -> Array:
        """Each draw's mode, by (chain, draw): the sampler's, or failing that its chain's."""
        modes = np.broadcast_to(self.stats.get("mode", 0), self.stats["diverging"].shape)
        if modes.any() or self._was_thinned:
            return modes
        return np.broadcast_to(
            chain_groups(self.by_chain(self.entries[self.mixing.index].to_numpy()))[:, None], modes.shape
        )

    def at(self, positions: Array) -> Self:
        """With these (chain, draw) positions in each chain."""
        every = {**self.stats, "mode": self.modes}
        stats = {name: np.take_along_axis(value, positions, axis=1) for name, value in every.items()}
        overall = positions + self.length * np.arange(self.chains)[:, None]
        return replace(self, draws=self.draws.at(overall.ravel()), stats=stats)

    def thinned(self, length: int) -> Self:
        """With at most this many draws in each chain. It is still judged by the whole run."""
        kept = np.tile(spread_evenly(self.length, length), (self.chains, 1))
        whole = {f"unthinned_{name}": value for name, value in self.worst._asdict().items()}
        return replace(self.at(kept), settings={**self.settings, **whole})
