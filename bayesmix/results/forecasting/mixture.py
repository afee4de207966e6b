"""The exact distribution of the next value: a finite mixture over draws and regimes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import EllipticalLaw, Law
from bayesmix.errors import probability
from bayesmix.results.forecasting.quantiles import solve_quantiles

_CELLS = 2_000_000  # components times points evaluated at once


class Components(NamedTuple):
    """Those with one law: value = location + factor @ z."""

    law: Law
    weight: Array
    location: Array  # (component, series)
    factor: Array  # (component, series, series), lower triangular; for one series it may be negative
    a: Array
    b: Array
    draw: Array  # of the parameters, that each comes from

    def below_and_above(self, z: Array) -> tuple[Array, Array]:
        """For one series, the probabilities of a value below and above the one at z."""
        left, right = self.law.cdf_and_sf(z, self.a, self.b)
        return (left, right) if self.factor[0, 0, 0] > 0 else (right, left)

    def density(self, z: Array) -> Array:
        """For one series, that of the value at z."""
        return np.exp(self.law.logpdf(z, self.a, self.b)) / np.abs(self.factor[:, 0, 0])

    def partial_mean(self, z: Array) -> Array:
        """For one series, the integral of the value times its density, up to the value at z."""
        below = self.law.partial_mean(z, self.a, self.b)
        if self.factor[0, 0, 0] < 0:
            below = self.law.moments(self.a, self.b)[0] - below
        return self.location[:, 0] * self.below_and_above(z)[0] + self.factor[:, 0, 0] * below


class Mixture:
    """For several series, only `logpdf` works."""

    def __init__(self, groups: Sequence[Components]) -> None:
        self.groups = [Components(g.law, *(array[g.weight > 0] for array in g[1:])) for g in groups if g.weight.any()]
        self.series = self.groups[0].location.shape[1]

    def mapped(self, weights: Array, shift: float = 0.0) -> "Mixture":
        """The distribution of shift + weights @ value."""
        groups = []
        for g in self.groups:
            factor = g.factor * weights[0] if self.series == 1 else np.linalg.norm(weights @ g.factor, axis=-1)
            groups.append(g._replace(location=shift + g.location @ weights[:, None], factor=factor.reshape(-1, 1, 1)))
        return Mixture(groups)

    def _chunks(self, points: Array) -> Iterator[Array]:
        size = max(_CELLS // (self.series * sum(len(group.weight) for group in self.groups)), 1)
        return (points[start : start + size] for start in range(0, max(len(points), 1), size))

    def _sum(self, x: Any, term: Callable[[Components, Array], Any]) -> Any:
        """The weighted sum over components of term(group, z), at each x. A pair of terms gives a pair of sums."""
        if self.series > 1:
            raise ValueError('This needs one series: use forecast["name"] or forecast.portfolio(weights).')
        points = np.asarray(x, dtype=float)
        parts = [
            sum(term(g, (chunk - g.location[:, 0]) / g.factor[:, 0, 0]) @ g.weight for g in self.groups)
            for chunk in self._chunks(points.reshape(-1, 1))
        ]
        sums = np.concatenate(parts, axis=-1)
        return sums.reshape(sums.shape[:-1] + points.shape)[()]

    def _average(self, term: Callable[[Components], Array]) -> Any:
        return sum(g.weight @ term(g) for g in self.groups)

    def logpdf(self, x: Any) -> Any:
        """The log density at x, whose last axis is the series if there are several."""
        points = np.asarray(x, dtype=float)
        if self.series > 1 and points.shape[-1:] != (self.series,):
            raise ValueError(f"x must have a last axis of length {self.series}, not shape {points.shape}.")
        parts = [
            special.logsumexp(np.hstack([self._log_terms(group, chunk) for group in self.groups]), axis=1)
            for chunk in self._chunks(points.reshape(-1, self.series))
        ]
        return np.concatenate(parts).reshape(points.shape[:-1] if self.series > 1 else points.shape)[()]

    def _log_terms(self, g: Components, points: Array) -> Array:
        gaps = points[:, None] - g.location
        if self.series > 1 and isinstance(g.law, EllipticalLaw):
            z = np.einsum("cij,pcj->pci", np.linalg.inv(g.factor), gaps)
            density = g.law.radial_logpdf((z**2).sum(axis=-1), g.a, self.series)
        else:
            density = g.law.logpdf(gaps[..., 0] / g.factor[:, 0, 0], g.a, g.b)
        return density + np.log(g.weight) - np.log(np.abs(np.diagonal(g.factor, axis1=1, axis2=2))).sum(axis=1)

    def cdf(self, x: Any) -> Any:
        """The probability of a value at or below x."""
        return self._sum(x, Components.below_and_above)[0]

    def ppf(self, q: Any) -> Any:
        """The quantile for each probability q."""
        levels = np.asarray(q, dtype=float)
        return self._quantiles(np.array([probability("q", level) for level in levels.flat])).reshape(levels.shape)[()]

    def _quantiles(self, q: Array) -> Array:
        centre, width = self._average(lambda g: g.location[:, 0]), self._average(lambda g: np.abs(g.factor[:, 0, 0]))
        tails, density = (partial(self._sum, term=term) for term in (Components.below_and_above, Components.density))
        return solve_quantiles(q, centre, width, tails, density)

    def mean_below(self, q: float) -> float:
        """The mean of the lowest share q."""
        return float(self._sum(self.ppf(q), Components.partial_mean)) / q

    def peaks(self) -> Array:
        """Points across each group's hump, which an even grid could step over."""
        return np.concatenate(
            [np.median(g.location) + np.median(g.factor) * np.linspace(-4, 4, 41) for g in self.groups]
        )

    def part_densities(self, x: Array) -> list[Array]:
        """Each group's share of the density."""
        return [np.exp(Mixture([group]).logpdf(x)) for group in self.groups]


class MixtureByDraw(Mixture):
    """The separate mixtures of equally weighted draws, for one series. Every point and result is one for each draw."""

    def __init__(self, whole: Mixture, count: int) -> None:
        super().__init__(whole.groups)
        self.count = count

    def _average(self, term: Callable[[Components], Any]) -> Array:
        total = np.zeros(())
        for g in self.groups:
            weighted = np.asarray(term(g)) * g.weight * self.count
            sums = [np.bincount(g.draw, row, self.count) for row in np.atleast_2d(weighted)]
            total = total + np.reshape(sums, (*weighted.shape[:-1], self.count))
        return total

    def _sum(self, x: Any, term: Callable[[Components, Array], Any]) -> Array:
        return self._average(lambda g: term(g, (x[g.draw] - g.location[:, 0]) / g.factor[:, 0, 0]))

    def quantile(self, q: float) -> Array:
        return self._quantiles(np.full(self.count, q))

    def means_below(self, q: float) -> Array:
        return self._sum(self.quantile(q), Components.partial_mean) / q
