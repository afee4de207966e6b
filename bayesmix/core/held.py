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
    for name in reversed(found):
        child = found[name]
        for parent, slopes in child.links.items() if name in arrays or np.any(child.squeeze[0]) else ():
            found[parent] = _squeezed(found[parent], child, slopes)
    return found


def _squeezed(parent: Parameter, child: Parameter, slopes: tuple[float, float]) -> Parameter:
    """The child's bounds move with the parent. So the parent leaves room for its held values, or for its least."""
    value, (down, up) = np.where(child.is_held, np.asarray(child.held, float), child.squeeze[0]), slopes
    lower, upper = parent.squeeze
    if down:
        lower = np.maximum(lower, _strictest(np.minimum(value, 0) / down, parent, np.max))
    if up:
        taken = child.total(np.maximum(value, 0))
        by_entry = taken[..., None] if taken.ndim < len(parent.shape) else taken
        upper = upper + _strictest(by_entry / up, parent, np.min)
    return replace(parent, squeeze=(lower, upper))


def _strictest(by_regime: Array, parent: Parameter, pick: Any) -> Array:
    return pick(by_regime, axis=0, keepdims=True) if parent.shared else by_regime


def pinned_space(
    space: Space, parameters: Mapping[str, Parameter], entries: Mapping[str, Array], units: Units
) -> Space:
    """The space with each held entry equal to its standardised value, which is linear in the earlier entries."""
    probes = np.vstack([np.zeros(len(space.kind)), np.eye(len(space.kind)), np.full(len(space.kind), 0.5)])
    earlier: Values = {}
    lines: dict[int, Array] = {}  # by entry: its value at the origin, at each unit vector, and at one more point
    for name, parameter in parameters.items():
        value = probes[:, entries[name]] * parameter.present
        if parameter.held is not None:
            standard = np.broadcast_to(parameter.held_standard(earlier, units), (len(probes), *parameter.shape))
            lines |= dict(zip(entries[name][parameter.is_held].tolist(), standard[:, parameter.is_held].T, strict=True))
            _require_linear(name, standard[:, parameter.is_held], entries)
            value = np.where(parameter.is_held, standard, value)
        earlier[name] = value
    slopes = {entry: line[1:-1] - line[0] for entry, line in lines.items()}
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


def _require_linear(name: str, lines: Array, entries: Mapping[str, Array]) -> None:
    """`lines` are its held entries' standardised values, (probe, entry)."""
    slopes = lines[1:-1] - lines[0]
    if not np.allclose(
        lines[0] + slopes.sum(axis=0) / 2, lines[-1], rtol=1e-9, atol=1e-9 * np.abs(lines).max(initial=0)
    ):
        needed = " and ".join(other for other, own in entries.items() if slopes[own].any())
        raise ValueError(f"Fix {name} only together with {needed}: its meaning depends on that.")
