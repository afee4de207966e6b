"""From draws to their `Outlook`."""

from functools import partial

import numpy as np

from bayesmix.arrays import Array, DatesLike, ExogLike, Seed
from bayesmix.core.draws import Draws
from bayesmix.core.paths import Origin, Paths, check_size, onward_course, walk
from bayesmix.core.protocols.variance import Reach
from bayesmix.data.future import future_steps
from bayesmix.results.forecasting.mixture import Components, Mixture
from bayesmix.results.forecasting.moments import Moments, forecast_moments, regime_probabilities
from bayesmix.results.forecasting.origin import origin_within
from bayesmix.results.forecasting.outlook import Outlook
from bayesmix.results.forecasting.runaway import runaway_notes


def forecast(draws: Draws, h: int, exog: ExogLike | None, seed: Seed, paths: int, dates: DatesLike | None) -> Outlook:
    layout, spec, data, rng = draws.layout, draws.spec, draws.data, np.random.default_rng(seed)
    h, paths = check_size(h, paths, layout.series)
    labels, regressors = future_steps(data, h, dates, exog)
    reach = spec.variance.reach(data.y, data.x)
    origin = origin_within(draws, reach)
    course = onward_course(layout, draws.thetas, origin, h, paths, rng)
    simulated = walk(layout, draws.thetas, origin, course, regressors, rng, reach)
    simulated = simulated._replace(values=data.to_user(simulated.values))
    blocks = draws.blocks
    shapes = blocks.shapes.transpose(1, 2, 0)
    return Outlook(
        paths=simulated.values,
        past=data.series,
        names=data.names,
        dates=labels,
        vector=spec.vector,
        regimes=np.array([shares.mean(axis=0) for shares in regime_probabilities(blocks, origin, h)]),
        exact_moments=partial(_moments, draws, origin, regressors, simulated),
        first_step=_first_step(draws, origin, regressors[0]),
        notes=_notes(draws, simulated, reach),
        light_tails=all(law.has_exponential_moments(*own) for law, own in zip(spec.laws, shapes, strict=True)),
    )


def _notes(draws: Draws, paths: Paths, reach: Reach) -> tuple[str, ...]:
    heavy = bool(np.isinf(draws.spec.emission.law_moments(draws.blocks.shapes)[1]).any())
    notes = runaway_notes(paths.values, draws.data.series.values, heavy=heavy) + draws.spec.switching.forecast_notes
    if np.isfinite(reach.greatest) and (held := (paths.variances >= reach.greatest).any(axis=1).mean()):
        sd = np.sqrt(reach.greatest) * draws.data.units.scale[0]
        notes += (f"In {100 * held:.2g}% of the paths the sd was held at {sd:.3g}, a ceiling set by the data.",)
    return notes


def _moments(draws: Draws, origin: Origin, regressors: Array, paths: Paths) -> Moments:
    squares = np.outer(draws.data.units.scale, draws.data.units.scale)
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive model's moments leave the range of a float
        mean, covariance, summed = forecast_moments(draws.layout, draws.thetas, origin, regressors, paths)
        return Moments(draws.data.to_user(mean), covariance * squares, summed * squares)


def _first_step(draws: Draws, origin: Origin, regressors: Array) -> Mixture:
    spec, blocks, span = draws.spec, draws.blocks, draws.layout.states // draws.spec.k
    shift, stretch = spec.emission.law_variable(blocks.shapes)
    factors = spec.variance.factors(blocks.scales) * (np.sqrt(origin.variances) / stretch)[..., None, None]
    moving_average = (blocks.ma * origin.errors).sum(axis=1)
    draw, histories = np.divmod(np.arange(len(draws) * span), span)
    groups = []
    for regime, law in enumerate(spec.laws):
        states, factor = regime * span + histories, factors[draw, regime]
        intercept, ar, coef = np.split(blocks.mean[draw, regime], [1, 1 + len(origin.lags)], axis=-1)
        lags = spec.mean.state_lags(blocks, draw, states, origin.lags)
        mean = intercept[..., 0] + np.einsum("nic,nc->ni", ar, lags) + coef @ regressors + moving_average[draw, None]
        location = draws.data.to_user(mean - shift[draw, regime, None] * factor[:, :, 0])
        weight, (a, b) = origin.states[draw, states] / len(draws), blocks.shapes[draw, regime].T
        groups.append(Components(law, weight, location, factor * draws.data.units.scale[:, None], a, b))
    return Mixture(groups)
