"""GJR: GARCH in which a negative error adds `gamma` to `alpha`."""

from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.protocols.law import Law
from bayesmix.core.workspace import Blocks
from bayesmix.parts.variances.additive import ALPHA, BETA, Term
from bayesmix.parts.variances.garch import Garch, differing_columns


@dataclass(frozen=True)
class Gjr(Garch):
    name = "gjr"
    nests = ("garch",)
    terms = (ALPHA, Term("gamma", 0.5, (2.0, 16.0), cancels="alpha"), BETA)

    def totals(self, news: Array, memory: Array) -> Values:
        return {"alpha": news / 2, "gamma": news, "beta": memory}

    def linear_in_expectation(self, laws: tuple[Law, ...], differing: Array) -> bool:
        """Only if half of every regime's squared error is expected below 0."""
        return all(law.symmetric for law in laws) and not differing.any()

    def shares_below(self, blocks: Blocks, laws: tuple[Law, ...]) -> Array | None:
        each = [law.variance_below(*blocks.shapes[:, regime].T) for regime, law in enumerate(laws)]
        known = [share for share in each if share is not None]
        return None if differing_columns(blocks).any() or len(known) < len(laws) else np.column_stack(known)


VARIANCE = Gjr()
