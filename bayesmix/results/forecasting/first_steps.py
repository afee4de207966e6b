"""Exact distributions of the next value that are made from mixtures: through a transform, and over several models."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.data.transforms import Transformation
from bayesmix.results import untransformed
from bayesmix.results.forecasting.mixture import Mixture

_NODES = 40


class FirstStep(Protocol):
    """See `Mixture`."""

    def mapped(self, weights: Array) -> "FirstStep | None":
        """None if that sum has no exact distribution."""

    def logpdf(self, x: Any) -> Any: ...

    def cdf(self, x: Any) -> Any: ...

    def ppf(self, q: Any) -> Any: ...

    def mean_below(self, q: float) -> float: ...

    def peaks(self) -> Array: ...

    def part_densities(self, x: Array) -> list[Array]: ...


@dataclass(frozen=True, eq=False)
class Untransformed:
    """Of the value whose transform has this mixture."""

    mixture: Mixture
    transform: Transformation

    def mapped(self, weights: Array) -> "Untransformed | None":
        if np.count_nonzero(weights) > 1 or weights.sum() != 1:
            return None
        return Untransformed(self.mixture.mapped(weights), self.transform.of_series(int(weights.argmax())))

    def _inside(self, x: Any) -> tuple[Array, Array]:
        """The points, with a harmless one in place of each that the transform cannot take, and which those are."""
        points = np.asarray(x, dtype=float)
        outside = ~self.transform.allows(points) & ~np.isnan(points)
        return np.where(outside, 1.0, points), outside

    def logpdf(self, x: Any) -> Any:
        points, outside = self._inside(x)
        inner = self.mixture.logpdf(self.transform.forward(points))
        by_series = (*np.shape(inner), self.mixture.series)
        slopes = np.where(outside.reshape(by_series), -np.inf, self.transform.log_slope(points.reshape(by_series)))
        return inner + slopes.sum(axis=-1)

    def cdf(self, x: Any) -> Any:
        points, outside = self._inside(x)
        return np.where(outside, 0.0, self.mixture.cdf(self.transform.forward(points)))[()]

    def ppf(self, q: Any) -> Any:
        return self.transform.inverse(self.mixture.ppf(q))

    def mean_below(self, q: float) -> float:
        """The average of the quantiles below, on nodes that crowd towards the lowest."""
        nodes, weights = special.roots_sh_legendre(_NODES)
        return float(self.ppf(q * nodes**3) @ (3 * nodes**2 * weights))

    def peaks(self) -> Array:
        return self.transform.inverse(self.mixture.peaks())

    def part_densities(self, x: Array) -> list[Array]:
        return [np.exp(Untransformed(Mixture([g]), self.transform).logpdf(x)) for g in self.mixture.groups]

    def moments(self) -> Array:
        """(2, series): the means and the variances, or NaN where there are none."""
        groups, found = self.mixture.groups, []
        for g in groups:
            scale = np.linalg.norm(g.factor, axis=-1)
            found.append(untransformed.moments(self.transform, g.law, g.a[:, None], g.b[:, None], g.location, scale))
        return untransformed.mixed(np.concatenate([g.weight for g in groups])[:, None], *np.hstack(found))


@dataclass(frozen=True, eq=False)
class Pooled:
    """Follows each member with its weight."""

    weights: Array
    members: tuple[FirstStep, ...]

    def mapped(self, weights: Array) -> "Pooled | None":
        members = tuple(own for member in self.members if (own := member.mapped(weights)) is not None)
        return Pooled(self.weights, members) if len(members) == len(self.members) else None

    def logpdf(self, x: Any) -> Any:
        return special.logsumexp(np.stack([own.logpdf(x) for own in self.members], axis=-1), axis=-1, b=self.weights)

    def cdf(self, x: Any) -> Any:
        return np.stack([own.cdf(x) for own in self.members], axis=-1) @ self.weights

    def ppf(self, q: Any) -> Any:
        """It lies among the members' own."""
        from scipy.optimize.elementwise import find_root

        own = np.array([member.ppf(q) for member in self.members])
        low, high = own.min(axis=0), own.max(axis=0)
        found = find_root(lambda x, level: self.cdf(x) - level, (low, high), args=(np.asarray(q, dtype=float),))
        return np.where(found.success, found.x, low)[()]

    def mean_below(self, q: float) -> float:
        """A member's atom at the quantile counts only as far as it lies within the share q."""
        quantile, total = self.ppf(q), 0.0
        for weight, member in zip(self.weights, self.members, strict=True):
            if (share := min(member.cdf(quantile), 1 - 1e-12)) > 0:
                total += weight * share * (member.mean_below(share) - quantile)
        return float(quantile + total / q)

    def peaks(self) -> Array:
        return np.concatenate([member.peaks() for member in self.members])

    def part_densities(self, x: Array) -> list[Array]:
        pairs = zip(self.weights, self.members, strict=True)
        return [weight * part for weight, member in pairs for part in member.part_densities(x)]


def on_given_scale(mixture: Mixture, transform: Transformation) -> FirstStep:
    return mixture if transform.linear else Untransformed(mixture, transform)
