"""What a rule for switching between regimes must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.parameter import Parameter
from bayesmix.core.stationary_mixture import StationaryMixture
from bayesmix.core.workspace import Blocks, LookAhead, Sizes, Workspace
from bayesmix.data.prepared import least_squares_errors
from bayesmix.kernels.plan import N_BLOCKS, Plan
from bayesmix.kernels.simulation import draw_regimes

LONG = 20_000  # dates past which searching and relabelling use an excerpt


@dataclass(frozen=True, eq=False)
class Regression:
    """What a start may look at to divide the dates among the regimes."""

    y: Array  # (series, date)
    x: Array  # (column, date)
    shared: frozenset[str]
    drivers: Array  # (driver, date)

    @property
    def dates(self) -> int:
        return self.y.shape[1]

    @cached_property
    def errors(self) -> Array:
        return least_squares_errors(self.y, self.x)


def categorical(probabilities: Array, rng: np.random.Generator) -> Array:
    """One draw for each row."""
    return (rng.random((len(probabilities), 1)) >= probabilities.cumsum(axis=1)[:, :-1]).sum(axis=1)


@dataclass(frozen=True)
class Switching(ABC):
    """`transitions` are (..., regime, next regime). The defaults are for regimes that recur for ever."""

    k: int

    @property
    @abstractmethod
    def name(self) -> str:
        """What a family calls it."""

    @abstractmethod
    def resized(self, k: int) -> "Switching":
        """The same rule for another number of regimes."""

    def driven_by(self, drivers: tuple[str | int, ...]) -> "Switching":
        """The same rule, moved by these columns of exog and own lags. Raises if it cannot be."""
        raise ValueError(f'drivers needs Markov or mixture regimes, and this model\'s switching is "{self.name}".')

    @property
    def drivers(self) -> tuple[str | int, ...]:
        return ()

    # Parameters and kernels

    @property
    def blocks(self) -> int:
        """Of the workspace."""
        return N_BLOCKS

    def width(self, series: int) -> int:
        """Entries of theta, of which the first are the transition matrix."""
        return self.k**2

    @abstractmethod
    def parameters(self, sizes: Sizes) -> list[Parameter]: ...

    def complete(self, entries: Array) -> None:
        """Fill in those of its (..., entry) of theta that are not parameters themselves."""

    @abstractmethod
    def join(self, plan: Plan) -> None:
        """Write its kernels' addresses into the plan, after the emission's."""

    def alike(self) -> list[Hashable]:
        """A key for each regime. The rule cannot tell apart those with the same one."""
        return [0] * self.k

    def contains(self, other: "Switching") -> bool:
        """Whether this can be the other, which has at least two regimes and no more than this."""
        return other.name == self.name

    @property
    def fewest_dates(self) -> int:
        """That have a likelihood."""
        return 1

    # Probabilities and paths

    def dated(self, run: Workspace) -> Array:
        """(regime, next regime, date or 1): the transitions into each date."""
        return run.blocks.transition[..., None]

    def usual(self, transitions: Array, averaged: Callable[[], Array]) -> Array:
        """The transitions that describe the regimes: its matrix, or if that varies, the average over the dates."""
        return transitions

    def moves_into(self, blocks: Blocks, lags: Array, drivers: Array) -> Array:
        """The transitions into a date that has these standardised lags and drivers."""
        return blocks.transition

    def onward(self, blocks: Blocks, drivers: Array) -> Iterator[Array] | None:
        """The transitions into each step that has these (step, driver); None if they depend on the path."""
        return repeat(blocks.transition, len(drivers))

    def uniforms(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """(path, step) by which a simulation chooses regimes as it goes. None are needed if they can be drawn first."""
        return np.empty((0, 0))

    def initial(self, transitions: Array) -> Array:
        """The first date's probabilities."""
        return self.long_run(transitions)

    def final(self) -> Array:
        """1 for each regime in which the series may end, and 0 for the others."""
        return np.ones(self.k)

    def long_run(self, transitions: Array) -> Array:
        system = np.swapaxes(np.eye(self.k) - transitions + 1, -1, -2)
        return np.linalg.solve(system, np.ones((*system.shape[:-1], 1)))[..., 0].clip(0, 1)

    def following(self, transitions: Array, ahead: LookAhead) -> Array:
        """(draw, state): the probabilities at the date after the last."""
        return ahead().states

    def later_terms(self, run: Workspace) -> Array:
        """Each date's log density as a forecast made after the fitted dates would give it."""
        return run.terms

    def draw(self, transitions: Array, n: int, rng: np.random.Generator, lead_in: int = 0) -> Array:
        """For each matrix, a path of regimes over the lead-in and then n dates."""
        first = categorical(self.initial(transitions), rng)
        return draw_regimes(transitions, np.arange(len(first)), first, rng.random((len(first), lead_in + n)))

    # The search

    def counterpart(self) -> "Switching":
        """The nearest rule that EM can estimate from the expected moves; itself if it is one."""
        return self

    def simpler(self) -> "Switching | None":
        """A rule that it contains, whose best fit is to be a floor of the search."""
        return None

    def lift(self, values: Values, shares: Array, given: Regression, rng: np.random.Generator) -> None:
        """Turn the counterpart's estimates under these (regime, date) shares into a start of its own."""

    def starts(self, usual: int) -> int:
        """How many the search needs, given what the emission asks for."""
        return usual

    @property
    def longest_searched(self) -> float:
        """On more dates than this, the search begins with an excerpt."""
        return LONG

    @abstractmethod
    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        """Endless ways to share the dates among the regimes, each (regime, date)."""

    def special_divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[tuple[int, Array]]:
        """Any more that this series calls for, each with the number of the usual one that it resembles."""
        yield from ()

    @abstractmethod
    def from_flows(self, flows: Array) -> Values:
        """Parameters from the expected number of moves between each pair of regimes."""

    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        """Move the parameters a little."""

    def origins(self, k: int) -> list[Array]:
        """For each way to split one of k regimes into enough, the regime that each of its own is a copy of."""
        extra = self.k - k
        return [np.r_[np.arange(k), np.full(extra, split)] for split in range(k if extra else 1)]

    def split_flows(self, source: "Switching", transition: Array, origin: Array) -> Array:
        """The moves between its regimes when they are copies of the source's."""
        copies = np.bincount(origin)[origin]
        flows = source.long_run(transition).clip(1e-12)[:, None] * transition
        return flows[np.ix_(origin, origin)] / np.outer(copies, copies)

    def split_values(self, source: "Switching", values: Values, origin: Array) -> Values:
        """Those of its parameters that the flows do not give, when its regimes are copies of the source's."""
        return {}

    def worth_climbing(self, splits: list[Array]) -> list[Array]:
        """Of the starts that split a smaller fit's regime, those that are not already flat points."""
        return []

    def stands_still(self, values: Array, lags: int) -> bool:
        """Whether a regime with no noise over these (series, date) is a real one."""
        return False

    # Results

    def staying(self, blocks: Blocks, usual: Array) -> Array:
        """(draw, regime): the share of its dates that the same regime follows, given the `usual` transitions."""
        return np.diagonal(usual, axis1=1, axis2=2)

    def distant(self, usual: Array) -> Array:
        """The transitions far from the series' mean, which decide whether it is stationary."""
        return usual

    def stationary_law(self, blocks: Blocks) -> StationaryMixture | None:
        """Of consecutive values, by draw; None if it has no closed form."""
        return None

    def lasting(self) -> Array:
        """The regimes that are not left for good."""
        return np.arange(self.k)

    def breaks(self, run: Workspace) -> Array | None:
        """(break, date): the probability that a date is the first after each; None if regimes recur."""
        return None

    def checks(self, run: Workspace) -> list[Check]:
        """On an EM estimate, after a run that smoothed."""
        return []

    @property
    def forecast_notes(self) -> tuple[str, ...]:
        """What its forecasts assume."""
        return ()

    @property
    def stretch_advice(self) -> str:
        """What else to do about a constant stretch in the series."""
        return ""
