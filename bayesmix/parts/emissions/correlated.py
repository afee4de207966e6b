"""Several series with a variance recursion each, and a correlation matrix for each regime."""

from dataclasses import dataclass

from bayesmix.core.protocols.emission import Emission
from bayesmix.kernels import correlated
from bayesmix.kernels.plan import CONSTANTS, LIKELIHOOD, Plan
from bayesmix.parts.emissions.vector import Vector
from bayesmix.parts.laws import normal
from bayesmix.parts.variances.covariance import Covariance


@dataclass(frozen=True)
class CorrelatedVector(Vector):
    """Its regimes must share the mean."""

    fewest_series = 2

    def join(self, plan: Plan) -> None:
        plan["likelihood"] = plan["smoother"] = LIKELIHOOD.address(correlated.likelihood)
        self.variance.join(plan)
        self._join_laws(plan)
        for regime, law in enumerate(self.laws):
            plan["constants"][regime] = CONSTANTS.address(law.kernels[1])

    def counterpart(self) -> Emission:
        return Vector(self.mean.counterpart(), Covariance(), (normal.LAW,) * len(self.laws))
