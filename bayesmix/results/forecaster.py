"""From a fit's parameters and history to a `Forecast`."""

from functools import partial
from typing import Any

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array, Seed
from bayesmix.data.future import future_steps
from bayesmix.data.history import History, Units
from bayesmix.errors import whole_number
from bayesmix.kernels.simulation import draw_regimes
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood
from bayesmix.parts.paths import Origin, Paths, law_moments, state_lags, walk
from bayesmix.parts.switching import categorical
from bayesmix.parts.variances import Reach
from bayesmix.results.dynamics import scale_factors
from bayesmix.results.forecast import Forecast
from bayesmix.results.moments import Moments, forecast_moments, regime_probabilities
from bayesmix.results.one_step import Components, OneStep
from bayesmix.results.runaway import runaway_notes

NO_NEW_BREAK = "This forecast continues the last segment: it assumes no new break."


def find_origin(layout: Layout, thetas: Array, history: History) -> Origin:
    """Each draw's state after the last observation."""
    spec, blocks = layout.spec, layout.blocks(thetas)
    lags = history.standardised[: -1 - history.lags : -1].ravel() if history.lags else np.empty(0)
    errors, variances = np.zeros((len(thetas), spec.mean.ma)), spec.variance.long_run(blocks.scales)
    states = np.array(spec.switching.long_run(blocks.transition))
    if spec.has_em and (spec.switching.ordered or not spec.switching.persistent):
        return Origin(lags, errors, variances, states)  # the past says nothing more
    # One placeholder date is added. What is read at it depends only on the dates before.
    y, x = (np.hstack([array, array[:, -1:]]) for array in (history.y, history.x))
    run, states = Likelihood(layout, y, x, history.backcast), np.empty((len(thetas), layout.states))
    for draw, theta in enumerate(thetas):
        run.run(theta)
        states[draw] = run.advance(run.states("filtered")[:, -2:-1])[:, 0]
        if spec.variance.dynamic:
            variances[draw] = run.variances[:, -1]
        if spec.mean.ma:
            recent = run.errors[0, 0, -2::-1][: spec.mean.ma]
            errors[draw, : len(recent)] = recent
    return Origin(lags, errors, variances, states)


def check_size(h: int, paths: int, series: int) -> tuple[int, int]:
    h, paths = whole_number("h", h, 1, limits.HORIZON), whole_number("paths", paths, 2)
    if h * paths * series > limits.FORECAST_VALUES:
        raise ValueError(
            f"{paths:,} paths of {h:,} steps hold {h * paths * series:,} values, past the limit of "
            f"{limits.FORECAST_VALUES:,}. Ask for fewer paths or steps."
        )
    return h, paths


def forecast(
    layout: Layout,
    thetas: Array,
    history: History,
    origin: Origin,
    h: int,
    exog: Any,
    seed: Seed,
    paths: int,
    dates: Any,
) -> Forecast:
    h, paths = check_size(h, paths, layout.series)
    units, rng = history.units, np.random.default_rng(seed)
    dates, regressors = future_steps(history, h, dates, exog)
    reach = layout.spec.variance.reach(history.y, history.x)
    origin = origin._replace(variances=origin.variances.clip(max=reach.greatest))
    simulated = continuations(layout, thetas, origin, regressors, paths, rng, reach)
    values = simulated.values
    with np.errstate(over="ignore"):
        values *= units.scale
        values += units.center
    shapes = layout.blocks(thetas).shapes
    heavy = bool(np.isinf(law_moments(layout, shapes)[1]).any())
    notes = runaway_notes(values, history.series.values, heavy=heavy)
    if layout.spec.switching.ordered:
        notes += (NO_NEW_BREAK,)
    if np.isfinite(reach.greatest) and (held := (simulated.variances >= reach.greatest).any(axis=1).mean()):
        sd = np.sqrt(reach.greatest) * units.scale[0]
        notes += (f"In {100 * held:.2g}% of the paths the sd was held at {sd:.3g}, a ceiling set by the data.",)
    laws = enumerate(layout.spec.laws)
    light = all(law.has_exponential_moments(shapes[:, i, 0], shapes[:, i, 1]) for i, law in laws)
    return Forecast._make(
        values,
        history.series,
        dates,
        vector=layout.vector,
        regimes=np.array([shares.mean(axis=0) for shares in regime_probabilities(layout, thetas, origin, h)]),
        moments=partial(_moments, layout, thetas, origin, regressors, simulated, units),
        one_step=_one_step(layout, thetas, origin, regressors[0], units),
        notes=notes,
        light_tails=light,
    )


def continuations(
    layout: Layout, thetas: Array, origin: Origin, regressors: Array, paths: int, rng: np.random.Generator, reach: Reach
) -> Paths:
    """Standardised paths from the origin, shared evenly among the draws: a step for each row of `regressors`."""
    draw = np.arange(paths) * len(thetas) // paths
    first_states = categorical(origin.states[draw], rng)
    transitions = np.ascontiguousarray(layout.blocks(thetas).transition)
    uniforms = rng.random((paths, len(regressors)))
    regimes = draw_regimes(transitions, draw, first_states // (layout.states // layout.k), uniforms)
    return walk(layout, thetas, draw, origin, first_states, regimes, regressors, rng, reach)


def _moments(layout: Layout, thetas: Array, origin: Origin, regressors: Array, paths: Paths, units: Units) -> Moments:
    squares = np.outer(units.scale, units.scale)
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive model's moments leave the range of a float
        mean, covariance, summed = forecast_moments(layout, thetas, origin, regressors, paths)
        return Moments(units.center + units.scale * mean, covariance * squares, summed * squares)


def _one_step(layout: Layout, thetas: Array, origin: Origin, regressors: Array, units: Units) -> OneStep:
    blocks, span, lagged = layout.blocks(thetas), layout.states // layout.k, len(origin.lags)
    dynamic = layout.spec.variance.dynamic
    means, sds = law_moments(layout, blocks.shapes)
    factors = (np.sqrt(origin.variances) / sds)[..., None, None] if dynamic else scale_factors(layout, thetas)
    draw, histories = np.divmod(np.arange(len(thetas) * span), span)
    groups = []
    for regime, law in enumerate(layout.spec.laws):
        states, equation, factor = regime * span + histories, blocks.mean[draw, regime], factors[draw, regime]
        lags = state_lags(layout, blocks.mean[:, :, :1, :1][draw], origin.lags, states)
        location = equation[..., 0] + np.einsum("nic,nc->ni", equation[..., 1 : 1 + lagged], lags)
        location += equation[..., 1 + lagged :] @ regressors + (blocks.ma * origin.errors).sum(axis=1)[draw, None]
        if dynamic:
            location -= means[draw, regime, None] * factor[:, 0]
        weight, (a, b) = origin.states[draw, states] / len(thetas), blocks.shapes[draw, regime].T
        groups.append(
            Components(law, weight, units.center + units.scale * location, factor * units.scale[:, None], a, b)
        )
    return OneStep(groups)
