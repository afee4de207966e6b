"""A model's kernels bound to data."""

from functools import cached_property
from typing import Literal

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.protocols.switching import LONG
from bayesmix.core.workspace import Blocks, Workspace
from bayesmix.data.prepared import Data
from bayesmix.data.ties import resolution
from bayesmix.kernels import space

type Conditioning = Literal["smoothed", "filtered", "predicted"]

_NO_GRADIENT = np.empty(0)


class Likelihood(Workspace):
    def __init__(self, layout: Layout, y: Array, x: Array, backcast: Array) -> None:
        super().__init__(layout.k, layout.states, y, x, layout.rows, layout.spec.switching.blocks)
        self.layout, self.backcast = layout, np.require(backcast, float, ["C", "W"])
        self.problem = space.Problem(layout.plan, layout.space, self.y, self.x, self.backcast, self.work)
        self.theta = np.empty(0)
        self.gradient = np.empty(layout.offsets[-1])

    @classmethod
    def of(cls, layout: Layout, data: Data) -> "Likelihood":
        return cls(layout, data.y, data.x, data.backcast)

    @classmethod
    def with_placeholder(
        cls, layout: Layout, data: Data, dates: int | None = None, design: Array | None = None
    ) -> "Likelihood":
        """Of the first `dates` and one more, whose value plays no part in what is predicted for it.

        `design` is that date's column of x, where it matters.
        """
        y, x = data.y[:, :dates], data.x[:, :dates]
        last = x[:, -1] if design is None else design
        return cls(layout, np.column_stack([y, y[:, -1]]), np.column_stack([x, last]), data.backcast)

    def with_layout(self, layout: Layout) -> "Likelihood":
        """Another model on the same dates, with at most as many lags. Of any other group of rows it has all or none."""
        lagged, columns = layout.columns - layout.regressors, self.layout.columns
        others = (own for own, its in zip(self.rows[1:], layout.rows[1:], strict=True) if its.stop > its.start)
        rows = np.r_[:lagged, columns - layout.regressors : columns, *others]
        return Likelihood(layout, self.y, self.x if len(rows) == len(self.x) else self.x[rows], self.backcast)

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
    def transitions(self) -> Array:
        """(regime, next regime, date): into each date."""
        return np.broadcast_to(self.layout.spec.switching.dated(self), (self.k, self.k, self.dates))

    def start(self) -> Array:
        """The states' probabilities at the first date."""
        spec, transition = self.layout.spec, self.transitions[..., 0]
        joint = spec.switching.initial(transition)
        for _ in range(spec.mean.memory):
            joint = (transition.T[:, :, None] * joint.reshape(self.k, -1)).ravel()
        return joint

    def predicted(self, first: int) -> Array:
        """The states' probabilities given the dates before, (state, date), from a date after the first on."""
        k, states, dates = self.k, self.n_states, self.dates - first
        filtered, moves = self.filtered[:, first - 1 : -1], self.transitions[..., first:]
        if states == k:
            return np.einsum("ijt,it->jt", moves, filtered)
        kept = filtered.reshape(k, states // k**2, k, dates).sum(axis=2)
        return (moves.swapaxes(0, 1)[:, :, None] * kept).reshape(states, dates)

    def states(self, kind: Conditioning) -> Array:
        """(state, date) probabilities."""
        if kind == "predicted":
            return np.column_stack([self.start(), self.predicted(1)])
        return self.smoothed if kind == "smoothed" else self.filtered

    def regimes(self, kind: Conditioning) -> Array:
        """(regime, date) probabilities."""
        return self.by_regime(self.states(kind))

    @cached_property
    def resolution(self) -> Array:
        """By date: see data/ties.py. A joint density of several series is not measured against it, so there it is 0."""
        if len(self.y) > 1:
            return np.zeros(self.dates)
        return resolution(np.where(self.scored[0], self.y[0], np.nan))

    def occupancy(self) -> tuple[Array, Array]:
        """After a run that smoothed: how many dates each regime accounts for, and its typical scale there."""
        shares = self.regimes("smoothed") * self.scored.any(axis=0)
        return shares.sum(axis=1), self.layout.spec.variance.typical_scales(self, shares)
