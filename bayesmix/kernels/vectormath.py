"""Elementary functions and small linear algebra.

`log` and `exp` are branch-free polynomials, so LLVM vectorises the loops that call them; it cannot
do that with the C library's. Both are within a few units in the last place.
"""

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel

_LN2_HIGH = 0.6931471803691238  # ends in 21 zero bits, so its product with an exponent is exact
_LN2_LOW = 1.9082149292705877e-10
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits


def _reinterpret(source: Any, target: Any) -> Any:
    def cast(_typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
            return builder.bitcast(operands[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(cast)


_bits = _reinterpret(types.float64, types.int64)
_float = _reinterpret(types.int64, types.float64)


@helper
def is_finite(x: float) -> bool:
    """Numba's `isfinite` looks at x - x, which LLVM takes for 0 when x is a sum that it may reorder."""
    return abs(x) < np.inf


@helper
def log(x: float) -> float:
    """The logarithm of a positive number: about -709 at 0, and NaN at infinity or NaN."""
    bits = _bits(x)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _float(bits - (exponent << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)  # log(mantissa) = 2 atanh(s)
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    low = (2 / 3 + s2 * (2 / 5)) + s4 * (2 / 7 + s2 * (2 / 9))
    high = (2 / 11 + s2 * (2 / 13)) + s4 * (2 / 15 + s2 * (2 / 17)) + s8 * (2 / 19)
    whole = float(np.int32(exponent)) * math.log(2.0) + (x - x)
    return (whole + 2.0 * s) + (s * s2) * (low + s8 * high)


@helper
def exp(x: float) -> float:
    """The exponential, with its argument held within [-700, 700] so that it is never 0 or infinite."""
    x = -700.0 if x < -700.0 else x  # unlike max and min, these keep a NaN
    x = 700.0 if x > 700.0 else x
    shifted = x * (1.0 / math.log(2.0)) + _ROUNDER
    n = shifted - _ROUNDER
    r = (x - n * _LN2_HIGH) - n * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800)) + r4 * (1 / 479001600)
    return (low + r4 * (middle + r4 * high)) * _float((_bits(shifted) + 1023) << 52)


@helper
def digamma(x: float) -> float:
    """The derivative of log-gamma, for x > 0."""
    total = 0.0
    while 0.0 < x < 12.0:
        total -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    return total + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))


@kernel
def total(a: Array) -> float:
    result = 0.0
    for t in range(a.size):
        result += a[t]
    return result


@kernel
def dot(a: Array, b: Array) -> float:
    result = 0.0
    for t in range(a.size):
        result += a[t] * b[t]
    return result


@kernel
def add_scaled(target: Array, factor: float, source: Array) -> None:
    for t in range(target.size):
        target[t] += factor * source[t]


@kernel
def set_scaled(target: Array, factor: float, source: Array) -> None:
    for t in range(target.size):
        target[t] = factor * source[t]


@kernel
def multiply(target: Array, factors: Array) -> None:
    for t in range(target.size):
        target[t] *= factors[t]


@kernel
def fill(target: Array, value: float) -> None:
    for t in range(target.size):
        target[t] = value


@kernel
def cholesky(a: Array) -> bool:
    """Overwrite a symmetric matrix's lower triangle with its factor; False if it is not positive definite."""
    for i in range(len(a)):
        first = 0  # leading zeros stay zero, which makes block-diagonal systems cheap
        while first < i and a[i, first] == 0.0:
            first += 1
        for j in range(first, i + 1):
            rest = a[i, j]
            for c in range(first, j):
                rest -= a[i, c] * a[j, c]
            if j < i:
                a[i, j] = rest / a[j, j]
            elif rest > 0.0:
                a[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@kernel
def cholesky_solve(factor: Array, b: Array) -> None:
    """Overwrite b with the solution of (factor factor') x = b."""
    n = b.size
    for i in range(n):
        for j in range(i):
            b[i] -= factor[i, j] * b[j]
        b[i] /= factor[i, i]
    for i in range(n - 1, -1, -1):
        b[i] /= factor[i, i]
        for j in range(i):
            b[j] -= factor[i, j] * b[i]
