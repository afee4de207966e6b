"""Writing a smaller model's parameters as those of a larger one."""

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.parts.layout import Layout


def embeddings(layout: Layout, source: Layout, values: Values, transition: Array) -> list[Values]:
    """The source's values in this model's shapes, once for each regime that can be split to supply the extra ones.

    Units are whatever the source's are. Where the model nests the source, each has the source's likelihood.
    """
    extra = layout.k - source.k
    if extra < 0 or (layout.series, layout.regressors) != (source.series, source.regressors):
        return []
    origins = [np.r_[np.arange(source.k), np.full(extra, split)] for split in range(source.k if extra else 1)]
    if layout.spec.switching.ordered:
        origins = [np.sort(origin) for origin in origins]
    return [_embed(layout, source, values, transition, origin) for origin in origins]


def _embed(layout: Layout, source: Layout, values: Values, transition: Array, origin: Array) -> Values:
    copies = np.bincount(origin)[origin]
    if layout.spec.switching.ordered:
        leave = (copies * np.maximum(1 - np.diag(transition)[origin], 0.01)).clip(max=0.5)
        flows = np.diag(1 - leave) + np.diag(leave[:-1], 1)
    else:
        long_run = source.spec.switching.long_run(transition).clip(1e-12)
        flows = (long_run[:, None] * transition)[np.ix_(origin, origin)] / np.outer(copies, copies)
    new = layout.spec.switching.from_flows(flows)
    for name, parameter in layout.parameters.items():
        if name in new:
            continue
        value = np.full((layout.k, *parameter.shape[1:]), parameter.start)
        if name in values:
            old = values[name][origin % len(values[name])]
            overlap = tuple(slice(min(pair)) for pair in zip(value.shape, old.shape, strict=True))
            value[overlap] = np.nan_to_num(old[overlap], nan=parameter.start)
        new[name] = value
    for regime, law in enumerate(layout.spec.laws):
        old_law = source.spec.laws[origin[regime]]
        if old_law.name not in law.nests:
            continue
        pair = np.zeros(2)
        for shape in law.shapes:
            nested = law.nests[old_law.name][shape.position]
            pair[shape.position] = new[shape.name][regime] = new[shape.name][regime] if nested is None else nested
        if "sigma" in new:
            new["sigma"][regime] *= old_law.moments(*pair)[1] / law.moments(*pair)[1]
    for name, parameter in layout.parameters.items():
        if parameter.shared:
            new[name] = new[name].mean(axis=0, keepdims=True)
    return new
