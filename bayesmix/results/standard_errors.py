"""Standard errors at a maximum, by the delta method from the optimiser's coordinates."""

from collections.abc import Callable

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.space import FREE, REST, constrain, objective, unconstrain
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood

ON_BOUNDARY = "on a boundary"
NOT_IDENTIFIED = "not identified: the likelihood is flat here"
INFINITE = "infinite: nu is at most 2"
_STEP = 1e-5
_EDGE = 1e-6  # of a parameter's range


def on_boundary(layout: Layout, flat: Array) -> Array:
    """Which entries of `flat` sit at an end of their range."""
    u = unconstrain(layout.space, flat, 0.0)
    kind = layout.space.kind
    return (
        np.where(kind == REST, np.minimum(flat, 1 - flat), np.minimum(np.sin(u), np.cos(u)) ** 2 + (kind <= FREE))
        < _EDGE
    )


def standard_errors(run: Likelihood, flat: Array, report: Callable[[Array], Array]) -> tuple[Array, list[str]]:
    """Those of `report(flats)`, and the reason where there is none. Entries on a boundary are held there."""
    layout = run.layout
    u, edge = unconstrain(layout.space, flat, 0.0), on_boundary(layout, flat)
    free = layout.free[~edge[layout.free]]
    steps = _STEP * np.eye(layout.size)[free]
    above, below = (np.array([constrain(layout.space, point) for point in u + sign * steps]) for sign in (1, -1))
    estimates = report(flat[None])[0]
    with np.errstate(invalid="ignore"):
        jacobian = np.nan_to_num((report(above) - report(below)) / (2 * _STEP), nan=0, posinf=0, neginf=0)

    if all(law.smooth for law in layout.spec.laws):
        slopes = np.empty((2, *steps.shape))
        for side, row in np.ndindex(2, len(free)):
            objective(run.problem, u + (1 - 2 * side) * steps[row], slopes[side, row])
        information = (slopes[1] - slopes[0])[:, free] / (2 * _STEP)
    else:  # a kinked density has no usable second derivative: take the outer product of the scores
        scores = np.empty((len(free), run.dates))
        for row, (high, low) in enumerate(zip(above, below, strict=True)):
            run.run(layout.expand(high))
            scores[row] = run.terms
            run.run(layout.expand(low))
            scores[row] = (scores[row] - run.terms) / (2 * _STEP)
        information = scores @ scores.T

    size = np.sqrt(np.abs(np.diag(information)).clip(1e-2))
    curvatures, directions = np.linalg.eigh(np.nan_to_num(information + information.T) / (2 * np.outer(size, size)))
    loadings, curved = directions.T @ (jacobian / size[:, None]), curvatures > 1e-8
    errors = np.sqrt((loadings[curved] ** 2 / curvatures[curved, None]).sum(axis=0))
    flat_along = (loadings[~curved] ** 2).sum(axis=0) > 1e-6 * (loadings**2).sum(axis=0)

    # The first reported value that an entry moves is that entry itself; those after it are derived.
    held = np.zeros(len(estimates), bool)
    for nudged in report(flat + np.diag(1e-9 * (1 + np.abs(flat)))[edge]):
        held[np.flatnonzero(nudged != estimates)[:1]] = True
    notes = np.select([np.isinf(estimates), held, flat_along], [INFINITE, ON_BOUNDARY, NOT_IDENTIFIED], "")
    return np.where(notes == "", errors, np.nan), notes.tolist()
