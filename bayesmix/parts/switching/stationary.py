"""GMAR's weights: each regime's `weight` times its stationary density at the lags.

It has no place in the catalogue, since only parts/emissions/stationary.py gives those densities.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.check import Check
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.switching import Regression, Switching
from bayesmix.core.stationary import largest_root
from bayesmix.core.stationary_mixture import StationaryMixture, lag_coefficients
from bayesmix.core.workspace import Blocks, LookAhead, Sizes, Workspace
from bayesmix.kernels import gmar
from bayesmix.kernels.plan import MOVES, SWITCHING, Plan
from bayesmix.parts.switching.divisions import Divider, blurred
from bayesmix.parts.switching.independent import Independent
from bayesmix.parts.switching.single import Single

_FORGOTTEN = 0.1  # a root that takes less than this share off a shock over the whole series is as good as 1


@dataclass(frozen=True)
class StationaryWeights(Independent):
    """The transition matrix in theta has the weights in every row: they are the regimes' long-run shares."""

    name = "stationary weights"

    def resized(self, k: int) -> Switching:
        return StationaryWeights(k)

    def driven_by(self, drivers: tuple[str | int, ...]) -> Switching:
        raise ValueError("GMAR and GMVAR take no drivers: their weights already follow the lags. Use MAR or MVAR.")

    @property
    def blocks(self) -> int:
        return MOVES + self.k + 1

    def parameters(self, sizes: Sizes) -> list[Parameter]:
        return super().parameters(sizes) if self.k > 1 else []

    def join(self, plan: Plan) -> None:
        plan["switching"] = SWITCHING.address(gmar.mixture)

    # Probabilities and paths

    def dated(self, run: Workspace) -> Array:
        return run.moves

    def onward(self, blocks: Blocks, drivers: Array) -> Iterator[Array] | None:
        return None if self.k > 1 else super().onward(blocks, drivers)

    def uniforms(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.random(shape)

    def long_run(self, transitions: Array) -> Array:
        return transitions[..., 0, :]

    def following(self, transitions: Array, ahead: LookAhead) -> Array:
        return ahead().states

    # The search

    def counterpart(self) -> Switching:
        return Independent(self.k) if self.k > 1 else Single()

    def starts(self, usual: int) -> int:
        """More, since it has three kinds of division."""
        return 2 * usual if self.k > 1 else usual

    def divisions(self, given: Regression, rng: np.random.Generator) -> Iterator[Array]:
        """The regimes last on a persistent series, and not on others."""
        slow, quick = (Divider(self.k, given, rng, lasting=lasting) for lasting in (True, False))
        for pair in zip(slow, quick, strict=True):
            yield from pair
            yield self._with_a_cluster(given, rng, pair[0])

    def _with_a_cluster(self, given: Regression, rng: np.random.Generator, shares: Array) -> Array:
        """One regime gets just the dates nearest to a random one, in their values and lags."""
        points = np.vstack([given.y, given.x[1:]])
        distances = ((points - points[:, rng.integers(given.dates), None]) ** 2).sum(axis=0)
        size = np.exp(rng.uniform(*np.log(sorted([2 * len(points) + 4, given.dates / 3]))))
        labels = shares[1:].argmax(axis=0) + 1 if self.k > 1 else np.zeros(given.dates, int)
        labels[np.argsort(distances)[: int(size)]] = 0
        return blurred(rng.permutation(self.k)[labels], self.k, 1 / given.dates)

    # Results

    def stationary_law(self, blocks: Blocks) -> StationaryMixture:
        return StationaryMixture.of(blocks)

    def staying(self, blocks: Blocks, usual: Array) -> Array:
        lagged = np.arange(blocks.mean.shape[-1] - 1)
        return super().staying(blocks, self.stationary_law(blocks).margin(lagged).moves() if self.k > 1 else usual)

    def distant(self, usual: Array) -> Array:
        """Far from the mean, the regime with the widest law takes over and lasts."""
        return np.broadcast_to(np.eye(self.k), usual.shape)

    def checks(self, run: Workspace) -> list[Check]:
        ar = lag_coefficients(run.blocks)
        if not ar.size or (1 - largest_root(ar).max()) * run.dates > _FORGOTTEN:
            return []
        which = "A regime" if self.k > 1 else "The model"
        finding = f"{which} is at the edge of stationarity, so its stationary law and the standard errors mean little."
        advice = "Use the posterior or fewer regimes or, if the series has a trend, difference=1."
        return [Check("unit root", "problem", finding, advice)]
