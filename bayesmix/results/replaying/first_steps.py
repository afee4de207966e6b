"""The exact one-step distributions of many dates at once. What is found for a date depends on no other date."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import Law
from bayesmix.data.transforms import Identity, Transformation
from bayesmix.results import untransformed
from bayesmix.results.forecasting.first_steps import FirstStep, Untransformed
from bayesmix.results.forecasting.mixture import Mixture
from bayesmix.results.forecasting.quantiles import solve_quantiles

_MOST_NODES, _FEWEST_NODES = 400, 24  # for each component
_ATOMS_AT_ONCE = 200_000
_FAR_TAIL = 5e-4  # see `FirstSteps.crps`
_GOLDEN = (5**0.5 - 1) / 2


class FirstSteps(ABC):
    """A distribution for each date, on the scale of the series. Arguments and results have a last axis of dates.

    Of several series, take one or a weighted sum with `mapped` first.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def at(self, dates: Array | slice) -> Self: ...

    @abstractmethod
    def mapped(self, weights: Array) -> "FirstSteps | None":
        """Of a weighted sum of the series. None if that has no exact distribution."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def quantiles(self, levels: Sequence[float]) -> Array:
        """(level, date)."""

    @abstractmethod
    def moments(self) -> Array:
        """(2, date): the mean and the variance, or NaN where a transform leaves none."""

    @abstractmethod
    def atoms(self, dates: slice) -> tuple[Array, Array]:
        """(date, atom) values and probabilities that stand for each distribution in a quadrature."""

    @property
    @abstractmethod
    def atom_count(self) -> int:
        """For each date."""

    def _atoms_in_blocks(self) -> Iterator[tuple[slice, Array, Array]]:
        size = max(_ATOMS_AT_ONCE // self.atom_count, 1)
        for dates in (slice(first, first + size) for first in range(0, len(self), size)):
            yield dates, *self.atoms(dates)

    def shortfalls(self, x: Array) -> Array:
        """(point, date): the mean of max(x - value, 0)."""
        found = np.empty(x.shape)
        for dates, values, chances in self._atoms_in_blocks():
            found[:, dates] = (np.maximum(x[:, dates, None] - values, 0) * chances).sum(axis=-1)
        return found

    def crps(self, x: Array) -> Array:
        """The integral of the squared gap between the distribution function and a step at x.

        The far upper tail is left out. It adds next to nothing, unless it makes the integral infinite whatever is
        observed, as the exponential of a t does.
        """
        found = np.empty(len(self))
        for dates, values, chances in self._atoms_in_blocks():
            values, chances = np.column_stack([values, x[dates]]), np.pad(chances, ((0, 0), (0, 1)))
            order = values.argsort(axis=1)
            values = np.take_along_axis(values, order, axis=1)
            below = np.take_along_axis(chances, order[:, :-1], axis=1).cumsum(axis=1)
            gaps = np.where(values[:, :-1] < x[dates, None], below, _above(below))
            found[dates] = (gaps**2 * np.diff(values, axis=1)).sum(axis=1)
        return found


class DatedComponents(NamedTuple):
    """Those with one law: value = location + factor @ z. Their shapes are the same on all dates."""

    law: Law
    a: Array  # (component,)
    b: Array
    draw: Array  # of the parameters, that each comes from
    weight: Array  # (date, component)
    location: Array  # (date, component, series)
    factor: Array  # (date, component, series, series)

    def at(self, dates: Array | slice) -> "DatedComponents":
        return self._replace(weight=self.weight[dates], location=self.location[dates], factor=self.factor[dates])

    @property
    def centre(self) -> Array:
        """(date, component), of one series."""
        return self.location[..., 0]

    @property
    def scale(self) -> Array:
        """(date, component), of one series."""
        return self.factor[..., 0, 0]

    def z(self, x: Array) -> Array:
        return (x[..., None] - self.centre) / self.scale

    def total(self, terms: Array) -> Array:
        return (terms * self.weight).sum(axis=-1)

    def nodes(self, count: int) -> tuple[Array, Array]:
        """(component, node) values of z and their probabilities. Each draw's lie between those of the others."""
        t = 6 * (np.arange(count) + (0.5 + _GOLDEN * self.draw[:, None]) % 1) / count - 3
        z = np.sinh(2 * np.sinh(t))
        with np.errstate(over="ignore"):
            chances = np.exp(self.law.logpdf(z, self.a[:, None], self.b[:, None])) * np.hypot(1, z) * np.cosh(t)
        return z, chances / chances.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Mixtures(FirstSteps):
    """Of the values whose transforms are mixtures over draws and regimes."""

    groups: tuple[DatedComponents, ...]
    transform: Transformation

    @staticmethod
    def of(one: FirstStep) -> "Mixtures | None":
        """A forecast's first step, of one series, as a single date. None if it is not such a mixture."""
        mixture, transform = (one.mixture, one.transform) if isinstance(one, Untransformed) else (one, Identity())
        if not isinstance(mixture, Mixture):
            return None
        groups = (
            DatedComponents(g.law, g.a, g.b, g.draw, g.weight[None], g.location[None], g.factor[None])
            for g in mixture.groups
        )
        return _of_one_series(tuple(groups), transform)

    def __len__(self) -> int:
        return len(self.groups[0].weight)

    def at(self, dates: Array | slice) -> Self:
        return replace(self, groups=tuple(g.at(dates) for g in self.groups))

    def mapped(self, weights: Array) -> "Mixtures | None":
        alone = np.count_nonzero(weights) == 1 and weights.sum() == 1
        if not (alone or self.transform.linear):
            return None
        groups = []
        for g in self.groups:
            scale = np.linalg.norm(np.einsum("i,dcij->dcj", weights, g.factor), axis=-1)
            location = (g.location * weights).sum(axis=-1, keepdims=True)
            groups.append(g._replace(location=location, factor=scale[..., None, None]))
        return _of_one_series(tuple(groups), self.transform.of_series(int(weights.argmax())))

    def logpdf(self, x: Array) -> Array:
        inner = self.transform.forward(x)
        with np.errstate(divide="ignore"):
            terms = [g.law.logpdf(g.z(inner), g.a, g.b) + np.log(g.weight) - np.log(g.scale) for g in self.groups]
        return special.logsumexp(np.hstack(terms), axis=1) + self.transform.log_slope(x)

    def _tails(self, inner: Array) -> Array:
        """(2, ..., date): the probabilities below and above transformed values."""
        return np.sum([g.total(np.array(g.law.cdf_and_sf(g.z(inner), g.a, g.b))) for g in self.groups], axis=0)

    def cdf(self, x: Array) -> Array:
        return self._tails(self.transform.forward(x))[0]

    def _density(self, inner: Array) -> Array:
        return np.sum([g.total(np.exp(g.law.logpdf(g.z(inner), g.a, g.b)) / g.scale) for g in self.groups], axis=0)

    def quantiles(self, levels: Sequence[float]) -> Array:
        centre = np.sum([g.total(g.centre) for g in self.groups], axis=0)
        width = np.sum([g.total(g.scale) for g in self.groups], axis=0)
        q = np.reshape(levels, (-1, 1))
        return self.transform.inverse(solve_quantiles(q, centre, width, self._tails, self._density))

    def moments(self) -> Array:
        found = []
        for g in self.groups:
            if self.transform.linear:
                mean, sd = g.law.moments(g.a, g.b)
                found.append(np.array([g.centre + g.scale * mean, (g.scale * sd) ** 2]))
            else:
                found.append(untransformed.moments(self.transform, g.law, g.a, g.b, g.centre, g.scale))
        means, variances = np.concatenate(found, axis=-1)
        return untransformed.mixed(np.hstack([g.weight for g in self.groups]).T, means.T, variances.T)

    def shortfalls(self, x: Array) -> Array:
        if not self.transform.linear:
            return super().shortfalls(x)
        found = np.zeros(x.shape)
        for g in self.groups:
            z = g.z(x)
            found += g.total(g.scale * (z * g.law.cdf_and_sf(z, g.a, g.b)[0] - g.law.partial_mean(z, g.a, g.b)))
        return found

    @cached_property
    def _nodes(self) -> list[tuple[Array, Array]]:
        """Draws are much alike, so the more there are, the fewer nodes each needs."""
        draws = 1 + max(g.draw.max() for g in self.groups)
        return [g.nodes(max(int(_MOST_NODES / np.sqrt(draws)), _FEWEST_NODES)) for g in self.groups]

    @property
    def atom_count(self) -> int:
        return sum(z.size for z, _ in self._nodes)

    def atoms(self, dates: slice) -> tuple[Array, Array]:
        values, chances = [], []
        for g, (z, shares) in zip(self.at(dates).groups, self._nodes, strict=True):
            values.append((g.centre[..., None] + g.scale[..., None] * z).reshape(-1, z.size))
            chances.append((g.weight[..., None] * shares).reshape(-1, z.size))
        return self.transform.inverse(np.hstack(values)), np.hstack(chances)


