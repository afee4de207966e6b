"""The generalised error law, `scipy.stats.gennorm`, with exponent `shape`."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.core.parameter import Prior
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.power import absolute_moment, log_kernel, log_normaliser
from bayesmix.kernels.space import LOG

SHAPE = Shape("shape", 0, Prior("LogNormal", {"mu": 0.4, "sigma": 0.35}), 1.5, (0.0, np.inf), LOG, (0.4, 10.0))


@kernel
def density(z: Array, a: float, b: float, out: Array, dz: Array, da: Array, db: Array) -> None:
    for t in range(z.size):
        out[t], dz[t], da[t] = log_kernel(z[t], 1.0, a)


@kernel
def constants(a: float, b: float, out: Array) -> None:
    one_sided, out[0, 1] = log_normaliser(a)
    out[0, 0] = one_sided - math.log(2.0)
    variance, slope = absolute_moment(2.0, a)
    out[2, 0] = math.sqrt(variance)
    out[2, 1] = 0.5 * slope / out[2, 0]


@kernel
def point(z: float, a: float, b: float) -> float:
    return log_kernel(z, 1.0, a)[0]


class GeneralisedError(Law):
    name = "ged"
    shapes = (SHAPE,)
    smooth = False
    nests: ClassVar = {"normal": (2.0, 0.0), "laplace": (1.0, 0.0)}
    kernels = (density, constants, point)

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        return -(np.abs(z) ** a) - special.gammaln(1 + 1 / a) - np.log(2)

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        return special.gammaincc(1 / a, np.abs(z) ** a) / 2

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        return special.poch(1 / a, 1 / a) * special.gammaincc(2 / a, np.abs(z) ** a) / 2

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        return np.zeros_like(a), np.sqrt(special.poch(1 / a, 2 / a))

    def has_exponential_moments(self, a: Array, b: Array) -> bool:
        return bool((a >= 1).all())

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        return (rng.gamma(1 + 1 / a) ** (1 / a) * rng.uniform(-1, 1, len(a)))[:, None]


LAW = GeneralisedError()
