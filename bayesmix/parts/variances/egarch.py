"""EGARCH(1, 1): a recursion of the log variance. Its entries of theta are (omega, alpha, gamma, beta)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.workspace import Sizes, Workspace
from bayesmix.data.prepared import Units, least_squares_errors
from bayesmix.kernels import variances
from bayesmix.kernels.space import LINEAR
from bayesmix.parts.variances.recursion import ALMOST_ONE, Recursion, memories

_MOST_MAGNIFIED = 100  # an error in the first log variance, by the last date
_MONTH = 20  # dates over which a local variance is measured


def _omega_units(values: Values, units: Units) -> tuple[Any, Any]:
    return 2 * (1 - values["beta"]) * np.log(units.scale[0]), 1.0


@dataclass(frozen=True)
class Egarch(Recursion):
    name = "egarch"
    kernels = (variances.egarch, variances.egarch_back, variances.egarch_step)

    def width(self, series: int) -> int:
        return 4

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        if sizes.k > 1 and "omega" in shared and "beta" not in shared:
            raise ValueError("In EGARCH, share omega only together with beta: otherwise the fit depends on the units.")
        slots = at + 4 * np.arange(sizes.k)
        memory = Prior("Beta", {"alpha": 10.0, "beta": 1.0}, "Beta(10, 1) over (-1, 1)")
        level = Prior("Normal", {"mu": 0.0, "sigma": 0.3}, "Normal((1 - beta) log s^2, 0.3)")
        return [
            Parameter("alpha", slots + 1, (), Prior("Gamma", {"alpha": 2.0, "beta": 10.0}, "Gamma(2, rate 10)")),
            Parameter("gamma", slots + 2, (), Prior("Normal", {"mu": 0.0, "sigma": 0.2})),
            Parameter("beta", slots + 3, (), memory, 0.9, (-1, 1), kind=LINEAR, searched=(-ALMOST_ONE, ALMOST_ONE)),
            Parameter("omega", slots, (), level, affine=_omega_units, rank=-1),
        ]

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        persistence, alpha = memories(len(levels), number, rng)
        return {"omega": (1 - persistence) * np.log(levels), "alpha": np.minimum(2 * alpha, 0.5), "beta": persistence}

    def persistence(self, scales: Array) -> Array:
        return scales[..., 3]

    def long_run(self, scales: Array) -> Array:
        """The level of the mean log variance."""
        mean_log = scales[..., 0] / (1 - scales[..., 3]).clip(1e-300)
        return np.exp(mean_log.clip(-700, 700))

    def first(self, scales: Array, backcast: Array) -> Array:
        return np.exp(scales[..., :1] + scales[..., 3:4] * np.log(backcast))

    def reach(self, y: Array, x: Array) -> Reach:
        """A low variance makes an ordinary error huge news, and the variance is exponential in the news.

        So a few paths can reach any size, above all where one regime's errors drive another's recursion.
        """
        squares = least_squares_errors(y, x)[0] ** 2
        if len(squares) < 2 * _MONTH:  # too few dates to say what is usual
            return Reach(1e-4, 1e4, 8.0)
        local = np.convolve(squares, np.full(_MONTH, 1 / _MONTH), "valid")
        return Reach(local.min() / 10, max(10 * local.max(), squares.max()), 8.0)

    def unstable(self, run: Workspace) -> bool:
        """An error is multiplied at each date by the derivative of the log variance in the one before."""
        if (
            run.k > 1
            and run.variances.max() > self.reach(*(own[:, run.scored[0] > 0] for own in run.regression())).greatest
        ):
            return True  # the likelihood does not see a variance that runs away while its regime is not in force
        _, alpha, gamma, beta = run.blocks.scales.T[:, :, None]
        z = run.z[:, 0]
        slopes = np.abs(beta - (alpha * np.abs(z) + gamma * z) / 2)
        return bool((np.log(slopes.clip(1e-300)).sum(axis=1) > np.log(_MOST_MAGNIFIED)).any())

    def steadied(self, values: Values) -> Iterator[tuple[Values, Values]]:
        """With negative alphas held at 0. Below that a large shock lowers the variance."""
        held = values["alpha"] <= 0
        for asymmetry in (1.0, 0.0):
            changes = {"alpha": np.where(held, 0.0, values["alpha"]), "gamma": asymmetry * values["gamma"]}
            yield values | changes, {"alpha": held}

    def pinned(self, values: Values) -> Values:
        return {"alpha": values["alpha"] == 0}  # where `steadied` held it


VARIANCE = Egarch()
