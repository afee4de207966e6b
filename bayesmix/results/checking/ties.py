"""Checks for repeated values, which a likelihood takes for measurements without noise."""

import numpy as np

from bayesmix.core.check import Check
from bayesmix.core.draws import Draws
from bayesmix.core.likelihood import Likelihood
from bayesmix.data.stretches import constant_stretches

_MANY_TIES = 0.1  # the share of a series that has one value
_NUDGE = 0.25  # of the way to the nearest other values, so well within the rounding
_STEEP = 0.5  # log points lost by a nudge; a normal law loses that if its sd is the nudge
_DRAWS_NUDGED = 10
_UNTIE = "If the values are rounded, add uniform noise of up to half a step either way."


def repeated_value_checks(draws: Draws) -> list[Check]:
    return _stretch_check(draws) or _spike_check(draws)


def _stretch_check(draws: Draws) -> list[Check]:
    series = draws.data.series
    stretches = constant_stretches(series.values)
    if not stretches:
        return []
    finding = stretches[0].describe(series)
    if len(stretches) > 1:
        finding += " It has other such stretches."
    advice = (
        "Those dates have no noise, so scales, the likelihood and forecasts from them mislead. "
        "Fit the dates on which the series moves."
    )
    return [Check("constant stretch", "problem", finding, f"{advice} {draws.spec.switching.stretch_advice}".strip())]


def _spike_check(draws: Draws) -> list[Check]:
    """Whether the density of the tied values rests on digits that they do not have."""
    whole = draws.likelihood()
    run = whole.excerpt()
    if not (tied := run.resolution > 0).any():
        return []
    nudge, losses = _NUDGE * run.resolution, []
    below, above = (Likelihood(run.layout, run.y + step, run.x, run.backcast) for step in (-nudge, nudge))
    for theta in draws.at_most(_DRAWS_NUDGED).thetas:
        if all(np.isfinite(one.run(theta)) for one in (run, below, above)):
            losses.append((run.terms - (below.terms + above.terms) / 2)[tied])
    if not losses or np.median(losses) < _STEEP:
        return []
    finding = (
        f"The density is a spike over {np.count_nonzero(whole.resolution):,} tied values, narrower than the steps in "
        "which the series moves. That flatters the likelihood and every log score."
    )
    advice = f'{_UNTIE} Or use dist="t", a fixed shape, fewer regimes or longer periods. Rank models by CRPS.'
    return [Check("spike", "problem", finding, advice)]


def trap_check(draws: Draws) -> list[Check]:
    """A likely cause of failed sampling: the posterior has a funnel where a regime narrows onto one repeated value."""
    data, spec = draws.data, draws.spec
    if draws.layout.k == 1 or {"sigma", "cov"} & set(spec.shared):
        return []
    for name, own in zip(data.names, data.modelled[: data.trained].T, strict=True):
        column = own[~np.isnan(own)]
        values, counts = np.unique(column, return_counts=True)
        if counts.max() >= max(_MANY_TIES * len(column), 10):
            what = "differences" if data.difference else "values"
            where = f" of {name}" if len(data.names) > 1 else ""
            finding = (
                f"{counts.max() / len(column):.0%} of the {what}{where} are exactly {values[counts.argmax()]:g}, "
                "and a regime that narrows onto them can trap the sampler."
            )
            return [Check("ties", "problem", finding, f"{_UNTIE} Or use fewer regimes, or longer periods.")]
    return []
