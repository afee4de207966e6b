"""The stationary law of a model whose last p + 1 values are a mixture of each regime's own stationary law."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bayesmix.arrays import Array
from bayesmix.core.workspace import Blocks
from bayesmix.kernels import autocovariances

_POINTS, _SCALES = 1024, 64  # from each regime's law, and the values that a t's random scale takes among them
_CELLS = 2_000_000  # at once


def lag_coefficients(blocks: Blocks) -> Array:
    """(..., regime, lag, series, lagged series), of a mean with no regressors."""
    *leading, d, columns = blocks.mean.shape
    return blocks.mean[..., 1:].reshape(*leading, d, (columns - 1) // d, d).swapaxes(-3, -2)


def regime_means(ar: Array, intercept: Array) -> Array:
    """(..., series)."""
    return np.linalg.solve(np.eye(ar.shape[-1]) - ar.sum(axis=-3), intercept[..., None])[..., 0]


class StationaryMixture(NamedTuple):
    """Of consecutive values, by (lag and series) with the latest first. Each field is by (draw, regime)."""

    weights: Array
    means: Array
    covariances: Array
    nu: Array  # infinite for a normal regime

    @classmethod
    def of(cls, blocks: Blocks) -> Self:
        """Of p + 1 values. See kernels/stationary_law.py for what the shapes hold."""
        ar = lag_coefficients(blocks)
        n, k, p, d, _ = ar.shape
        factors, degrees = blocks.scales.reshape(n * k, d, d), blocks.shapes[..., 0]
        found = autocovariances.covariances(ar.reshape(n * k, p, d, d).copy(), factors @ factors.mT)
        return cls(
            blocks.transition[:, 0],
            np.tile(regime_means(ar, blocks.mean[..., 0]), p + 1),
            found.reshape(n, k, *found.shape[1:]),
            np.where(degrees > 0, degrees - p * d, np.inf),
        )

    def margin(self, entries: Array) -> Self:
        covariances = self.covariances[..., entries[:, None], entries]
        return self._replace(means=self.means[..., entries], covariances=covariances)

    def at(self, draws: slice) -> Self:
        return type(self)(*(field[draws] for field in self))

    def chunks(self, points: int) -> list[Self]:
        """Few enough draws at a time to weigh this many points."""
        size = max(_CELLS // (points * self.weights.shape[1] * (self.means.shape[-1] + 1)), 1)
        return [self.at(slice(start, start + size)) for start in range(0, len(self.weights), size)]

    def log_parts(self, x: Array) -> Array:
        """(draw, regime, point): the log of each regime's weight times its density, at ([draw,] entry, point)."""
        roots, size = np.linalg.cholesky(self.covariances), self.means.shape[-1]
        distances = ((np.linalg.inv(roots) @ (x[..., None, :, :] - self.means[..., None])) ** 2).sum(axis=2)
        logs, heavy = -(size * np.log(2 * np.pi) + distances) / 2, np.isfinite(self.nu)
        nu = self.nu[heavy][:, None]
        constants = special.gammaln((nu + size) / 2) - special.gammaln(nu / 2) - size / 2 * np.log((nu - 2) * np.pi)
        logs[heavy] = constants - (nu + size) / 2 * np.log1p(distances[heavy] / (nu - 2))
        with np.errstate(divide="ignore"):
            heights = np.log(self.weights) - np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2)
        return logs + heights[..., None]

    def moves(self) -> Array:
        """(draw, regime, next regime): the average weights after a date in each regime, if these are the lags' law.

        Given a date's regime, the last values have that regime's law. The average is over fixed Sobol points from it.
        """
        from scipy.stats import qmc

        uniforms = qmc.Sobol(self.means.shape[-1] + 1, seed=0).random(_POINTS).T
        normals, levels = special.ndtri(uniforms[1:]), (uniforms[0] * _SCALES).astype(int)
        return np.concatenate([chunk.moves_from(normals, levels) for chunk in self.chunks(_POINTS)])

    def moves_from(self, normals: Array, levels: Array) -> Array:
        """`moves`, from (entry, point) standard normals and each point's level of a t's scale."""
        heavy, stretches = np.isfinite(self.nu), np.ones((*self.nu.shape, _SCALES))
        half = self.nu[heavy][:, None] / 2
        stretches[heavy] = np.sqrt((half - 1) / special.gammaincinv(half, (np.arange(_SCALES) + 0.5) / _SCALES))
        points = self.means[..., None] + np.linalg.cholesky(self.covariances) @ normals * stretches[..., None, levels]
        flows = np.zeros((*self.weights.shape, self.weights.shape[1]))
        for regime, weight in enumerate(self.weights.T):  # a flow is the mean product of two regimes' weights
            shares = special.softmax(self.log_parts(points[:, regime]), axis=1)
            flows += weight[:, None, None] * (shares @ shares.mT)
        return flows / flows.sum(axis=2, keepdims=True).clip(1e-300)
