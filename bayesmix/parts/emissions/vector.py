"""Several series, with an elliptical law in each regime."""

from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.emission import Emission
from bayesmix.core.protocols.law import EllipticalLaw
from bayesmix.core.workspace import Workspace
from bayesmix.kernels import vector
from bayesmix.kernels.plan import DENSITY, LIKELIHOOD, WEIGHTS, Plan


@dataclass(frozen=True)
class Vector(Emission):
    laws: tuple[EllipticalLaw, ...]
    vector = True
    law_type = EllipticalLaw

    def join(self, plan: Plan) -> None:
        plan["likelihood"] = plan["smoother"] = LIKELIHOOD.address(vector.likelihood)
        plan["weights"] = WEIGHTS.address(vector.weights)
        for regime, law in enumerate(self.laws):
            plan["density"][regime] = DENSITY.address(type(law).radial)

    def counterpart(self) -> Emission:
        return self

    def tails(self, run: Workspace) -> tuple[Array, Array]:
        blocks = run.blocks
        each, earlier = np.empty((2, *run.z.shape)), np.zeros(run.z.shape)
        diagonals = np.diagonal(self.variance.factors(blocks.scales), axis1=1, axis2=2)
        for regime, law in enumerate(self.laws):
            z, (a, b) = run.z[regime], blocks.shapes[regime]
            each[:, regime, 0] = law.cdf_and_sf(z[0], a, b)
            for given in range(1, len(z)):
                distance = (z[:given] ** 2).sum(axis=0)
                each[:, regime, given] = law.cdf_and_sf(*law.conditional(z[given], distance, a, given), b)
                earlier[regime, given] = law.radial_logpdf(distance, a, given) - np.log(diagonals[regime, :given]).sum()
        return each, earlier
