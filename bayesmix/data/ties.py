"""Values that repeat exactly, as the returns of a price that moves in ticks do.

A likelihood takes them for exact measurements, so a density can gain without bound by narrowing onto them.
"""

import numpy as np

from bayesmix.arrays import Array

_FEWEST = 10  # tied dates
_NEAREST = 0.25  # other values for each tied one, so that a few that lie off the ticks do not set the resolution


def resolution(values: Array) -> Array:
    """At each tied date, how far away the nearest other values lie. It is 0 elsewhere, and NaN is never tied.

    A date is tied if it has the commonest value, or that of the date before. A density that is over 1 / resolution
    there gives that one rounded value more than all the probability.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not distinct.size:
        return np.zeros(len(values))
    return np.maximum(_about_zero(values - distinct[counts.argmax()]), _about_zero(np.diff(values, prepend=np.nan)))


def _about_zero(gaps: Array) -> Array:
    tied, others = gaps == 0, np.abs(gaps[np.abs(gaps) > 0])
    if tied.sum() < _FEWEST or not others.size:
        return np.zeros(len(gaps))
    return tied * np.sort(others)[min(int(_NEAREST * tied.sum()), others.size // 4)]
