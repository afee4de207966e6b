"""Normal approximations at the posterior's modes. They whiten the sampler's space and rank the modes."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayesmix.arrays import Array
from bayesmix.inference.nuts import Frame
from bayesmix.inference.target import Target

_WIDEST = 3.0  # a standard deviation, in unconstrained units


class Mode(NamedTuple):
    frame: Frame
    log_density: float
    log_mass: float


def find_mode(target: Target, position: Array, dates: int) -> Mode:
    """Climb from a position, refining the approximation on the way."""
    frame, value = Frame(position, np.eye(target.size) / np.sqrt(dates)), -np.inf
    for _ in range(2):
        frame, value = _climb(target, _rescale(target, frame))
    frame = _rescale(target, frame)
    return Mode(frame, value, value + np.linalg.slogdet(frame.root)[1])


def _climb(target: Target, frame: Frame) -> tuple[Frame, float]:
    def downhill(z: Array) -> tuple[float, Array]:
        value, slope = target(frame.center + frame.root @ z)
        return min(-value, 1e100), -slope @ frame.root

    options = {"maxiter": 200, "gtol": 1e-2, "ftol": 1e-10}
    found = optimize.minimize(downhill, np.zeros(target.size), jac=True, method="L-BFGS-B", options=options)
    return Frame(frame.center + frame.root @ found.x, frame.root), -float(found.fun)


def _rescale(target: Target, frame: Frame) -> Frame:
    """Curvature from gradients half a standard deviation to each side, which also serves kinked densities."""
    rows = []
    for axis in frame.root.T:
        for step in (0.5, 0.05, 0.005):
            (low, below), (high, above) = target(frame.center - step * axis), target(frame.center + step * axis)
            if np.isfinite(low + high):
                break
        rows.append((below - above) @ frame.root / (2 * step))
    curvatures, directions = np.linalg.eigh((np.array(rows) + np.array(rows).T) / 2)
    root = frame.root @ directions / np.sqrt(np.abs(curvatures).clip(1e-8))
    return Frame(frame.center, _symmetric_root(root @ root.T))


def _symmetric_root(covariance: Array) -> Array:
    """Its axes stay closest to the parameters' own, which suits the sampler's diagonal adaptation."""
    sds = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(sds, sds))
    return sds.clip(max=_WIDEST)[:, None] * (directions * np.sqrt(variances.clip(1e-14))) @ directions.T


def from_draws(positions: Array, frame: Frame) -> Frame:
    """The approximation that a chain's own draws suggest, held towards the old one where they are few."""
    weight = len(positions) / (len(positions) + 5 * positions.shape[1])
    covariance = weight * np.atleast_2d(np.cov(positions.T)) + (1 - weight) * frame.root @ frame.root.T
    return Frame(positions[-1], _symmetric_root(covariance))
