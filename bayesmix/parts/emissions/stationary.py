"""Regimes that are each a stationary normal or t process, of one series or several (GMAR and GMVAR).

The kernel also gives each regime's stationary density at the lags, which parts/switching/stationary.py needs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from bayesmix.arrays import Array
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.emission import BORROWED, Ascent, Emission
from bayesmix.core.stationary import recast
from bayesmix.kernels import gmar
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import LIKELIHOOD, Plan
from bayesmix.kernels.space import Space
from bayesmix.parts.emissions.scalar import Scalar
from bayesmix.parts.emissions.vector import Vector
from bayesmix.parts.laws import normal
from bayesmix.parts.variances.constant import Constant
from bayesmix.parts.variances.covariance import Covariance


class Degrees(Parameter):
    """`nu` of the stationary law. The kernels and the laws get that of the next value: one more for each lagged one."""

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        space.base[self.slots[self.slots >= 0]] = entries["ar"][0, :, 0].size if "ar" in entries else 0


@dataclass(frozen=True)
class StationaryVector(Vector):
    def join(self, plan: Plan) -> None:
        plan["likelihood"] = plan["smoother"] = LIKELIHOOD.address(gmar.likelihood)
        self._join_laws(plan)

    def counterpart(self) -> Emission:
        return Vector(self.mean.counterpart(), Covariance(), (normal.LAW,) * len(self.laws))

    @property
    def ascent(self) -> Ascent:
        """Longer than usual, since a persistent series' lags are nearly collinear."""
        return BORROWED._replace(quasi_newton_steps=60)

    @property
    def paths(self) -> Kernel:
        return gmar.paths

    def simpler(self) -> list[Self]:
        laws = (normal.LAW,) * len(self.laws)
        return [] if laws == self.laws else [replace(self, laws=laws)]

    def contains(self, other: Emission) -> bool:
        """A lag counts in the weights and in a t's scale even if its coefficient is 0."""
        lags_do_not_count = other.laws == (normal.LAW,)
        return super().contains(other) and (other.mean.lags == self.mean.lags or lags_do_not_count)

    def shape_parameters(self, at: int) -> list[Parameter]:
        return [recast(one, Degrees) for one in super().shape_parameters(at)]


@dataclass(frozen=True)
class StationaryScalar(StationaryVector):
    vector = False

    def counterpart(self) -> Emission:
        return Scalar(self.mean.counterpart(), Constant(), (normal.LAW,) * len(self.laws))
