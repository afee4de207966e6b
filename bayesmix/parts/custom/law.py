"""A user's law."""

from functools import cache
from typing import Any

import numpy as np
from scipy import integrate

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.custom import law_kernels
from bayesmix.kernels.plan import CONSTANTS, POINT
from bayesmix.parts.custom import descriptions
from bayesmix.parts.custom.parameters import bounds_of, jittered, placed


@cache
def _shape(given: descriptions.Parameter, position: int) -> Shape:
    own = placed(given, np.zeros(1, int))
    return Shape(own.name, position, own.prior, own.start, own.bounds, own.kind, own.searched or own.bounds)


class CustomLaw(Law):
    symmetric = False

    def __init__(self, given: descriptions.Law) -> None:
        self.given, self.name, self.smooth = given, given.name, given.smooth
        self.shapes = tuple(_shape(parameter, position) for position, parameter in enumerate(given.parameters))
        self.kernels: tuple[Kernel, Kernel, Kernel] = law_kernels(
            given.logpdf, given.moments, bounds_of(given.parameters)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return CustomLaw, (self.given,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomLaw) and other.given == self.given

    def __hash__(self) -> int:
        return hash(self.name)

    def _frozen(self, a: Array, b: Array) -> Any:
        return self.given.distribution(*(a, b)[: len(self.shapes)])

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        return self._frozen(a, b).logpdf(z) + np.zeros_like(a)

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        law = self._frozen(a, b)
        return np.where(z < 0, law.cdf(z), law.sf(z)) + np.zeros_like(a)

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        def weighted(size: Array, side: Array, a: Array, b: Array) -> Array:
            return size * self._frozen(a, b).pdf(side * size)

        return integrate.tanhsinh(weighted, np.abs(z), np.inf, args=(np.where(z < 0, -1.0, 1.0), a, b)).integral

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        out = np.zeros((np.size(a), 3, 3))
        for own, first, second in zip(out, np.ravel(a), np.ravel(b), strict=True):
            self.kernels[1](float(first), float(second), own)
        return out[:, 1, 0].reshape(np.shape(a)), out[:, 2, 0].reshape(np.shape(a))

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        return self._frozen(a, b).rvs(size=len(a), random_state=rng)[:, None]

    def has_exponential_moments(self, a: Array, b: Array) -> bool:
        """Whether, far out, the log density falls at least linearly."""
        with np.errstate(all="ignore"):
            ratios = [
                self.logpdf(np.array(2 * far), a, b) / self.logpdf(np.array(far), a, b) for far in (-300.0, 300.0)
            ]
        return not (np.array(ratios) < 1.95).any()

    def verify(self) -> None:
        """Compile it, and raise if its three descriptions are not of one law."""
        POINT.address(self.kernels[2])
        CONSTANTS.address(self.kernels[1])
        rng, parameters = np.random.default_rng(0), self.given.parameters
        trials = np.zeros((3, 2))
        for position, parameter in enumerate(parameters):
            trials[:, position] = parameter.start, *jittered(parameter, 2, rng)
        for a, b in trials:
            law, where = self._frozen(a, b), dict(zip((one.name for one in parameters), (a, b), strict=False))
            at = f" at {', '.join(f'{name}={value:.4g}' for name, value in where.items())}" if where else ""
            z = law.ppf([0.01, 0.3, 0.6, 0.99])
            if not np.allclose([self.kernels[2](point, a, b) for point in z], law.logpdf(z), rtol=1e-6, atol=1e-6):
                raise ValueError(
                    f"The logpdf of {self.name!r} is not that of its distribution{at}. Is a constant missing?"
                )
            own, theirs = np.array(self.moments(a, b)), np.array([law.mean(), law.std()])
            if not (np.isfinite(own).all() and np.allclose(own, theirs, rtol=1e-5, atol=1e-6)):
                raise ValueError(
                    f"The moments of {self.name!r} must be its distribution's mean and sd, and finite{at}. "
                    f"They are {own.tolist()}, and the distribution's are {theirs.tolist()}."
                )
