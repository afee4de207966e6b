"""Reading a PyTensor graph onto a tape, so that a new model or prior needs no compiler.

A tensor that depends on the position is an array of objects, each a slot of the tape or a number. Any other
tensor is computed.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor import basic, subtensor
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.random.op import RNGConsumerOp
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from bayesmix.arrays import Array
from bayesmix.inference.recording import Number, Recorder, Slot, UnrecordableError
from bayesmix.kernels import tape
from bayesmix.pymc.lattice import Coefficients

# These only move the entries of their first input about.
_MOVES = (
    DimShuffle, ViewOp, basic.ScalarFromTensor, basic.Alloc, basic.ExtractDiag, Reshape, SpecifyShape,
    subtensor.Subtensor, subtensor.AdvancedSubtensor,
)  # fmt: skip
_SETS = (subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor)
_DIRECT = {
    "Sub": tape.SUBTRACT, "TrueDiv": tape.DIVIDE, "Pow": tape.POWER, "LT": tape.LESS, "EQ": tape.EQUAL,
    "Exp": tape.EXP, "Expm1": tape.EXPM1, "Log": tape.LOG, "Log1p": tape.LOG1P, "Sigmoid": tape.SIGMOID,
    "Softplus": tape.SOFTPLUS, "Erfc": tape.ERFC, "ArcTan": tape.ARCTAN,
}  # fmt: skip
_FAR = 25.0  # past this erfc underflows, and its series in 1 / x is exact to rounding


def _scalar_operations(recorder: Recorder) -> dict[str, Callable[..., Number]]:
    """By the names of PyTensor's classes. Truth is 1, and falsehood 0."""
    add, minus, times, over, power, larger, where, less, equal = (partial(recorder.record, code) for code in range(9))
    exp, log, erfc = (partial(recorder.record, code) for code in (tape.EXP, tape.LOG, tape.ERFC))
    negative = recorder.negative

    def opposite(a: Number) -> Number:
        return float(not a) if isinstance(a, float) else equal(a, 0.0)

    def switch(condition: Number, a: Number, b: Number) -> Number:
        return add(where(condition, a), where(opposite(condition), b))

    def smaller(a: Number, b: Number) -> Number:
        return negative(larger(negative(a), negative(b)))

    def erfcx(a: Number) -> Number:
        small, series = over(0.5, times(a, a)), 1.0
        for odd in (11.0, 9.0, 7.0, 5.0, 3.0, 1.0):
            series = minus(1.0, times(times(small, odd), series))  # type: ignore[assignment]
        return switch(less(a, _FAR), times(exp(times(a, a)), erfc(a)), over(series, times(a, math.sqrt(math.pi))))

    return {
        **{name: partial(recorder.record, code) for name, code in _DIRECT.items()},
        "Add": lambda *terms: reduce(add, terms),
        "Mul": lambda *factors: reduce(times, factors),
        "AND": lambda *truths: reduce(times, truths),
        "OR": lambda *truths: reduce(larger, truths),
        "Maximum": lambda *terms: reduce(larger, terms),
        "Minimum": lambda *terms: reduce(smaller, terms),
        "Clip": lambda a, lower, upper: smaller(larger(a, lower), upper),
        "Neg": negative,
        "Abs": lambda a: larger(a, negative(a)),
        "Sqr": lambda a: times(a, a),
        "Sqrt": lambda a: power(a, 0.5),
        "Reciprocal": lambda a: over(1.0, a),
        "Log1mexp": lambda a: log(negative(recorder.record(tape.EXPM1, a))),
        "Erf": lambda a: minus(1.0, erfc(a)),
        "Erfcx": erfcx,
        "BetaInc": recorder.betainc,
        "GT": lambda a, b: less(b, a),
        "GE": lambda a, b: opposite(less(a, b)),
        "LE": lambda a, b: opposite(less(b, a)),
        "NEQ": lambda a, b: opposite(equal(a, b)),
        "IsNan": lambda a: opposite(equal(a, a)),
        "IsInf": lambda a: equal(larger(a, negative(a)), math.inf),
        "Invert": opposite,
        "Switch": switch,
        "Second": lambda _like, a: a,
        "Identity": lambda a: a,
        "Cast": lambda a: a,
    }


def _objects(value: Any) -> Array:
    value = np.asarray(value)
    return value if value.dtype == object else value.astype(float).astype(object)


def _settled(value: Any, variable: Any) -> Any:
    """An array of objects that holds no slot is a plain one again."""
    if getattr(value, "dtype", None) == np.dtype(object) and not any(isinstance(one, Slot) for one in value.flat):
        return value.astype(variable.dtype)
    return value


def _performed(node: Any, inputs: list[Any]) -> list[Any]:
    results: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    with np.errstate(all="ignore"):
        node.op.perform(node, [np.copy(one) if isinstance(one, np.ndarray) else one for one in inputs], results)
    return [result for (result,) in results]


