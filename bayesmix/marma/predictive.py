"""Predictions in the data's units, from draws of the last cluster's autoregression.

The correction adds the mean of the last m = 3 errors to the next prediction. If the autoregression
is right those errors are noise, which raises the variance of the prediction's error by the factor
1 + 1 / m, and so the spread is widened by as much. Later steps inherit the correction through the
lags; their own errors have mean 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayesmix.arrays import Array, Seed, Values
from bayesmix.core.draws import spread_evenly
from bayesmix.core.paths import check_size
from bayesmix.data.future import future_dates
from bayesmix.data.prepared import design
from bayesmix.data.table import Table
from bayesmix.marma.segmentation import Segmentation
from bayesmix.parts.laws import normal
from bayesmix.results.forecasting.mixture import Components, Mixture
from bayesmix.results.forecasting.moments import DrawMoments, Moments
from bayesmix.results.forecasting.outlook import Outlook, Regimes, seed_from
from bayesmix.results.forecasting.runaway import runaway_notes

_ERRORS = 3
_NOTE = "This forecast continues the last cluster: it assumes no new break, and takes the cluster's dates as known."


class Equations(NamedTuple):
    intercept: Array
    ar: Array  # (draw, lag)
    sigma: Array

    @classmethod
    def of(cls, values: Values, most: int | None = None) -> "Equations":
        n = len(values["sigma"])
        kept, ar = spread_evenly(n, most or n), values["ar"].reshape(n, -1) if "ar" in values else np.empty((n, 0))
        return cls(values["intercept"].ravel()[kept], ar[kept], values["sigma"].ravel()[kept])

    def errors(self, x: Array) -> Array:
        """(draw, date): those of the autoregression alone, after the first lags of x."""
        p = self.ar.shape[1]
        return x[p:] - np.column_stack([self.intercept, self.ar]) @ design(x[:, None], np.empty((len(x), 0)), p, p)


class ByDate(NamedTuple):
    """The one-step predictions of the modelled dates, over all draws."""

    errors: Array
    sds: Array
    tails: Array  # (2, date): the probability below and above the value


def by_draw_and_date(found: Segmentation, draws: Equations, corrected: bool) -> tuple[Array, Array]:
    """(draw, date): the one-step errors and their sds."""
    errors = draws.errors(found.adjusted.values[found.clusters[-1].start :, 0])
    n, scales = errors.shape[1], draws.sigma[:, None]
    if corrected:  # the first dates have fewer errors before them
        known, padded = np.arange(n).clip(max=_ERRORS), np.pad(errors, ((0, 0), (_ERRORS, 0)))
        errors = errors - sum(padded[:, lag : lag + n] for lag in range(_ERRORS)) / known.clip(1)
        scales = scales * np.sqrt(1 + (known > 0) / known.clip(1))
    factor = found.adjustment.seasons(len(found.series) - n, len(found.series))[1]
    return factor * errors, np.broadcast_to(factor * scales, errors.shape)


def by_date(found: Segmentation, draws: Equations, corrected: bool) -> ByDate:
    errors, scales = by_draw_and_date(found, draws, corrected)
    sds = np.sqrt((scales**2).mean(axis=0) + errors.var(axis=0))
    tails = np.array([ndtr(sign * errors / scales).mean(axis=0) for sign in (1, -1)])
    return ByDate(errors.mean(axis=0), sds, tails)


class _Future(NamedTuple):
    """The seasonally adjusted level as an autoregression, with the differences multiplied into its lags."""

    draws: Equations
    lags: Array  # the latest levels, newest first
    correction: Array  # by draw
    widening: float
    shift: Array  # by step
    factor: Array

    def shocks(self) -> Iterator[tuple[Array, Array]]:
        """For each step and draw, the constant and the sd that are added to the lags' part."""
        yield self.draws.intercept + self.correction, self.draws.sigma * self.widening
        yield from [(self.draws.intercept, self.draws.sigma)] * (len(self.shift) - 1)


def _future(found: Segmentation, draws: Equations, corrected: bool, h: int) -> _Future:
    (n, p), adjustment, rows = draws.ar.shape, found.adjustment, len(found.series)
    correction = draws.errors(found.adjusted.values[-p - _ERRORS :, 0]).mean(axis=1) if corrected else np.zeros(n)
    polynomial = np.column_stack([np.ones(n), -draws.ar])
    for _ in range(adjustment.d):
        polynomial = np.diff(polynomial, prepend=0, append=0)
    ar = -polynomial[:, 1:] if p + adjustment.d else np.zeros((n, 1))
    lags = adjustment.levels(found.series.values[:, 0])[::-1][: ar.shape[1]]
    widening = np.sqrt(1 + corrected / _ERRORS)
    return _Future(draws._replace(ar=ar), lags, correction, widening, *adjustment.seasons(rows, rows + h))


