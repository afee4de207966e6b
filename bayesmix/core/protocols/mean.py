"""What a mean equation must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.workspace import Blocks, LookAhead, Sizes


@dataclass(frozen=True)
class Mean(ABC):
    """Linear in a design: a constant, the lags by (lag, series), the regressors, then the seasons.

    The design has every lag up to the longest. Those that no regime uses have no coefficient.
    """

    orders: tuple[int, ...]  # by regime
    ma: int = 0
    intercept: bool = True
    weekdays: bool = False
    pca: int | float | None = None
    extra_lags: tuple[int, ...] = ()
    season: int | None = None  # how many there are

    @property
    def lags(self) -> int:
        """The longest."""
        return max(*self.orders, *self.extra_lags, 0)

    def lags_of(self, regime: int) -> tuple[int, ...]:
        return tuple(sorted({*range(1, self.orders[regime] + 1), *self.extra_lags}))

    @property
    def used_lags(self) -> tuple[int, ...]:
        """By any regime."""
        return self.lags_of(int(np.argmax(self.orders)))

    @property
    def unused_lags(self) -> tuple[int, ...]:
        return tuple(sorted(set(range(1, self.lags)) - set(self.used_lags)))

    @property
    def season_columns(self) -> int:
        return self.season - 1 if self.season else 0

    @property
    def memory(self) -> int:
        """How many past regimes the mean depends on. The filter's states hold them."""
        return 0

    def columns(self, sizes: Sizes) -> int:
        return 1 + self.lags * sizes.series + sizes.regressors + self.season_columns

    def used_columns(self, sizes: Sizes) -> Array:
        """Whether each column of the design has a coefficient."""
        lagged = np.repeat(np.isin(np.arange(1, self.lags + 1), self.used_lags), sizes.series)
        return np.r_[True, lagged, np.ones(sizes.regressors + self.season_columns, bool)]

    def require_regressors_allowed(self) -> None:
        """Raise if it can have none."""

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
        """Whether this can be the other, given the lags that it needs."""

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

    def with_lead_in(self, rows: Array, sizes: Sizes, count: int) -> Array:
        """Inputs (step, row) after `count` more for a burn-in, in which they are at their means but seasons turn."""
        longer = np.pad(rows, ((count, 0), (0, 0)), mode="mean")
        if self.season and len(rows) >= self.season:
            seasons = slice(sizes.regressors, sizes.regressors + self.season_columns)
            longer[:count, seasons] = rows[np.arange(-count, 0) % self.season, seasons]
        return longer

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
