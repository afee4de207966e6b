"""The coordinates of kernels/lattice.py as a PyMC transform, so that a sampler never meets the edge of stationarity."""

from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayesmix.arrays import Array
from bayesmix.kernels import lattice
from bayesmix.kernels.building.digest import source_digest
from bayesmix.pymc.tensors import full_shape, shaped

# Kernels are given fresh copies, so that each is compiled for one layout of arrays alone.


def _coefficients(u: Array) -> tuple[Array, Array]:
    return lattice.coefficients(u.copy())


def _coefficients_back(u: Array, ar_bar: Array, jacobians_bar: Array) -> Array:
    return lattice.coefficients_back(u.copy(), ar_bar.copy(), jacobians_bar.copy())


def _coordinates(ar: Array) -> Array:
    return lattice.coordinates(ar.copy())


class _LatticeOp(Op):
    """Its first input and output are (regime, lag, series, lagged series)."""

    __props__ = ()
    function: ClassVar[Any]

    def _outputs(self, shape: tuple[int, ...]) -> list[Any]:
        return [pt.tensor(dtype="float64", shape=shape)]

    def make_node(self, *inputs: Any) -> Any:
        tensors = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        return Apply(self, tensors, self._outputs(tensors[0].type.shape))

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        found = type(self).function(*inputs)
        for output, value in zip(outputs, found if len(outputs) > 1 else [found], strict=True):
            output[0] = value


class Coordinates(_LatticeOp):
    function = _coordinates


class CoefficientsBack(_LatticeOp):
    function = _coefficients_back


class Coefficients(_LatticeOp):
    """Its second output is each regime's log Jacobian."""

    function = _coefficients

    def _outputs(self, shape: tuple[int, ...]) -> list[Any]:
        return [*super()._outputs(shape), pt.tensor(dtype="float64", shape=shape[:1])]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        pairs = zip(outputs, cotangents, strict=True)
        bars = [pt.zeros(output.type.shape) if isinstance(bar.type, DisconnectedType) else bar for output, bar in pairs]
        return [CoefficientsBack()(*inputs, *bars)]


@register_funcify_default_op_cache_key(_LatticeOp)
def _to_numba(op: _LatticeOp, **_context: Any) -> tuple[Any, int]:
    return numba_njit(type(op).function), int.from_bytes(source_digest(__name__).encode())


class Lattice(Transform):
    """For a variable whose last input is the factor that standardises it. Only the `mapped` regimes are changed."""

    name = "lattice"

    def __init__(self, full: tuple[int, ...], mapped: Array) -> None:
        self.full, self.mapped = full, mapped

    def _either(self, changed: Any, value: Any) -> Any:
        if not self.mapped.all():
            changed = pt.where(self.mapped[:, None, None, None], changed, shaped(value, self.full))
        return shaped(full_shape(changed, self.full), value.type.shape)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self._either(Coordinates()(shaped(value * inputs[-1], self.full)), value)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._either(Coefficients()(shaped(value, self.full))[0] / shaped(inputs[-1], self.full), value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        units = pt.log(shaped(inputs[-1], self.full)).sum(axis=(1, 2, 3))
        return ((Coefficients()(shaped(value, self.full))[1] - units) * self.mapped.astype(np.float64)).sum()
