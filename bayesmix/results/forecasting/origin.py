"""Each draw's state after the last observation."""

from functools import cache

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, remembered
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.paths import Inputs, Origin
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.workspace import Ahead


def origin_within(draws: Draws, reach: Reach, inputs: Inputs) -> Origin:
    """The first step's drivers, and the variance's regressors then, are part of it."""
    origin = _origin(draws, inputs.side[0]) if inputs.side.size else _plain_origin(draws)
    return origin._replace(variances=origin.variances.clip(max=reach.greatest))


@remembered
def _plain_origin(draws: Draws) -> Origin:
    return _origin(draws, np.empty(0))


def _origin(draws: Draws, side: Array) -> Origin:
    spec, blocks, data, layout = draws.spec, draws.blocks, draws.data, draws.layout
    lags = data.standardised[::-1][: data.lags].ravel()
    design = np.ones(layout.rows.total)
    design[1 : 1 + len(lags)], design[layout.rows.side] = np.nan_to_num(lags), side
    ahead = cache(lambda: _look_ahead(draws, design))
    return Origin(
        lags=lags,
        errors=spec.mean.recent_errors(len(draws), ahead),
        variances=spec.variance.following(blocks.scales, ahead),
        states=spec.switching.following(blocks.transition, ahead),
    )


def _look_ahead(draws: Draws, design: Array) -> Ahead:
    run, ma = Likelihood.with_placeholder(draws.layout, draws.data, design=design), draws.spec.mean.ma
    states, variances, errors = np.empty((len(draws), run.n_states)), [], np.zeros((len(draws), ma))
    known = run.scored[0, -2::-1][:ma]
    for draw, theta in enumerate(draws.thetas):
        run.run(theta)
        states[draw] = run.predicted(run.dates - 1)[:, 0]
        variances.append(draws.spec.variance.carried(run).copy())
        errors[draw, : len(known)] = run.errors[0, 0, -2::-1][:ma] * known
    return Ahead(states, np.array(variances), errors)
