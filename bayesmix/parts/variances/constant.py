"""A constant scale for each regime."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import SCALE_PRIOR, Parameter
from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.variance import Variance
from bayesmix.core.workspace import Sizes, Workspace
from bayesmix.data.prepared import Units
from bayesmix.kernels import simulation, variances
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import VARIANCE_BACK, VARIANCE_PATH, Plan
from bayesmix.kernels.space import LOG

SCALE_RANGE = (1e-5, 1e4)


def _sigma_units(_values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[0]


@dataclass(frozen=True)
class FixedScale(Variance):
    """Its entries of theta are a Cholesky factor, row by row."""

    @property
    def paths(self) -> Kernel:
        return simulation.fixed_paths

    def width(self, series: int) -> int:
        return series**2

    def factors(self, scales: Array) -> Array:
        series = round(scales.shape[-1] ** 0.5)
        return scales.reshape(*scales.shape[:-1], series, series)

    def _diagonals(self, run: Workspace) -> Array:
        return np.diagonal(self.factors(run.blocks.scales), axis1=1, axis2=2)

    def typical_scales(self, run: Workspace, shares: Array) -> Array:
        return self._diagonals(run).min(axis=1)

    def roughness(self, run: Workspace) -> Array:
        return np.log(self._diagonals(run)).sum(axis=1)


@dataclass(frozen=True)
class Constant(FixedScale):
    name = "constant"

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        slots = at + np.arange(sizes.k)
        return [
            Parameter(
                "sigma", slots, (), SCALE_PRIOR, 1.0, (0.0, np.inf), kind=LOG, searched=SCALE_RANGE, affine=_sigma_units
            )
        ]

    def join(self, plan: Plan) -> None:
        plan["variance"] = VARIANCE_PATH.address(variances.constant)
        plan["variance_back"] = VARIANCE_BACK.address(variances.constant_back)

    def start(self, levels: Array, series: int, number: int, rng: np.random.Generator) -> Values:
        return {"sigma": np.sqrt(levels)}

    def vary(self, values: Values, scales: Array, regime: int, stretch: float, rng: np.random.Generator) -> None:
        values["sigma"][regime % len(values["sigma"])] *= stretch

    def rescale(self, values: Values, factors: Array) -> None:
        values["sigma"] *= factors[: len(values["sigma"])]

    def reports_sd(self, laws: tuple[Law, ...]) -> bool:
        return not all(law.sigma_is_sd() for law in laws)


VARIANCE = Constant()
