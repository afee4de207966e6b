"""A constant covariance matrix for each regime."""

from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import SCALE_PRIOR, Cholesky, Parameter, Prior
from bayesmix.core.protocols.law import Law
from bayesmix.core.workspace import Sizes
from bayesmix.kernels.plan import Plan
from bayesmix.parts.variances.constant import SCALE_RANGE, FixedScale


@dataclass(frozen=True)
class Covariance(FixedScale):
    name = "covariance"

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        k, d = sizes.k, sizes.series
        slots = np.where(np.tri(d, dtype=bool), at + np.arange(k * d * d).reshape(k, d, d), -1)
        prior = Prior("LKJCorr", {"eta": 2.0}, f"LKJ(2) on the correlations, {SCALE_PRIOR} on each series' scale")
        return [Cholesky("cov", slots, ("series", "other_series"), prior, searched=SCALE_RANGE)]

    def join(self, plan: Plan) -> None:
        """The vector emission's kernel reads the factors itself."""

    def start(self, levels: Array, series: int, number: int, rng: np.random.Generator) -> Values:
        return {"cov": np.sqrt(levels)[:, None, None] * np.eye(series)}

    def vary(self, values: Values, scales: Array, regime: int, stretch: float, rng: np.random.Generator) -> None:
        values["cov"][regime % len(values["cov"])] *= stretch

    def reports_sd(self, laws: tuple[Law, ...]) -> bool:
        return True


VARIANCE = Covariance()
