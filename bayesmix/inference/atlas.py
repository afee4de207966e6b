"""The coordinates in which NUTS moves.

A chart is an approximation to part of the posterior: position = center + root @ z. One chart is a dense mass matrix.
Several let one chain cover separate modes, or both ends of a funnel. The charts share out each position in proportion
to their t densities, and the chain samples the position and its chart together, from

    posterior(position) * share(position),

whose sum over charts is the posterior, however good or bad they are. NUTS moves within a chart, and Metropolis steps
between them, much as in the Warp-U sampler of Ding, He, Jones and Meng (2024). Shares are also taken by the charts'
mirror images under relabelling, which are never sampled, so a chain keeps to one labelling.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax

from bayesmix.arrays import Array
from bayesmix.kernels.charts import CHART_DEGREES

_WIDEST = 3.0  # a standard deviation, in unconstrained units
_TOUCHING = 0.002  # the overlap past which two charts cover one mode


class Lessons(NamedTuple):
    """Draws from which to learn charts."""

    positions: Array
    log_densities: Array
    slopes: Array


class Atlas(NamedTuple):
    weights: Array  # (chart,)
    centers: Array  # (chart, position)
    roots: Array  # (chart, position, z)
    mirrors: Array  # (relabelling, position, position): linear maps that form a group, the identity first

    @classmethod
    def single(cls, center: Array, root: Array) -> "Atlas":
        return cls(np.ones(1), center[None], root[None], np.eye(len(center))[None])

    def arrays(self) -> list[Array]:
        """What kernels/charts.py reads. After the charts come all their images under each further mirror."""
        centers, whiteners = self.centers @ self.mirrors.mT, np.linalg.inv(self.mirrors[:, None] @ self.roots)
        heights = np.tile(np.log(self.weights) - np.linalg.slogdet(self.roots)[1], len(self.mirrors))
        arrays = self.weights, self.roots, centers, whiteners.mT @ whiteners, whiteners, heights
        return [np.ascontiguousarray(one) for one in arrays]

    def whitened(self, positions: Array) -> Array:
        """(chart, relabelling, draw, z)"""
        return (positions @ self.mirrors.mT - self.centers[:, None, None]) @ np.linalg.inv(self.roots).mT[:, None]

    def joined(self, other: "Atlas", weights: Array) -> "Atlas":
        """With another's charts too, which get these weights."""
        centers, roots = np.concatenate([self.centers, other.centers]), np.concatenate([self.roots, other.roots])
        return Atlas(np.r_[self.weights * (1 - weights.sum()), weights], centers, roots, self.mirrors)

    def shares(self, positions: Array) -> tuple[Array, Array]:
        """Each (chart, relabelling, draw)'s share of its draw, and its squared distance."""
        z = self.whitened(positions)
        distances = np.einsum("...i,...i->...", z, z)
        heights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        logs = heights[:, None, None] - (CHART_DEGREES + positions.shape[1]) / 2 * np.log(CHART_DEGREES + distances)
        return softmax(logs, axis=(0, 1)), distances

    def modes(self, positions: Array) -> Array:
        """Number each draw's mode, the heaviest first. Charts that overlap belong to one mode."""
        shares = self.shares(positions)[0].sum(axis=1)
        mass = shares.sum(axis=1)
        touching = shares @ shares.T > _TOUCHING * np.minimum.outer(mass, mass)
        labels = connected_components(touching, directed=False)[1][shares.argmax(axis=0)]
        return np.argsort(np.argsort(-np.bincount(labels)))[labels]


def symmetric_root(covariance: Array) -> Array:
    """Its axes stay closest to the parameters' own, so a z means much the same in each chart."""
    sds = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(sds, sds))
    return sds.clip(max=_WIDEST)[:, None] * (directions * np.sqrt(variances.clip(1e-14))) @ directions.T
