"""Transitions (Filardo 1994) and mixture weights (Wong and Li 2001) that depend on regressors or own lags."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.parameter import EDGE, Parameter
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.workspace import Blocks, Sizes, Workspace
from bayesmix.data.side import sources_of
from bayesmix.kernels import driven
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import DATED_MOVES, DATED_MOVES_BACK, MOVES, SWITCHING, Plan
from bayesmix.parts.switching.divisions import Divider
from bayesmix.parts.switching.effects import EFFECT_PRIOR, ZeroSum, effect_units

_STEEP = 4.0  # log odds for each sd of the drivers
_FEW_IN_DOUBT = 0.5  # the sum of p (1 - p) over the dates: two dates at even odds


@dataclass(frozen=True)
class Driven(Switching):
    """A plain rule whose odds the drivers tilt. Their effects (regime, next regime, driver) follow it in theta."""

    plain: Switching
    wanted: tuple[str | int, ...]
    kernels: ClassVar[tuple[Kernel, Kernel, Kernel]]  # see SWITCHING, DATED_MOVES and DATED_MOVES_BACK

    @property
    def name(self) -> str:
        return f"driven {self.plain.name}"

    @property
    def drivers(self) -> tuple[str | int, ...]:
        return self.wanted

    def resized(self, k: int) -> Switching:
        return self.plain.resized(k).driven_by(self.drivers)

    # Parameters and kernels

    @property
    def blocks(self) -> int:
        return MOVES + 2 * self.k

    def width(self, series: int) -> int:
        return self.k**2 * (1 + len(sources_of(self.drivers, series)))

    @abstractmethod
    def _effect(self, slots: Array, **common: Any) -> Parameter: ...

    def parameters(self, sizes: Sizes) -> list[Parameter]:
        slots = np.arange(self.k**2, self.width(sizes.series)).reshape(self.k, self.k, -1)
        effect = self._effect(
            slots, prior=EFFECT_PRIOR, affine=partial(effect_units, slots.shape[-1]), shared=True, looseness=40.0,
            labels={"driver": partial(_labels, self.drivers)},
        )  # fmt: skip
        return [*self.plain.parameters(sizes), effect]

    def join(self, plan: Plan) -> None:
        summed, moves, moves_back = self.kernels
        plan["switching"] = SWITCHING.address(summed)
        plan["moves"], plan["moves_back"] = DATED_MOVES.address(moves), DATED_MOVES_BACK.address(moves_back)

    def contains(self, other: Switching) -> bool:
        return self.plain.contains(other) or (other.name, other.drivers) == (self.name, self.drivers)

    # Probabilities and paths

    def dated(self, run: Workspace) -> Array:
        return run.moves

    def usual(self, transitions: Array, averaged: Callable[[], Array]) -> Array:
        return averaged()

    def _effects(self, blocks: Blocks) -> Array:
        return blocks.rule.reshape(*blocks.transition.shape, -1)

    def moves_into(self, blocks: Blocks, lags: Array, drivers: Array) -> Array:
        with np.errstate(divide="ignore"):
            return special.softmax(np.log(blocks.transition) + self._effects(blocks) @ drivers, axis=-1)

    def onward(self, blocks: Blocks, drivers: Array) -> Iterator[Array] | None:
        """Up to its length, an own lag is known."""
        if any(isinstance(lag, int) and lag <= len(drivers) for lag in self.drivers):
            return None
        return (self.moves_into(blocks, np.empty(0), row) for row in drivers)

    def uniforms(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.random(shape)

    # The search

    def counterpart(self) -> Switching:
        return self.plain

    def simpler(self) -> Switching:
        return self.plain

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        """Every third cuts the dates by the drivers."""
        usual, divider = self.plain.divisions(given, rng), Divider(self.k, given, rng, lasting=False)
        while True:
            yield next(usual)
            yield next(usual)
            mix = rng.standard_normal(len(given.drivers)) ** 3  # so that one driver often dominates
            yield divider.by(mix @ given.drivers)

    def from_flows(self, flows: Array) -> Values:
        return self.plain.from_flows(flows)

    def _pulls(self, shares: Array, given: Regression, rng: np.random.Generator) -> Array:
        """(regime, driver): the mean of the drivers on each regime's dates, stretched at random."""
        return rng.uniform(0.0, 2.0) * (shares @ given.drivers.T) / shares.sum(axis=1, keepdims=True)

    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        self.plain.vary(values, regime, rng)
        if rng.random() < 0.5:
            values["effect"] = values["effect"] * rng.uniform(0, 1) + rng.normal(0, 1.0, values["effect"].shape)

    # Results

    @abstractmethod
    def _exposure(self, run: Workspace) -> Array:
        """(regime, date): how much each date tells of the moves from each regime."""

    def checks(self, run: Workspace) -> list[Check]:
        """The likelihood has no maximum where a threshold on the drivers says for certain whether a move is made."""
        moves, exposure = self.dated(run), self._exposure(run)[:, None]
        in_doubt = (exposure * moves * (1 - moves)).sum(axis=-1)
        effects = self._effects(run.blocks)
        steepest = np.linalg.norm(effects[:, :, None] - effects[:, None], axis=-1).max(axis=-1)
        stopped = run.blocks.transition < EDGE  # a threshold far from the drivers' means can get no sharper
        made = (exposure * moves).sum(axis=-1) > 0.5
        separated = made & (steepest > _STEEP) & (stopped | (in_doubt < _FEW_IN_DOUBT))
        if not separated.any():
            return []
        finding = (
            "The drivers separate the regimes perfectly, or nearly: a threshold decides a move. "
            "The likelihood then keeps rising with `effect`, so its size and its standard error mean nothing."
        )
        advice = "Use fit, whose prior keeps the effects finite, or fewer drivers."
        return [Check("separation", "problem", finding, advice)]


