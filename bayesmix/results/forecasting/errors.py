"""The standard error that simulation leaves in each of an `Outlook`'s estimates. It is 0 where they are exact."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.results.forecasting.outlook import Outlook

_BATCHES = 20
_FEWEST_IN_A_TAIL = 2  # paths: with fewer, they cannot tell their own error


def of_moments(outlook: Outlook) -> tuple[Array, Array]:
    """(step, series), of the mean and of the variance: from how they vary between batches of the paths."""
    if not outlook.simulated_moments:
        return np.zeros(outlook.paths.shape[1:]), np.zeros(outlook.paths.shape[1:])
    count = int(np.clip(len(outlook.paths) // 2, 2, _BATCHES))
    with np.errstate(all="ignore"):
        batches = [outlook.moments_of(slice(first, None, count)) for first in range(count)]
        both = np.array([(batch.mean, batch.variance) for batch in batches])
        gaps = np.where(both == both[0], 0.0, both - both[0])  # so that what is exact, or infinite, has no error
        mean, variance = gaps.std(axis=0, ddof=1) / np.sqrt(count)
    return mean, variance


def of_quantiles(outlook: Outlook, levels: list[float]) -> Array:
    """(level, step, series): the error in the share of paths below each, times the quantile function's slope."""
    q = np.array(levels)
    error = np.sqrt(q * (1 - q) / outlook.independent_paths)
    low, high = (q - 2 * error).clip(0, 1), (q + 2 * error).clip(0, 1)
    with np.errstate(invalid="ignore"):
        below, above = np.quantile(outlook.paths, [low, high], axis=0)
        errors = (above - below) * (error / (high - low))[:, None, None]
    errors[np.minimum(q, 1 - q) * len(outlook.paths) < _FEWEST_IN_A_TAIL] = np.nan
    return _none_at_first(outlook, errors)


def of_mean_below(outlook: Outlook, tail: float) -> Array:
    """(step, series). The estimate is the quantile plus the mean shortfall from it, whose error is all that counts."""
    paths = outlook.paths
    with np.errstate(over="ignore", invalid="ignore"):
        shortfalls = np.minimum(paths - np.quantile(paths, tail, axis=0), 0)
        errors = shortfalls.std(axis=0, ddof=1) / (tail * np.sqrt(outlook.independent_paths))
    if tail * len(paths) < _FEWEST_IN_A_TAIL:
        errors[:] = np.nan
    return _none_at_first(outlook, errors)


def _none_at_first(outlook: Outlook, errors: Array) -> Array:
    if outlook.starts_exactly:
        errors[..., 0, :] = 0.0
    return errors
