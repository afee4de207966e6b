"""A variance recursion for each series, the same in all regimes, and a correlation matrix for each regime.

A regime's entries of theta are each series' recursion in turn, then the slopes of its correlations.
What it carries into a date is each series' variance.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.correlation import Correlation, factor_from, slopes_from
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.core.protocols.variance import Reach, Variance
from bayesmix.core.workspace import Blocks, Horizon, LookAhead, Sizes, Workspace
from bayesmix.kernels import correlated_paths
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import Plan
from bayesmix.parts.variances.each_series import RunOfOne, blocks_of_one, for_each_series
from bayesmix.parts.variances.recursion import Recursion
from bayesmix.parts.variances.scattered import narrow_and_scattered

_PRIOR = Prior("LKJCorr", {"eta": 2.0}, "LKJ(2)")
_NARROW = 0.1  # of the widest regime's scale


def _strengthened(slopes: Array, rng: np.random.Generator) -> Array:
    """Those of correlations that are much nearer to 1 or -1, mostly in the direction that they lean."""
    d = len(slopes)
    factor, pull = factor_from(slopes, d), rng.uniform(0.4, 0.9)
    leaning = np.linalg.svd(factor)[0][:, 0] if rng.random() < 0.75 else rng.standard_normal(d)
    signs = np.copysign(1.0, leaning)
    correlations = (1 - pull) * (factor @ factor.T + 1e-6 * np.eye(d)) + pull * np.outer(signs, signs)
    return slopes_from(np.linalg.cholesky(correlations), d)


@dataclass(frozen=True)
class Correlated(Variance):
    recursion: Recursion

    @property
    def name(self) -> str:
        return self.recursion.name

    # Parameters and kernels

    def width(self, series: int) -> int:
        return series * (self.recursion.width(1) + series)

    def _series(self, scales: Array) -> int:
        own = self.recursion.width(1)
        return round(((own**2 + 4 * scales.shape[-1]) ** 0.5 - own) / 2)

    def _recursions(self, scales: Array) -> Array:
        """(..., series, entry). The recursion takes the series for regimes."""
        d = self._series(scales)
        return scales[..., 0, : -d * d].reshape(*scales.shape[:-2], d, -1)

    def _in_each_regime(self, by_series: Array, scales: Array) -> Array:
        return np.repeat(by_series[..., None, :], scales.shape[-2], axis=-2)

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        d, own = sizes.series, self.recursion.width(1)
        starts = at + self.width(d) * np.arange(sizes.k)[:, None] + own * np.arange(d)
        alone = self.recursion.parameters(Sizes(1, 1, sizes.regressors), 0, frozenset())
        square = starts[:, :1, None] + own * d + np.arange(d * d).reshape(d, d)
        slots = np.where(np.tri(d, k=-1, dtype=bool), square, -1)
        correlation = Correlation("corr", slots, ("series", "other_series"), _PRIOR, rank=own)
        return [*(for_each_series(parameter, starts) for parameter in alone), correlation]

    def bounded(self, shape: Shape) -> Shape:
        return self.recursion.bounded(shape)

    def contains(self, other: Variance) -> bool:
        return isinstance(other, Correlated) and self.recursion.contains(other.recursion)

    def simpler(self) -> list[Variance]:
        return [Correlated(one) for one in self.recursion.simpler() if isinstance(one, Recursion)]

    def starts_from(self, other: Variance) -> bool:
        return isinstance(other, Correlated) and self.recursion.starts_from(other.recursion)

    def starts_like(self, other: Variance) -> bool:
        return isinstance(other, Correlated) and self.recursion.starts_like(other.recursion)

    def imitate(self, other: Variance, values: Values, standardised: bool) -> Values:
        assert isinstance(other, Correlated)
        return self.recursion.imitate(other.recursion, values, standardised)

    def join(self, plan: Plan) -> None:
        self.recursion.join(plan)

    @property
    def paths(self) -> Kernel:
        return correlated_paths.paths

    def tracked(self, series: int) -> tuple[int, ...]:
        return (series,)

    # The scale

    def factors(self, scales: Array) -> Array:
        d = self._series(scales)
        return factor_from(scales[..., -d * d :].reshape(*scales.shape[:-1], d, d), d)

    def law_variable(self, means: Array, sds: Array) -> tuple[Array, Array]:
        return self.recursion.law_variable(means, sds)

    def dated_factors(self, run: Workspace) -> Array:
        return self.factors(run.blocks.scales)[..., None] * np.sqrt(run.variances[: len(run.y), None])

    def carried(self, run: Workspace) -> Array:
        return self._in_each_regime(run.variances[: len(run.y), -1], run.blocks.scales)

    def factors_at(self, scales: Array, carried: Array) -> Array:
        return self.factors(scales) * np.sqrt(carried[..., None])

    def long_run_factors(self, scales: Array) -> Array:
        return self.factors_at(scales, self.recursion.long_run(self._recursions(scales))[..., None, :])

    def first(self, scales: Array, backcast: Array) -> Array:
        own = self._recursions(scales)
        each = [self.recursion.first(own[..., [i], :], backcast[[i]])[..., 0, 0] for i in range(len(backcast))]
        return self._in_each_regime(np.stack(each, axis=-1), scales)

    def following(self, scales: Array, ahead: LookAhead) -> Array:
        return ahead().variances

    def settled(self, scales: Array) -> Array:
        return np.array([self.recursion.settled(own[None]) for own in self._recursions(scales)])

    def expected(self, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> None:
        """A covariance needs the mean of the product of two sds, which follows no recursion."""

    def sharpened(self, products: Array, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Array:
        """Each series' own z has variance 1 in every regime, so its h is expected to move as if it were alone."""
        steps, certain, expected = len(products), np.ones((len(horizon.first), 1)), []
        for i in range(products.shape[-1]):
            alone = horizon._replace(
                first=horizon.first[:, :1, [i]], shares=repeat(certain, steps), moves=repeat(certain[..., None])
            )
            own = self.recursion.expected(blocks_of_one(blocks, i, self._recursions(blocks.scales)), laws[:1], alone)
            if own is None:
                return products
            expected.append([step.mean() for step in own])
        ratios = np.sqrt(np.transpose(expected)[:, None] / np.diagonal(products, axis1=-2, axis2=-1))
        return products * ratios[..., :, None] * ratios[..., None, :]

    def reach(self, y: Array, x: Array) -> Reach:
        """The widest of the series'. They are standardised, so theirs are much alike."""
        least, greatest, news = np.transpose([self.recursion.reach(own[None], x) for own in y])
        return Reach(least.min(), greatest.max(), news.max())

    # The search

    @property
    def starts(self) -> int:
        return self.recursion.starts

    @property
    def warm_up_chance(self) -> float:
        return 0.5

    def start(self, levels: Array, series: int, number: int, rng: np.random.Generator) -> Values:
        """The series are standardised, so each settles at about 1."""
        alone = self.recursion.at_levels(np.ones(1), number if len(levels) == 1 else 0, rng)
        return {name: np.full((1, series), value) for name, value in alone.items()}

    def from_factors(self, factors: Array, rng: np.random.Generator) -> Values:
        slopes = slopes_from(factors, factors.shape[-1])
        if len(slopes) > 1 and rng.random() < 0.5:
            regime = rng.integers(len(slopes))
            slopes[regime] = _strengthened(slopes[regime], rng)
        return {"corr": slopes}

    def vary(self, values: Values, scales: Array, regime: int, stretch: float, rng: np.random.Generator) -> None:
        slopes = values["corr"][regime % len(values["corr"])]
        noise = rng.normal(0, 0.3 / np.sqrt(len(slopes) - 1), slopes.shape)
        slopes[:] = np.tril(stretch * slopes + noise, -1) if rng.random() < 0.5 else _strengthened(slopes, rng)

    def alternatives(self, series: int, rng: np.random.Generator) -> Iterator[Values]:
        """Each of the recursion's usual starts, for each series."""
        for own in np.eye(series, dtype=bool):
            for number in range(self.recursion.starts):
                alone = self.recursion.at_levels(np.ones(1), number, rng)
                yield {name: np.where(own, value, np.nan) for name, value in alone.items()}

    def _runs(self, run: Workspace) -> Iterator[RunOfOne]:
        return (RunOfOne(run, series, self._recursions(run.blocks.scales)) for series in range(len(run.y)))

    def unstable(self, run: Workspace) -> bool:
        return any(map(self.recursion.unstable, self._runs(run)))

    def narrow_by_chance(self, run: Workspace, shares: Array) -> Array:
        """Scattered dates can lie almost on a line, above all where prices move in ticks. A real lockstep lasts."""
        return narrow_and_scattered(self.typical_scales(run, shares), shares, _NARROW)

    def steadied(self, values: Values) -> Iterator[tuple[Values, Values]]:
        return self.recursion.steadied(values)

    def pinned(self, values: Values) -> Values:
        return self.recursion.pinned(values)

    # Results and checks

    def typical_sds(self, run: Workspace, shares: Array) -> Array:
        mean_log = shares @ np.log(run.variances[: len(run.y)]).T / (shares.sum(axis=1, keepdims=True) + 1e-300)
        return np.exp(mean_log / 2)

    def typical_scales(self, run: Workspace, shares: Array) -> Array:
        """Regimes differ in their correlations alone, so a regime narrows only as its matrix becomes singular."""
        return np.diagonal(self.factors(run.blocks.scales), axis1=1, axis2=2).min(axis=1)

    def _pairs(self, scales: Array) -> Array:
        """(..., regime, pair): the correlations."""
        factors = self.factors(scales)
        return (factors @ factors.mT)[..., *np.tril_indices(self._series(scales), -1)]

    def roughness(self, run: Workspace) -> Array:
        return np.abs(self._pairs(run.blocks.scales)).mean(axis=-1)

    def usual_sds(self, implied: Array, typical: Callable[[], Array]) -> Array:
        """Those in the long run are the same in all regimes."""
        return typical()

    def figures(self, scales: Array) -> Values:
        return {"correlation": self._pairs(scales).mean(axis=-1)}

    def persistence_by_series(self, scales: Array) -> Array:
        return self.recursion.persistence(self._recursions(scales))

    def persistence(self, scales: Array) -> Array:
        """That of the most persistent series."""
        return self._in_each_regime(self.persistence_by_series(scales), scales).max(axis=-1)

    def series_doubts(self, values: Array, regressors: Array) -> list[str]:
        doubts = (self.recursion.series_doubts(column[:, None], regressors) for column in values.T)
        return list(dict.fromkeys(doubt for own in doubts for doubt in own))

    def checks(self, scales: Array, runs_away: Callable[[int, Reach], bool], reach: Reach) -> list[Check]:
        return self.recursion.checks(self._recursions(scales), runs_away, reach)
