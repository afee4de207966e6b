"""The posterior's modes, climbed to from the EM optima under every labelling that the priors tell apart."""

from collections.abc import Iterator
from itertools import combinations, islice, permutations
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood
from bayesmix.data.prepared import Units
from bayesmix.inference import symmetry
from bayesmix.inference.collapse import COLLAPSED, states_at
from bayesmix.inference.laplace import Mode, find_mode
from bayesmix.inference.target import Target
from bayesmix.kernels.space import constrain, unconstrain

_LABELLINGS_CLIMBED = 6  # for each optimum
_LABELLINGS_LISTED = 120
_COMPETITIVE = np.log(500)  # a mode with less than this part of the best one's mass is left out
_MOST_MODES = 6
_SPIKE = 0.001  # a t of a given variance narrows to a point as nu falls to 2
_SAME_HEIGHT = 0.05
_IMPOSSIBLE = -1e99


class Found(NamedTuple):
    modes: list[Mode]  # the heaviest first
    groups: list[list[int]]  # of regimes that neither the model nor the priors tell apart
    order: Array  # the relabelling of the EM fit that leads to the heaviest mode


def inside(layout: Layout, flat: Array) -> Array:
    """An EM optimum moved off any boundary, with ordinary values in the entries that no regime uses."""
    moved = constrain(layout.space, unconstrain(layout.space, flat, 1e-3))
    for name, parameter in layout.parameters.items():
        moved[layout.entries[name][~parameter.present]] = parameter.start
    return moved


def find_modes(target: Target, likelihood: Likelihood, optima: Array, units: Units, *, own_priors: bool) -> Found:
    """`optima` are flat, the best first."""
    layout = likelihood.layout
    starts = [inside(layout, flat) for flat in optima]
    groups = layout.exchangeable
    if own_priors:
        groups = symmetry.exchangeable(target, find_mode(target, target.position(starts[0]), likelihood.dates))
    climbed: list[tuple[Mode, Array]] = []
    for start in starts:
        for order in _labellings(target, start, groups):
            mode = _climb(target, likelihood, layout.permuted(start, order), units)
            if mode.log_density > _IMPOSSIBLE and not any(_same(mode, order, *other) for other in climbed):
                climbed.append((mode, order))
    if not climbed:
        raise ValueError("The priors give no probability near any EM optimum. Widen them; see model.prior_predictive.")
    climbed.sort(key=lambda pair: -pair[0].log_mass)
    heaviest, order = climbed[0]
    modes = [mode for mode, _ in climbed if mode.log_mass > heaviest.log_mass - _COMPETITIVE]
    return Found(modes[:_MOST_MODES], groups, order)


def _same(mode: Mode, order: Array, other: Mode, other_order: Array) -> bool:
    """Under one labelling, equal heights mean one mode or its mirror image. Across two, they may be chance."""
    if np.array_equal(order, other_order) and abs(mode.log_density - other.log_density) < _SAME_HEIGHT:
        return True
    return bool(np.linalg.norm(np.linalg.solve(other.root, mode.center - other.center)) < 0.5)


def _labellings(target: Target, start: Array, groups: list[list[int]]) -> list[Array]:
    """The most probable relabellings of an optimum that leave the likelihood alone and change the prior."""
    layout = target.layout
    if len(groups) == len(layout.exchangeable):
        return [np.arange(layout.k)]
    heights: dict[tuple[int, ...], float] = {}

    def visit(order: Array) -> None:
        for group in groups:  # one order stands for all that differ within the groups
            order[group] = np.sort(order[group])
        if tuple(order) not in heights:
            heights[tuple(order)] = target(target.position(layout.permuted(start, order)))[0]

    for order in islice(_orders(layout.exchangeable, np.arange(layout.k)), _LABELLINGS_LISTED):
        visit(order)
    best: tuple[int, ...] = ()
    while best != (leader := max(heights, key=heights.__getitem__)):  # where they are too many to list, climb by swaps
        best = leader
        for i, j in (pair for group in layout.exchangeable for pair in combinations(group, 2)):
            swapped = np.array(best)
            swapped[[i, j]] = best[j], best[i]
            visit(swapped)
    return [np.array(order) for order in sorted(heights, key=lambda order: -heights[order])[:_LABELLINGS_CLIMBED]]


def _orders(groups: list[list[int]], order: Array) -> Iterator[Array]:
    if not groups:
        yield order.copy()
        return
    for arrangement in permutations(groups[0]):
        order[groups[0]] = arrangement
        yield from _orders(groups[1:], order)


def _climb(target: Target, likelihood: Likelihood, flat: Array, units: Units) -> Mode:
    start = target.position(flat)
    mode = find_mode(target, start, likelihood.dates)
    if mode.log_density > _IMPOSSIBLE and _collapsed(likelihood, target.flat(mode.center), units):
        return find_mode(target, start, likelihood.dates, climb=False)
    return mode


def _collapsed(likelihood: Likelihood, flat: Array, units: Units) -> bool:
    """Whether a climb has ended in the spike over tied values. It outweighs every real mode, and no chain leaves it."""
    layout = likelihood.layout
    if layout.spec.emission.barely_finite(layout.to_user(flat, units), _SPIKE):
        return True
    return COLLAPSED in states_at(likelihood, layout.expand(flat))
