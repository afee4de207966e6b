"""The Laplace law."""

import math

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import Law
from bayesmix.kernels.building.compile import kernel


@kernel
def density(z: Array, a: float, b: float, out: Array, dz: Array, da: Array, db: Array) -> None:
    for t in range(z.size):
        out[t] = -abs(z[t])
        dz[t] = 1.0 if z[t] < 0.0 else -1.0 if z[t] > 0.0 else 0.0


@kernel
def constants(a: float, b: float, out: Array) -> None:
    out[0, 0] = -math.log(2.0)
    out[2, 0] = math.sqrt(2.0)


@kernel
def point(z: float, a: float, b: float) -> float:
    return -abs(z)


class Laplace(Law):
    name = "laplace"
    smooth = False
    kernels = (density, constants, point)

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        return -np.abs(z) - np.log(2)

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        return np.exp(-np.abs(z)) / 2

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        return (1 + np.abs(z)) * self.tail(z, a, b)

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        return np.zeros_like(a), np.full_like(a, np.sqrt(2))

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        return rng.laplace(size=(len(a), 1))


LAW = Laplace()
