"""Varied ways to divide the dates among regimes that recur, for the starts of the search."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.ndimage import uniform_filter1d

from bayesmix.arrays import Array
from bayesmix.core.protocols.switching import Regression


def blurred(labels: Array, k: int, blur: float) -> Array:
    """(regime, date) shares. `blur` is the share of each date that is spread over all regimes."""
    return (labels == np.arange(k)[:, None]) * (1 - blur) + blur / k


class Divider:
    """Cuts the dates at quantiles of some feature. For `lasting` regimes it prefers features that move slowly."""

    def __init__(self, k: int, given: Regression, rng: np.random.Generator, *, lasting: bool) -> None:
        self.k, self.given, self.rng, self.lasting = k, given, rng, lasting

    def __iter__(self) -> Iterator[Array]:
        for number in count():
            order = self.rng.permutation(self.k)
            yield blurred(order[self._labels(number)], self.k, 0.02)

    def by(self, feature: Array) -> Array:
        """One division, at quantiles of this feature."""
        return blurred(self.rng.permutation(self.k)[self._cut(feature)], self.k, 0.02)

    def _cut(self, feature: Array) -> Array:
        """Labels by the quantiles of a feature, in shares of random size."""
        shares = 0.03 + self.rng.dirichlet(np.full(self.k, 1.5))
        positions = (np.cumsum(shares[:-1]) / shares.sum() * self.given.dates).astype(int)
        return np.searchsorted(np.partition(feature, positions)[positions], feature)

    def _local(self, feature: Array) -> Array:
        """A moving average over a window of random length."""
        log_length = self.rng.uniform(np.log(2), np.log(3 + self.given.dates / 5))
        return uniform_filter1d(feature, int(np.exp(log_length)))

    def _labels(self, number: int) -> Array:
        rng, lasting, x, dates = self.rng, self.lasting, self.given.x, self.given.dates
        direction = rng.standard_normal(len(self.given.y))
        error, level = direction @ self.given.errors, direction @ self.given.y
        size = np.sqrt((self.given.errors**2).sum(axis=0))
        column = x[rng.integers(1, len(x))] if len(x) > 1 else np.roll(level, 1)
        match number % 8:
            case 0:
                return self._cut(self._local(size))
            case 1:
                return self._cut(self._local(level) if lasting else level)
            case 2:
                return self._cut(size)
            case 3:
                return self._cut(error if rng.random() < 0.5 or not lasting else self._local(error))
            case 4:
                steeper = error * (column - np.median(column))
                return self._cut(self._local(steeper) if lasting and rng.random() < 0.5 else steeper)
            case 5:
                return self._cut(self._local(rng.random(dates)) if lasting else column)
            case 6:
                return self._cut(self._local(size) if lasting else rng.random(dates))
        slopes = rng.standard_normal((self.k, len(x))) / np.sqrt(len(x) * (x**2).mean(axis=1) + 1e-12)
        return np.abs(error / error.std() - slopes @ x).argmin(axis=0)  # the nearest of k random regressions
