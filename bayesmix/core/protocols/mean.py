"""What a mean equation must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.workspace import Blocks, LookAhead, Sizes


@dataclass(frozen=True)
class Mean(ABC):
    """Linear in a design: a constant, the lags by (lag, series), then the regressors."""

    orders: tuple[int, ...]  # by regime
    ma: int = 0
    intercept: bool = True
    weekdays: bool = False
    pca: int | float | None = None
    extra_lags: tuple[int, ...] = ()
    season: int | None = None

    @property
    def lags(self) -> int:
        return max(self.orders)

    @property
    def memory(self) -> int:
        """How many past regimes the mean depends on. The filter's states hold them."""
        return 0

    def columns(self, sizes: Sizes) -> int:
        return 1 + self.lags * sizes.series + sizes.regressors

    # Parameters

    @abstractmethod
    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        """With slots from `at` on."""

    @abstractmethod
    def sharing(self, asked: frozenset[str]) -> frozenset[str]:
        """What the regimes share if the user asks for this. Raises if they cannot."""

    @abstractmethod
    def centred(self, shared: frozenset[str], regressors: bool) -> tuple[bool, bool]:
        """Whether the intercepts can absorb a shift of the series, and of the regressors."""

    @abstractmethod
    def own_terms(self, regime: int, sizes: Sizes, shared: frozenset[str]) -> int:
        """How many coefficients of one series' equation the regime has to itself."""

    @abstractmethod
    def contains(self, other: "Mean") -> bool:
        """Whether this can be the other, given orders that are high enough."""

    # The search

    @abstractmethod
    def starts(self, k: int) -> int:
        """How many the search needs for this mean."""

    @abstractmethod
    def counterpart(self) -> "Mean":
        """The nearest mean that weighted least squares can estimate; itself if it is one."""

    @abstractmethod
    def lift(self, values: Values, shares: Array, y: Array, number: int, rng: np.random.Generator) -> None:
        """Turn the counterpart's estimates under these (regime, date) shares into a start of its own."""

    @abstractmethod
    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        """Move one regime's parameters a little."""

    # Simulation and forecasts

    @abstractmethod
    def recent_errors(self, draws: int, ahead: LookAhead) -> Array:
        """(draw, lag): the errors that the next date's mean needs."""

    @abstractmethod
    def settled_lags(self, equation: Array, regressors: Array) -> Array:
        """The lags at which an average equation (series, column) would stay."""

    @abstractmethod
    def state_lags(self, blocks: Blocks, draw: Array, states: Array, lags: Array) -> Array:
        """What the AR coefficients multiply, for pairs of a draw and a state, given the last values."""

    @abstractmethod
    def lag_offsets(self, blocks: Blocks) -> Array | float:
        """(draw, regime, series): what is taken from a value when it becomes a lag."""

    @abstractmethod
    def reference_level(self, lags: Array, series: int) -> Array:
        """A level near the coming values, from which to measure them without losing digits."""
