"""Sample reduction: from the right end, the longest windows that an autoregression with normal errors describes."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayesmix.arrays import Array
from bayesmix.marma import classical, shapiro
from bayesmix.marma.classical import LEVEL
from bayesmix.marma.windows import screen

SHORTEST = 20
LONGEST = 5000  # the p-value of Shapiro and Wilk's test is not known beyond


class Cluster(NamedTuple):
    """Rows `start` to `stop` - 1 of the adjusted series, and the p-values of its tests."""

    start: int
    stop: int
    order: int
    shapiro_p: float
    adf_p: float
    tsay_p: float = np.nan
    tsay_union_p: float = np.nan  # together with the cluster before, if they touch


class _Windows:
    """The tests on the windows of one series, cheapest first: a bound on the tails, ADF, then Shapiro-Wilk."""

    def __init__(self, x: Array) -> None:
        self.x, ar = x, classical.yule_walker(x).ar
        self.scores = classical.filtered(np.r_[np.full(len(ar), x[0]), x], ar)
        sizes = range(min(len(x), LONGEST) + 1)
        self.most = np.array([classical.largest_order(max(n, 1)) for n in sizes])
        self.lags = np.array([classical.adf_lags(max(n, 1)) for n in sizes])
        self.tails = np.array([shapiro.tail_weights(n) for n in sizes])
        self.allowed = shapiro.allowed_misfit(np.array(sizes), LEVEL)
        self.orders, self.statistics = np.empty(len(sizes), np.int64), np.empty(len(sizes))
        self.coefficients = np.empty((len(sizes), self.most[-1]))

    def longest_cluster(self, stop: int) -> Cluster | None:
        reach = slice(max(stop - LONGEST, 0), stop)
        # Centred on a value that every window holds, so that a distant level costs no precision.
        x, scores = self.x[reach] - self.x[stop - 1], self.scores[reach]
        screen(
            x[::-1].copy(), scores[::-1].copy(), SHORTEST, self.most, self.lags, self.tails, self.allowed,
            self.orders, self.coefficients, self.statistics,
        )  # fmt: skip
        stationary = SHORTEST + np.flatnonzero(self.statistics[SHORTEST : len(x) + 1] < classical.adf_critical_value())
        for n in stationary[::-1].tolist():
            p = int(self.orders[n])
            residuals = classical.filtered(x[-n:], self.coefficients[n, :p])
            if shapiro.misfit(residuals) <= self.allowed[n - p]:
                normal = float(stats.shapiro(classical.standardised(residuals)).pvalue)
                if normal > LEVEL:
                    return Cluster(stop - n, stop, p, normal, classical.adf_p_value(self.statistics[n]))
        return None


def find_clusters(x: Array, advance: Callable[[int], None]) -> tuple[Cluster, ...]:
    """The clusters in time order. A row that is in none is a border."""
    windows, found, stop = _Windows(classical.standardised(x)), [], len(x)
    while stop >= SHORTEST:
        if cluster := windows.longest_cluster(stop):
            found.append(cluster._replace(tsay_p=classical.tsay_p_value(x[cluster.start : stop])))
        done = stop - cluster.start if cluster else 1
        advance(done)
        stop -= done
    advance(stop)
    found.reverse()
    for position, (before, after) in enumerate(pairwise(found), start=1):
        if before.stop == after.start:
            found[position] = after._replace(tsay_union_p=classical.tsay_p_value(x[before.start : after.stop]))
    return tuple(found)


def changes(clusters: tuple[Cluster, ...]) -> list[tuple[Cluster, Cluster]]:
    """The pairs of touching clusters that are each linear, but not together."""
    return [(a, b) for a, b in pairwise(clusters) if a.tsay_p > LEVEL and b.tsay_p > LEVEL and b.tsay_union_p < LEVEL]


def why_no_cluster(x: Array) -> str:
    """What the tests say of the latest values, with the remedy."""
    x = classical.standardised(x[-LONGEST:]) if np.ptp(x[-LONGEST:]) else classical.standardised(x)
    unit_root, reasons = classical.unit_root_p_value(x), []
    normal = stats.shapiro(classical.filtered(x, classical.yule_walker(x).ar)[:LONGEST]).pvalue
    if not unit_root < LEVEL:
        reasons.append(f"ADF does not reject a unit root (p = {unit_root:.2g}): raise d, or give more data")
    if not normal > LEVEL:
        tied = np.unique(x.round(9), return_counts=True)[1].max() / len(x)
        ties = f", and {tied:.0%} of the values are one number" if tied > 0.2 else ""
        reasons.append(
            f"the residuals are not normal (Shapiro-Wilk p = {normal:.2g}{ties}): "
            'transform the series, or use ChangePointAR with dist="t"'
        )
    return "; ".join(reasons) or "the regression behind ADF is singular: look for values that repeat exactly"
