"""Writing the tape that kernels/tape.py reads, and the `Target` that runs it."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from scipy import special
from scipy.special import cython_special

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood
from bayesmix.data.prepared import Data
from bayesmix.inference.target import Target
from bayesmix.kernels import tape
from bayesmix.kernels.lattice_target import through_lattice
from bayesmix.kernels.tape import ADD, DIVIDE, EXP, LOG, LOG1P, MULTIPLY, SIGMOID, SOFTPLUS, SUBTRACT, WHERE
from bayesmix.kernels.targets import TARGET

_INPUT = -1


class UnrecordableError(Exception):
    """The tape has no instruction for some part of a model."""


@dataclass(frozen=True, eq=False)
class Slot:
    """A number that depends on the position."""

    number: int  # in the order of making
    operation: int
    a: "Number" = 0.0
    b: "Number | tuple[float, ...]" = 0.0


type Number = Slot | float


class Recorder:
    """Records each operation once, and drops those that change nothing."""

    def __init__(self, size: int) -> None:
        self.inputs = [Slot(number, _INPUT) for number in range(size)]
        self.size = size  # of the position. Any further inputs are the results of `lattice`.
        self.lattice_inputs: Array | None = None  # their places in the position
        self._made: dict[tuple[Any, ...], Slot] = {}

    def record(self, operation: int, a: Number, b: Any = 0.0) -> Number:
        simpler = self._without_identities(operation, a, b)
        if simpler is None and isinstance(a, Slot):
            simpler = self._stabilised(operation, a)
        if simpler is not None:
            return simpler
        return self._made.setdefault((operation, a, b), Slot(len(self.inputs) + len(self._made), operation, a, b))

    def negative(self, a: Number) -> Number:
        return self.record(MULTIPLY, a, -1.0)

    def betainc(self, a: Number, b: Number, x: Number) -> Number:
        if isinstance(a, Slot) or isinstance(b, Slot):
            raise UnrecordableError
        return self.record(tape.BETAINC, x, (a, b, float(special.betaln(a, b)), float(_betainc_address())))

    def lattice(self, coordinates: Array) -> tuple[Array, Array]:
        """The results of kernels/lattice.py, which is run on part of the position before the tape is."""
        if not set(coordinates.flat) <= set(self.inputs[: self.size]):
            raise UnrecordableError
        places = np.array([slot.number for slot in coordinates.flat]).reshape(coordinates.shape)
        if self.lattice_inputs is None:
            self.lattice_inputs = places
            self.inputs += [Slot(self.size + number, _INPUT) for number in range(places.size + len(places))]
        if not np.array_equal(places, self.lattice_inputs):
            raise UnrecordableError
        results = np.array(self.inputs[self.size :], object)
        return results[: places.size].reshape(places.shape), results[places.size :]

    @staticmethod
    def _without_identities(operation: int, a: Number, b: Number) -> Number | None:
        if operation == WHERE and not isinstance(a, Slot):
            return b if a else 0.0
        if (operation == MULTIPLY and 0.0 in (a, b)) or (operation == WHERE and b == 0.0):
            return 0.0
        if (operation, b) in ((ADD, 0.0), (SUBTRACT, 0.0), (MULTIPLY, 1.0), (DIVIDE, 1.0)):
            return a
        return b if (operation, a) in ((ADD, 0.0), (MULTIPLY, 1.0)) else None

    def _stabilised(self, operation: int, a: Slot) -> Number | None:
        """Logs of probabilities and of positive numbers, in forms that keep their digits in the tails."""
        if operation == LOG and a.operation == EXP:
            return a.a
        if operation == LOG and a.operation == SIGMOID:
            return self.negative(self.record(SOFTPLUS, self.negative(a.a)))
        negated = a.a if (a.operation, a.b) == (MULTIPLY, -1.0) else None
        if operation == LOG1P and isinstance(negated, Slot) and negated.operation == SIGMOID:
            return self.negative(self.record(SOFTPLUS, negated.a))
        return None

    def tape(self, outputs: Sequence[Number]) -> tuple[Array, Array, Array]:
        """The instructions that the outputs need, their constants, and the outputs' slots."""
        needed: set[Any] = set(outputs)
        for slot in reversed(self._made.values()):
            if slot in needed:
                needed |= {slot.a, slot.b}
        kept = [slot for slot in self._made.values() if slot in needed]
        places: dict[Any, int] = {slot: slot.number for slot in self.inputs}
        constants: list[float] = []
        for operand in [*outputs, *(operand for slot in kept for operand in (slot.a, slot.b))]:
            if not isinstance(operand, Slot) and operand not in places:
                places[operand] = len(self.inputs) + len(constants)
                constants += operand if isinstance(operand, tuple) else [operand]
        places |= {slot: len(self.inputs) + len(constants) + number for number, slot in enumerate(kept)}
        code = [entry for slot in kept for entry in (slot.operation, places[slot.a], places[slot.b])]
        return np.array(code, np.int64), np.array(constants, float), np.array([places[one] for one in outputs])


@cache
def _betainc_address() -> int:
    """Of SciPy's regularised incomplete beta function in double precision."""
    signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    for name, capsule in cython_special.__pyx_capi__.items():
        if name.endswith("betainc") and signature_of(capsule).startswith(b"double (double, double, double, int"):
            return int(get_cython_function_address(cython_special.__name__, name))
    raise UnrecordableError


def taped_target(
    layout: Layout,
    data: Data,
    recorder: Recorder,
    prior: Number,
    flat: list[Number],
    position: Callable[[Array], Array],
) -> Target:
    """`prior` is the log prior density of the recorder's inputs, and `flat` the parameters that they give."""
    bare = layout.for_spec(layout.spec.bare())
    run, prior = Likelihood.of(bare, data), recorder.record(ADD, prior, float(data.log_jacobian.sum()))
    of_likelihood = np.array([bare.plan]), *bare.space[:3], run.y, run.x, run.backcast
    inputs: tuple[Array, ...] = *recorder.tape([prior, *flat]), *of_likelihood
    address = TARGET.address(tape.through_tape)
    if (places := recorder.lattice_inputs) is not None:
        inputs = np.array([address, *places.shape]), places, *inputs
        address = TARGET.address(through_lattice)
    return Target(layout, recorder.size, address, inputs, position)
