"""The exact distribution of the next value: a finite mixture over draws and regimes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from bayesmix.arrays import Array
from bayesmix.errors import probability
from bayesmix.parts.innovations.base import EllipticalLaw, Law

_CELLS = 2_000_000  # components times points evaluated at once


class Components(NamedTuple):
    """Those with one law: value = location + factor @ z."""

    law: Law
    weight: Array
    location: Array  # (component, series)
    factor: Array  # (component, series, series), lower triangular
    a: Array
    b: Array


class OneStep:
    """The predictive distribution of the first step, with no simulation error.

    For several series `logpdf` and `pdf` are joint; for the rest, take `forecast[name]` or a portfolio first.
    """

    def __init__(self, groups: Sequence[Components]) -> None:
        self._groups = [Components(g.law, *(array[g.weight > 0] for array in g[1:])) for g in groups if g.weight.any()]
        self._series = self._groups[0].location.shape[1]

    def _mapped(self, weights: Array, shift: float = 0.0) -> "OneStep":
        """The distribution of shift + weights @ value."""
        if self._series == 1 and weights[0] < 0 and not all(group.law.symmetric for group in self._groups):
            raise ValueError("A skewed forecast can only be scaled by a positive weight.")
        return OneStep(
            [
                g._replace(
                    location=shift + g.location @ weights[:, None],
                    factor=np.linalg.norm(weights @ g.factor, axis=-1)[:, None, None],
                )
                for g in self._groups
            ]
        )

    def _chunks(self, points: Array) -> Iterator[Array]:
        size = max(_CELLS // (self._series * sum(len(group.weight) for group in self._groups)), 1)
        return (points[start : start + size] for start in range(0, max(len(points), 1), size))

    def _sum(self, x: Any, term: Callable[[Components, Array], Array]) -> Any:
        """The weighted sum over components of term(group, z), at each x."""
        if self._series > 1:
            raise ValueError('This needs one series: use forecast["name"] or forecast.portfolio(weights).')
        points = np.asarray(x, dtype=float)
        parts = [
            sum(term(g, (chunk - g.location[:, 0]) / g.factor[:, 0, 0]) @ g.weight for g in self._groups)
            for chunk in self._chunks(points.reshape(-1, 1))
        ]
        return np.concatenate(parts).reshape(points.shape)[()]

    def logpdf(self, x: Any) -> Any:
        """The log density at x, whose last axis is the series if there are several."""
        points = np.asarray(x, dtype=float)
        if self._series > 1 and points.shape[-1:] != (self._series,):
            raise ValueError(f"x must have a last axis of length {self._series}, not shape {points.shape}.")
        parts = [
            special.logsumexp(np.hstack([self._log_terms(group, chunk) for group in self._groups]), axis=1)
            for chunk in self._chunks(points.reshape(-1, self._series))
        ]
        return np.concatenate(parts).reshape(points.shape[:-1] if self._series > 1 else points.shape)[()]

    def _log_terms(self, g: Components, points: Array) -> Array:
        gaps = points[:, None] - g.location
        if self._series > 1 and isinstance(g.law, EllipticalLaw):
            z = np.einsum("cij,pcj->pci", np.linalg.inv(g.factor), gaps)
            density = g.law.radial_logpdf((z**2).sum(axis=-1), g.a, self._series)
        else:
            density = g.law.logpdf(gaps[..., 0] / g.factor[:, 0, 0], g.a, g.b)
        return density + np.log(g.weight) - np.log(np.diagonal(g.factor, axis1=1, axis2=2)).sum(axis=1)

    def pdf(self, x: Any) -> Any:
        """The density at x."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: Any) -> Any:
        """The probability of a value at or below x."""
        return self._sum(x, lambda g, z: g.law.cdf_and_sf(z, g.a, g.b)[0])

    def ppf(self, q: Any) -> Any:
        """The quantile for each probability q."""
        levels = np.asarray(q, dtype=float)
        return np.reshape([self._quantile(probability("q", level)) for level in levels.flat], levels.shape)[()]

    def _quantile(self, q: float) -> float:
        centre = sum(g.weight @ g.location[:, 0] for g in self._groups)
        width = sum(g.weight @ g.factor[:, 0, 0] for g in self._groups)

        def excess(z: float) -> float:
            return float(self.cdf(centre + width * z)) - q

        low, high = -4.0, 4.0
        while excess(low) > 0:
            low *= 4
        while excess(high) < 0 and high < 1e100:
            high *= 4
        return float(centre + width * optimize.brentq(excess, low, high, xtol=1e-11))

    def _mean_below(self, q: float) -> float:
        """The mean of the lowest share q."""

        def partial(g: Components, z: Array) -> Array:
            below = g.law.cdf_and_sf(z, g.a, g.b)[0]
            return g.location[:, 0] * below + g.factor[:, 0, 0] * g.law.partial_mean(z, g.a, g.b)

        return float(self._sum(self._quantile(q), partial)) / q
