"""Several series, with an elliptical law in each regime."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.protocols.emission import Emission
from bayesmix.core.protocols.law import EllipticalLaw
from bayesmix.core.workspace import Workspace
from bayesmix.kernels import margins, vector
from bayesmix.kernels.plan import DENSITY, LIKELIHOOD, WEIGHTS, Plan


@dataclass(frozen=True)
class Vector(Emission):
    laws: tuple[EllipticalLaw, ...]
    vector = True
    law_type = EllipticalLaw

    def join(self, plan: Plan) -> None:
        plan["likelihood"] = plan["smoother"] = LIKELIHOOD.address(vector.likelihood)
        plan["weights"] = WEIGHTS.address(vector.weights)
        self._join_laws(plan)

    def _join_laws(self, plan: Plan) -> None:
        """All that `tabulate` and `tabulate_back` call."""
        if plan["gaps"]:
            plan["margins"] = margins.MARGINS.address(margins.margins)
            plan["margins_back"] = margins.MARGINS_BACK.address(margins.margins_back)
        for regime, law in enumerate(self.laws):
            plan["density"][regime] = DENSITY.address(type(law).radial)

    def counterpart(self) -> Emission:
        return self

    def _diagonals(self, run: Workspace) -> Array:
        return np.diagonal(self.variance.factors(run.blocks.scales), axis1=1, axis2=2)

    def _conditionals(self, run: Workspace) -> Iterator[tuple[int, int, EllipticalLaw, Array, Array]]:
        """Each regime and series, with the law, the squared length of the whitened series before, and the shape."""
        for regime, (law, z, (a, _)) in enumerate(zip(self.laws, run.z, run.blocks.shapes, strict=True)):
            for given in range(len(z)):
                yield regime, given, law, (z[:given] ** 2).sum(axis=0), a

    def earlier_densities(self, run: Workspace) -> Array:
        found, diagonals = np.empty(run.z.shape), self._diagonals(run)
        for regime, given, law, distance, a in self._conditionals(run):
            found[regime, given] = law.radial_logpdf(distance, a, given) - np.log(diagonals[regime, :given]).sum()
        return found

    def tails(self, run: Workspace) -> Array:
        found = np.empty((2, *run.z.shape))
        for regime, given, law, distance, a in self._conditionals(run):
            z, shape = law.conditional(run.z[regime, given], distance, a, given)
            found[:, regime, given] = law.cdf_and_sf(z, shape, np.zeros(()))
        return found

    def redrawn(self, run: Workspace, states: Array, rng: np.random.Generator) -> Array:
        values, diagonals = run.y.copy(), self._diagonals(run)
        for regime, given, law, distance, a in self._conditionals(run):
            dates = states[given] == regime
            stretch, shape = law.conditional(np.ones(dates.sum()), distance[dates], a, given)
            z = law.sample(rng, np.full(dates.sum(), shape), np.zeros(dates.sum()), 1)[:, 0] / stretch
            values[given, dates] += diagonals[regime, given] * (z - run.z[regime, given, dates])
        return values
