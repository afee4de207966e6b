"""Learning an atlas from draws and the gradients at them."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.inference.atlas import Atlas, Lessons, symmetric_root
from bayesmix.kernels.charts import CHART_DEGREES

_ITERATIONS = 12
_NEARLY_NORMAL = 0.7  # the sd of the log posterior about a normal's log density, under which one chart is enough
_DRAWS_FOR_A_CHART = 8  # for each dimension
_INERTIA = 5.0  # how many draws a chart's present shape counts for
_MATCHINGS = 2


def learn(lessons: Lessons, guide: Atlas, most: int, rng: np.random.Generator) -> Atlas:
    """At most so many charts. `guide` says under which relabelling each draw is first taken."""
    (n, size), mirrors = lessons.positions.shape, guide.mirrors
    nearest = guide.shares(lessons.positions)[0].sum(axis=0).argmax(axis=0)
    aligned = (lessons.positions @ mirrors.mT)[nearest, np.arange(n)]
    slopes = (lessons.slopes @ np.linalg.inv(mirrors))[nearest, np.arange(n)]
    one = Atlas.single(aligned.mean(axis=0), guide.roots[guide.weights.argmax()])
    for _ in range(_MATCHINGS):
        one = _matched(one, Lessons(aligned, lessons.log_densities, slopes))
    misfit = lessons.log_densities + (one.whitened(aligned)[0, 0] ** 2).sum(axis=1) / 2
    count = min(most, n // (_DRAWS_FOR_A_CHART * size))
    if count < 2 or misfit.std() < _NEARLY_NORMAL:
        return one._replace(mirrors=mirrors)
    shares = np.zeros((count, len(mirrors), n))
    shares[_clusters(aligned / (aligned.std(axis=0) + 1e-6), count, rng), nearest, np.arange(n)] = 1.0
    atlas = _mixture(lessons.positions, mirrors, shares, aligned.var(axis=0) + 1e-12)
    for _ in range(_MATCHINGS):
        atlas = _matched(atlas, lessons)
    return atlas


def _clusters(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Each point's nearest of some seeds, drawn far from one another as in k-means++."""
    distances = [((points - points[rng.integers(len(points))]) ** 2).sum(axis=1)]
    for _ in range(count - 1):
        far = np.min(distances, axis=0) + 1e-12
        distances.append(((points - points[rng.choice(len(points), p=far / far.sum())]) ** 2).sum(axis=1))
    return np.argmin(distances, axis=0)


def _t_weights(squares: Array, size: int) -> Array:
    return (CHART_DEGREES + size) / (CHART_DEGREES + squares)


def _mixture(positions: Array, mirrors: Array, shares: Array, variances: Array) -> Atlas:
    """EM from these shares, for a t mixture in which each draw may appear under any relabelling."""
    n, size = positions.shape
    weights, images = shares, (positions @ mirrors.mT).reshape(-1, size)
    for _ in range(_ITERATIONS):
        counts = shares.sum(axis=(1, 2))
        kept = counts >= min(max(1.5 * size, 0.01 * n), counts.max())
        centers, roots = [], []
        for count, own in zip(counts[kept], weights[kept].reshape(kept.sum(), -1), strict=True):
            centers.append(own @ images / own.sum())
            gaps = images - centers[-1]
            scatter = (gaps.T * own) @ gaps / own.sum()
            trust = count / (count + size)  # few draws say little about correlations
            roots.append(symmetric_root(trust * scatter + np.diag((1 - trust) * np.diag(scatter) + 1e-6 * variances)))
        atlas = Atlas(counts[kept] / counts[kept].sum(), np.array(centers), np.array(roots), mirrors)
        shares, distances = atlas.shares(positions)
        weights = shares * _t_weights(distances, size)
    return atlas


def _matched(atlas: Atlas, lessons: Lessons) -> Atlas:
    """Each chart reshaped so that its draws and their gradients have the same covariance in z.

    That minimises the Fisher divergence, as nutpie does for its mass matrix. For a normal posterior it is exact as soon
    as there are more draws than dimensions, where their covariance alone would need many times as many.
    """
    size, mirrors = lessons.positions.shape[1], atlas.mirrors
    (shares, distances), z = atlas.shares(lessons.positions), atlas.whitened(lessons.positions)
    weights = _t_weights(distances, size)
    pulls = -weights[..., None] * z  # the gradient in z of each chart's own log density
    of_atlas = ((shares[..., None] * pulls) @ np.linalg.inv(atlas.roots)[:, None] @ mirrors).sum(axis=(0, 1))
    slopes = pulls + (lessons.slopes - of_atlas) @ np.linalg.inv(mirrors) @ atlas.roots[:, None]
    centers, roots = [], []
    for chart, (center, root) in enumerate(zip(atlas.centers, atlas.roots, strict=True)):
        own = shares[chart].ravel()
        middle, spread = _moments(z[chart].reshape(-1, size), own)
        pull, steepness = _moments(slopes[chart].reshape(-1, size), own)
        half, inverse = _power(steepness, 0.5), _power(steepness, -0.5)
        covariance = inverse @ _power(half @ spread @ half, 0.5) @ inverse
        centers.append(center + root @ (middle + covariance @ pull))
        roots.append(symmetric_root(root @ covariance @ root.T))
    return atlas._replace(centers=np.array(centers), roots=np.array(roots))


def _moments(points: Array, shares: Array) -> tuple[Array, Array]:
    """The mean and covariance, drawn toward the standard normal's, in which far points count for less."""
    size = points.shape[1]
    weights = shares * _t_weights((points**2).sum(axis=1), size)
    total = weights.sum() + _INERTIA
    mean = weights @ points / total
    return mean, (((points - mean).T * weights) @ (points - mean) + _INERTIA * np.eye(size)) / total


def _power(matrix: Array, exponent: float) -> Array:
    values, directions = np.linalg.eigh(matrix)
    return (directions * values.clip(1e-14) ** exponent) @ directions.T
