"""What a part is shown of a model: its sizes, its parameters, and one run of its filter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels import plan as block


class Sizes(NamedTuple):
    k: int
    series: int
    regressors: int


class Blocks(NamedTuple):
    """Views of theta, with its leading axes."""

    transition: Array  # (regime, next regime)
    mean: Array  # (regime, series, column of the design)
    ma: Array
    scales: Array  # (regime, entry)
    shapes: Array  # (regime, 2)
    rule: Array  # the switching's entries after the transition matrix


class Rows(NamedTuple):
    """Where each group lies in the design: see kernels/plan.py."""

    mean: slice
    variance: slice
    drivers: slice
    scored: slice

    @property
    def side(self) -> slice:
        return slice(self.variance.start, self.drivers.stop)

    @property
    def total(self) -> int:
        return self.scored.stop


class Horizon(NamedTuple):
    """What each draw expects of the coming steps. It can be gone through once."""

    first: Array  # (draw, regime, carried): what the variance carries into the first step
    shares: Iterator[Array]  # for each step, the (draw, regime) probabilities
    moves: Iterator[Array]  # into each later step, the (draw, regime, next regime) transitions
    regressors: Array  # (step, regressor): the variance's
    given: bool  # whether the regimes are a scenario


class Ahead(NamedTuple):
    """What each draw's filter knows of the date after the last."""

    states: Array  # (draw, state): probabilities
    variances: Array  # (draw, regime, carried): see `Variance.carried`
    errors: Array  # (draw, lag), latest first


type LookAhead = Callable[[], Ahead]
"""Runs the filter for every draw, so a part calls it only if the past tells it something."""


class Workspace(ABC):
    """Standardised throughout. The properties are views that the next run overwrites."""

    backcast: Array  # for each series

    def __init__(self, k: int, states: int, y: Array, x: Array, rows: Rows, blocks: int) -> None:
        self.k, self.n_states, self.dates, self.rows = k, states, y.shape[1], rows
        self.y = np.require(y, requirements=["C", "W"])
        self.x = np.require(x, requirements=["C", "W"])
        self.work = np.empty((blocks, states * len(y), self.dates))

    @property
    @abstractmethod
    def blocks(self) -> Blocks:
        """The parameters of the last run."""

    @property
    def scored(self) -> Array:
        """(series, date): 1 where a value is scored, and 0 in a gap."""
        own = self.x[self.rows.scored]
        return own if len(own) else np.broadcast_to(1.0, self.y.shape)

    def regression(self) -> tuple[Array, Array]:
        """y and the mean's rows of x, with 0 at each date on which a series is not scored."""
        y, x = self.y, self.x[self.rows.mean]
        if not len(self.x[self.rows.scored]):
            return y, x
        complete = self.scored.all(axis=0)
        return y * complete, x * complete

    @property
    def moves(self) -> Array:
        """(regime, next regime, date): the transitions into each date, under a rule that asked for their blocks."""
        return self.work[block.MOVES : block.MOVES + self.k, : self.k]

    @property
    def terms(self) -> Array:
        """Each date's log predictive density."""
        return self.work[block.TERMS, 0]

    @property
    def table(self) -> Array:
        """(state, date) log densities."""
        return self.work[block.TABLE, : self.n_states]

    @property
    def errors(self) -> Array:
        """(state, series, date)."""
        return self.work[block.ERROR].reshape(self.n_states, len(self.y), -1)

    @property
    def z(self) -> Array:
        """(state, series, date): the errors over their scales, after a run that did not smooth."""
        return self.work[block.Z].reshape(self.n_states, len(self.y), -1)

    @property
    def variances(self) -> Array:
        """(regime, date), if they follow a recursion."""
        return self.work[block.VARIANCE]

    @property
    def filtered(self) -> Array:
        """(state, date) probabilities given the values up to the date."""
        return self.work[block.FILTERED, : self.n_states]

    @property
    def smoothed(self) -> Array:
        """(state, date) probabilities given all values, after a run that smoothed."""
        return self.work[block.SMOOTHED, : self.n_states]

    def by_regime(self, by_state: Array) -> Array:
        """(state, date) probabilities summed into (regime, date)."""
        return by_state.reshape(self.k, -1, self.dates).sum(axis=1)
