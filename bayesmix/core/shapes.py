"""A user's array as one of a parameter's shape, and the labels of its entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesmix.arrays import Array

type Axes = Mapping[str, int]
"""The dimensions that the user sees, with their lengths."""
type Coords = Mapping[str, list[Any]]


def shaped_value(name: str, given: Any, axes: Axes, coords: Coords) -> Array:
    """From an array of the whole shape, that of one regime, or one number."""
    given = in_order(given, axes, coords)
    try:
        return _broadcast(np.asarray(given, dtype=float), axes)
    except (ValueError, TypeError):
        raise ValueError(f"{name} must be {described(axes)}, not {given!r:.80}.") from None


def described(axes: Axes) -> str:
    return f"an array of shape {tuple(axes.values())}, by {', '.join(axes)}" if axes else "one number"


def in_order(given: Any, axes: Axes, coords: Coords) -> Any:
    """An xarray object with just these axes, in their order and in that of their labels; anything else as it is."""
    if not axes or set(getattr(given, "dims", ())) != set(axes):
        return given
    same = [dim for dim in axes if set(coords.get(dim, ())) == set(given[dim].values.tolist())]
    return given.sel({dim: coords[dim] for dim in same}).transpose(*axes)


def full_shape_of(shape: tuple[int, ...], axes: Axes) -> tuple[int, ...] | None:
    """What an array of this shape is reshaped to, so that it broadcasts over the axes; None if it is not valid."""
    wanted = tuple(axes.values())
    if [size for size in shape if size != 1] == [size for size in wanted if size != 1]:
        return wanted
    of_one_regime = next(iter(axes), None) == "regime" and shape == wanted[1:]
    return shape if of_one_regime or not shape else None


def _broadcast(value: Array, axes: Axes) -> Array:
    if (shape := full_shape_of(value.shape, axes)) is None:
        raise ValueError
    return np.broadcast_to(value.reshape(shape), tuple(axes.values()))


def labels_of(name: str, axes: Axes, coords: Coords) -> list[str]:
    """Such as "ar[0, 1]", as ArviZ writes them, for every entry in order."""
    if not axes:
        return [name]
    places = np.ndindex(*axes.values())
    return [f"{name}[{', '.join(str(coords[dim][i]) for dim, i in zip(axes, at, strict=True))}]" for at in places]
