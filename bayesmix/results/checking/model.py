"""Checks on the fitted model itself, which `diagnose` adds to those on the fitting."""

from functools import partial

import numpy as np
import pandas as pd

from bayesmix.core.check import Check
from bayesmix.core.draws import Draws
from bayesmix.core.paths import Inputs, onward_course, reach_of, walk
from bayesmix.core.protocols.variance import Reach
from bayesmix.inference.standard_errors import NOT_IDENTIFIED, ON_BOUNDARY
from bayesmix.results.by_regime import stationarity
from bayesmix.results.forecasting.origin import origin_within
from bayesmix.results.forecasting.runaway import runaway_step

_TRIAL_PATHS = 10_000


def boundary_checks(notes: pd.Series, *, alone: bool) -> list[Check]:
    """From the notes of an EM fit's summary. It is `alone` unless it only started a sampler."""
    edge, flat = (", ".join(notes.index[notes == reason][:6]) for reason in (ON_BOUNDARY, NOT_IDENTIFIED))
    checks = [Check("boundaries", "ok", "No estimate lies on a boundary.")]
    if edge:
        advice = "It has no standard error, and the others' are conditional on it; the posterior has no such trouble."
        checks = [
            Check("boundaries", "caution" if alone else "ok", f"The EM estimate lies on a boundary for {edge}.", advice)
        ]
    if flat and alone:
        finding = f"The likelihood is flat along {flat}."
        checks.append(Check("identification", "caution", finding, "Use a smaller model, or share parameters."))
    return checks


def _stationarity_check(draws: Draws) -> list[Check]:
    radius, chance = stationarity(draws)
    checks = [Check("stationarity", "ok", f"The mean equation is stationary (second-moment radius {radius:.3f}).")]
    if chance < 0.9:
        how = "is not stationary" if chance == 0 else f"is stationary with probability {chance:.2f} only"
        finding = (
            f"The mean equation {how} (second-moment radius {radius:.3f}), so long forecasts spread without limit."
        )
        checks = [Check("stationarity", "caution", finding, "Model differences or returns, or keep to short horizons.")]
    return checks


def model_checks(draws: Draws, estimate: Draws) -> list[Check]:
    """For a posterior, `estimate` is EM's; otherwise it is the draw itself."""
    spec, data = draws.spec, draws.data
    checks = _stationarity_check(draws)
    checks += spec.variance.checks(draws.blocks.scales, partial(_runs_away, draws), reach_of(draws.layout, data))
    for law in dict.fromkeys(spec.laws):
        checks += law.checks(draws.values, estimate.values)
    return checks


def _runs_away(draws: Draws, steps: int, reach: Reach) -> bool:
    """With the regressors and drivers at their means."""
    layout, data, rng = draws.layout, draws.data, np.random.default_rng(0)
    usual = Inputs.of(layout, data.x.mean(axis=1, keepdims=True), data.feed)
    inputs = usual._replace(rows=usual.rows.repeat(steps, axis=0))
    origin = origin_within(draws, reach, inputs)
    course = onward_course(layout, draws.thetas, origin, steps, _TRIAL_PATHS, rng)
    paths = walk(layout, draws.thetas, origin, course, inputs, rng, reach)
    return runaway_step(paths.values, draws.data.standardised) is not None
