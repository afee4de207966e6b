"""Effects of regressors that a regime's own dates say nothing about."""

from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, remembered
from bayesmix.core.likelihood import Likelihood
from bayesmix.kernels.space import REST, constrain, unconstrain

_ENOUGH = 0.5  # dates' worth of a regressor's usual change
_ENOUGH_EVENTS = 2.5  # with a free effect, a regime can take over a date or two of a dummy that are not its own
_RIDGE = 1e-10
_HARMLESS = 0.05  # log points


class Unseen(NamedTuple):
    """Over the regime's dates the regressor is constant, or a combination of the other terms."""

    regime: int | None  # None for a shared effect
    regressor: int


def _information(likelihood: Likelihood, shares: Array) -> tuple[Array, Array]:
    """The weighted cross products of one series' mean equations, and each (regime, column)'s place in them, or -1."""
    layout, (_, x) = likelihood.layout, likelihood.regression()
    slots = layout.blocks(np.arange(layout.offsets[-1])).mean[:, 0]
    held = layout.space.kind[layout.space.gather[slots]] == REST
    used = (layout.space.sign[slots] != 0) & ~held
    places = np.full(slots.shape, -1)
    places[used] = np.unique(layout.space.gather[slots[used]], return_inverse=True)[1]
    gram = np.zeros((places.max() + 1,) * 2)
    for own, present, weights in zip(places, used, shares, strict=True):
        gram[np.ix_(own[present], own[present])] += (x[present] * weights) @ x[present].T
    return gram + _RIDGE * np.eye(len(gram)), places


def unseen_effects(likelihood: Likelihood, shares: Array) -> list[Unseen]:
    """`shares` are the regimes' probabilities, (regime, date)."""
    layout = likelihood.layout
    if layout.k == 1 or not layout.sizes.regressors:
        return []
    gram, places = _information(likelihood, shares)
    variation = 1 / np.diag(np.linalg.inv(gram))  # what is left of each column once the others have explained it
    pooled = 1 / np.diag(np.linalg.inv(_information(likelihood, np.ones_like(shares))[0]))
    shared, found = layout.parameters["coef"].shared, []
    first = layout.columns - layout.regressors
    for regressor, column in enumerate(range(first, first + layout.sizes.regressors)):
        changes = np.diff(likelihood.x[column]) ** 2
        usual = np.median(changes[changes > 0]) if changes.any() else 0.0
        is_dummy = len(np.unique(likelihood.x[column])) == 2
        for regime, place in enumerate(places[: 1 if shared else None, column]):
            if place < 0:  # the user holds it
                continue
            needed = _ENOUGH * min(usual, pooled[place] / layout.k)
            if is_dummy and not shared:
                needed = min(_ENOUGH_EVENTS * usual, 0.8 * pooled[place])
            if variation[place] < needed:
                found.append(Unseen(None if shared else regime, regressor))
    return found


@remembered
def unseen_in(draws: Draws) -> list[Unseen]:
    """The effects that a fit's training window does not show."""
    if draws.spec.k == 1 or not draws.layout.sizes.regressors:
        return []
    trained = draws.on(draws.data.training())
    shares = trained.average(lambda run: run.regimes("smoothed"), 50, smooth=True)
    return unseen_effects(trained.likelihood(), shares)


def borrow_effects(likelihood: Likelihood, flat: Array) -> Array:
    """An optimum in which an effect that a regime never saw is the average of the regimes that saw it.

    The likelihood is flat along such an effect, so the search leaves it anywhere. The regime's other terms
    make up for the change on its own dates.
    """
    layout, (_, x) = likelihood.layout, likelihood.regression()
    if layout.k == 1 or not layout.sizes.regressors:
        return flat
    loglik = likelihood.run(layout.expand(flat), smooth=True)
    shares = likelihood.regimes("smoothed").copy()
    unseen = unseen_effects(likelihood, shares)
    if not unseen:
        return flat
    gram, places = _information(likelihood, shares)
    slots = layout.blocks(np.arange(layout.offsets[-1])).mean
    moved, first = flat.copy(), len(x) - layout.regressors
    for series in range(layout.series):
        entries = layout.space.gather[slots[:, series]]
        changes = {}
        for regime, regressor in unseen:
            column = first + regressor
            saw = [
                other for other in range(layout.k) if (other, regressor) not in unseen and places[other, column] >= 0
            ]
            if regime is not None and saw:
                weights = 1 / np.diag(np.linalg.inv(gram))[places[saw, column]]
                borrowed = np.average(flat[entries[saw, column]], weights=weights)
                changes[places[regime, column]] = borrowed - flat[entries[regime, column]]
        step, held = np.zeros(len(gram)), list(changes)
        rest = np.setdiff1d(np.arange(len(gram)), held)
        step[held] = list(changes.values())
        step[rest] = -np.linalg.solve(gram[np.ix_(rest, rest)], gram[rest] @ step)
        moved[entries[places >= 0]] += step[places[places >= 0]]
    if layout.spec.fixed:  # a held intercept moves with the effects in standardised units
        moved = constrain(layout.space, unconstrain(layout.space, moved, 0.0))
    return moved if likelihood.run(layout.expand(moved)) > loglik - _HARMLESS else flat
