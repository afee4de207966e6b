"""EGARCH: a recursion of the log variance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.core.protocols.variance import Reach
from bayesmix.core.share import Share
from bayesmix.core.workspace import Sizes, Workspace
from bayesmix.data.prepared import Units, least_squares_errors
from bayesmix.kernels import variances
from bayesmix.kernels.lagged import egarch
from bayesmix.kernels.space import LINEAR
from bayesmix.parts.variances.lagged import Lagged
from bayesmix.parts.variances.recursion import ALMOST_ONE, memories

_MOST_MAGNIFIED = 100  # an error in the first log variance, by the last date
_MONTH = 20  # dates over which a local variance is measured


def _news_prior(lags: int) -> Prior:
    """A later lag often takes back part of what the first gave."""
    if lags == 1:
        return Prior("Gamma", {"alpha": 2.0, "beta": 10.0}, "Gamma(2, rate 10)")
    return Prior("Normal", {"mu": 0.2 * np.eye(lags)[0], "sigma": 0.15}, "Normal(0.2, 0.15), then Normal(0, 0.15)")


def _memory_prior(lags: int) -> Prior:
    """Each lag's is over the range that those before it leave. The first is centred on 0.9, and the others on 0."""
    if lags == 1:
        return Prior("Beta", {"alpha": 10.0, "beta": 1.0}, "Beta(10, 1) over (-1, 1)")
    first = np.eye(lags)[0]
    above, width = 1 + 0.9 * first, np.arange(lags, 0, -1) + 0.1 + 0.9 * first
    strength = np.r_[(above * (width - above) / 0.25**2)[:-1], 11.0]
    text = "Betas near 0.9 for the first lag and 0 for the others, with a sum below 1"
    return Prior("Beta", {"alpha": strength * above / width, "beta": strength * (1 - above / width)}, text)


@dataclass(frozen=True)
class Egarch(Lagged):
    name = "egarch"
    kernels = (variances.egarch, variances.egarch_back, variances.egarch_step)
    lagged_kernels = (egarch.path, egarch.back, egarch.step)

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        k, (p, q) = sizes.k, self.order
        if k > 1 and q and "omega" in shared and "beta" not in shared:
            raise ValueError("In EGARCH, share omega only together with beta: otherwise the fit depends on the units.")
        found = [
            Parameter(**self.place("alpha", k, at), prior=_news_prior(p)),
            Parameter(**self.place("gamma", k, at), prior=Prior("Normal", {"mu": 0.0, "sigma": 0.2})),
        ]
        if q:
            rule = "lie between -1 and 1" if q == 1 else "be above -1 at each lag, with a sum below 1"
            beta = Share(
                **self.place("beta", k, at), prior=_memory_prior(q), bounds=(-1.0, 1.0), lags=q,
                kind=LINEAR, searched=(-ALMOST_ONE, ALMOST_ONE), rule=rule,
            )  # fmt: skip
            found.append(beta)
        level = Prior("Normal", {"mu": 0.0, "sigma": 0.3}, "Normal((1 - beta) log s^2, 0.3)")
        found.append(Parameter(**self.place("omega", k, at), prior=level, affine=self._omega_units))
        if self.regressors:
            prior = Prior("Normal", {"mu": 0.0, "sigma": 0.5}, "Normal(0, 0.5 / rms(x))")
            found.append(Parameter(**self.place("variance_coef", k, at), prior=prior, affine=self._coefficient_units))
        return found

    def _omega_units(self, values: Values, units: Units) -> tuple[Any, Any]:
        memory = values["beta"].sum(axis=-1) if self.order[1] > 1 else values.get("beta", 0.0)
        return 2 * (1 - memory) * np.log(units.scale[0]), 1.0

    def _coefficient_units(self, _values: Values, units: Units) -> tuple[Any, Any]:
        return 0.0, 1 / units.side_scale[: len(self.regressors)]

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        persistence, alpha = memories(len(levels), number, rng)
        persistence = persistence * bool(self.order[1])
        values = self.spread({"alpha": np.minimum(2 * alpha, 0.5), "beta": persistence}, number, rng)
        if self.regressors:
            values["variance_coef"] = np.zeros((len(levels), len(self.regressors)))
        return values | {"omega": (1 - persistence) * np.log(levels)}

    def level_of(self, scales: Array, h: Array) -> Array:
        return np.log(h)

    def variance_of(self, scales: Array, level: Array) -> Array:
        return np.exp(level.clip(-700, 700))

    def news(self, scales: Array, e: Array, h: Array) -> Array:
        own, z = self.entries(scales), e / np.sqrt(h)
        return own.alpha * (np.abs(z) - variances.MEAN_ABS_NORMAL) + own.gamma * z

    def expected_news(self, scales: Array) -> Array:
        return np.zeros_like(self.entries(scales).alpha)

    def persistence(self, scales: Array) -> Array:
        """With several lags, which may differ in sign, it is the largest root."""
        beta, q = self.entries(scales).beta, self.order[1]
        if q < 2:
            return beta[..., 0]
        companion = np.eye(q, k=-1) + np.eye(q)[:, :1] * beta[..., None, :]
        return np.abs(np.linalg.eigvals(companion)).max(axis=-1)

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
        """An error is multiplied at each date by the derivatives of the later log variances in it."""
        scales, known = run.blocks.scales, run.scored[0]
        if run.k > 1 and run.variances.max() > self.reach(*(own[:, known > 0] for own in run.regression())).greatest:
            return True  # the likelihood does not see a variance that runs away while its regime is not in force
        if (self.persistence(scales) >= 1).any():
            return True
        own = self.entries(scales)
        by_regime = zip(own.alpha, own.gamma, own.beta, run.z[:, 0], strict=True)
        growth = (egarch.log_magnification(*given, np.array(known)) for given in by_regime)
        return any(one > np.log(_MOST_MAGNIFIED) for one in growth)

    def steadied(self, values: Values) -> Iterator[tuple[Values, Values]]:
        """With negative alphas held at 0. Below that a large shock lowers the variance."""
        held = values["alpha"] <= 0
        for asymmetry in (1.0, 0.0):
            changes = {"alpha": np.where(held, 0.0, values["alpha"]), "gamma": asymmetry * values["gamma"]}
            yield values | changes, {"alpha": held}

    def pinned(self, values: Values) -> Values:
        return {"alpha": values["alpha"] == 0}  # where `steadied` held it


VARIANCE = Egarch()
