"""The one-step forecasts of many dates, from one pass of each draw's filter.

A date's forecast is built from its column of the design and from what the filter knew before it, never from its value.
"""

from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.workspace import Ahead
from bayesmix.results.replaying.first_steps import DatedComponents, Mixtures

_CELLS = 2_000_000  # dates times what each holds


class Known(NamedTuple):
    """What the filters knew before each date, by (date, draw)."""

    states: Array  # (..., state): probabilities
    factors: Array  # (..., regime, series, series): what z is multiplied by
    errors: Array  # (..., lag), latest first

    def variances(self, draws: Draws) -> Array:
        """(..., regime, series): the recursion's h."""
        return (self.factors**2).sum(axis=-1) / (draws.spec.variance.factors(draws.blocks.scales) ** 2).sum(axis=-1)


def dates_at_once(draws: Draws) -> int:
    layout = draws.layout
    return max(_CELLS // (len(draws) * layout.states * (layout.series**2 + layout.columns)), 1)


def one_pass(draws: Draws, dates: range) -> tuple[Array, Mixtures]:
    """For some modelled dates after the first: whether each one's forecast is here, and the forecasts.

    One is not if `forecast` would do more than read the filter: simulate a missing value, hold a variance at its
    ceiling, or look at its paths to see whether they run away.
    """
    with np.errstate(all="ignore"):  # an explosive model's forecasts are not used
        known = filtered(draws, dates)
        mixtures = _mixtures(draws, known, slice(dates.start, dates.stop))
        plain = complete(draws, dates) & _below_ceiling(draws, known, dates) & _narrow(draws, mixtures)
    return plain, mixtures


def filtered(draws: Draws, dates: range) -> Known:
    spec, layout, data, count = draws.spec, draws.layout, draws.data, len(dates)
    run = Likelihood(layout, data.y[:, : dates.stop], data.x[:, : dates.stop], data.backcast)
    states = np.empty((count, len(draws), layout.states))
    factors = np.empty((count, len(draws), layout.k, layout.series, layout.series))
    errors = np.empty((count, len(draws), spec.mean.ma))
    earlier = np.array(dates)[:, None] - np.arange(1, spec.mean.ma + 1)
    counted = (earlier >= 0) * run.scored[0, earlier.clip(0)]
    for draw, theta in enumerate(draws.thetas):
        finished = np.isfinite(run.run(theta))
        states[:, draw] = run.predicted(dates.start).T
        factors[:, draw] = np.moveaxis(spec.variance.dated_factors(run)[..., -count:], -1, 0) if finished else np.nan
        errors[:, draw] = run.errors[0, 0, earlier.clip(0)] * counted

    pairs = count * len(draws)
    ahead = Ahead(states.reshape(pairs, -1), np.empty((pairs, 0, 0)), errors.reshape(pairs, spec.mean.ma))
    following = spec.switching.following(np.tile(draws.blocks.transition, (count, 1, 1)), lambda: ahead)
    return Known(following.reshape(states.shape), factors, errors)


def _mixtures(draws: Draws, known: Known, dates: slice) -> Mixtures:
    spec, layout, data, blocks = draws.spec, draws.layout, draws.data, draws.blocks
    design, lagged = data.x[layout.rows.mean, dates].T, slice(1, layout.columns - layout.regressors)
    count, span = len(design), layout.states // spec.k
    draw, histories = np.divmod(np.arange(len(draws) * span), span)
    shift, stretch = spec.emission.law_variable(blocks.shapes)
    moving_average = (blocks.ma * known.errors).sum(axis=-1)[:, draw, None]
    groups = []
    for regime, law in enumerate(spec.laws):
        states, columns = regime * span + histories, design.repeat(len(draw), axis=0)
        columns[:, lagged] = spec.mean.state_lags(
            blocks, np.tile(draw, count), np.tile(states, count), columns[:, lagged]
        )
        mean = np.einsum("nic,dnc->dni", blocks.mean[draw, regime], columns.reshape(count, len(draw), -1))
        factor = known.factors[:, draw, regime] / stretch[draw, regime, None, None]
        modelled = data.to_user(mean + moving_average - shift[draw, regime, None] * factor[..., 0])
        weight, (a, b) = known.states[:, draw, states] / len(draws), blocks.shapes[draw, regime].T
        location, scale = data.unchanged[dates, None] + modelled, factor * data.units.scale[:, None]
        groups.append(DatedComponents(law, a, b, draw, weight, location, scale))
    return Mixtures(tuple(groups), data.transform)


def complete(draws: Draws, dates: range) -> Array:
    """Whether a date is scored, and has all the values that its forecast depends on directly."""
    spec, data = draws.spec, draws.data
    missing = np.r_[0, np.isnan(data.series.values).any(axis=1).cumsum()]
    rows = data.start + np.array(dates)
    earliest = (rows - spec.lags - data.difference - spec.mean.ma).clip(0)
    return data.scored[:, dates].all(axis=0) & (missing[rows] == missing[earliest])


def _below_ceiling(draws: Draws, known: Known, dates: range) -> Array:
    """A forecast's ceiling is set by the dates before it."""
    variance, data = draws.spec.variance, draws.data
    whole = data.scored.all(axis=0)
    y, x = data.y[:, whole], data.x[draws.layout.rows.mean][:, whole]
    before = (whole.cumsum() - whole)[dates]
    ceilings = np.array([variance.reach(y[:, :n], x[:, :n]).greatest for n in before])
    return known.variances(draws).max(axis=(1, 2, 3)) < ceilings


def _narrow(draws: Draws, mixtures: Mixtures) -> Array:
    """Whether a forecast spreads less than the fitted values do, which is far short of running away."""
    fitted = draws.data.levels[: draws.data.trained]
    centre = sum((g.weight[..., None] * g.location).sum(axis=1) for g in mixtures.groups)
    square = np.zeros(np.shape(centre))
    for g in mixtures.groups:
        sds = np.nan_to_num(g.law.moments(g.a, g.b)[1], posinf=1.0)[:, None]
        own = sds**2 * (g.factor**2).sum(axis=-1) + (g.location - np.expand_dims(centre, 1)) ** 2
        square += (g.weight[..., None] * own).sum(axis=1)
    return (np.sqrt(square) < np.nanmax(fitted, axis=0) - np.nanmin(fitted, axis=0)).all(axis=1)
