"""One log posterior for every model: its priors and transforms are a tape of scalar operations, read as data.

A tape's slots hold the position, then its constants, then the result of each instruction. An instruction is an
operation and the slots of two operands. The way forward notes its two derivatives, which the way back multiplies.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import helper, kernel
from bayesmix.kernels.plan import PLAN, call_likelihood, workspace
from bayesmix.kernels.tables import integers, matrix, pointer, vector

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LARGER, WHERE, LESS, EQUAL = range(9)  # WHERE: the second if the first, or 0
EXP, EXPM1, LOG, LOG1P, SIGMOID, SOFTPLUS, ERFC, ARCTAN = range(9, 17)
BETAINC = (
    17  # its second operand is the first of four constants: a, b, log B(a, b), and the address of SciPy's function
)
_CODE, _CONSTANTS, _OUTPUTS, _PLAN, _GATHER, _SIGN, _BASE, _Y, _X, _BACKCAST = range(10)


@intrinsic
def _betainc(_typing: Any, address: Any, a: Any, b: Any, x: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        flag = ir.Constant(ir.IntType(32), 0)  # Cython adds it to each function
        function = ir.FunctionType(ir.DoubleType(), [*[ir.DoubleType()] * 3, flag.type])
        return builder.call(builder.inttoptr(operands[0], function.as_pointer()), [*operands[1:], flag])

    return types.float64(address, a, b, x), generate


@helper
def _of_two(operation: int, a: float, b: float) -> tuple[float, float, float]:
    """The result, and its derivative in each operand."""
    if operation == MULTIPLY:
        return a * b, b, a
    if operation == ADD:
        return a + b, 1.0, 1.0
    if operation == SUBTRACT:
        return a - b, 1.0, -1.0
    if operation == WHERE:
        return (b, 0.0, 1.0) if a != 0.0 else (0.0, 0.0, 0.0)
    if operation == DIVIDE:
        return a / b, 1.0 / b, -a / (b * b)
    if operation == LARGER:
        return (a, 1.0, 0.0) if a > b else (b, 0.0, 1.0)
    if operation == POWER:
        value = math.pow(a, b)
        return value, b * math.pow(a, b - 1.0), value * math.log(a)
    return 1.0 if (a < b if operation == LESS else a == b) else 0.0, 0.0, 0.0


@helper
def _of_one(operation: int, a: float) -> tuple[float, float]:
    if operation == EXP:
        value = math.exp(a)
        return value, value
    if operation == LOG:
        return math.log(a), 1.0 / a
    if operation == LOG1P:
        return math.log1p(a), 1.0 / (1.0 + a)
    if operation == EXPM1:
        return math.expm1(a), math.exp(a)
    if operation == ERFC:
        return math.erfc(a), -2.0 / math.sqrt(math.pi) * math.exp(-a * a)
    if operation == ARCTAN:
        return math.atan(a), 1.0 / (1.0 + a * a)
    lesser = math.exp(-abs(a))
    share = (1.0 if a > 0.0 else lesser) / (1.0 + lesser)
    if operation == SIGMOID:
        return share, lesser / ((1.0 + lesser) * (1.0 + lesser))
    return (a if a > 0.0 else 0.0) + math.log1p(lesser), share


@helper
def _forward(code: Array, values: Array, slopes: Array) -> None:
    first = values.size - code.size // 3
    for i in range(code.size // 3):
        operation, a, at = code[3 * i], values[code[3 * i + 1]], code[3 * i + 2]
        if operation < EXP:
            value, by_a, by_b = _of_two(operation, a, values[at])
        elif operation < BETAINC:
            (value, by_a), by_b = _of_one(operation, a), 0.0
        else:
            p, q = values[at], values[at + 1]
            value, by_b = _betainc(np.int64(values[at + 3]), p, q, a), 0.0
            by_a = math.exp((p - 1.0) * math.log(a) + (q - 1.0) * math.log1p(-a) - values[at + 2])
        values[first + i], slopes[2 * i], slopes[2 * i + 1] = value, by_a, by_b


@helper
def _backward(code: Array, slopes: Array, bars: Array) -> None:
    first = bars.size - code.size // 3
    for i in range(code.size // 3 - 1, -1, -1):
        bar = bars[first + i]
        if bar != 0.0:  # a branch that was not taken may hold NaN
            bars[code[3 * i + 1]] += bar * slopes[2 * i]
            bars[code[3 * i + 2]] += bar * slopes[2 * i + 1]


@kernel
def through_tape(inputs: Array, position: Array, result: Array) -> None:
    """The tape's outputs are the log prior and then `flat`."""
    code, constants, outputs = integers(inputs, _CODE), vector(inputs, _CONSTANTS), integers(inputs, _OUTPUTS)
    plan, n = numba.carray(pointer(inputs[_PLAN, 0]), 1, PLAN)[0], position.size
    slots = n + constants.size + code.size // 3
    values, bars, slopes = np.empty(slots), np.empty(slots), np.empty(code.size)
    for i in range(slots):
        bars[i] = 0.0
    for i in range(n):
        values[i] = position[i]
    for i in range(constants.size):
        values[n + i] = constants[i]
    _forward(code, values, slopes)
    for i in range(1, outputs.size):
        result[n + i] = values[outputs[i]]

    gather, sign, base = integers(inputs, _GATHER), vector(inputs, _SIGN), vector(inputs, _BASE)
    theta, grad, y = np.empty(base.size), np.empty(base.size), matrix(inputs, _Y)
    for i in range(theta.size):
        theta[i] = base[i] + sign[i] * result[1 + n + gather[i]]
    given = plan, theta, y, matrix(inputs, _X), vector(inputs, _BACKCAST), workspace(plan, y.shape[1]), grad
    result[0] = values[outputs[0]] + call_likelihood(plan.likelihood, given)

    bars[outputs[0]] = 1.0
    for i in range(theta.size):
        if sign[i] != 0.0:
            bars[outputs[1 + gather[i]]] += sign[i] * grad[i]
    _backward(code, slopes, bars)
    for i in range(n):
        result[1 + i] = bars[i]