class _Rescaled(Mixtures):
    """One component and no transform: all dates have the same law, moved and stretched, so it is integrated once."""

    @cached_property
    def _standard(self) -> Mixtures:
        unit = self.groups[0]._replace(
            weight=np.ones((1, 1)), location=np.zeros((1, 1, 1)), factor=np.ones((1, 1, 1, 1))
        )
        return Mixtures((unit,), self.transform)

    def quantiles(self, levels: Sequence[float]) -> Array:
        return self.groups[0].centre.T + self.groups[0].scale.T * self._standard.quantiles(levels)

    def crps(self, x: Array) -> Array:
        (nodes,), (chances,) = self._standard.atoms(slice(1))
        below, widths, z = chances[:-1].cumsum(), np.diff(nodes), self.groups[0].z(x)[:, 0]
        up_to = np.r_[0, (below**2 * widths).cumsum()]
        from_on = np.r_[(_above(below) ** 2 * widths)[::-1].cumsum()[::-1], 0]
        return self.groups[0].scale[:, 0] * (np.interp(z, nodes, up_to + from_on) + abs(z - z.clip(*nodes[[0, -1]])))


def _of_one_series(groups: tuple[DatedComponents, ...], transform: Transformation) -> Mixtures:
    alone = transform.linear and sum(len(g.draw) for g in groups) == 1
    return (_Rescaled if alone else Mixtures)(groups, transform)


def _above(below: Array) -> Array:
    """The rest of each probability, but for the far tail."""
    return np.where(below < 1 - _FAR_TAIL, 1 - below, 0.0)
