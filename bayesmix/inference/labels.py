"""Which regime gets which number."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import linear_sum_assignment

from bayesmix.arrays import Array
from bayesmix.core.draws import spread_evenly
from bayesmix.core.likelihood import Likelihood
from bayesmix.data.prepared import Units
from bayesmix.kernels.agreement import agreement


def calmest_first(likelihood: Likelihood, flat: Array, units: Units) -> Array:
    """The order that sorts exchangeable regimes by scale, then by intercept, then by whatever else differs."""
    layout, theta = likelihood.layout, likelihood.layout.expand(flat)
    order, blocks = np.arange(layout.k), layout.blocks(theta)
    if layout.k == 1:
        return order
    likelihood.run(theta)
    scales = layout.spec.variance.roughness(likelihood)
    intercepts = layout.to_user(flat, units).get("intercept", np.zeros((1, 1)))[:, 0]
    keys = np.column_stack([scales, np.broadcast_to(intercepts, layout.k), blocks.mean[:, 0], blocks.shapes])
    for group in layout.spec.exchangeable:
        order[group] = np.array(group)[np.lexsort(keys[group].T[::-1])]
    return order


def relabel(likelihood: Likelihood, flats: Array, reference: Array, groups: list[list[int]], cores: int = 1) -> Array:
    """Permute each draw's regimes so that its regime probabilities agree best with those of the reference.

    This is Stephens's (2000) rule. The reference is first replaced by the average of some draws
    relabelled against it, which keeps its numbering but adapts to a posterior that lies elsewhere.
    """
    layout = likelihood.layout
    if all(len(group) == 1 for group in groups):
        return flats
    barred = np.full((layout.k, layout.k), -np.inf)
    for group in groups:
        barred[np.ix_(group, group)] = 0.0

    def shares(theta: Array) -> Array:
        likelihood.run(theta, smooth=True)
        return np.nan_to_num(likelihood.regimes("smoothed"))

    def matched(scores: Array) -> Array:
        return linear_sum_assignment(scores + barred, maximize=True)[1]

    def scored(some: Array) -> Array:
        own = likelihood.with_layout(layout)  # a workspace for this thread
        return np.nan_to_num(agreement(own.problem, some, logs))

    thetas, logs = layout.expand(flats), np.log(shares(layout.expand(reference)) + 1e-3)
    for _ in range(2):
        some = thetas[spread_evenly(len(thetas), 100)]
        total = sum(own[matched(logs @ own.T)] for own in map(shares, some))
        logs = np.log(total / len(some) + 1e-3)
    with ThreadPoolExecutor(cores) as pool:
        scores = np.concatenate(list(pool.map(scored, np.array_split(thetas, cores))))
    orders, result = np.array([matched(one) for one in scores]), np.empty_like(flats)
    for order in np.unique(orders, axis=0):
        chosen = (orders == order).all(axis=1)
        result[chosen] = layout.permuted(flats[chosen], order)
    return result
