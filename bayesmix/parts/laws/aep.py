"""The asymmetric exponential power law: two halves of a GED, with probability `skew` below 0."""

import math
from typing import ClassVar

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.parameter import Prior
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.power import absolute_moment, log_kernel, log_normaliser
from bayesmix.kernels.space import LINEAR
from bayesmix.parts.laws import ged

SKEW = Shape("skew", 1, Prior("Beta", {"alpha": 5.0, "beta": 5.0}), 0.5, (0.0, 1.0), LINEAR, (0.01, 0.99))


@kernel
def density(z: Array, a: float, tau: float, out: Array, dz: Array, da: Array, db: Array) -> None:
    below, above = -a / (1.0 - tau), a / tau
    for t in range(z.size):
        negative = z[t] < 0.0
        value, dz[t], da[t] = log_kernel(z[t], 1.0 - tau if negative else tau, a)
        out[t], db[t] = value, value * (below if negative else above)


@kernel
def constants(a: float, tau: float, out: Array) -> None:
    rest = 1.0 - tau
    one_sided, out[0, 1] = log_normaliser(a)
    out[0, 0], out[0, 2] = one_sided + math.log(tau * rest), 1.0 / tau - 1.0 / rest
    first, first_slope = absolute_moment(1.0, a)
    second, second_slope = absolute_moment(2.0, a)
    lean, width = rest / tau - tau / rest, rest / tau**2 + tau / rest**2
    out[1, 0], out[1, 1], out[1, 2] = first * lean, first_slope * lean, -first * (1.0 / tau**2 + 1.0 / rest**2)
    out[2, 0] = sd = math.sqrt(second * width - out[1, 0] ** 2)
    out[2, 1] = (0.5 * second_slope * width - out[1, 0] * out[1, 1]) / sd
    out[2, 2] = (0.5 * second * ((1.0 + tau) / rest**3 - (1.0 + rest) / tau**3) - out[1, 0] * out[1, 2]) / sd


@kernel
def point(z: float, a: float, tau: float) -> float:
    return log_kernel(z, 1.0 - tau if z < 0.0 else tau, a)[0]


def _weight(z: Array, tau: Array) -> Array:
    """What z is multiplied by on its side of 0, which has probability 1 less this."""
    return np.where(z < 0, 1 - tau, tau)


class AsymmetricPower(Law):
    name = "aep"
    shapes = (ged.SHAPE, SKEW)
    symmetric = False
    smooth = False
    nests: ClassVar = {"normal": (2.0, 0.5), "laplace": (1.0, 0.5), "ged": (None, 0.5)}
    kernels = (density, constants, point)

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        return ged.LAW.logpdf(_weight(z, b) * z, a, b) + np.log(2 * b * (1 - b))

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        w = _weight(z, b)
        return 2 * (1 - w) * ged.LAW.tail(w * z, a, b)

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        w = _weight(z, b)
        return 2 * (1 - w) / w * ged.LAW.tail_mean(w * z, a, b)

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        mean = 2 * ged.LAW.tail_mean(0 * a, a, b) * ((1 - b) / b - b / (1 - b))
        return mean, np.sqrt(ged.LAW.moments(a, b)[1] ** 2 * ((1 - b) / b**2 + b / (1 - b) ** 2) - mean**2)

    def has_exponential_moments(self, a: Array, b: Array) -> bool:
        return bool((a >= 1).all())

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        factor = np.where(rng.random(len(a)) < b, -1 / (1 - b), 1 / b)
        return np.abs(ged.LAW.sample(rng, a, b, 1)) * factor[:, None]


LAW = AsymmetricPower()
