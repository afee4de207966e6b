"""A user's prior for a `Share`: each lag is truncated to what the parameters and lags before it leave."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesmix.arrays import Array, Values
from bayesmix.core.share import Share
from bayesmix.data.prepared import Units
from bayesmix.pymc.tensors import as_seen


class _InTurn(Transform):
    """The truncated prior, in the user's units and with the axes that the user sees. It is also its own transform.

    Its parameters are the standardised bounds of `Share.room`, and the factor from there to the user's units.
    """

    name = "interval"

    def __init__(self, parameter: Share, dist: Any, support: tuple[Array, Array]) -> None:
        self._parameter, self._dist, self._support = parameter, dist, support

    def _bounds(self, value: Any, lower: Any, upper: Any, factor: Any) -> tuple[Any, Any]:
        parameter = self._parameter
        if parameter.held is not None:
            held = parameter.held.reshape(value.type.shape)
            value = pt.where(np.isnan(held), value, np.nan_to_num(held))
        upper = upper - parameter.taken(value / factor)
        return pt.maximum(self._support[0], factor * lower), pt.minimum(self._support[1], factor * upper)

    def _in_turn(self, within: Any, room: tuple[Any, ...]) -> Any:
        """The value whose lags are each `within(lower, upper)`."""
        value = pt.zeros(room[0].type.shape)
        for stage in self._parameter.stages:
            value = value + stage * within(*self._bounds(value, *room))
        return value

    def draw(self, lower: Any, upper: Any, factor: Any, _size: Any) -> Any:
        return self._in_turn(lambda low, high: pm.Truncated.dist(self._dist, low, high), (lower, upper, factor))

    def logp(self, value: Any, *room: Any) -> Any:
        return pm.logp(pm.Truncated.dist(self._dist, *self._bounds(value, *room)), value)

    def forward(self, value: Any, *inputs: Any) -> Any:
        lower, upper = self._bounds(value, *inputs[1:4])  # the inputs are a size, the parameters and rngs
        return pt.log(value - lower) - pt.log(upper - value)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._in_turn(lambda lower, upper: lower + (upper - lower) * pt.sigmoid(value), inputs[1:4])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        lower, upper = self._bounds(self.backward(value, *inputs), *inputs[1:4])
        return pt.log(upper - lower) - pt.softplus(value) - pt.softplus(-value)


def truncated_share(
    parameter: Share, dist: Any, support: tuple[Array, Array], shape: tuple[int, ...], earlier: Values, units: Units
) -> tuple[Any, Transform]:
    """A variable of this shape that is not yet in a model, and its transform."""
    prior, full = _InTurn(parameter, dist, support), parameter.shape
    given = (*parameter.room(earlier), parameter.affine(earlier, units)[1])
    room = [as_seen(one, full, shape) for one in given]
    return pm.CustomDist.dist(*room, dist=prior.draw, logp=prior.logp, class_name="Truncated"), prior
