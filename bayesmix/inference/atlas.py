"""The coordinates in which NUTS moves.

A chart is a normal approximation to part of the posterior: position = center + root @ z. One chart
is a dense mass matrix. Several let one chain cover separate modes, or both ends of a funnel: the
charts share out each position in proportion to their t densities, and NUTS samples

    p(z) = sum over charts of  posterior(position) * share(position) * det(root),

which sums the chart out just as the likelihood sums out the regime. Drawing a chart for each z
then gives an exact posterior draw, however good or bad the charts are. This is the Warp-U
transformation of Wang, Jones and Meng (2022). Shares are also taken by the charts' mirror images
under relabelling, which are never sampled, so a chain keeps to one labelling.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax

from bayesmix.arrays import Array
from bayesmix.kernels.callbacks import CHART_DEGREES

_WIDEST = 3.0  # a standard deviation, in unconstrained units
_ITERATIONS = 30
_TOUCHING = 0.002  # the overlap past which two charts cover one mode


class Atlas(NamedTuple):
    weights: Array  # (chart,)
    centers: Array  # (chart, position)
    roots: Array  # (chart, position, z)
    mirrors: Array  # (relabelling, position, position): linear maps that form a group, the identity first

    @classmethod
    def single(cls, center: Array, root: Array) -> "Atlas":
        return cls(np.ones(1), center[None], root[None], np.eye(len(center))[None])

    def arrays(self) -> list[Array]:
        """What kernels/callbacks.py reads."""
        centers, whiteners = self.centers @ self.mirrors.mT, np.linalg.inv(self.mirrors[:, None] @ self.roots)
        volumes = np.linalg.slogdet(self.roots)[1]
        heights = np.tile(np.log(self.weights) - volumes, len(self.mirrors))
        return [np.ascontiguousarray(a) for a in (centers, self.roots, whiteners.mT @ whiteners, heights, volumes)]

    def shares(self, positions: Array) -> tuple[Array, Array]:
        """Each (chart, relabelling, draw)'s share of its draw, and its squared distance."""
        gaps = positions @ self.mirrors.mT - self.centers[:, None, None]
        distances = ((gaps @ np.linalg.inv(self.roots).mT[:, None]) ** 2).sum(axis=-1)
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
    """Its axes stay closest to the parameters' own, which suits the sampler's diagonal adaptation."""
    sds = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(sds, sds))
    return sds.clip(max=_WIDEST)[:, None] * (directions * np.sqrt(variances.clip(1e-14))) @ directions.T


def learn(positions: Array, guide: Atlas, mirrors: Array, charts: int, rng: np.random.Generator) -> Atlas:
    """Charts for earlier draws, by EM for a t mixture in which each draw may appear under any relabelling."""
    n, size = positions.shape
    images = positions @ mirrors.mT
    nearest = guide._replace(mirrors=mirrors).shares(positions)[0].sum(axis=0).argmax(axis=0)
    aligned = images[nearest, np.arange(n)]
    pooled = aligned.var(axis=0) + 1e-12
    shares = np.zeros((charts, len(mirrors), n))
    shares[_clusters(aligned / np.sqrt(pooled), charts, rng), nearest, np.arange(n)] = 1.0
    weights, images = shares, images.reshape(-1, size)
    for _ in range(_ITERATIONS):
        counts = shares.sum(axis=(1, 2))
        kept = counts >= min(max(3 * size, 0.01 * n), counts.max())
        centers, roots = [], []
        for count, own in zip(counts[kept], weights[kept].reshape(kept.sum(), -1), strict=True):
            centers.append(own @ images / own.sum())
            gaps = images - centers[-1]
            scatter = (gaps.T * own) @ gaps / own.sum()
            trust = count / (count + size)  # few draws say little about correlations
            roots.append(symmetric_root(trust * scatter + np.diag((1 - trust) * np.diag(scatter) + 1e-6 * pooled)))
        atlas = Atlas(counts[kept] / counts[kept].sum(), np.array(centers), np.array(roots), mirrors)
        shares, distances = atlas.shares(positions)
        weights = shares * (CHART_DEGREES + size) / (CHART_DEGREES + distances)
    return atlas


def _clusters(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Each point's nearest of some seeds, drawn far from one another as in k-means++."""
    distances = [((points - points[rng.integers(len(points))]) ** 2).sum(axis=1)]
    for _ in range(count - 1):
        far = np.min(distances, axis=0) + 1e-12
        distances.append(((points - points[rng.choice(len(points), p=far / far.sum())]) ** 2).sum(axis=1))
    return np.argmin(distances, axis=0)
