"""The likelihood kernels as a PyTensor Op with an analytic gradient."""

import hashlib
from typing import Any

import llvmlite.binding
import numpy as np
import pytensor.tensor as pt
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.raise_op import CheckAndRaise

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.specification import Specification
from bayesmix.kernels.building.digest import source_digest
from bayesmix.kernels.density import DENSITY_OF_FLAT, call_density_of_flat, density_of_flat
from bayesmix.kernels.plan import PLAN_TYPE

_KEYS: dict[str, list[Specification]] = {}
_PUBLISHED: dict[str, Any] = {}  # compiled graphs point into these plans, so they live as long as the process


def _key(layout: Layout) -> str:
    """A name for a model that is the same in each process, and new when a user's part is defined again in one."""
    spec = layout.spec.bare()
    text = repr((spec.switching, spec.emission, sorted(spec.shared), layout.series, layout.regressors, layout.rows))
    namesakes = _KEYS.setdefault(text, [])
    if spec not in namesakes:
        namesakes.append(spec)
    return hashlib.sha256(f"{text}{namesakes.index(spec)}".encode()).hexdigest()[:24]


class LogLikelihood(Op):
    """(flat, y, center, scale, design, backcast) -> the log-likelihood in the user's units, and its gradient.

    `flat` and `design` are standardised; `y` is (date, series) in the user's units.
    """

    __props__ = ("key",)

    def __init__(self, layout: Layout) -> None:
        self.layout, self.key = layout.for_spec(layout.spec.bare()), _key(layout)

    def _first_output(self) -> Any:
        return pt.dscalar()

    def make_node(self, *inputs: Any) -> Any:
        outputs = [self._first_output(), pt.tensor(dtype="float64", shape=(self.layout.size,))]
        return Apply(self, [pt.as_tensor_variable(value).astype("float64") for value in inputs], outputs)

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        arrays = [np.array(value, order="C") for value in inputs]
        slope, terms = np.empty(self.layout.size), np.empty(len(arrays[1]))
        total = density_of_flat(self.layout.plan, *self.layout.space[:3], *arrays, slope, terms)
        outputs[0][0], outputs[1][0] = terms if node.outputs[0].ndim else np.asarray(total), slope

    def _weight(self, cotangent: Any) -> Any:
        return cotangent

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            return [grad_not_implemented(self, i, value, "no second derivatives") for i, value in enumerate(inputs)]
        data = [grad_not_implemented(self, i, value, "the data are fixed") for i, value in enumerate(inputs) if i]
        return [self._weight(cotangents[0]) * outputs[1], *data]


class LogDensities(LogLikelihood):
    """The same with a term for each date. The gradient is that of their sum, so it refuses unequal weights."""

    def _first_output(self) -> Any:
        return pt.dvector()

    def _weight(self, cotangent: Any) -> Any:
        refuse = CheckAndRaise(NotImplementedError, "bayesmix has a gradient for the sum over dates, not for each.")
        return refuse(cotangent[0], ~pt.any(pt.abs(cotangent - cotangent[0]) > 0))


def _published_plan(op: LogLikelihood) -> Any:
    """A Numba function that gives the op's plan, which it finds by a linker symbol.

    So a compiled graph holds neither addresses nor kernels: it is small, and can be cached on disk.
    """
    symbol = f"bayesmix_plan_{op.key}"
    if symbol not in _PUBLISHED:
        _PUBLISHED[symbol] = stored = np.array([op.layout.plan])
        stored["entry"] = DENSITY_OF_FLAT.address(density_of_flat)
        llvmlite.binding.add_symbol(symbol, stored.ctypes.data)

    def plan(_typing: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, _operands: Any) -> Any:
            found = builder.module.globals.get(symbol) or cgutils.add_global_variable(
                builder.module, ir.IntType(8), symbol
            )
            return builder.bitcast(found, context.get_value_type(PLAN_TYPE))

        return PLAN_TYPE(), generate

    return intrinsic(plan)


@register_funcify_default_op_cache_key(LogLikelihood)
def _to_numba(op: LogLikelihood, **_context: Any) -> tuple[Any, int]:
    get_plan, (gather, sign, base) = _published_plan(op), op.layout.space[:3]

    def log_likelihood(flat: Array, y: Array, center: Array, scale: Array, x: Array, backcast: Array) -> Any:
        plan, slope = get_plan(), np.empty(flat.size)
        given = plan, gather, sign, base, flat, y, center, scale, x, backcast, slope, slope[:0]
        return np.array(call_density_of_flat(plan.entry, given)), slope

    def log_densities(flat: Array, y: Array, center: Array, scale: Array, x: Array, backcast: Array) -> Any:
        plan, slope, terms = get_plan(), np.empty(flat.size), np.empty(len(y))
        given = plan, gather, sign, base, flat, y, center, scale, x, backcast, slope, terms
        call_density_of_flat(plan.entry, given)
        return terms, slope

    # PyTensor's cache does not look at our source, so the version must.
    version = hashlib.sha256(b"".join([source_digest(__name__).encode(), *(a.tobytes() for a in (gather, sign, base))]))
    return numba_njit(log_densities if isinstance(op, LogDensities) else log_likelihood), int(version.hexdigest(), 16)
