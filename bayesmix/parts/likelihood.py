"""A model's kernels bound to data."""

from functools import cached_property

import numpy as np

from bayesmix.arrays import Array
from bayesmix.data.history import History
from bayesmix.kernels import plan as block
from bayesmix.kernels.space import Problem, evaluate
from bayesmix.parts.layout import Layout
from bayesmix.parts.variances import Egarch, Reach

LONG = 20_000  # dates past which searching and relabelling use an excerpt
_VANISHING = 0.01
_NO_GRADIENT = np.empty(0)


class Likelihood:
    """Standardised throughout. The properties are views of a workspace that the next run overwrites."""

    def __init__(self, layout: Layout, y: Array, x: Array, backcast: float) -> None:
        self.layout, self.dates = layout, y.shape[1]
        self.work = np.empty((block.N_BLOCKS, layout.states * layout.series, self.dates))
        y, x = (np.require(array, requirements=["C", "W"]) for array in (y, x))
        self.problem = Problem(layout.plan, layout.space, y, x, backcast, self.work)
        self.theta = np.empty(0)
        self.gradient = np.empty(layout.offsets[-1])

    @classmethod
    def of(cls, layout: Layout, history: History) -> "Likelihood":
        return cls(layout, history.y, history.x, history.backcast)

    def with_layout(self, layout: Layout) -> "Likelihood":
        """Another model on the same dates, with at most as many lags."""
        problem, lagged = self.problem, layout.columns - layout.regressors
        rows = np.r_[:lagged, self.layout.columns - layout.regressors : self.layout.columns]
        return Likelihood(
            layout, problem.y, problem.x if len(rows) == len(problem.x) else problem.x[rows], problem.backcast
        )

    def excerpt(self) -> "Likelihood":
        """Ten evenly spread stretches of a long series; all of a short one."""
        if self.dates <= LONG:
            return self
        problem, length = self.problem, LONG // 10
        dates = (np.linspace(0, self.dates - length, 10).astype(int)[:, None] + np.arange(length)).ravel()
        return Likelihood(self.layout, problem.y[:, dates], problem.x[:, dates], problem.backcast)

    def run(self, theta: Array, *, smooth: bool = False) -> float:
        """Filter, and return the log-likelihood."""
        self.theta = theta
        if smooth and self.layout.spec.variance.klaassen:
            loglik = evaluate(self.problem, theta, _NO_GRADIENT)
            self.layout.spec.switching.filter(self.layout.states)(self.problem.plan, theta, self.work, self.gradient)
            return float(loglik)
        return float(evaluate(self.problem, theta, self.gradient if smooth else _NO_GRADIENT))

    @property
    def terms(self) -> Array:
        return self.work[block.TERMS, 0]

    @property
    def table(self) -> Array:
        return self.work[block.TABLE, : self.layout.states]

    @property
    def errors(self) -> Array:
        """(state, series, date)."""
        return self.work[block.ERROR].reshape(self.layout.states, self.layout.series, -1)

    @property
    def z(self) -> Array:
        return self.work[block.Z].reshape(self.layout.states, self.layout.series, -1)

    @property
    def variances(self) -> Array:
        """(regime, date), under GARCH."""
        return self.work[block.VARIANCE]

    def start(self) -> Array:
        """The states' probabilities at the first date."""
        layout = self.layout
        transition = self.theta[: layout.k**2].reshape(layout.k, layout.k)
        joint = layout.spec.switching.initial(transition)
        for _ in range(layout.spec.mean.memory):
            joint = (transition.T[:, :, None] * joint.reshape(layout.k, -1)).ravel()
        return joint

    def advance(self, filtered: Array) -> Array:
        """From the states' probabilities, (state, date), to those one date later."""
        k, states = self.layout.k, self.layout.states
        transition = self.theta[: k * k].reshape(k, k)
        if states == k:
            return transition.T @ filtered
        kept = filtered.reshape(k, states // k**2, k, -1).sum(axis=2)
        return (transition.T[:, :, None, None] * kept).reshape(states, -1)

    def states(self, kind: str) -> Array:
        """(state, date) probabilities: "predicted", "filtered" or "smoothed"."""
        if kind == "predicted":
            return np.hstack([self.start()[:, None], self.advance(self.states("filtered"))[:, :-1]])
        return self.work[block.SMOOTHED if kind == "smoothed" else block.FILTERED, : self.layout.states]

    def regimes(self, kind: str) -> Array:
        """The same, by regime."""
        return self.states(kind).reshape(self.layout.k, -1, self.dates).sum(axis=1)

    def unstable(self, theta: Array) -> bool:
        """Whether an EGARCH recursion fails to forget its past. The likelihood is then ragged, its peaks chance."""
        variance = self.layout.spec.variance
        if not isinstance(variance, Egarch):
            return False
        self.run(theta)
        if self.layout.k > 1 and self.variances.max() > self.reach.greatest:
            return True  # the likelihood does not see a variance that runs away while its regime is not in force
        return variance.unstable(self.layout.blocks(theta).scales, self.z[:, 0])

    @cached_property
    def reach(self) -> Reach:
        return self.layout.spec.variance.reach(self.problem.y, self.problem.x)

    def occupancy(self, theta: Array) -> tuple[Array, Array]:
        """How many dates each regime accounts for, and its typical scale there in its narrowest direction.

        A GARCH variance can vanish on just the dates that follow a tied value. Then that scale is given instead.
        """
        self.run(theta, smooth=True)
        layout, shares = self.layout, self.regimes("smoothed")
        counts = shares.sum(axis=1)
        if layout.spec.variance.dynamic:
            typical = np.exp((shares * np.log(self.variances)).sum(axis=1) / (2 * counts + 1e-300))
            least = np.sqrt(np.where(shares > 0.5, self.variances, np.inf).min(axis=1))
            return counts, np.where(least < _VANISHING * typical, least, typical)
        factors = theta[layout.offsets[2] : layout.offsets[3]].reshape(layout.k, layout.series, layout.series)
        return counts, np.diagonal(factors, axis1=1, axis2=2).min(axis=1)
