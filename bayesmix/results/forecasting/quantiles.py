"""Quantiles from distribution functions and densities."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesmix.arrays import Array

_TOLERANCE = 1e-10  # of a quantile, as a share of the scale and of its distance from the centre
_MOST_STEPS = 500


def solve_quantiles(
    q: Array, centre: Array, width: Array, tails: Callable[[Array], Array], density: Callable[[Array], Array]
) -> Array:
    """Newton's method on the log of the nearer tail. A step that leaves the bracket, or is slow, halves it.

    `tails` gives the probabilities below and above its points. No quantile depends on the others that are sought.
    """
    upper, target, x = q > 0.5, np.minimum(q, 1 - q), centre + width * special.ndtri(q)
    low, high, moved = np.full(x.shape, -np.inf), np.full(x.shape, np.inf), np.full(x.shape, np.inf)
    sought = np.full(x.shape, True)
    for _ in range(_MOST_STEPS):
        below, above = tails(x)
        tail, reach = np.where(upper, above, below), 4 * (width + np.abs(x - centre))
        with np.errstate(all="ignore"):
            excess = np.where(upper, -1, 1) * np.log(tail / target)
            step = np.clip(-excess * tail / density(x), -reach, reach)
            low, high = np.where(excess <= 0, x, low), np.where(excess >= 0, x, high)
            bracketed, done = np.isfinite(high - low), np.abs(step) <= _TOLERANCE * reach
            useful = (low < x + step) & (x + step < high) & ~(bracketed & (np.abs(step) > moved / 2))
            fallback = np.where(bracketed, (low + high) / 2 - x, -np.sign(excess) * reach)
        step = np.where(useful | done, step, fallback)
        x, moved = np.where(sought, x + step, x), np.abs(step)
        sought &= moved > _TOLERANCE * reach
        if not sought.any():
            break
    return x
