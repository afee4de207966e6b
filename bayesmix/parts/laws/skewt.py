"""Hansen's (1994) skewed t: two halves of a t, widened by 1 - `lean` on the left and 1 + `lean` on the right.

The halves are of a t with variance 1 and meet at 0. Their variable u is then moved to mean 0 and variance 1.
"""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.core.parameter import Prior
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.space import LINEAR
from bayesmix.kernels.vectormath import exp
from bayesmix.parts.laws import student

_PRIOR = Prior("Beta", {"alpha": 5.0, "beta": 5.0}, "Beta(5, 5) over (-1, 1)")
LEAN = Shape("lean", 1, _PRIOR, 0.0, (-1.0, 1.0), LINEAR, (-0.995, 0.995))


@helper
def _gamma_ratio(x: float) -> float:
    """Gamma(x + 1/2) / Gamma(x) for x > 1. It calls no library, so the compiler can move it out of a loop."""
    above = below = 1.0
    for i in range(8):
        above *= x + i
        below *= x + i + 0.5
    r = 1.0 / (x + 8.0)
    s = r * r
    series = r * (-1 / 8 + s * (1 / 192 + s * (-1 / 640 + s * (17 / 14336 - s * (31 / 18432)))))
    return above / below * math.sqrt(x + 8.0) * exp(series)


@helper
def _moments(nu: float, lean: float) -> tuple[float, float, float]:
    """The mean and sd of u, and its mean for each unit of lean."""
    unit = 4.0 * _gamma_ratio(0.5 * nu) * math.sqrt((nu - 2.0) / math.pi) / (nu - 1.0)
    return unit * lean, math.sqrt(1.0 + (3.0 - unit * unit) * lean * lean), unit


@helper
def _moment_slopes(nu: float, lean: float) -> tuple[float, float, float, float]:
    """The derivatives of u's mean and sd in nu, and then in lean."""
    mean, sd, unit = _moments(nu, lean)
    in_nu = mean * (student.normaliser(nu, 1.0)[1] + 1.0 / (nu * (nu - 1.0) * (nu - 2.0)))
    return in_nu, -mean * in_nu / sd, unit, (3.0 * lean - mean * unit) / sd


@kernel
def density(z: Array, nu: float, lean: float, out: Array, dz: Array, da: Array, db: Array) -> None:
    mean, sd, _ = _moments(nu, lean)
    mean_nu, sd_nu, mean_lean, sd_lean = _moment_slopes(nu, lean)
    stretch, stretch_nu = nu / (nu - 2.0), -1.0 / (nu * (nu - 2.0))  # to a plain t's square; half its log's slope
    left, right = 1.0 / (1.0 - lean), 1.0 / (1.0 + lean)
    for t in range(z.size):
        value = z[t]
        u = mean + sd * value
        narrowing = left if u < 0.0 else right
        factor = stretch * narrowing * narrowing
        out[t], weight, direct = student.log_kernel(factor * u * u, nu, 1.0 / nu, 1.0)
        slope = -weight * factor * u
        dz[t] = slope * sd
        da[t] = direct + slope * (mean_nu + sd_nu * value + stretch_nu * u)
        db[t] = slope * (mean_lean + sd_lean * value - narrowing * abs(u))


@kernel
def constants(nu: float, lean: float, out: Array) -> None:
    sd, slopes = _moments(nu, lean)[1], _moment_slopes(nu, lean)
    plain, plain_slope = student.normaliser(nu, 1.0)
    out[0, 0] = plain + math.log(sd) + 0.5 * math.log(nu / (nu - 2.0))
    out[0, 1] = plain_slope + slopes[1] / sd - 1.0 / (nu * (nu - 2.0))
    out[0, 2] = slopes[3] / sd
    out[2, 0] = 1.0


@kernel
def point(z: float, nu: float, lean: float) -> float:
    mean, sd, _ = _moments(nu, lean)
    u = mean + sd * z
    u *= 1.0 / (1.0 - lean) if u < 0.0 else 1.0 / (1.0 + lean)
    return student.log_kernel(u * u * (nu / (nu - 2.0)), nu, 1.0 / nu, 1.0)[0]


class _Halves:
    """The law at these shapes in terms of a plain t."""

    def __init__(self, nu: Array, lean: Array) -> None:
        self.lean, self.unit = lean, np.sqrt((nu - 2) / nu)
        self.mean = 4 * lean * special.poch(nu / 2, 0.5) * np.sqrt((nu - 2) / np.pi) / (nu - 1)
        self.sd = np.sqrt(1 + 3 * lean**2 - self.mean**2)

    def place(self, z: Array) -> tuple[Array, Array]:
        """The plain t's value for z, and the width of its half."""
        u = self.mean + self.sd * z
        width = np.where(u < 0, 1 - self.lean, 1 + self.lean)
        return u / (width * self.unit), width


class SkewedStudent(Law):
    name = "skewt"
    shapes = (student.NU, LEAN)
    symmetric = False
    nests: ClassVar = {"normal": (student.CAP, 0.0), "t": (None, 0.0)}
    kernels = (density, constants, point)

    def bounded(self, shape: Shape) -> Shape:
        return shape.with_finite_variance()

    def simpler(self) -> Law:
        return student.LAW

    def peaks_at_zero(self) -> bool:
        return False

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        halves = _Halves(a, b)
        return student.LAW.logpdf(halves.place(z)[0], a, b) + np.log(halves.sd / halves.unit)

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        plain, width = _Halves(a, b).place(z)
        beyond = width * student.LAW.tail(plain, a, b)
        return np.where((plain < 0) == (z < 0), beyond, 1 - beyond)

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        """With mean 0, it is the same on either side of z. The side away from the peak keeps more digits."""
        halves = _Halves(a, b)
        plain, width = halves.place(z)
        size = width * halves.unit * student.LAW.tail_mean(plain, a, b)
        offset = np.where(plain < 0, halves.mean, -halves.mean) * student.LAW.tail(plain, a, b)
        return width * (size + offset) / halves.sd

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        return np.zeros_like(a), np.ones_like(a)

    def variance_below(self, a: Array, b: Array) -> Array:
        """From the tail beyond the mean in the wider half."""
        halves = _Halves(a, np.abs(b))
        plain, width = halves.place(np.zeros(()))
        chance, first = student.LAW.tail(plain, a, b), student.LAW.tail_mean(plain, a, b)
        second = ((a - 1) * plain * first + a * chance) / (a - 2)
        wider = width * (width * halves.unit / halves.sd) ** 2 * (second - 2 * plain * first + plain**2 * chance)
        return np.where(b < 0, wider, 1 - wider)

    def sigma_is_sd(self) -> bool:
        return True

    def has_exponential_moments(self, a: Array, b: Array) -> bool:
        return False

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        halves = _Halves(a, b)
        width = np.where(rng.random(len(a)) < (1 - b) / 2, b - 1, b + 1)
        u = width * halves.unit * np.abs(rng.standard_t(a))
        return ((u - halves.mean) / halves.sd)[:, None]


LAW = SkewedStudent()
