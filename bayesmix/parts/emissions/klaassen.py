"""Klaassen's (2002) GARCH: each regime's lagged variance is the average over the regime that came before."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.workspace import Blocks, Horizon
from bayesmix.kernels import klaassen, lanes, simulation
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import LIKELIHOOD, Plan
from bayesmix.parts.emissions.scalar import Scalar
from bayesmix.parts.variances.garch import Garch, differing_columns


@dataclass(frozen=True)
class Klaassen(Scalar):
    variance: Garch

    def __post_init__(self) -> None:
        if not isinstance(self.variance, Garch):
            raise ValueError(
                f"Klaassen's recursion has no {self.variance.name.upper()} form. "
                'Use recursion="haas", or variance="gjr".'
            )
        if max(self.variance.order) > 1:
            raise ValueError(
                f"Klaassen's recursion averages over the last regime only, so it has no order={self.variance.order}. "
                'Use recursion="haas".'
            )

    def join(self, plan: Plan) -> None:
        points = [law.kernels[2] for law in self.laws]
        plain = not (plan["drivers"] or plan["gaps"] or plan["variance_regressors"])
        recursion = lanes.recursion_for(*points) if len(points) == 2 and plain else klaassen.recursion
        plan["standardised"] = True
        plan["likelihood"] = LIKELIHOOD.address(klaassen.likelihood)
        plan["smoother"] = LIKELIHOOD.address(klaassen.smoother)
        plan["variance"] = klaassen.RECURSION.address(recursion)
        self._join_laws(plan)

    @property
    def paths(self) -> Kernel:
        return simulation.klaassen_paths

    def expected_variances(self, blocks: Blocks, horizon: Horizon) -> Iterator[Array] | None:
        """Under a scenario there is no recursion: the variances follow the filter, which does not know of it."""
        differing = differing_columns(blocks)
        if horizon.given or differing.any() or not self.variance.linear_in_expectation(self.laws, differing):
            return None
        return self._expected(blocks, horizon)

    def _expected(self, blocks: Blocks, horizon: Horizon) -> Iterator[Array]:
        omega, persistence = blocks.scales[..., 0], self.variance.persistence(blocks.scales)
        own = next(horizon.shares) * horizon.first[..., 0]
        yield own
        for shares, moves, regressors in zip(horizon.shares, horizon.moves, horizon.regressors[1:], strict=True):
            level = omega + blocks.scales[..., 4:] @ regressors
            own = shares * level + persistence * np.einsum("nj,nji->ni", own, moves)
            yield own
