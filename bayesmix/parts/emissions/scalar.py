"""One series, in which each regime's scale depends on that regime's own errors alone."""

from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.emission import Emission
from bayesmix.core.workspace import Workspace
from bayesmix.kernels import scalar
from bayesmix.kernels.plan import CONSTANTS, DENSITY, LIKELIHOOD, POINT, WEIGHTS, Plan
from bayesmix.parts.laws import normal
from bayesmix.parts.variances.constant import Constant


@dataclass(frozen=True)
class Scalar(Emission):
    def join(self, plan: Plan) -> None:
        plan["likelihood"] = plan["smoother"] = LIKELIHOOD.address(scalar.likelihood)
        plan["weights"] = WEIGHTS.address(scalar.weights)
        self.variance.join(plan)
        self._join_laws(plan)

    def _join_laws(self, plan: Plan) -> None:
        for regime, law in enumerate(self.laws):
            density, constants, point = law.kernels
            plan["density"][regime] = DENSITY.address(density)
            plan["constants"][regime] = CONSTANTS.address(constants)
            plan["point"][regime] = POINT.address(point)

    def counterpart(self) -> Emission:
        mean = self.mean.counterpart()
        if (mean, Constant()) == (self.mean, self.variance) and all(law.peaks_at_zero() for law in self.laws):
            return self
        return Scalar(mean, Constant(), (normal.LAW,) * len(self.laws))

    def tails(self, run: Workspace) -> Array:
        shapes = run.blocks.shapes
        by_regime = zip(
            self.laws, run.z.reshape(run.k, -1, 1, run.dates), shapes, *self.law_variable(shapes), strict=True
        )
        each = [law.cdf_and_sf(shift + stretch * z, a, b) for law, z, (a, b), shift, stretch in by_regime]
        return np.concatenate(each, axis=1)

    def redrawn(self, run: Workspace, states: Array, rng: np.random.Generator) -> Array:
        blocks, dates, regimes = run.blocks, np.arange(run.dates), states // (run.n_states // run.k)
        z = self.innovations(blocks.shapes[None], np.zeros(1, int), regimes, 1, rng)[..., 0]
        scales = self.variance.dated_factors(run)[:, 0, 0]
        means = run.y - run.errors[states, 0, dates]
        return means + np.broadcast_to(scales, (run.k, run.dates))[regimes, dates] * z
