"""What a part is shown of a model: its sizes, its parameters, and one run of its filter."""

from abc import ABC, abstractmethod
from collections.abc import Callable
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


class Ahead(NamedTuple):
    """What each draw's filter knows of the date after the last."""

    states: Array  # (draw, state): probabilities
    variances: Array  # (draw, regime): the variance recursions' values
    errors: Array  # (draw, lag), latest first


type LookAhead = Callable[[], Ahead]
"""Runs the filter for every draw, so a part calls it only if the past tells it something."""


class Workspace(ABC):
    """Standardised throughout. The properties are views that the next run overwrites."""

    def __init__(self, k: int, states: int, y: Array, x: Array) -> None:
        self.k, self.n_states, self.dates = k, states, y.shape[1]
        self.y = np.require(y, requirements=["C", "W"])
        self.x = np.require(x, requirements=["C", "W"])
        self.work = np.empty((block.N_BLOCKS, states * len(y), self.dates))

    @property
    @abstractmethod
    def blocks(self) -> Blocks:
        """The parameters of the last run."""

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