class Tracer:
    """`known` holds the values of some variables, and gains all that are traced."""

    def __init__(self, recorder: Recorder, known: dict[Any, Any]) -> None:
        self._recorder, self.known = recorder, known
        self._operations = _scalar_operations(recorder)

    def trace(self, variable: Any) -> Array:
        for node in toposort([variable], blockers=self.known):
            results = self._outputs(node, list(map(self._value, node.inputs)))
            self.known.update({out: _settled(found, out) for out, found in zip(node.outputs, results, strict=True)})
        return np.asarray(self._value(variable))

    def entries(self, variable: Any) -> list[Number]:
        return list(_objects(self.trace(variable)).flat)

    def _value(self, variable: Any) -> Any:
        if variable in self.known:
            return self.known[variable]
        if isinstance(variable, Constant | SharedVariable):
            return variable.data if isinstance(variable, Constant) else variable.get_value()
        raise UnrecordableError(variable)

    def _outputs(self, node: Any, inputs: list[Any]) -> list[Any]:
        op, varies = node.op, [getattr(one, "dtype", None) == np.dtype(object) for one in inputs]
        if isinstance(op, RNGConsumerOp):
            raise UnrecordableError(op)
        if isinstance(op, OpFromGraph):
            inner = Tracer(self._recorder, dict(zip(op.inner_inputs, inputs, strict=True)))
            return [inner.trace(output) for output in op.inner_outputs]
        if isinstance(op, CheckParameterValue):
            holds = self._elementwise("AND", [np.asarray(True), *inputs[1:]]) if any(varies[1:]) else all(inputs[1:])
            return [inputs[0] if holds is True else self._elementwise("Switch", [holds, inputs[0], -np.inf])]
        if not any(varies):
            return _performed(node, inputs)
        if isinstance(op, Shape | Shape_i):
            return _performed(node, [np.zeros(inputs[0].shape)])
        if isinstance(op, Elemwise | CAReduce):
            return [self._computed(node, inputs)]
        if isinstance(op, Coefficients):
            return list(self._recorder.lattice(inputs[0]))
        if isinstance(op, CumOp) and op.mode == "add":
            return [np.frompyfunc(self._operations["Add"], 2, 1).accumulate(inputs[0], axis=op.axis)]
        if isinstance(op, subtensor.IncSubtensor) and not op.set_instead_of_inc and not any(varies[2:]):
            return [self._incremented(node, inputs)]
        if isinstance(op, basic.MakeVector):
            return [np.stack(list(map(_objects, inputs)))]
        if isinstance(op, basic.Join):
            return [np.concatenate(list(map(_objects, inputs)), axis=op.axis)]
        moved = 1 if isinstance(op, _MOVES) else 2 if isinstance(op, _SETS) and op.set_instead_of_inc else 0
        if any(varies[moved:]):
            raise UnrecordableError(op)
        return [self._moved(node, [_objects(one) for one in inputs[:moved]], inputs[moved:])]

    def _computed(self, node: Any, inputs: list[Any]) -> Array:
        name, kind = type(node.op.scalar_op).__name__, np.dtype(node.outputs[0].dtype).kind
        if name not in self._operations or (name == "Cast" and kind != "f" and node.inputs[0].dtype != "bool"):
            raise UnrecordableError(node.op)
        if isinstance(node.op, Elemwise):
            return self._elementwise(name, inputs)
        start, pairwise = float(node.op.scalar_op.identity), np.frompyfunc(self._operations[name], 2, 1)
        axes = tuple(range(inputs[0].ndim)) if node.op.axis is None else node.op.axis
        result = inputs[0]
        for axis in sorted(axes, reverse=True):
            result = pairwise.reduce(result, axis=axis, **({} if result.shape[axis] else {"initial": start}))
        return np.asarray(result, object)

    def _elementwise(self, name: str, inputs: list[Any]) -> Array:
        return np.asarray(np.frompyfunc(self._operations[name], len(inputs), 1)(*map(_objects, inputs)), object)

    def _incremented(self, node: Any, inputs: list[Any]) -> Array:
        base, added = map(_objects, inputs[:2])
        numbers = np.arange(1.0, 1 + added.size).reshape(added.shape)
        (places,) = _performed(node, [np.zeros(base.shape), numbers, *inputs[2:]])
        return self._elementwise("Add", [base, np.append(0.0, added)[np.asarray(places, int)]])

    @staticmethod
    def _moved(node: Any, tensors: list[Array], others: list[Any]) -> Array:
        """The op is run on the entries' numbers, which shows where each goes."""
        ends = np.cumsum([one.size for one in tensors])
        numbers = [
            np.arange(end - one.size, end, 1.0).reshape(one.shape) for one, end in zip(tensors, ends, strict=True)
        ]
        (places,) = _performed(node, [*numbers, *others])
        return np.asarray(np.concatenate([one.ravel() for one in tensors])[np.asarray(places, int)], object)
