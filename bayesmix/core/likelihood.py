"""A model's kernels bound to data."""

from typing import Literal

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.protocols.switching import LONG
from bayesmix.core.workspace import Blocks, Workspace
from bayesmix.data.prepared import Data
from bayesmix.kernels import space

type Conditioning = Literal["smoothed", "filtered", "predicted"]

_NO_GRADIENT = np.empty(0)


class Likelihood(Workspace):
    def __init__(self, layout: Layout, y: Array, x: Array, backcast: float) -> None:
        super().__init__(layout.k, layout.states, y, x)
        self.layout, self.backcast = layout, backcast
        self.problem = space.Problem(layout.plan, layout.space, self.y, self.x, backcast, self.work)
        self.theta = np.empty(0)
        self.gradient = np.empty(layout.offsets[-1])

    @classmethod
    def of(cls, layout: Layout, data: Data) -> "Likelihood":
        return cls(layout, data.y, data.x, data.backcast)

    @classmethod
    def with_placeholder(cls, layout: Layout, data: Data, dates: int | None = None) -> "Likelihood":
        """Of the first `dates` and one more. What is predicted for that one depends only on those before."""
        y, x = data.y[:, :dates], data.x[:, :dates]
        return cls(layout, np.hstack([y, y[:, -1:]]), np.hstack([x, x[:, -1:]]), data.backcast)

    def with_layout(self, layout: Layout) -> "Likelihood":
        """Another model on the same dates, with at most as many lags."""
        lagged, columns = layout.columns - layout.regressors, self.layout.columns
        rows = np.r_[:lagged, columns - layout.regressors : columns]
        return Likelihood(layout, self.y, self.x if len(rows) == columns else self.x[rows], self.backcast)

    def excerpt(self) -> "Likelihood":
        """Ten evenly spread stretches of a long series; all of a short one."""
        if self.dates <= LONG:
            return self
        length = LONG // 10
        firsts = np.linspace(0, self.dates - length, 10).astype(int)
        dates = (firsts[:, None] + np.arange(length)).ravel()
        return Likelihood(self.layout, self.y[:, dates], self.x[:, dates], self.backcast)

    def run(self, theta: Array, *, smooth: bool = False) -> float:
        """Filter, and return the log-likelihood."""
        self.theta = theta
        if smooth:
            return float(space.smooth(self.problem, theta, self.gradient))
        return float(space.evaluate(self.problem, theta, _NO_GRADIENT))

    @property
    def blocks(self) -> Blocks:
        return self.layout.blocks(self.theta)

    @property
    def _transition(self) -> Array:
        return self.theta[: self.k**2].reshape(self.k, self.k)

    def start(self) -> Array:
        """The states' probabilities at the first date."""
        spec, transition = self.layout.spec, self._transition
        joint = spec.switching.initial(transition)
        for _ in range(spec.mean.memory):
            joint = (transition.T[:, :, None] * joint.reshape(self.k, -1)).ravel()
        return joint

    def advance(self, filtered: Array) -> Array:
        """From the states' probabilities, (state, date), to those one date later."""
        k, states = self.k, self.n_states
        if states == k:
            return self._transition.T @ filtered
        kept = filtered.reshape(k, states // k**2, k, -1).sum(axis=2)
        return (self._transition.T[:, :, None, None] * kept).reshape(states, -1)

    def states(self, kind: Conditioning) -> Array:
        """(state, date) probabilities."""
        if kind == "predicted":
            return np.hstack([self.start()[:, None], self.advance(self.filtered)[:, :-1]])
        return self.smoothed if kind == "smoothed" else self.filtered

    def regimes(self, kind: Conditioning) -> Array:
        """(regime, date) probabilities."""
        return self.by_regime(self.states(kind))

    def occupancy(self) -> tuple[Array, Array]:
        """After a run that smoothed: how many dates each regime accounts for, and its typical scale there."""
        shares = self.regimes("smoothed")
        return shares.sum(axis=1), self.layout.spec.variance.typical_scales(self, shares)