def _labels(drivers: tuple[str | int, ...], names: tuple[str, ...]) -> list[str]:
    return [source.label(names) for source in sources_of(drivers, len(names))]


@dataclass(frozen=True)
class DrivenMarkov(Driven):
    kernels = (driven.markov, driven.transitions, driven.transitions_back)

    def _effect(self, slots: Array, **common: Any) -> Parameter:
        moving = np.where(np.eye(self.k, dtype=bool)[..., None], -1, slots)[None]
        dims = ("regime", "next_regime", "driver")
        return Parameter("effect", moving, dims, lacking="where a regime stays", **common)

    def lift(self, values: Values, shares: Array, given: Regression, rng: np.random.Generator) -> None:
        pulls = self._pulls(shares, given, rng)
        values["effect"] = (pulls - pulls[:, None])[None] / 2

    def split_values(self, source: Switching, values: Values, origin: Array) -> Values:
        if (source.name, source.drivers) != (self.name, self.drivers):
            return {"effect": np.zeros(())}
        return {"effect": values["effect"][:, origin][:, :, origin]}

    def _exposure(self, run: Workspace) -> Array:
        return np.pad(run.by_regime(run.smoothed)[:, :-1], ((0, 0), (1, 0)))


@dataclass(frozen=True)
class DrivenMixture(Driven):
    kernels = (driven.independent, driven.weights, driven.weights_back)

    def _effect(self, slots: Array, **common: Any) -> Parameter:
        return ZeroSum("effect", slots, ("regime", "driver"), **common)

    def lift(self, values: Values, shares: Array, given: Regression, rng: np.random.Generator) -> None:
        pulls = self._pulls(shares, given, rng)
        values["effect"] = (pulls - pulls.mean(axis=0))[None]

    def split_values(self, source: Switching, values: Values, origin: Array) -> Values:
        if (source.name, source.drivers) != (self.name, self.drivers):
            return {"effect": np.zeros(())}
        copied = values["effect"][:, origin]
        return {"effect": copied - copied.mean(axis=1, keepdims=True)}

    def _exposure(self, run: Workspace) -> Array:
        return np.ones((self.k, run.dates))
