"""The normal law."""

import math

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import EllipticalLaw
from bayesmix.kernels.building.compile import kernel

_LOG_NORMALISER = -0.5 * math.log(2 * math.pi)


@kernel
def density(z: Array, a: float, b: float, out: Array, dz: Array, da: Array, db: Array) -> None:
    for t in range(z.size):
        out[t] = -0.5 * z[t] * z[t]
        dz[t] = -z[t]


@kernel
def constants(a: float, b: float, out: Array) -> None:
    out[0, 0] = _LOG_NORMALISER
    out[2, 0] = 1.0


@kernel
def point(z: float, a: float, b: float) -> float:
    return -0.5 * z * z


@kernel
def radial(distance: Array, a: float, series: float, out: Array, weight: Array, da: Array, db: Array) -> None:
    for t in range(distance.size):
        out[t] = series * _LOG_NORMALISER - 0.5 * distance[t]
        weight[t] = 1.0


class Normal(EllipticalLaw):
    name = "normal"
    kernels = (density, constants, point)
    radial = radial

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        return self.radial_logpdf(z**2, a, 1)

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        return special.ndtr(-np.abs(z))

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        return np.exp(self.logpdf(z, a, b))

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        return np.zeros_like(a), np.ones_like(a)

    def sigma_is_sd(self) -> bool:
        return True

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        return rng.standard_normal((len(a), series))

    def radial_logpdf(self, distance: Array, a: Array, series: int) -> Array:
        return series * _LOG_NORMALISER - distance / 2

    def conditional(self, z: Array, distance: Array, a: Array, given: int) -> tuple[Array, Array]:
        return z, a


LAW = Normal()