def _paths(future: _Future, count: int, rng: np.random.Generator) -> Array:
    draw = np.arange(count) * len(future.correction) // count
    oldest_first, q = future.draws.ar[draw, ::-1].T, len(future.lags)
    levels = np.empty((q + len(future.shift), count))
    levels[:q] = future.lags[::-1, None]
    for step, (constant, sd) in enumerate(future.shocks()):
        lagged = np.einsum("ln,ln->n", oldest_first, levels[step : step + q])
        levels[step + q] = constant[draw] + lagged + sd[draw] * rng.standard_normal(count)
    return future.shift + future.factor * levels[q:].T


def _steps(future: _Future) -> Iterator[tuple[Array, Array]]:
    """For each step, the means and the variances, each (draw, 2): of the value, and of its running sum.

    By the recursion of each draw's mean and covariance of the state: the lags, then the running sum.
    """
    n, q = future.draws.ar.shape
    move, spread = np.zeros((n, q + 1, q + 1)), np.eye(q + 1)[0]
    move[:, :q, :q], move[:, q, q] = np.eye(q, k=-1), 1.0
    move[:, 0, :q] = future.draws.ar
    means, covariances = np.tile(np.r_[future.lags, 0.0], (n, 1)), np.zeros_like(move)
    summed_shift = future.shift.cumsum()
    for step, (constant, sd) in enumerate(future.shocks()):
        move[:, q, :q], spread[q] = future.factor[step] * future.draws.ar, future.factor[step]
        means = np.einsum("nij,nj->ni", move, means) + constant[:, None] * spread
        covariances = move @ covariances @ move.mT + sd[:, None, None] ** 2 * np.outer(spread, spread)
        shifts, factors = np.array([future.shift[step], summed_shift[step]]), np.array([future.factor[step], 1.0])
        yield shifts + factors * means[:, [0, q]], factors**2 * covariances[:, [0, q], [0, q]]


def _moments(future: _Future, _batch: slice | None) -> Moments:
    rows = [(means[:, 0].mean(), *(variances.mean(axis=0) + means.var(axis=0))) for means, variances in _steps(future)]
    mean, own, summed = np.transpose(rows)
    return Moments(mean[:, None], own[:, None, None], summed[:, None, None])


def _one_step(future: _Future) -> Mixture:
    (constant, sd), n = next(future.shocks()), len(future.correction)
    location = future.shift[0] + future.factor[0] * (constant + future.draws.ar @ future.lags)
    scale, unused = future.factor[0] * sd[:, None, None], np.zeros(n)
    return Mixture([Components(normal.LAW, np.full(n, 1 / n), location[:, None], scale, unused, unused, np.arange(n))])


def _outlook(series: Table, future: _Future, paths: int, rng: np.random.Generator) -> Outlook:
    """Without dates, notes or an exact first step."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = _paths(future, paths, rng)
    regimes = Regimes(pd.RangeIndex(1, name="regime"), np.ones((values.shape[1], 1)), np.zeros(values.shape, np.int8))
    return Outlook(
        paths=values[..., None],
        past=series,
        names=series.names,
        origin=series.index[-1],
        dates=None,
        vector=False,
        regimes=regimes,
        moments_from=partial(_moments, future),
        first_step=None,
    )


@dataclass(frozen=True, eq=False)
class _Source:
    series: Table
    future: _Future
    chains: int
    first_step: Mixture
    seed: int

    def __len__(self) -> int:
        return len(self.future.correction)

    def moments(self) -> DrawMoments:
        means, variances = (np.stack(each, axis=1) for each in zip(*_steps(self.future), strict=True))
        return DrawMoments(means[..., :1], variances[..., :1, None], variances[..., 1:, None])

    def outlook(self, draw: int, paths: int, rng: np.random.Generator) -> Outlook:
        equation = Equations(*(array[[draw]] for array in self.future.draws))
        own = self.future._replace(draws=equation, correction=self.future.correction[[draw]])
        return _outlook(self.series, own, paths, rng)


def forecast(
    found: Segmentation, draws: Equations, chains: int, corrected: bool, h: int, seed: Seed, paths: int, dates: Any
) -> Outlook:
    h, paths = check_size(h, paths, 1)
    dates, future = future_dates(found.series.index, h, dates), _future(found, draws, corrected, h)
    outlook = _outlook(found.series, future, paths, np.random.default_rng(seed))
    notes = (_NOTE, *runaway_notes(outlook.paths, found.series.values))
    if (check := found.check()).status == "problem":
        notes = (*notes, check.finding)
    source = _Source(found.series, future, chains, _one_step(future), seed_from(outlook.paths))
    return replace(outlook, dates=dates, first_step=source.first_step, notes=notes, source=source)
