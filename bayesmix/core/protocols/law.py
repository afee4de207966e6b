"""What an innovation law must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.parameter import Prior
from bayesmix.kernels.building.compile import Kernel


@dataclass(frozen=True, eq=False)
class Shape:
    """A shape parameter. Laws that use the same name must use the same object."""

    name: str
    position: int  # whether the kernels get it as `a` (0) or as `b` (1)
    prior: Prior
    start: float
    bounds: tuple[float, float]
    kind: int
    searched: tuple[float, float]
    finite_variance: float = 0.0  # the lower bound where z must have a variance

    def with_finite_variance(self) -> "Shape":
        if not (floor := self.finite_variance):
            return self
        return replace(self, bounds=(floor, self.bounds[1]), searched=(floor + 0.05, self.searched[1]))


class Law(ABC):
    """A law at scale 1. Methods broadcast over z and the shapes a and b; an unused shape is 0."""

    name: str
    shapes: tuple[Shape, ...] = ()
    symmetric: bool = True
    smooth: bool = True  # whether the log density has a second derivative everywhere
    nests: ClassVar[dict[str, tuple[float | None, float]]] = {}  # shapes that give another law; None keeps its own
    kernels: tuple[Kernel, Kernel, Kernel]  # see DENSITY, CONSTANTS and POINT in kernels/plan.py

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name

    @abstractmethod
    def logpdf(self, z: Array, a: Array, b: Array) -> Array: ...

    @abstractmethod
    def tail(self, z: Array, a: Array, b: Array) -> Array:
        """The probability beyond z, on its own side of 0."""

    @abstractmethod
    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        """The integral of abs(z) times the density beyond z, on its own side of 0."""

    @abstractmethod
    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation, which may be infinite."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        """(draw, series): one draw for each element of a and b."""

    def has_exponential_moments(self, a: Array, b: Array) -> bool:
        """Whether exp(c z) has a mean for small c, at all these shapes. If not, a price has no mean."""
        return True

    def contains(self, other: "Law") -> bool:
        """Whether some shapes make this law the other."""
        return other == self or other.name in self.nests

    def simpler(self) -> "Law | None":
        """A law that it contains, whose best fit is to be a floor of the search."""
        return None

    def bounded(self, shape: Shape) -> Shape:
        """One of its shapes, within the range that this law needs."""
        return shape

    def peaks_at_zero(self) -> bool:
        """If not, EM's regressions would weigh some errors negatively."""
        return True

    def variance_below(self, a: Array, b: Array) -> Array | None:
        """The share of the variance that lies below the mean; None if it is not known."""
        return np.full_like(a, 0.5) if self.symmetric else None

    def sigma_is_sd(self) -> bool:
        """Whether the sd at scale 1 is 1, whatever the shapes."""
        return False

    def checks(self, draws: Values, estimate: Values) -> list[Check]:
        """Cautions on the shapes of a fit's draws. For a posterior, `estimate` is EM's; otherwise it is the draw."""
        return []

    def cdf_and_sf(self, z: Array, a: Array, b: Array) -> tuple[Array, Array]:
        """Both, so that each is accurate where it is small."""
        tail = self.tail(z, a, b)
        return np.where(z < 0, tail, 1 - tail), np.where(z < 0, 1 - tail, tail)

    def partial_mean(self, z: Array, a: Array, b: Array) -> Array:
        """The integral of z times the density, up to z."""
        return np.where(z < 0, 0.0, self.moments(a, b)[0]) - self.tail_mean(z, a, b)


class EllipticalLaw(Law):
    """A law that vector models can use."""

    radial: ClassVar[Kernel]  # see DENSITY in kernels/plan.py

    @abstractmethod
    def radial_logpdf(self, distance: Array, a: Array, series: int) -> Array:
        """The joint log density of a whitened vector, from its squared length."""

    @abstractmethod
    def conditional(self, z: Array, distance: Array, a: Array, given: int) -> tuple[Array, Array]:
        """The z and shape that make this law that of one more whitened series, given some at this squared length."""
