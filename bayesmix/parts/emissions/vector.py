"""Several series, with an elliptical law in each regime."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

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
        """(regime, series, date): what multiplies the law's own variable, given the scored series before; or 1."""
        factors, seen = np.moveaxis(self.variance.dated_factors(run), -1, 1), run.scored.T
        found = np.broadcast_to(np.diagonal(factors, axis1=2, axis2=3), (run.k, *seen.shape)).copy()
        if (partly := ~seen.all(axis=1)).any():
            rows = np.broadcast_to(factors, (run.k, run.dates, *factors.shape[2:]))[:, partly] * seen[partly, :, None]
            margins = rows @ rows.mT + np.eye(len(run.y)) * (1 - seen[partly, :, None])
            found[:, partly] = np.diagonal(np.linalg.cholesky(margins), axis1=2, axis2=3)
        stretch = self.law_variable(run.blocks.shapes)[1][:, None, None]
        return np.where(run.scored, found.mT / stretch, 1.0)

    def _conditionals(self, run: Workspace) -> Iterator[tuple[int, int, EllipticalLaw, Array, Any, Array]]:
        """Each regime and series, with the law and its shape, and the number and whitened square of those before."""
        counts = run.scored.cumsum(axis=0) - run.scored
        for regime, (law, z, (a, _)) in enumerate(zip(self.laws, run.z, run.blocks.shapes, strict=True)):
            for series in range(len(z)):
                yield regime, series, law, a, counts[series], (z[:series] ** 2).sum(axis=0)

    def earlier_densities(self, run: Workspace) -> Array:
        found, logs = np.empty(run.z.shape), np.log(self._diagonals(run))
        for regime, series, law, a, given, distance in self._conditionals(run):
            found[regime, series] = law.radial_logpdf(distance, a, given) - logs[regime, :series].sum(axis=0)
        return found

    def tails(self, run: Workspace) -> Array:
        found = np.empty((2, *run.z.shape))
        for regime, series, law, a, given, distance in self._conditionals(run):
            z, shape = law.conditional(run.z[regime, series], distance, a, given)
            found[:, regime, series] = law.cdf_and_sf(z, shape, np.zeros(()))
        return found

    def redrawn(self, run: Workspace, states: Array, rng: np.random.Generator) -> Array:
        values, diagonals = run.y.copy(), self._diagonals(run)
        for regime, series, law, a, given, distance in self._conditionals(run):
            dates = states[series] == regime
            stretch, shape = law.conditional(np.ones(dates.sum()), distance[dates], a, given[dates])
            z = law.sample(rng, np.full(dates.sum(), shape), np.zeros(dates.sum()), 1)[:, 0] / stretch
            values[series, dates] += diagonals[regime, series, dates] * (z - run.z[regime, series, dates])
        return values
