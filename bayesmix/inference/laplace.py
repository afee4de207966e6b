"""Normal approximations at the posterior's modes. They first whiten the sampler's space and rank the modes."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayesmix.arrays import Array
from bayesmix.inference.atlas import symmetric_root
from bayesmix.inference.target import Target

_STEEP = 300.0  # log points for each unconstrained unit
_STRIDES = 2.0 ** np.arange(-12, 6)


class Mode(NamedTuple):
    center: Array
    root: Array  # of the covariance
    log_density: float
    log_mass: float


def find_mode(target: Target, position: Array, dates: int, *, climb: bool = True) -> Mode:
    """Climb from a position, or stay there, refining the approximation on the way."""
    position = _out_of_tails(target, position)
    root, value = np.eye(target.size) / np.sqrt(dates), max(target(position)[0], -1e100)
    for _ in range(2):
        root = _rescale(target, position, root)
        if climb:
            position, value = _climb(target, position, root)
    root = _rescale(target, position, root)
    return Mode(position, root, value, value + np.linalg.slogdet(root)[1])


def _out_of_tails(target: Target, position: Array) -> Array:
    """Move the steepest coordinate alone, while one is steep.

    A start can lie so deep in one prior's tail that a climb's gain there would hide any loss in the other coordinates.
    """
    for _ in range(4 * target.size):
        value, slope = target(position)
        steepest = np.abs(slope).argmax()
        if abs(slope[steepest]) < _STEEP:
            break
        uphill = np.sign(slope[steepest]) * np.eye(target.size)[steepest]
        heights = [target(position + stride * uphill)[0] for stride in _STRIDES]
        if max(heights) < value + 1:
            break
        position = position + _STRIDES[np.argmax(heights)] * uphill
    return position


def _climb(target: Target, center: Array, root: Array) -> tuple[Array, float]:
    def downhill(z: Array) -> tuple[float, Array]:
        value, slope = target(center + root @ z)
        return min(-value, 1e100), -slope @ root

    options = {"maxiter": 200, "gtol": 1e-2, "ftol": 1e-10}
    found = optimize.minimize(downhill, np.zeros(target.size), jac=True, method="L-BFGS-B", options=options)
    return center + root @ found.x, -float(found.fun)


def _rescale(target: Target, center: Array, root: Array) -> Array:
    """Curvature from gradients half a standard deviation to each side, which also serves kinked densities."""
    information = np.empty_like(root)
    for row, axis in enumerate(root.T):
        for step in (0.5, 0.05, 0.005):
            (low, below), (high, above) = target(center - step * axis), target(center + step * axis)
            if np.isfinite(low + high):
                break
        information[row] = (below - above) @ root / (2 * step)
    curvatures, directions = np.linalg.eigh((information + information.T) / 2)
    root = root @ directions / np.sqrt(np.abs(curvatures).clip(1e-8))
    return symmetric_root(root @ root.T)
