"""The moments of a value whose transform is `location + scale * z`, by quadrature over the law of z."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import Law
from bayesmix.data.transforms import Transformation

_FAR = 1e100  # where a law's tail is measured
_NEGLIGIBLE = 1e-60  # the weight of a node
_CELLS = 500_000  # nodes times values at once


def _nodes() -> tuple[Array, Array]:
    """A double-exponential rule on each side of 0, where a law may have a kink."""
    t = np.arange(-3, 14, 1 / 8)
    z = np.exp(t - np.exp(-t))
    return np.r_[-z, z], np.tile(z * (1 + np.exp(-t)), 2)


def existing(transform: Transformation, law: Law, a: Array, b: Array, scale: Array) -> Array:
    """(2, ...): whether the mean exists, and the variance."""
    with np.errstate(all="ignore"):
        fall = law.logpdf(np.array(_FAR), a, b) - law.logpdf(np.array(2 * _FAR), a, b)
        fall = np.where(np.isnan(fall), np.inf, fall)
        power, rate = np.broadcast_arrays(fall / np.log(2) - 1, fall / _FAR / scale)
    return np.array([transform.has_moment(order, power, rate) for order in (1, 2)])


def moments(transform: Transformation, law: Law, a: Array, b: Array, location: Array, scale: Array) -> Array:
    """(2, ...): the mean and the variance, or NaN where there is none. The arguments broadcast to `location`."""
    exists = existing(transform, law, a, b, np.broadcast_to(scale, location.shape))
    if not exists.any():
        return np.full(exists.shape, np.nan)
    z, widths = (own.reshape(-1, *(1,) * location.ndim) for own in _nodes())
    with np.errstate(over="ignore"):
        weights = widths * np.exp(law.logpdf(z, a, b))
    kept = weights.reshape(len(z), -1).max(axis=1) > _NEGLIGIBLE
    z, weights = z[kept], weights[kept] / weights.sum(axis=0)
    centre, size = transform.inverse(location), max(_CELLS // location.size, 1)
    first, second = np.zeros((2, *location.shape))
    for nodes in (slice(start, start + size) for start in range(0, len(z), size)):
        gaps = transform.inverse(location + scale * z[nodes]) - centre
        weighted = weights[nodes] * gaps
        first, second = first + weighted.sum(axis=0), second + (weighted * gaps).sum(axis=0)
    return np.where(exists, [centre + first, second - first**2], np.nan)


def mixed(weights: Array, means: Array, variances: Array) -> Array:
    """(2, ...): the mean and variance of a mixture along the first axis. What has no weight plays no part."""
    with np.errstate(invalid="ignore", over="ignore"):
        mean = np.where(weights > 0, weights * means, 0.0).sum(axis=0)
        return np.array([mean, np.where(weights > 0, weights * (variances + (means - mean) ** 2), 0.0).sum(axis=0)])
