"""Each draw's state after the last observation."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, remembered
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.paths import Inputs, Origin
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.workspace import Ahead, LookAhead
from bayesmix.results.forecasting.pasts import Pasts


def origin_within(draws: Draws, reach: Reach, inputs: Inputs) -> Origin:
    """The first step's drivers, and the variance's regressors then, are part of it."""
    origin = _origin(draws, inputs.side[0]) if inputs.side.size else _plain_origin(draws)
    return origin._replace(variances=origin.variances.clip(max=reach.greatest))


def origin_after(draws: Draws, pasts: Pasts, reach: Reach, inputs: Inputs) -> Origin:
    """`origin_within` where each draw has a past of its own."""
    layout, data = draws.layout, draws.data
    lags = pasts.latest(data.lags).reshape(len(pasts), -1)
    designs = np.ones((len(pasts), layout.rows.total))
    designs[:, 1 : 1 + lags.shape[1]], designs[:, layout.rows.side] = lags, inputs.side[0]
    rows, drivers = pasts.as_drivers(inputs.feed, 0)
    designs[:, layout.rows.side.start + rows] = drivers

    def look_ahead() -> Ahead:
        run = Likelihood.with_placeholder(layout, data, pasts.dates.stop)

        def prepare(draw: int) -> None:
            pasts.write(draw, run)
            run.x[:, -1] = designs[draw]

        return _look_ahead(draws, run, prepare)

    origin = _from(draws, lags, look_ahead)
    return origin._replace(variances=origin.variances.clip(max=reach.greatest))


@remembered
def _plain_origin(draws: Draws) -> Origin:
    return _origin(draws, np.empty(0))


def _origin(draws: Draws, side: Array) -> Origin:
    """A missing lag has a rough stand-in."""
    data, layout = draws.data, draws.layout
    lags, design = data.latest_lags, np.ones(layout.rows.total)
    design[1 : 1 + len(lags)], design[layout.rows.side] = lags, side
    return _from(draws, lags, lambda: _look_ahead(draws, Likelihood.with_placeholder(layout, data, design=design)))


def _from(draws: Draws, lags: Array, look_ahead: LookAhead) -> Origin:
    spec, blocks, ahead = draws.spec, draws.blocks, cache(look_ahead)
    return Origin(
        lags=lags,
        errors=spec.mean.recent_errors(len(draws), ahead),
        variances=spec.variance.following(blocks.scales, ahead),
        states=spec.switching.following(blocks.transition, ahead),
    )


def _look_ahead(draws: Draws, run: Likelihood, prepare: Callable[[int], None] = lambda _draw: None) -> Ahead:
    """`prepare` may change the run's data for a draw."""
    ma = draws.spec.mean.ma
    states, variances, errors = np.empty((len(draws), run.n_states)), [], np.zeros((len(draws), ma))
    known = run.scored[0, -2::-1][:ma]
    for draw, theta in enumerate(draws.thetas):
        prepare(draw)
        run.run(theta)
        states[draw] = run.predicted(run.dates - 1)[:, 0]
        variances.append(draws.spec.variance.carried(run).copy())
        errors[draw, : len(known)] = run.errors[0, 0, -2::-1][:ma] * known
    return Ahead(states, np.array(variances), errors)
