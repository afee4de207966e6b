"""Pieces of the exponential power densities, exp(-abs(z)^a)."""

import math

from bayesmix.kernels.building.compile import helper
from bayesmix.kernels.vectormath import digamma, exp, log


@helper
def log_kernel(z: float, weight: float, a: float) -> tuple[float, float, float]:
    """-(weight * abs(z))^a, and its derivatives in z and a. At z = 0 they are all 0."""
    logged = log(weight * abs(z) + 1e-300)
    value = -exp(a * logged)
    return value, a * value * z / (z * z + 1e-200), value * logged


@helper
def log_normaliser(a: float) -> tuple[float, float]:
    """The log of 1 over the integral on one side, and its derivative."""
    return -math.lgamma(1.0 + 1.0 / a), digamma(1.0 + 1.0 / a) / (a * a)


@helper
def absolute_moment(order: float, a: float) -> tuple[float, float]:
    """E abs(z)^order, and its derivative."""
    value = math.exp(math.lgamma((order + 1.0) / a) - math.lgamma(1.0 / a))
    return value, value * (digamma(1.0 / a) - (order + 1.0) * digamma((order + 1.0) / a)) / (a * a)
