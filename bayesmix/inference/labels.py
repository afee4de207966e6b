"""Which regime gets which number."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import linear_sum_assignment

from bayesmix.arrays import Array, Values
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.shapes import Coords, labels_of
from bayesmix.data.prepared import Units
from bayesmix.errors import one_of
from bayesmix.kernels.agreement import agreement

_VOTERS, _MAJORITY = 200, 0.6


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
    for group in layout.exchangeable:
        order[group] = np.array(group)[np.lexsort(keys[group].T[::-1])]
    return order


def sort_key(layout: Layout, coords: Coords, asked: str) -> Callable[[Values], Array]:
    """The function from values to the (..., regime) that `sort_by` puts in rising order. Raises if there is none."""
    key, sign = asked.removeprefix("-"), -1 if asked.startswith("-") else 1
    sortable = [name for name in layout.names if layout.parameters[name].by_regime(layout.entries[name]) is not None]
    name = one_of("parameter in sort_by", key.partition("[")[0], sortable)
    if len(layout.spec.exchangeable) > 1:
        raise ValueError(
            "sort_by needs regimes that can swap places, and these differ in their orders, laws or "
            "place in time. That already tells them apart, so leave sort_by out."
        )
    own = {dim: size for dim, size in layout.axes(name).items() if dim not in ("regime", "next_regime")}
    labels = labels_of(name, own, coords)
    shown = np.asarray(layout.parameters[name].by_regime(layout.parameters[name].shown)).reshape(layout.k, -1)
    entry = int(shown[0].argmax()) if key == name else labels.index(one_of("entry in sort_by", key, labels))

    def by_regime(values: Values) -> Array:
        found = np.asarray(layout.parameters[name].by_regime(values[name]))
        return sign * found.reshape(len(found), layout.k, -1)[:, :, entry]

    return by_regime


def in_asked_order(draws: Draws) -> Draws:
    """With the regimes of every draw ordered by the model's `sort_by`, as far as its fixed entries let them swap."""
    layout = draws.layout
    if (keys := _keys(draws)) is None:
        return draws
    orders = np.empty(keys.shape, int)
    for group in layout.exchangeable:
        orders[:, group] = np.array(group)[np.argsort(keys[:, group], axis=1, kind="stable")]
    return Draws.of_flats(draws.spec, draws.data, _permuted(layout, draws.flats, orders))


def are_in_asked_order(draws: Draws) -> Array:
    """For each draw, whether its regimes are as `sort_by` asks."""
    keys = _keys(draws)
    return (
        np.ones(len(draws), bool)
        if keys is None
        else (np.diff(keys, axis=1) >= -1e-12 * np.abs(keys[:, 1:])).all(axis=1)
    )


def _keys(draws: Draws) -> Array | None:
    if draws.spec.sort_by is None or draws.spec.k == 1:
        return None
    return sort_key(draws.layout, draws.layout.coords(draws.data), draws.spec.sort_by)(draws.values)


def as_named(draws: Draws, groups: list[list[int]]) -> Draws:
    """Names are given calmest first. So where most draws agree on another order than EM's, all are put in that one."""
    layout = draws.layout
    if draws.spec.regimes is None or draws.spec.sort_by is not None or groups != layout.exchangeable:
        return draws
    run = draws.likelihood().excerpt()
    votes = [calmest_first(run, flat, draws.data.units) for flat in draws.at_most(_VOTERS).flats]
    orders, counts = np.unique(votes, axis=0, return_counts=True)
    if counts.max() < _MAJORITY * len(votes):
        return draws
    return Draws.of_flats(draws.spec, draws.data, layout.permuted(draws.flats, orders[counts.argmax()]))


def _permuted(layout: Layout, flats: Array, orders: Array) -> Array:
    """Each draw in its own order."""
    result = np.empty_like(flats)
    for order in np.unique(orders, axis=0):
        chosen = (orders == order).all(axis=1)
        result[chosen] = layout.permuted(flats[chosen], order)
    return result


def relabelled(draws: Draws, reference: Draws, groups: list[list[int]], cores: int = 1) -> Draws:
    """In the order that the model asks for, or else with the reference's numbering within the groups."""
    if draws.spec.sort_by is not None:
        return in_asked_order(draws)
    flats = relabel(draws.likelihood().excerpt(), draws.flats, reference.on(draws.data).flats[0], groups, cores)
    return Draws.of_flats(draws.spec, draws.data, flats)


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
    return _permuted(layout, flats, np.array([matched(one) for one in scores]))
