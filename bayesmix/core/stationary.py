"""The parameters of regimes that must each be stationary. `ar` is (..., lag, series, lagged series)."""

from dataclasses import fields
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter

_TOO_NEAR = 1 - 1e-4  # a start whose largest root is past this is moved
_MOVED_TO = 0.99


def companion(ar: Array) -> Array:
    """The matrix that takes the last values, the latest first, to their expectation one date later."""
    *leading, p, d, _ = ar.shape
    matrices = np.tile(np.eye(p * d, k=-d), (*leading, 1, 1))
    matrices[..., :d, :] = ar.swapaxes(-3, -2).reshape(*leading, d, p * d)
    return matrices


def largest_root(ar: Array) -> Array:
    """Its modulus, which is below 1 just if the autoregression is stationary."""
    return np.abs(np.linalg.eigvals(companion(ar))).max(axis=-1)


def made_stationary(ar: Array, free: Array | bool = True) -> Array:
    """One regime's coefficients, with the free entries moved if it is not stationary. That may not be enough."""
    if not np.isfinite(ar).all() or (root := largest_root(ar)) < _TOO_NEAR or not np.any(free):
        return ar
    lag = np.arange(1, len(ar) + 1)[:, None, None]
    for damping in (_MOVED_TO / root, 0.5 / root, 0.0):
        moved = np.where(free, ar * damping**lag, ar)
        if largest_root(moved) < _TOO_NEAR:
            return moved
    from scipy import optimize

    def root_with(entries: Array) -> float:
        moved[free] = entries
        return max(float(largest_root(moved)), _MOVED_TO)

    simplex = 0.1 * np.eye(np.sum(free) + 1, np.sum(free), k=-1)
    moved[free] = optimize.minimize(root_with, simplex[0], method="Nelder-Mead", options={"initial_simplex": simplex}).x
    return moved


def recast(parameter: Parameter, kind: type[Parameter]) -> Parameter:
    """The same description, with another kind's behaviour."""
    return kind(**{field.name: getattr(parameter, field.name) for field in fields(parameter)})


class StationaryLags(Parameter):
    """Autoregressive coefficients. Any prior on them is cut to where each regime is stationary."""

    def check(self, values: Values) -> str | None:
        if rule := super().check(values):
            return rule
        roots = largest_root(values[self.name])
        return None if (roots < 1).all() else f"make each regime stationary (its largest root is {roots.max():.4g})"

    def admitted(self, value: Array) -> Array:
        return np.array([made_stationary(ar, free) for ar, free in zip(value, self.varies, strict=True)])


class LevelIntercept(Parameter):
    """An intercept whose default prior is on the stationary mean that it gives the regime."""

    def from_level(self, earlier: Values) -> Any:
        """(regime, series, series): what turns the mean into the intercept. It may be symbolic.

        Where some of a regime's entries are held it is the identity, so the prior is on the others themselves.
        """
        whole = self.varies.all(axis=1).astype(float)[:, None, None]
        return np.eye(self.shape[1]) - whole * earlier["ar"].sum(axis=1)
