"""Telling a real regime from one that has collapsed onto a few points."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.data.stretches import SHORTEST
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood

FINE, SMALL, UNSTABLE, COLLAPSED = "ok", "small regime", "unstable", "collapsed"
CONSTANT = "constant segment"
SPURIOUS = (UNSTABLE, COLLAPSED)  # optima whose height means nothing
FEWEST_DATES = 5.5
_VANISHED = 1e-3  # of the plain autoregression's scale


def typical_scale(counts: Array, scales: Array) -> float:
    """The scale of the regimes that hold most of the dates, but not of a narrow one among them."""
    return float(scales[counts >= counts.max() / 3].max())


def regime_states(layout: Layout, counts: Array, scales: Array) -> list[str]:
    """A regime's likelihood grows without bound as it narrows onto tied values, or onto as few
    points as its mean can pass through. Nearby lie finite but equally spurious optima: a few more
    points that happen to be nearly on a line.
    """
    if layout.k == 1:
        return [FINE]
    spec, typical, states = layout.spec, typical_scale(counts, scales), []
    for order, count, scale in zip(spec.mean.orders, counts, scales, strict=True):
        through = spec.mean.intercept * ("intercept" not in spec.shared) + layout.series
        through += order * layout.series * ("ar" not in spec.shared) + layout.regressors * ("coef" not in spec.shared)
        narrow = scale < 0.1 * typical and count < 6 * through
        if narrow or (scale < _VANISHED and (scale < 0.01 * typical or scale < 1e-4)):
            states.append(COLLAPSED)
        else:
            states.append(SMALL if count < max(FEWEST_DATES, through + 2) else FINE)
    return states


def states_at(likelihood: Likelihood, theta: Array) -> list[str]:
    """`regime_states`, but a segment over which the series stands still is real, though it has no noise."""
    layout = likelihood.layout
    states = regime_states(layout, *likelihood.occupancy(theta))
    if COLLAPSED in states and layout.spec.switching.ordered:
        for regime, shares in enumerate(likelihood.regimes("smoothed")):
            own = likelihood.problem.y[:, shares > 0.5]
            if states[regime] == COLLAPSED and own.shape[1] >= SHORTEST and _stands_still(own, layout.spec.mean.lags):
                states[regime] = CONSTANT
    return states


def _stands_still(values: Array, lags: int) -> bool:
    """Lags can pass through as many other values, at either end."""
    return any(np.unique(own, return_counts=True)[1].max() >= max(len(own) - lags, SHORTEST) for own in values)
