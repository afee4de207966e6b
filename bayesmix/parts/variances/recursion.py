"""What every variance recursion of one series shares. Its z has mean 0 and variance 1, so h is the variance."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.core.protocols.variance import UNBOUNDED, Reach, Variance
from bayesmix.core.workspace import Blocks, Horizon, LookAhead, Workspace
from bayesmix.data.prepared import plain_errors
from bayesmix.data.returns import looks_like_prices
from bayesmix.kernels import simulation
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import VARIANCE_BACK, VARIANCE_PATH, VARIANCE_STEP, Plan

ALMOST_ONE = 1 - 1e-6
# (persistence, alpha) near which a lone GARCH has optima: the usual, a slow or quick drift, weak or strong pure ARCH
_MEMORIES = ((0.96, 0.08), (0.999, 0.002), (0.985, 0.001), (0.3, 0.2), (0.95, 0.85))
_VANISHING = 0.01
_TRIAL_STEPS = 66


def memories(k: int, number: int | None, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each regime of a numbered start, a persistence and the response to news within it."""
    if number is not None and number < (len(_MEMORIES) if k == 1 else 1):
        return np.full(k, _MEMORIES[number][0]), np.full(k, _MEMORIES[number][1])
    persistence = 1 - np.exp(rng.uniform(np.log(0.004), np.log(0.9), k))
    return persistence, persistence * np.exp(rng.uniform(np.log(0.01), np.log(0.4), k))


@dataclass(frozen=True)
class Recursion(Variance):
    @property
    @abstractmethod
    def kernels(self) -> tuple[Kernel, Kernel, Kernel]:
        """See VARIANCE_PATH, VARIANCE_BACK and VARIANCE_STEP in kernels/plan.py."""

    @abstractmethod
    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        """Parameters under which each regime settles at about this variance. The first numbers are the usual ones."""

    @abstractmethod
    def persistence(self, scales: Array) -> Array: ...

    @abstractmethod
    def long_run(self, scales: Array) -> Array: ...

    @abstractmethod
    def first(self, scales: Array, backcast: Array) -> Array: ...

    def bounded(self, shape: Shape) -> Shape:
        return shape.with_finite_variance()

    def join(self, plan: Plan) -> None:
        path, back, step = self.kernels
        plan["standardised"] = True
        plan["variance"] = VARIANCE_PATH.address(path)
        plan["variance_back"] = VARIANCE_BACK.address(back)
        plan["variance_step"] = VARIANCE_STEP.address(step)

    @property
    def paths(self) -> Kernel:
        return simulation.recursion_paths

    def factors(self, scales: Array) -> Array:
        return np.ones((*scales.shape[:-1], 1, 1))

    def law_variable(self, means: Array, sds: Array) -> tuple[Array, Array]:
        return means, sds

    def by_date(self, run: Workspace) -> Array:
        return run.variances

    def following(self, scales: Array, ahead: LookAhead) -> Array:
        return ahead().variances

    def expected(self, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Iterator[Array] | None:
        return None

    @property
    def starts(self) -> int:
        return len(_MEMORIES)

    @property
    def warm_up_chance(self) -> float:
        return 0.5

    def start(self, levels: Array, series: int, number: int, rng: np.random.Generator) -> Values:
        if len(levels) > 1:
            levels = levels ** rng.uniform(0.3, 1.0)  # the recursion explains part of the contrast itself
        return self.at_levels(levels, number, rng)

    def vary(self, values: Values, scales: Array, regime: int, stretch: float, rng: np.random.Generator) -> None:
        levels = stretch * self.long_run(scales).clip(0.05, 20)
        for name, value in self.at_levels(levels, None, rng).items():
            values[name][regime % len(values[name])] = value[regime]

    def typical_scales(self, run: Workspace, shares: Array) -> Array:
        """A variance can vanish on just the dates that follow a tied value. Then that scale is given instead."""
        mean_log = (shares * np.log(run.variances)).sum(axis=1) / (shares.sum(axis=1) + 1e-300)
        typical = np.exp(mean_log / 2)
        least = np.sqrt(np.where(shares > 0.5, run.variances, np.inf).min(axis=1))
        return np.where(least < _VANISHING * typical, least, typical)

    def roughness(self, run: Workspace) -> Array:
        differ = np.ptp(run.blocks.scales, axis=0).any()
        return np.log(run.variances).mean(axis=1) if differ else np.zeros(run.k)

    def usual_sds(self, implied: Array, typical: Callable[[], Array]) -> Array:
        """The long-run level of a brief regime with a persistent variance can be far from any that the data reach."""
        return typical()

    def series_doubts(self, values: Array, regressors: Array) -> list[str]:
        if not looks_like_prices(values[:, 0]):
            return []
        errors = plain_errors(values[:, 0], regressors, 0)
        if not looks_like_prices(errors + 2 * np.abs(errors).max()):  # it only follows a regressor that does
            return []
        return [
            "This series looks like price levels: it is positive and each value is close to the last. "
            "GARCH models describe returns; pass bayesmix.log_returns(prices)."
        ]

    def checks(self, scales: Array, runs_away: Callable[[int, Reach], bool], reach: Reach) -> list[Check]:
        checks = []
        if (most := np.median(self.persistence(scales), axis=0).max()) > 0.999:
            finding = f"A variance is nearly integrated (persistence {most:.4f}), so its long-run level means little."
            checks.append(Check("persistence", "caution", finding, "Look for a break in volatility, or add a regime."))
        return [*checks, _simulation_check(runs_away, reach)]


def _simulation_check(runs_away: Callable[[int, Reach], bool], reach: Reach) -> Check:
    """A recursion that is stable on the sample may not be on its own simulated errors."""
    if not runs_away(_TRIAL_STEPS, UNBOUNDED):
        return Check("simulation", "ok", f"Paths of {_TRIAL_STEPS} steps stay on the scale of the data.")
    finding = f"Left to itself, the model runs away within {_TRIAL_STEPS} steps."
    if runs_away(_TRIAL_STEPS, reach):
        return Check("simulation", "problem", finding, "Use a simpler model, or more data.")
    advice = (
        'Forecasts keep the variance within bounds set by the data, which shape their far tails. Try variance="gjr".'
    )
    return Check("simulation", "caution", finding, advice)
