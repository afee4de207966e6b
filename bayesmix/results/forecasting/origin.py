"""Each draw's state after the last observation."""

from functools import cache

import numpy as np

from bayesmix.core.draws import Draws, remembered
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.paths import Origin
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.workspace import Ahead


def origin_within(draws: Draws, reach: Reach) -> Origin:
    origin = _origin(draws)
    return origin._replace(variances=origin.variances.clip(max=reach.greatest))


@remembered
def _origin(draws: Draws) -> Origin:
    spec, blocks, data = draws.spec, draws.blocks, draws.data
    ahead = cache(lambda: _look_ahead(draws))
    return Origin(
        lags=data.standardised[::-1][: data.lags].ravel(),
        errors=spec.mean.recent_errors(len(draws), ahead),
        variances=spec.variance.following(blocks.scales, ahead),
        states=spec.switching.following(blocks.transition, ahead),
    )


def _look_ahead(draws: Draws) -> Ahead:
    run, n, ma = Likelihood.with_placeholder(draws.layout, draws.data), len(draws), draws.spec.mean.ma
    found = Ahead(np.empty((n, run.n_states)), np.empty((n, run.k)), np.zeros((n, ma)))
    for draw, theta in enumerate(draws.thetas):
        run.run(theta)
        found.states[draw] = run.advance(run.filtered[:, -2:-1])[:, 0]
        found.variances[draw] = draws.spec.variance.by_date(run)[:, -1]
        recent = run.errors[0, 0, -2::-1][:ma]
        found.errors[draw, : len(recent)] = recent
    return found
