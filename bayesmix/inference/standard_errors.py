"""Standard errors at a maximum, by the delta method from the optimiser's coordinates."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.parameter import EDGE
from bayesmix.kernels.space import FREE, REST, constrain, objective, unconstrain

ON_BOUNDARY = "on a boundary"
NOT_IDENTIFIED = "not identified: the likelihood is flat here"
HELD = "fixed, not estimated"
INFINITE = "infinite: nu is at most 2"
_STEP = 1e-5


def standard_errors(run: Likelihood, flat: Array, report: Callable[[Array], Array]) -> tuple[Array, list[str]]:
    """Those of `report(flats)`, and the reason where there is none. Entries on a boundary are held there.

    A report lists the parameters as `labelled.entry_values` does, and then any quantities derived from them.
    """
    layout = run.layout
    u = unconstrain(layout.space, flat, 0.0)
    pinned = _pinned(layout, u)
    free = layout.free[~pinned[layout.free]]
    steps = _STEP * np.eye(layout.size)[free]
    above = np.array([constrain(layout.space, point) for point in u + steps])
    below = np.array([constrain(layout.space, point) for point in u - steps])
    with np.errstate(invalid="ignore"):
        jacobian = np.nan_to_num((report(above) - report(below)) / (2 * _STEP), nan=0, posinf=0, neginf=0)

    def from_curvature() -> Array:
        return np.array([_curvature(run, u, step)[free] for step in steps])

    def from_scores() -> Array:
        scores = np.array([_terms(run, high) - _terms(run, low) for high, low in zip(above, below, strict=True)])
        return scores @ scores.T / (2 * _STEP) ** 2

    errors, unidentified = _delta_method(layout.spec.emission.information(from_curvature, from_scores), jacobian)

    estimates, at_an_end = report(flat[None])[0], _at_an_end(layout, flat, pinned)
    held = np.pad(at_an_end, (0, len(estimates) - len(at_an_end)))
    notes = np.select([np.isinf(estimates), held, unidentified], [INFINITE, ON_BOUNDARY, NOT_IDENTIFIED], "")
    return np.where(notes == "", errors, np.nan), notes.tolist()


def bounded_interval(estimates: Array, errors: Array, ranges: Array, level: float) -> tuple[Array, Array]:
    """Equal tails of a normal law truncated to `ranges` (2, estimate). Far from the ends this is Wald's interval."""
    with np.errstate(invalid="ignore", divide="ignore"):
        below, above = ndtr((ranges - estimates) / errors)
        tail = (1 - level) / 2 * (above - below)
        lower, upper = (estimates + errors * ndtri(share) for share in (below + tail, above - tail))
    lower, upper = np.where(errors == 0, estimates, [lower, upper])
    return np.minimum(lower, estimates), np.maximum(upper, estimates)


def _pinned(layout: Layout, u: Array) -> Array:
    """Which of the optimiser's coordinates sit at an end of their range."""
    bounded = (layout.space.kind > FREE) & (layout.space.kind != REST)
    pinned = bounded & (np.minimum(np.sin(u), np.cos(u)) ** 2 < EDGE)
    for name, mask in layout.spec.variance.pinned(layout.split(constrain(layout.space, u))).items():
        pinned[layout.entries[name]] |= mask
    return pinned


def _at_an_end(layout: Layout, flat: Array, pinned: Array) -> Array:
    """The same for each reported parameter."""
    found = []
    for name in layout.names:
        parameter = layout.parameters[name]
        own = layout.entries[name][parameter.shown]
        found.append(parameter.at_an_end(flat[own], pinned[own]))
    return np.concatenate(found)


def _curvature(run: Likelihood, u: Array, step: Array) -> Array:
    """A row of the observed information.

    EGARCH's likelihood has a kink wherever an error is 0, and its maximum often lies on one. The
    median over three adjacent intervals ignores the jump in the slope there.
    """
    slopes = np.empty((4, len(u)))
    for offset, slope in zip((-3, -1, 1, 3), slopes, strict=True):
        objective(run.problem, u + offset * step, slope)
    return -np.median(np.diff(slopes, axis=0), axis=0) / (2 * _STEP)


def _terms(run: Likelihood, flat: Array) -> Array:
    run.run(run.layout.expand(flat))
    return run.terms.copy()


def _delta_method(information: Array, jacobian: Array) -> tuple[Array, Array]:
    """Each column's standard error, and whether it moves along a direction with no curvature."""
    size = np.sqrt(np.abs(np.diag(information)).clip(1e-2))
    curvatures, directions = np.linalg.eigh(np.nan_to_num((information + information.T) / (2 * np.outer(size, size))))
    squares, curved = (directions.T @ (jacobian / size[:, None])) ** 2, curvatures > 1e-8
    errors = np.sqrt((squares[curved] / curvatures[curved, None]).sum(axis=0))
    return errors, squares[~curved].sum(axis=0) > 1e-6 * squares.sum(axis=0)
