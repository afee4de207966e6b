"""Varied starting points for the search, as standardised `flat` vectors."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np
from scipy.ndimage import uniform_filter1d

from bayesmix.arrays import Array, Values
from bayesmix.data.history import least_squares_errors
from bayesmix.data.stretches import constant_stretches
from bayesmix.kernels import em
from bayesmix.kernels.segmentation import segment
from bayesmix.kernels.space import constrain, unconstrain
from bayesmix.parts.innovations import LAWS
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood
from bayesmix.parts.variances import Variance

_CANDIDATE_BREAKS = 2000
# (persistence, alpha) near which a lone GARCH has optima: the usual, a slow or quick drift, weak or strong pure ARCH
_MEMORIES = ((0.96, 0.08), (0.999, 0.002), (0.985, 0.001), (0.3, 0.2), (0.95, 0.85))


def fit_in(layout: Layout, values: Values) -> Array:
    """`flat` from values by regime, averaging those that this model shares."""
    chosen = {name: value for name, value in values.items() if name in layout.parameters}
    for name, value in chosen.items():
        if layout.parameters[name].shared and len(value) > 1:
            chosen[name] = value.mean(axis=0, keepdims=True)
    return layout.flatten(chosen)


class Starts:
    """Each start divides the dates among the regimes in some way, and regresses within them.

    A model with no M-step of its own borrows that of its plain counterpart: constant scales,
    intercepts, no moving average.
    """

    def __init__(self, likelihood: Likelihood, rng: np.random.Generator) -> None:
        self.layout, self.rng, self.dates = likelihood.layout, rng, likelihood.dates
        self.y, self.x = likelihood.problem.y, likelihood.problem.x
        spec = self.layout.spec
        self.plain = likelihood
        if not spec.has_em:
            mean, laws = replace(spec.mean, ma=0, hamilton=False), (LAWS["normal"],) * spec.k
            plain = replace(spec, mean=mean, variance=Variance(), laws=laws)
            self.plain = likelihood.with_layout(plain.layout(self.layout.series, self.layout.regressors))

    @cached_property
    def errors(self) -> Array:
        return least_squares_errors(self.y, self.x)

    def __iter__(self) -> Iterator[Array]:
        switching = self.layout.spec.switching
        for number in count():
            if switching.k == 1:
                labels = np.zeros(self.dates, int)
            elif switching.ordered:
                labels = np.searchsorted(self._breaks(number), np.arange(self.dates), side="right")
            else:
                labels = self.rng.permutation(switching.k)[self._labels(number)]
            yield self._start(labels, number, blur=1e-4 if switching.ordered else 0.02)

    def around_stretches(self) -> list[Array]:
        """For change points: starts in which the longest constant stretches are segments of their own."""
        k, stretches = self.layout.k, constant_stretches(self.y.T)
        if not self.layout.spec.switching.ordered:
            return []
        starts, ends = [], set[int]()
        for stretch in stretches:
            ends |= {stretch.start, stretch.stop} - {0, self.dates}
            if len(ends) >= k:
                break
            for number in (0, 1, 2, 5):  # the other breaks are those of a usual start that lie furthest from these
                others = [b for b in self._breaks(number) if not any(s.start <= b <= s.stop for s in stretches)]
                others.sort(key=lambda other: -min((abs(other - end) for end in ends), default=0))
                breaks = sorted([*ends, *others][: k - 1])
                if len(breaks) == k - 1:
                    labels = np.searchsorted(breaks, np.arange(self.dates), side="right")
                    starts.append(self._start(labels, number, blur=1e-14))
        return starts

    def _cut(self, feature: Array) -> Array:
        """Labels by the quantiles of a feature, in shares of random size."""
        shares = 0.03 + self.rng.dirichlet(np.full(self.layout.k, 1.5))
        positions = (np.cumsum(shares[:-1]) / shares.sum() * self.dates).astype(int)
        return np.searchsorted(np.partition(feature, positions)[positions], feature)

    def _local(self, feature: Array) -> Array:
        """A moving average over a window of random length."""
        return uniform_filter1d(feature, int(np.exp(self.rng.uniform(np.log(2), np.log(3 + self.dates / 5)))))

    def _labels(self, number: int) -> Array:
        rng, k, persistent = self.rng, self.layout.k, self.layout.spec.switching.persistent
        direction = rng.standard_normal(len(self.y))
        error, level, size = direction @ self.errors, direction @ self.y, np.sqrt((self.errors**2).sum(axis=0))
        column = self.x[rng.integers(1, len(self.x))] if len(self.x) > 1 else np.roll(level, 1)
        match number % 8:
            case 0:
                return self._cut(self._local(size))
            case 1:
                return self._cut(self._local(level) if persistent else level)
            case 2:
                return self._cut(size)
            case 3:
                return self._cut(error if rng.random() < 0.5 or not persistent else self._local(error))
            case 4:
                steeper = error * (column - np.median(column))
                return self._cut(self._local(steeper) if persistent and rng.random() < 0.5 else steeper)
            case 5:
                return self._cut(self._local(rng.random(self.dates)) if persistent else column)
            case 6:
                return self._cut(self._local(size) if persistent else rng.random(self.dates))
        slopes = rng.standard_normal((k, len(self.x))) / np.sqrt(len(self.x) * (self.x**2).mean(axis=1) + 1e-12)
        return np.abs(error / error.std() - slopes @ self.x).argmin(axis=0)  # the nearest of k random regressions

    def _breaks(self, number: int) -> Array:
        """The best segmentations under two costs come first; then those on a random grid, and random ones."""
        k, dates = self.layout.k, self.dates
        shortest = max(min(max(len(self.x) + 4, 6), dates // k), 1)
        if number % 3 == 2:
            return np.sort(self.rng.choice(np.arange(1, dates), k - 1, replace=False))
        if number < 2:
            cuts = np.linspace(0, dates, min(dates, _CANDIDATE_BREAKS) + 1).round()
        else:
            cuts = np.r_[0, self.rng.integers(1, dates, 10 * k + 30), np.linspace(0, dates, k + 1).round()]
        shared = self.layout.spec.shared
        rows = np.vstack([self.x[:1], self.errors] if "ar" in shared and number % 2 else [self.x, self.y])
        own_scale = number == 0 or (number > 1 and "sigma" not in shared)
        breaks = segment(np.ascontiguousarray(rows.T), np.unique(cuts).astype(np.int64), k, shortest, own_scale)[1:]
        return breaks if breaks.all() else np.arange(1, k) * dates // k

    def _start(self, labels: Array, number: int, blur: float) -> Array:
        """`blur` is the share of each date that is spread over all regimes."""
        layout, plain, k = self.layout, self.plain.layout, self.layout.k
        shares = (labels == np.arange(k)[:, None]) * (1 - blur) + blur / k
        flows = shares[:, :-1] @ shares[:, 1:].T
        scale = {"cov": np.eye(layout.series)[None]} if layout.vector else {"sigma": np.ones(1)}
        flat = plain.flatten(scale | layout.spec.switching.from_flows(flows))
        em.regress(self.plain.problem, flat, shares)
        if plain is not layout:
            return self._lift(flat, shares, number)
        if not layout.vector and not all(law.smooth for law in layout.spec.laws):  # least squares gave sds, not scales
            shapes = layout.blocks(layout.expand(flat)).shapes
            sds = np.array([law.moments(*pair)[1] for law, pair in zip(layout.spec.laws, shapes, strict=True)])
            flat[layout.entries["sigma"]] /= sds[: len(layout.entries["sigma"])]
        return flat

    def _lift(self, flat: Array, shares: Array, number: int) -> Array:
        """From the plain counterpart's parameters to the model's own."""
        layout, plain, spec = self.layout, self.plain.layout, self.layout.spec
        if spec.k > 1 and spec.variance.dynamic and self.rng.random() < 0.5:
            u = unconstrain(plain.space, flat, 1e-4)
            em.iterate(self.plain.problem, u, 1e-2, np.empty(6))
            flat = constrain(plain.space, u)
        values = plain.split(flat)
        level = np.broadcast_to(values.pop("sigma") ** 2, spec.k).clip(1e-4)
        if spec.variance.dynamic and spec.k > 1:
            level = level ** self.rng.uniform(0.3, 1.0)  # GARCH explains part of the contrast itself
        values |= spec.variance.start(level, *self._memory(number))
        if spec.mean.memory:
            values["intercept"] = (shares @ self.y.T) / shares.sum(axis=1, keepdims=True)
        if spec.mean.ma and number:
            values["ma"] = self.rng.uniform(-0.8, 0.8, (1, spec.mean.ma)) / spec.mean.ma
            if "ar" in values:  # a nearly common factor leaves the fit much the same
                common = min(spec.mean.ma, spec.mean.lags)
                values["ar"][:, :common, 0, 0] -= values["ma"][:, :common]
        return fit_in(layout, values)

    def _memory(self, number: int | None = None) -> tuple[Array, Array]:
        """For each regime, a variance's persistence and the response to news within it."""
        k = self.layout.k
        if number is not None and number < (len(_MEMORIES) if k == 1 else 1):
            return np.full(k, _MEMORIES[number][0]), np.full(k, _MEMORIES[number][1])
        persistence = 1 - np.exp(self.rng.uniform(np.log(0.004), np.log(0.9), k))
        return persistence, persistence * np.exp(self.rng.uniform(np.log(0.01), np.log(0.4), k))

    def vary(self, flat: Array) -> Array:
        """A neighbour of an optimum, with one regime changed."""
        layout, rng, spec = self.layout, self.rng, self.layout.spec
        values, regime = layout.split(flat), rng.integers(layout.k)
        stretch = np.exp(rng.normal(0, 0.6))
        if spec.variance.dynamic:
            level = spec.variance.long_run(layout.blocks(layout.expand(flat)).scales).clip(0.05, 20)
            for name, value in spec.variance.start(level * stretch, *self._memory()).items():
                values[name][regime % len(values[name])] = value[regime]
        for name, value in values.items():
            row = regime % len(value)
            if name in ("sigma", "cov"):
                value[row] *= stretch
            elif name in ("intercept", "ar", "coef") and len(value) > 1:
                value[row] += rng.normal(0, 0.3 / np.sqrt(value[row].size), value[row].shape)
            elif name == "transition" and rng.random() < 0.6:
                mixed = np.eye(layout.k) if rng.random() < 0.5 else rng.dirichlet(np.ones(layout.k), layout.k)
                value += rng.uniform(0.3, 0.97) * (mixed - value)
        for law in spec.laws:
            for shape in law.shapes:
                values[shape.name][regime % len(values[shape.name])] = shape.start
        return layout.flatten(values)
