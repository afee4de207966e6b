"""Telling a real regime from one that has collapsed onto a few points."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood

FINE, SMALL, UNSTABLE, COLLAPSED = "ok", "small regime", "unstable", "collapsed"
CONSTANT = "constant segment"
SPURIOUS = (UNSTABLE, COLLAPSED)  # optima whose height means nothing
FEWEST_DATES = 5.5
_VANISHED = 1e-3  # of the plain autoregression's scale
_SPIKE = 3.0  # a density times the resolution; a normal law this narrow has the nearest other values 7 sds away


def typical_scale(counts: Array, scales: Array) -> float:
    """The scale of the regimes that hold most of the dates, but not of a narrow one among them."""
    return float(scales[counts >= counts.max() / 3].max())


def regime_states(layout: Layout, counts: Array, scales: Array) -> list[str]:
    """A regime's likelihood grows without bound as it narrows onto tied values, or onto as few
    points as its mean can pass through. Nearby lie finite but equally spurious optima: a few more
    points that happen to be nearly on a line. The seasons' effects are shared, but bend to a narrow regime.
    """
    if layout.k == 1:
        return [FINE]
    spec, typical, states = layout.spec, typical_scale(counts, scales), []
    for regime, (count, scale) in enumerate(zip(counts, scales, strict=True)):
        through = spec.mean.own_terms(regime, layout.sizes, spec.shared) + layout.series
        narrow = scale < 0.1 * typical and count < 6 * through + 3 * spec.mean.season_columns
        if narrow or (scale < _VANISHED and (scale < 0.01 * typical or scale < 1e-4)):
            states.append(COLLAPSED)
        else:
            states.append(SMALL if count < max(FEWEST_DATES, through + 2) else FINE)
    return states


def _on_ties(likelihood: Likelihood) -> Array:
    """For each regime, whether most of its dates are tied and its density is a spike over them.

    A heavy tail or a quick variance lets such a regime take some other dates too, so its scale need not vanish.
    """
    if not (tied := likelihood.resolution > 0).any():
        return np.zeros(likelihood.k, bool)
    spikes = np.zeros(likelihood.table.shape, bool)
    spikes[:, tied] = likelihood.table[:, tied] > np.log(_SPIKE / likelihood.resolution[tied])
    on_spikes = likelihood.by_regime(likelihood.smoothed * spikes).sum(axis=1)
    mostly = on_spikes > likelihood.regimes("smoothed").sum(axis=1) / 2
    return mostly & ~mostly.all()  # if all are, the regimes are not to blame


def states_at(likelihood: Likelihood, theta: Array) -> list[str]:
    """`regime_states`, but the switching may know a regime with no noise to be real."""
    spec = likelihood.layout.spec
    likelihood.run(theta, smooth=True)
    states = regime_states(likelihood.layout, *likelihood.occupancy())
    for regime, on_ties in enumerate(_on_ties(likelihood)):
        if on_ties or states[regime] == COLLAPSED:
            own = likelihood.y[:, likelihood.regimes("smoothed")[regime] > 0.5]
            states[regime] = CONSTANT if spec.switching.stands_still(own, spec.mean.lags) else COLLAPSED
    by_chance = spec.variance.narrow_by_chance(likelihood, likelihood.regimes("smoothed"))
    return [COLLAPSED if narrow else state for state, narrow in zip(states, by_chance, strict=True)]
