"""GARCH. Its entries of theta are GJR's, with gamma = 0."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.variance import Variance
from bayesmix.core.workspace import Blocks, Horizon
from bayesmix.kernels import variances
from bayesmix.kernels.lagged import gjr
from bayesmix.parts.variances.additive import Additive


@dataclass(frozen=True)
class Garch(Additive):
    name = "garch"
    kernels = (variances.gjr, variances.gjr_back, variances.gjr_step)
    lagged_kernels = (gjr.path, gjr.back, gjr.step)
    rule = "be at least 0 (for gamma: at least -alpha) and keep alpha + gamma / 2 + beta below 1"

    def starts_from(self, other: Variance) -> bool:
        return isinstance(other, Garch)

    def level_of(self, scales: Array, h: Array) -> Array:
        return h

    def variance_of(self, scales: Array, level: Array) -> Array:
        return level

    def news(self, scales: Array, e: Array, h: Array) -> Array:
        own = self.entries(scales)
        return (own.alpha + own.gamma * (e < 0)) * e**2

    def expected_news(self, scales: Array) -> Array:
        own = self.entries(scales)
        return own.alpha + own.gamma / 2

    def linear_in_expectation(self, laws: tuple[Law, ...], differing: Array) -> bool:
        """Whether E[h] follows from the persistence, when the regimes differ in these columns of the design."""
        return not differing[1:].any()  # other intercepts only add a constant to a regime's squared error

    def shares_below(self, blocks: Blocks, laws: tuple[Law, ...]) -> Array | None:
        """(draw, regime in force): the share of each expected squared error that gamma multiplies, if it is known."""
        return None if differing_columns(blocks)[1:].any() else np.zeros(blocks.shapes.shape[:-1])

    def expected(self, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Iterator[Array] | None:
        below = self.shares_below(blocks, laws)
        return None if below is None else self._expected(blocks, below, horizon)

    def _expected(self, blocks: Blocks, below: Array, horizon: Horizon) -> Iterator[Array]:
        """Every regime's variance moves, whichever is in force: joint[draw, i, j] is E[what j carries ; regime i]."""
        omega, alpha, gamma, beta, coef = self.entries(blocks.scales[:, None])
        response, levels = alpha + gamma * below[:, :, None, None], blocks.mean[:, :, 0, 0]
        gaps = (levels[:, :, None, None] - levels[:, None, :, None]) ** 2
        joint = horizon.first[:, None]
        for step, (shares, regressors) in enumerate(zip(horizon.shares, horizon.regressors, strict=True)):
            chances = shares[:, :, None, None]
            if step:
                joint = (next(horizon.moves).mT @ joint.reshape(*shares.shape, -1)).reshape(joint.shape)
                joint[..., :1] += chances * (omega + (coef @ regressors)[..., None])
            else:
                joint = chances * joint
            own = np.diagonal(joint[..., 0], axis1=1, axis2=2)
            yield own
            squared_errors = own[:, :, None, None] + chances * gaps
            joint = self.by_lag(joint[..., 1:], response * squared_errors, beta * joint[..., :1])


def differing_columns(blocks: Blocks) -> Array:
    """For each column of the design, whether the regimes' coefficients differ in any draw."""
    return np.ptp(blocks.mean, axis=1).any(axis=(0, 1))


VARIANCE = Garch()
