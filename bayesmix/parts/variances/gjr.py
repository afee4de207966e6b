"""GJR: GARCH in which a negative error adds `gamma` to `alpha`."""

from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.variance import Variance
from bayesmix.parts.variances.garch import ALPHA, BETA, Garch, Term


@dataclass(frozen=True)
class Gjr(Garch):
    name = "gjr"
    terms = (ALPHA, Term("gamma", 2, 0.5, (2.0, 16.0), cancels="alpha"), BETA)

    def contains(self, other: Variance) -> bool:
        return other in (self, Garch())

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        values = super().at_levels(levels, number, rng)
        return values | {"alpha": values["alpha"] / 2, "gamma": values["alpha"]}

    def linear_in_expectation(self, laws: tuple[Law, ...], differing: Array) -> bool:
        """Only if half of every regime's squared error is expected below 0."""
        return all(law.symmetric for law in laws) and not differing.any()


VARIANCE = Gjr()
