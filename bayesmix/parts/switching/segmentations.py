"""Varied ways to divide the dates into consecutive segments, for the starts of the search."""

from collections.abc import Iterator

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.switching import Regression
from bayesmix.data.stretches import constant_stretches
from bayesmix.kernels.segmentation import segment

_CANDIDATE_BREAKS = 2000


def varied_breaks(k: int, given: Regression, number: int, rng: np.random.Generator) -> Array:
    """The best segmentations under two costs come first; then those on a random grid, and random ones."""
    dates = given.dates
    if number % 3 == 2:
        return np.sort(rng.choice(np.arange(1, dates), k - 1, replace=False))
    if number < 2:
        cuts = np.linspace(0, dates, min(dates, _CANDIDATE_BREAKS) + 1).round()
    else:
        cuts = np.r_[0, rng.integers(1, dates, 10 * k + 30), np.linspace(0, dates, k + 1).round()]
    levels_only = "ar" in given.shared and number % 2
    rows = np.vstack([given.x[:1], given.errors] if levels_only else [given.x, given.y])
    own_scale = number == 0 or (number > 1 and "sigma" not in given.shared)
    shortest = max(min(max(len(given.x) + 4, 6), dates // k), 1)
    breaks = segment(np.ascontiguousarray(rows.T), np.unique(cuts).astype(np.int64), k, shortest, own_scale)[1:]
    return breaks if breaks.all() else np.arange(1, k) * dates // k


def breaks_around_stretches(k: int, given: Regression, rng: np.random.Generator) -> Iterator[tuple[int, list[int]]]:
    """Breaks that make segments of the longest constant stretches, each with the number of its `varied_breaks`."""
    stretches, ends = constant_stretches(given.y.T), set[int]()
    for stretch in stretches:
        ends |= {stretch.start, stretch.stop} - {0, given.dates}
        if len(ends) >= k:
            return
        for number in (0, 1, 2, 5):  # the other breaks are those of a usual start that lie furthest from these
            usual = varied_breaks(k, given, number, rng)
            others = [date for date in usual if not any(one.start <= date <= one.stop for one in stretches)]
            others.sort(key=lambda other: -min((abs(other - end) for end in ends), default=0))
            breaks = sorted([*ends, *others][: k - 1])
            if len(breaks) == k - 1:
                yield number, breaks
