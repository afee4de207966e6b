"""Student's t, with `nu` degrees of freedom."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.parameter import Prior
from bayesmix.core.protocols.law import EllipticalLaw, Shape
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.space import RECIPROCAL
from bayesmix.kernels.vectormath import digamma, log

CAP = 1e6  # so high that a t model scores what the normal one does, near enough
_PRIOR = Prior("Gamma", {"alpha": 2.0, "beta": 0.1}, "2 + Gamma(2, rate 0.1)", origin=2.0)
NU = Shape("nu", 0, _PRIOR, 8.0, (1.0, np.inf), RECIPROCAL, (1.02, CAP), finite_variance=2.0)


@helper
def normaliser(nu: float, series: float) -> tuple[float, float]:
    """The log of the density's constant, and its derivative in nu."""
    if nu > 1e4:  # the log-gammas cancel: use their expansion in 1 / nu
        first = series * (series - 2.0) / (4.0 * nu)
        second = -first * (series - 1.0) / (3.0 * nu)
        return first + second - 0.5 * series * math.log(2.0 * math.pi), -(first + 2.0 * second) / nu
    half = 0.5 * (nu + series)
    value = math.lgamma(half) - math.lgamma(0.5 * nu) - 0.5 * series * math.log(nu * math.pi)
    return value, 0.5 * (digamma(half) - digamma(0.5 * nu) - series / nu)


@helper
def log_kernel(distance: float, nu: float, inverse: float, series: float) -> tuple[float, float, float]:
    """The log kernel, EM's weight, and the derivative in nu; `inverse` is 1 / nu."""
    ratio = distance * inverse
    shrink = 1.0 / (1.0 + ratio)
    logged = log(1.0 + ratio) + (ratio - ((1.0 + ratio) - 1.0)) * shrink  # puts back what the sum rounded off
    weight = (1.0 + series * inverse) * shrink
    return -0.5 * (nu + series) * logged, weight, 0.5 * (weight * ratio - logged)


@kernel
def density(z: Array, nu: float, b: float, out: Array, dz: Array, da: Array, db: Array) -> None:
    for t in range(z.size):
        value = z[t]
        out[t], weight, da[t] = log_kernel(value * value, nu, 1.0 / nu, 1.0)
        dz[t] = -weight * value


@kernel
def constants(nu: float, b: float, out: Array) -> None:
    out[0, 0], out[0, 1] = normaliser(nu, 1.0)
    out[2, 0] = math.sqrt(nu / (nu - 2.0))
    out[2, 1] = -1.0 / (out[2, 0] * (nu - 2.0) ** 2)


@kernel
def point(z: float, nu: float, b: float) -> float:
    return log_kernel(z * z, nu, 1.0 / nu, 1.0)[0]


@kernel
def radial(distance: Array, nu: float, series: float, out: Array, weight: Array, da: Array, db: Array) -> None:
    constant, slope = normaliser(nu, series)
    for t in range(distance.size):
        value, weight[t], derivative = log_kernel(distance[t], nu, 1.0 / nu, series)
        out[t], da[t] = constant + value, slope + derivative


class Student(EllipticalLaw):
    name = "t"
    shapes = (NU,)
    nests: ClassVar = {"normal": (CAP, 0.0)}
    kernels = (density, constants, point)
    radial = radial

    def logpdf(self, z: Array, a: Array, b: Array) -> Array:
        return self.radial_logpdf(z**2, a, 1)

    def tail(self, z: Array, a: Array, b: Array) -> Array:
        return special.stdtr(a, -np.abs(z))

    def tail_mean(self, z: Array, a: Array, b: Array) -> Array:
        return (a + z**2) / (a - 1) * np.exp(self.logpdf(z, a, b))

    def moments(self, a: Array, b: Array) -> tuple[Array, Array]:
        return np.zeros_like(a), np.where(a > 2, np.sqrt(a / np.maximum(a - 2, 1e-300)), np.inf)

    def has_exponential_moments(self, a: Array, b: Array) -> bool:
        return False

    def checks(self, draws: Values, estimate: Values) -> list[Check]:
        heavy = (draws["nu"] <= 2).any(axis=1)
        if heavy.any():
            where = "" if len(heavy) == 1 else f" in {100 * heavy.mean():.2g}% of the draws"
            finding = f"nu is at most 2{where}, so the predictive variance is infinite."
            return [Check("tails", "caution", finding, "Use quantiles, or a posterior whose prior keeps nu above 2.")]
        if (estimate["nu"] <= 2).any():
            finding = "EM puts nu at 2 or less and no draw does, so the prior may make the tails too light."
            return [Check("tails", "caution", finding, 'To compare, use priors={"nu": pm.Gamma.dist(2, 0.1)}.')]
        return []

    def sample(self, rng: np.random.Generator, a: Array, b: Array, series: int) -> Array:
        return rng.standard_normal((len(a), series)) * np.sqrt(a / rng.chisquare(a))[:, None]

    def radial_logpdf(self, distance: Array, a: Array, series: int) -> Array:
        constant = special.gammaln((a + series) / 2) - special.gammaln(a / 2) - series / 2 * np.log(a * np.pi)
        return constant - (a + series) / 2 * np.log1p(distance / a)

    def conditional(self, z: Array, distance: Array, a: Array, given: int) -> tuple[Array, Array]:
        return z * np.sqrt((a + given) / (a + distance)), a + given


LAW = Student()
