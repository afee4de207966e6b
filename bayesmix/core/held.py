"""Entries that the user holds at given values, with `fixed=`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.shapes import Axes, Coords, labels_of, shaped_value
from bayesmix.data.prepared import Units
from bayesmix.errors import one_of
from bayesmix.kernels.space import REST, Space


def with_held(
    parameters: Mapping[str, Parameter], fixed: Iterable[tuple[str, Any]], axes: Mapping[str, Axes], coords: Coords
) -> dict[str, Parameter]:
    """The parameters, knowing their held entries. A key of `fixed` is a name, or the label of one entry."""
    arrays: dict[str, Array] = {}
    for key, given in fixed:
        name = one_of("parameter in fixed", key.partition("[")[0], parameters)
        held = arrays.setdefault(name, np.full(parameters[name].shape, np.nan)).reshape(-1)
        if key == name:
            value = shaped_value(f"fixed {name}", given, axes[name], coords).ravel()
            held[~np.isnan(value)] = value[~np.isnan(value)]
        else:
            labels = labels_of(name, axes[name], coords)
            unspaced = {label.replace(" ", ""): label for label in labels}
            label = one_of("entry in fixed", unspaced.get(key.replace(" ", ""), key), labels)
            held[labels.index(label)] = shaped_value(f"fixed {key}", given, {}, coords)
    found = {name: one.holding(arrays[name]) if name in arrays else one for name, one in parameters.items()}
    for name in arrays:
        for parent, slopes in found[name].links.items():
            found[parent] = _squeezed(found[parent], found[name], slopes)
    return found


def _squeezed(parent: Parameter, child: Parameter, slopes: tuple[float, float]) -> Parameter:
    """The child's bounds move with the parent. So where the child is held, the parent must leave room for it."""
    value, (down, up) = np.nan_to_num(np.asarray(child.held)), slopes
    lower, upper = parent.squeeze
    if down:
        lower = np.maximum(lower, _strictest(np.minimum(value, 0) / down, parent, np.max))
    if up:
        upper = upper + _strictest(np.maximum(value, 0) / up, parent, np.min)
    return replace(parent, squeeze=(lower, upper))


def _strictest(by_regime: Array, parent: Parameter, pick: Any) -> Array:
    return pick(by_regime, axis=0, keepdims=True) if parent.shared else by_regime


def pinned_space(
    space: Space, parameters: Mapping[str, Parameter], entries: Mapping[str, Array], units: Units
) -> Space:
    """The space with each held entry equal to its standardised value, which is linear in the earlier entries."""
    probes = np.vstack([np.zeros(len(space.kind)), np.eye(len(space.kind))])
    earlier: Values = {}
    lines: dict[int, Array] = {}  # by entry: its value at the origin, and at each unit vector
    for name, parameter in parameters.items():
        if parameter.held is not None:
            standard = np.broadcast_to(parameter.held_standard(earlier, units), (len(probes), *parameter.shape))
            lines |= dict(zip(entries[name][parameter.is_held].tolist(), standard[:, parameter.is_held].T, strict=True))
        earlier[name] = probes[:, entries[name]] * parameter.present
    slopes = {entry: line[1:] - line[0] for entry, line in lines.items()}
    spare = max((int(np.count_nonzero(own)) for own in slopes.values()), default=0)
    space = space._replace(
        parents=np.pad(space.parents, ((0, 0), (0, spare)), constant_values=-1),
        slopes=np.pad(space.slopes, ((0, 0), (0, spare), (0, 0))),
    )
    for entry, own in slopes.items():
        parents = np.flatnonzero(own)
        space.kind[entry], space.bounds[entry], space.parents[entry] = REST, lines[entry][0], -1
        space.parents[entry, : len(parents)] = parents
        space.slopes[entry, : len(parents)] = own[parents, None]
    return space
