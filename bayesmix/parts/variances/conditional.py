"""The variance of a stationary regime's next value given its lags: constant for a normal, and moving for a t.

z has variance 1, and h has mean 1 in the regime's stationary law. So `sigma` and `cov` are those of the innovation
whatever the law. Neither variance has a place in the catalogue, since only parts/emissions/stationary.py can run them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.core.workspace import Blocks, Horizon, LookAhead, Workspace
from bayesmix.parts.variances.constant import Constant, FixedScale
from bayesmix.parts.variances.covariance import Covariance
from bayesmix.parts.variances.scattered import narrow_and_scattered

_NARROW = 0.01  # of the widest regime's scale


@dataclass(frozen=True)
class Conditional(FixedScale):
    def bounded(self, shape: Shape) -> Shape:
        return replace(shape, bounds=(2.0, shape.bounds[1]), searched=(2.05, shape.searched[1]))

    def law_variable(self, means: Array, sds: Array) -> tuple[Array, Array]:
        return means, sds

    def by_date(self, run: Workspace) -> Array:
        return run.variances[: run.k]

    def following(self, scales: Array, ahead: LookAhead) -> Array:
        return ahead().variances

    def expected(self, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Iterator[Array] | None:
        """Known for the first step, and for normal regimes."""
        if len(horizon.regressors) > 1 and any(law.shapes for law in laws):
            return None
        return (shares * horizon.first[..., 0] for shares in horizon.shares)

    def start(self, levels: Array, series: int, number: int, rng: np.random.Generator) -> Values:
        """The regressions' own scales stand."""
        return {}

    def rescale(self, values: Values, factors: Array) -> None:
        """A change of law leaves the sd as it is."""

    def typical_scales(self, run: Workspace, shares: Array) -> Array:
        mean_log = (shares * np.log(self.by_date(run))).sum(axis=1) / (shares.sum(axis=1) + 1e-300)
        return super().typical_scales(run, shares) * np.exp(mean_log / 2)

    def narrow_by_chance(self, run: Workspace, shares: Array) -> Array:
        """On unchanged values a regime narrows as it nears a unit root, so stationarity stops it before it vanishes."""
        return narrow_and_scattered(self.typical_scales(run, shares), shares, _NARROW)


@dataclass(frozen=True)
class ConditionalScale(Conditional, Constant):
    def reports_sd(self, laws: tuple[Law, ...]) -> bool:
        return False


@dataclass(frozen=True)
class ConditionalCovariance(Conditional, Covariance):
    """Of several series."""
