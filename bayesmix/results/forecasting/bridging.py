"""Missing values that have observed ones after them, or beside them, drawn given those.

Given the regimes, the whitened errors of the last dates are linear in the missing values. Least squares that aims
them at random innovations, and not at 0, gives a draw of the values. Under normal laws it is from their exact
conditional law, and under others it has the best linear predictor's centre.

The regimes start as a draw given the scored dates. Metropolis steps then let the unscored ones count, with the missing
values integrated out as if the laws were normal. Last, regimes and values are each drawn given the other, under the
model's own filter.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.protocols.switching import categorical
from bayesmix.results.forecasting.pasts import Pasts

_TRIES, _TRIED_VALUES = 30, 12  # Metropolis steps; with more missing values, as many as cost the same
_CELLS = 4_000_000  # of the arrays by version, at once
_LEAST = 1e-300


class _Chain(NamedTuple):
    """What a filter says of the last dates. Each has a first axis of versions, and a last of dates."""

    filtered: Array  # (state)
    moves: Array  # (regime, next regime)
    factors: Array  # (regime, series, series)
    table: Array  # (state)

    @classmethod
    def of(cls, runs: list[tuple[Array, ...]]) -> "_Chain":
        return cls(*map(np.array, zip(*runs, strict=True)))


def _said(run: Likelihood, dates: slice) -> tuple[Array, ...]:
    factors = run.layout.spec.variance.dated_factors(run)
    factors = np.broadcast_to(factors, (*factors.shape[:-1], run.dates))
    return tuple(own[..., dates].copy() for own in (run.filtered, run.transitions, factors, run.table))


class _Errors(NamedTuple):
    """The whitened errors are `rough + slopes @ shifts`. Each has first axes of versions and of dates."""

    rough: Array  # (series)
    slopes: Array  # (series, unknown)
    log_determinants: Array  # of what whitens them

    def shifts(self, aims: Array | float) -> tuple[Array, Array]:
        """(version, unknown): those that bring the errors nearest to the aims, and the precision of that."""
        slopes = self.slopes.reshape(len(self.slopes), -1, self.slopes.shape[-1])
        precision, gaps = slopes.mT @ slopes, (aims - self.rough).reshape(len(slopes), -1, 1)
        return np.linalg.solve(precision, slopes.mT @ gaps)[..., 0], precision

    def log_evidence(self, dates: Array) -> Array:
        """Of the observed values on these dates, up to a constant."""
        shifts, precision = self.shifts(0.0)
        left = self.rough + np.einsum("ntiu,nu->nti", self.slopes, shifts)
        by_date = self.log_determinants - 0.5 * (left**2).sum(axis=2)
        return by_date[:, dates].sum(axis=1) - 0.5 * np.linalg.slogdet(precision)[1]


def bridged(draws: Draws, owners: Array, rough: Pasts, rng: np.random.Generator) -> Pasts:
    """A version for each of the `owners`, which are positions among the draws."""
    bridge = _Bridge(draws, rough)
    size = max(_CELLS // bridge.cells, 1)
    parts = [bridge.drawn(owners[start : start + size], rng) for start in range(0, len(owners), size)]
    return replace(rough, levels=np.concatenate(parts))


class _Bridge:
    def __init__(self, draws: Draws, rough: Pasts) -> None:
        data, layout, self.dates = draws.data, draws.layout, rough.dates
        self.draws, self.layout, self.rough = draws, layout, rough
        rows, self.series = np.nonzero(np.isnan(data.levels[data.start :][self.dates]))
        self.rows, self.steps = rows + data.start, data.units.scale[self.series]
        y, x = data.y[:, : self.dates.stop], data.x[:, : self.dates.stop]
        self.skipping = Likelihood(layout, y, x, data.backcast)
        self.complete = Likelihood(layout, y.copy(), x.copy(), data.backcast)
        moved = self._moved(np.eye(len(rows)))
        ys, xs = zip(*map(moved.regression, range(len(rows))), strict=True)
        y, x = rough.regression(0)
        self.y_slopes, self.x_slopes = np.array(ys) - y, (np.array(xs) - x)[:, layout.rows.mean]  # by unknown
        self.cells = y.size * (len(rows) + layout.states * (layout.k + layout.series) + layout.columns)

    def _moved(self, shifts: Array) -> Pasts:
        """The rough past with each (version, unknown) shifted by so many of its series' scales."""
        levels = self.rough.levels.repeat(len(shifts), axis=0)
        levels[:, self.rows, self.series] += shifts * self.steps
        return replace(self.rough, levels=levels)

    def drawn(self, owners: Array, rng: np.random.Generator) -> Array:
        """(version, row, series) levels."""
        distinct, own = np.unique(owners, return_inverse=True)
        said, errors = [], []
        self.rough.write(0, self.complete)
        for theta in self.draws.thetas[distinct]:
            self.skipping.run(theta)
            self.complete.run(theta)
            said.append(_said(self.skipping, self.dates))
            errors.append(self.complete.errors[..., self.dates].copy())
        thetas, rough_errors = self.draws.thetas[owners], np.array(errors)[own]
        chain = _Chain(*(array[own] for array in _Chain.of(said)))
        pasts = self._values(thetas, rough_errors, chain, self._tried(thetas, rough_errors, chain, rng), rng)
        if self.layout.k == 1:
            return pasts.levels
        said = []
        for version, theta in enumerate(thetas):
            pasts.write(version, self.complete)
            self.complete.run(theta)
            said.append(_said(self.complete, self.dates))
        chain = _Chain.of(said)
        return self._values(thetas, rough_errors, chain, self._states(chain, rng), rng).levels

    def _tried(self, thetas: Array, rough_errors: Array, chain: _Chain, rng: np.random.Generator) -> Array:
        """(version, date) states. `chain` proposes them, so what it has counted already is taken off."""
        unscored = ~self.draws.data.scored[:, self.dates].all(axis=0)
        tries = int(_TRIES * min(_TRIED_VALUES / len(self.rows), 1) ** 2) if self.layout.k > 1 else 0
        states, height = self._states(chain, rng), np.full(len(thetas), -np.inf)
        for _ in range(tries):
            proposed = self._states(chain, rng)
            counted = np.take_along_axis(chain.table, proposed[:, None], axis=1)[:, 0, unscored].sum(axis=1)
            new = self._errors(thetas, rough_errors, chain, proposed).log_evidence(unscored) - counted
            taken = new + rng.exponential(size=len(new)) > height
            states[taken], height[taken] = proposed[taken], new[taken]
        return states

    def _states(self, chain: _Chain, rng: np.random.Generator) -> Array:
        """(version, date), drawn backwards."""
        k, (count, _, length) = self.layout.k, chain.filtered.shape
        span, each = self.layout.states // k, np.arange(count)[:, None]
        states = np.empty((count, length), int)
        chances = chain.filtered[..., -1].clip(_LEAST) * self.layout.spec.switching.final().repeat(span)
        states[:, -1] = categorical(chances / chances.sum(axis=1, keepdims=True), rng)
        for date in range(length - 1, 0, -1):
            now = states[:, date, None]
            earlier = now % span * k + np.arange(k)
            moves = chain.moves[each, earlier // span, now // span, date]
            chances = (chain.filtered[each, earlier, date - 1] * moves).clip(_LEAST)
            states[:, date - 1] = earlier[each[:, 0], categorical(chances / chances.sum(axis=1, keepdims=True), rng)]
        return states

    def _errors(self, thetas: Array, rough_errors: Array, chain: _Chain, states: Array) -> _Errors:
        layout, blocks = self.layout, self.layout.blocks(thetas)
        each, dates = np.ogrid[: len(states), : states.shape[1]]
        regimes = states // (layout.states // layout.k)
        slopes = self.y_slopes.T - blocks.mean[each, regimes] @ self.x_slopes.T  # (version, date, series, unknown)
        for date in range(1, slopes.shape[1] if blocks.ma.size else 0):
            for lag, ma in enumerate(blocks.ma.T[:date], start=1):
                slopes[:, date] -= ma[:, None, None] * slopes[:, date - lag]
        factors = chain.factors[each, regimes, :, :, dates]
        whiten = np.linalg.inv(factors) if layout.series > 1 else 1 / factors
        rough = np.einsum("ntij,ntj->nti", whiten, rough_errors[each, states, :, dates])
        return _Errors(rough, whiten @ slopes, np.log(np.einsum("ntii->nti", whiten)).sum(axis=2))

    def _values(
        self, thetas: Array, rough_errors: Array, chain: _Chain, states: Array, rng: np.random.Generator
    ) -> Pasts:
        layout, regimes = self.layout, states // (self.layout.states // self.layout.k)
        shapes, each = layout.blocks(thetas).shapes, np.arange(len(thetas))
        aims = layout.spec.emission.innovations(shapes, each, regimes, layout.series, rng)
        return self._moved(self._errors(thetas, rough_errors, chain, states).shifts(aims)[0])
