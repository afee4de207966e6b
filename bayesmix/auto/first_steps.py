"""The exact one-step distributions of a pool, for many dates at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.data.transforms import Transformation
from bayesmix.results import untransformed
from bayesmix.results.replaying.first_steps import FirstSteps, Mixtures


def pooled_steps(members: list[Mixtures], weights: Array) -> FirstSteps:
    """From (date, member) weights. Members on one scale are together just a larger mixture."""
    scales: dict[Transformation, list[int]] = {}
    for place, member in enumerate(members):
        scales.setdefault(member.transform, []).append(place)
    parts, totals = [], np.array([weights[:, places].sum(axis=1) for places in scales.values()])
    for (transform, places), total in zip(scales.items(), totals, strict=True):
        shares = weights / total[:, None]
        groups = (g._replace(weight=g.weight * shares[:, [place]]) for place in places for g in members[place].groups)
        parts.append(Mixtures(tuple(groups), transform))
    return parts[0] if len(parts) == 1 else _AcrossScales(tuple(parts), totals)


@dataclass(frozen=True, eq=False)
class _AcrossScales(FirstSteps):
    """A mixture of mixtures that differ in their transforms."""

    parts: tuple[Mixtures, ...]
    weights: Array  # (part, date)

    def __len__(self) -> int:
        return self.weights.shape[1]

    def at(self, dates: Array | slice) -> Self:
        return replace(self, parts=tuple(part.at(dates) for part in self.parts), weights=self.weights[:, dates])

    def mapped(self, weights: Array) -> "_AcrossScales | None":
        parts = tuple(own for part in self.parts if (own := part.mapped(weights)) is not None)
        return _AcrossScales(parts, self.weights) if len(parts) == len(self.parts) else None

    def _each(self, result: Callable[[Mixtures, Array], Array], x: Array, below: float) -> Iterator[Array]:
        """`below` stands for the result at a value that a part's transform cannot take."""
        for part in self.parts:
            allowed = part.transform.allows(x)
            yield np.where(allowed, result(part, np.where(allowed, x, 1.0)), below)

    def logpdf(self, x: Array) -> Array:
        return special.logsumexp([*self._each(Mixtures.logpdf, x, -np.inf)], axis=0, b=self.weights)

    def cdf(self, x: Array) -> Array:
        return (self.weights * [*self._each(Mixtures.cdf, x, 0.0)]).sum(axis=0)

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Each lies among the parts' own."""
        from scipy.optimize.elementwise import find_root

        def excess(x: Array, level: Array, dates: Array) -> Array:
            return self.at(dates.astype(int).ravel()).cdf(x.ravel()).reshape(x.shape) - level

        own = np.array([part.quantiles(levels) for part in self.parts])
        low, high = own.min(axis=0), own.max(axis=0)
        where = np.broadcast_arrays(np.array(levels)[:, None], np.arange(len(self), dtype=float))
        found = find_root(excess, (low, high), args=tuple(where))
        return np.where(found.success, found.x, low)

    def moments(self) -> Array:
        return untransformed.mixed(self.weights, *np.stack([part.moments() for part in self.parts], axis=1))

    def shortfalls(self, x: Array) -> Array:
        return (self.weights[:, None] * [part.shortfalls(x) for part in self.parts]).sum(axis=0)

    @property
    def atom_count(self) -> int:
        return sum(part.atom_count for part in self.parts)

    def atoms(self, dates: slice) -> tuple[Array, Array]:
        values, chances = zip(*(part.atoms(dates) for part in self.parts), strict=True)
        weighted = [own * weight[:, None] for own, weight in zip(chances, self.weights[:, dates], strict=True)]
        return np.hstack(values), np.hstack(weighted)
