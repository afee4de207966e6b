"""Which models contain which, and a smaller model's parameters written as those of a larger one."""

from collections.abc import Sequence

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.layout import Layout, layout_of
from bayesmix.core.parameter import Labels
from bayesmix.core.protocols.law import Law
from bayesmix.core.specification import Specification


def contains(large: Specification, small: Specification) -> bool:
    """Whether every fit of `small` is also one of `large`, with its regimes in the same order."""
    if small.k > large.k or large.fixed or not large.emission.contains(small.emission):
        return False

    def holds(regime: int, source: int) -> bool:
        enough_lags = set(small.mean.lags_of(source)) <= set(large.mean.lags_of(regime))
        return enough_lags and large.laws[regime].contains(small.laws[source])

    if not any(all(holds(*pair) for pair in enumerate(origin)) for origin in large.switching.origins(small.k)):
        return False
    if small.k == 1:
        return True
    free_in_small = set(layout_of(small, 1, 1).names) - small.shared
    return large.switching.contains(small.switching) and not free_in_small & large.shared


def embeddings(
    layout: Layout, source: Layout, values: Values, transition: Array, *, standardised: bool = False
) -> list[Values]:
    """The source's values in this model's shapes, once for each regime that can be split to supply the extra ones.

    They are standardised if the source's are. Where the model nests the source, each has the source's likelihood.
    """
    if layout.k < source.k or layout.sizes._replace(k=source.k) != source.sizes:
        return []
    values = layout.spec.variance.imitate(source.spec.variance, values, standardised)
    return [_embed(layout, source, values, transition, origin) for origin in layout.spec.switching.origins(source.k)]


def _embed(layout: Layout, source: Layout, values: Values, transition: Array, origin: Array) -> Values:
    spec = layout.spec
    moves = spec.switching.from_flows(spec.switching.split_flows(source.spec.switching, transition, origin))
    for name, value in spec.switching.split_values(source.spec.switching, values, origin).items():
        moves[name] = np.broadcast_to(value, layout.parameters[name].shape)
    new = {
        name: _copied(layout, source, name, values, origin) for name in layout.parameters if name not in moves
    } | moves
    old_laws = [source.spec.laws[regime] for regime in origin]
    factors = [_imitate(layout, old, new, regime) for regime, old in enumerate(old_laws)]
    spec.variance.rescale(new, np.array(factors))
    for name, parameter in layout.parameters.items():
        if parameter.shared:
            new[name] = new[name].mean(axis=0, keepdims=True)
    return new


def _copied(layout: Layout, source: Layout, name: str, values: Values, origin: Array) -> Array:
    """A parameter by regime: the source's as far as it goes, and beyond that its usual start."""
    parameter = layout.parameters[name]
    value = np.full((layout.k, *parameter.shape[1:]), parameter.start)
    if name in values:
        old = values[name][origin % len(values[name])]
        labels = source.parameters.get(name, parameter).labels  # `imitate` may have added the parameter
        for axis, dim in enumerate(parameter.dims, start=1):
            old = _by_labels(old, axis, labels.get(dim), parameter.labels.get(dim))
        overlap = tuple(slice(min(pair)) for pair in zip(value.shape, old.shape, strict=True))
        value[overlap] = np.nan_to_num(old[overlap], nan=parameter.start)
    return value


def _by_labels(value: Array, axis: int, own: Labels | None, wanted: Labels | None) -> Array:
    """With the wanted labels along an axis, such as other lags, and NaN at those that it lacks."""
    if not isinstance(own, Sequence) or not isinstance(wanted, Sequence):
        return value
    padded = np.insert(value, len(own), np.nan, axis=axis)
    return padded.take([own.index(label) if label in own else -1 for label in wanted], axis=axis)


def _imitate(layout: Layout, old: Law, values: Values, regime: int) -> float:
    """Set the regime's shapes so that its law is the old one, if it can be; return the ratio of their scales."""
    law = layout.spec.laws[regime]
    if old.name not in law.nests:
        return 1.0
    pair = np.zeros(2)
    for shape in law.shapes:
        if (nested := law.nests[old.name][shape.position]) is not None:
            values[shape.name][regime] = nested
        least = layout.spec.emission.bounded(shape).searched[0]  # the old law may have needed no variance
        pair[shape.position] = values[shape.name][regime] = max(values[shape.name][regime], least)
    return float(old.moments(*pair)[1] / law.moments(*pair)[1])
