"""Parameters given by the user, as checked values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesmix.arrays import Array, ParamsLike, Values
from bayesmix.core.layout import Layout
from bayesmix.data.prepared import Data, Units
from bayesmix.errors import one_of


def read_params(layout: Layout, params: ParamsLike, data: Data | None = None) -> Values:
    """Every name must be there, with its shape, that of one regime, or one number.

    Labelled arrays that name the data's series or regressors in another order are put in its order.
    """
    if not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict or an xarray Dataset with the names {layout.names}.")
    for name in params:
        one_of("parameter", name, layout.names)
    if missing := [name for name in layout.names if name not in params]:
        raise ValueError(f"params lacks {missing}. This model needs {layout.names}.")
    labels = {} if data is None else layout.coords(data)
    values = {name: _read_one(layout, name, params[name], labels) for name in layout.parameters}
    standard = layout.split(layout.to_flat(values, Units.identity(layout.series, layout.regressors)))
    for name, parameter in layout.parameters.items():
        if rule := parameter.check(standard):
            raise ValueError(f"{name} must {rule}, not {values[name].squeeze().tolist()!r:.200}.")
    return {name: parameter.tidied(values[name]) for name, parameter in layout.parameters.items()}


def _read_one(layout: Layout, name: str, given: Any, labels: Mapping[str, list[Any]]) -> Array:
    parameter, axes = layout.parameters[name], layout.axes(name)
    shape, given = tuple(axes.values()), in_order(given, axes, labels)
    try:
        value = _broadcast(np.asarray(given, dtype=float), axes).reshape(parameter.shape)
    except (ValueError, TypeError):
        wanted = f"an array of shape {shape}, by {', '.join(axes)}" if axes else "one number"
        raise ValueError(f"{name} must be {wanted}, not {given!r:.80}.") from None
    if parameter.absent == 0 and value[~parameter.present].any():
        raise ValueError(f"{name} must be 0 past each regime's order, not {value.reshape(shape).tolist()}.")
    return np.where(parameter.present, value, parameter.absent)


def in_order(given: Any, axes: Mapping[str, int], labels: Mapping[str, list[Any]]) -> Any:
    """An xarray object with just these axes, in their order and in that of their labels; anything else as it is."""
    if not axes or set(getattr(given, "dims", ())) != set(axes):
        return given
    same = [dim for dim in axes if set(labels.get(dim, ())) == set(given[dim].values.tolist())]
    return given.sel({dim: labels[dim] for dim in same}).transpose(*axes)


def _broadcast(value: Array, axes: Mapping[str, int]) -> Array:
    shape = tuple(axes.values())
    if value.squeeze().shape == tuple(size for size in shape if size != 1):
        return value.reshape(shape)
    of_one_regime = next(iter(axes), None) == "regime" and value.shape == shape[1:]
    if value.ndim and not of_one_regime:
        raise ValueError
    return np.broadcast_to(value, shape)
