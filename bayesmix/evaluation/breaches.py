"""Exact p-values for Kupiec's and Christoffersen's likelihood ratios.

Breaches are rare, so the chi-squared laws are far off: they reject a right 99% value at risk on 250 days
twice as often as they should. The ratios depend on a sequence only through its `_Runs`, which can be counted.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from bayesmix.arrays import Array

_NEGLIGIBLE = 1e-15  # counts of breaches that are less likely are not listed, and are taken to be extreme
_MANY_PAIRS = 25  # with more pairs of breaches in a row to be expected, the chi-squared law is right
_TIED = 1e-8


class _Runs(NamedTuple):
    """Kinds of sequences: their days, breaches, runs of breaches, and whether the first and last day are breaches."""

    days: int
    breaches: int
    runs: Array
    first: Array
    last: Array

    @classmethod
    def of(cls, hits: NDArray[np.bool_]) -> "_Runs":
        runs = hits[0] + np.sum(hits[1:] & ~hits[:-1])
        return cls(len(hits), int(hits.sum()), *np.array([[runs], [hits[0]], [hits[-1]]], float))

    @classmethod
    def every(cls, days: int, breaches: int) -> tuple["_Runs", Array]:
        """Each kind with so many breaches, and its probability if all orders are equally likely."""
        runs, first, last = np.indices((breaches + 1, 2, 2), float).reshape(3, -1)
        ways = _log_splits(breaches, runs) + _log_splits(days - breaches, runs + 1 - first - last)
        possible = np.isfinite(ways) & (runs >= np.maximum(first, last))
        return cls(days, breaches, runs[possible], first[possible], last[possible]), special.softmax(ways[possible])

    def clustering(self) -> Array:
        """Christoffersen's ratio, of a Markov chain to independent days."""
        starts, ends, stays = self.runs - self.first, self.runs - self.last, self.breaches - self.runs
        calm = self.days - 1 - starts - ends - stays
        return 2 * (_best_loglik(starts, calm) + _best_loglik(stays, ends) - _best_loglik(starts + stays, calm + ends))


def _log_splits(items: int, parts: Array) -> Array:
    """The log of the number of ways to cut a row of items into parts, none of them empty."""
    if items == 0:
        return np.where(parts == 0, 0.0, -np.inf)
    inside = np.clip(parts, 1, items)
    return np.where(parts == inside, -np.log(items) - special.betaln(inside, items - inside + 1), -np.inf)


def _best_loglik(yes: Array, no: Array) -> Array:
    return special.xlogy(yes, yes) + special.xlogy(no, no) - special.xlogy(yes + no, yes + no)


def _miscount(days: int, tail: float) -> Array:
    """Kupiec's ratio for each number of breaches."""
    counts = np.arange(days + 1.0)
    return 2 * (_best_loglik(counts, days - counts) - counts * np.log(tail) - (days - counts) * np.log1p(-tail))


def _at_least(observed: float, ratios: Array, chances: Array) -> float:
    return min(1.0, float(chances[ratios >= observed - _TIED].sum()))


@lru_cache(maxsize=8)
def _count_law(days: int, tail: float) -> tuple[Array, Array]:
    return _miscount(days, tail), stats.binom.pmf(np.arange(days + 1), days, tail)


@lru_cache(maxsize=4)
def _joint_law(days: int, tail: float) -> tuple[Array, Array]:
    """The values of the sum of the two ratios, and their probabilities."""
    miscounts, weights = _count_law(days, tail)
    ratios, chances = [np.array([np.inf])], [weights[weights < _NEGLIGIBLE].sum(keepdims=True)]
    for breaches in np.flatnonzero(weights >= _NEGLIGIBLE):
        kinds, shares = _Runs.every(days, int(breaches))
        ratios.append(miscounts[breaches] + kinds.clustering())
        chances.append(weights[breaches] * shares)
    return np.concatenate(ratios), np.concatenate(chances)


def kupiec(hits: NDArray[np.bool_], tail: float) -> float:
    """Is each day a breach with probability `tail`?"""
    ratios, chances = _count_law(len(hits), tail)
    return _at_least(ratios[hits.sum()], ratios, chances)


def independence(hits: NDArray[np.bool_]) -> float:
    """Given their number, could the breaches have come in any order?"""
    seen = _Runs.of(hits)
    kinds, chances = _Runs.every(seen.days, seen.breaches)
    return _at_least(seen.clustering().item(), kinds.clustering(), chances)


def conditional_coverage(hits: NDArray[np.bool_], tail: float) -> float:
    """Both questions at once."""
    seen = _Runs.of(hits)
    ratio = _count_law(seen.days, tail)[0][seen.breaches] + seen.clustering().item()
    if seen.days * tail**2 > _MANY_PAIRS:
        return float(stats.chi2.sf(ratio, 2))
    return _at_least(ratio, *_joint_law(seen.days, tail))
