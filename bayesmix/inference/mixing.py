"""How well chains mixed, and whether they settled in different modes."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from bayesmix.arrays import Array

RHAT_LIMIT = 1.01
ESS_PER_CHAIN = 100
_APART = 1.5  # within-chain standard deviations between the mean ranks of two chains


class Worst(NamedTuple):
    """The worst figures of a run of the sampler, which still judge it after thinning."""

    total: int
    divergent: int
    r_hat: float
    r_hat_of: str
    ess: float
    ess_of: str


def mixing(draws: Array) -> dict[str, Array]:
    """ArviZ's R-hat and effective sample sizes for (chain, draw, quantity). One chain is judged by its halves."""
    from arviz_stats.base import array_stats

    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half, -1)
    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "ess_bulk": array_stats.ess(draws, method="bulk", **axes),
            "ess_tail": array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes),
            "r_hat": array_stats.rhat(draws, **axes),
        }


def chain_groups(draws: Array) -> Array:
    """A group for each chain of (chain, draw, quantity): two that barely overlap in some quantity are apart."""
    from scipy.stats import rankdata  # slow to import, and EM never needs it

    ranks = rankdata(draws.reshape(-1, draws.shape[2]), axis=0).reshape(draws.shape)
    means, variances = ranks.mean(axis=1), ranks.var(axis=1)
    gaps = np.abs(means[:, None] - means) / np.sqrt((variances[:, None] + variances) / 2 + 1e-9)
    return connected_components(gaps.max(axis=2) < _APART, directed=False)[1]
