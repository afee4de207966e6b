"""An intercept and the same lags in every regime, each of which is stationary."""

from dataclasses import dataclass, replace

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.stationary import LevelIntercept, StationaryLags, largest_root, made_stationary, recast
from bayesmix.core.stationary_mixture import regime_means
from bayesmix.core.workspace import Sizes
from bayesmix.parts.means.linear import Linear

_ROUNDING = 1e-9
_WHY = "a regime's stationary law, which gives its weight, is that of a plain autoregression"


def _as(kind: type[Parameter], parameter: Parameter, text: str) -> Parameter:
    return replace(recast(parameter, kind), prior=replace(parameter.prior, text=text))


@dataclass(frozen=True)
class Stationary(Linear):
    def __post_init__(self) -> None:
        asked = {"weekdays": self.weekdays, "pca": self.pca, "season": self.season, "extra_lags": self.extra_lags}
        for name, value in asked.items():
            if value:
                raise ValueError(f"GMAR and GMVAR take no {name}: {_WHY}. Use MAR or MVAR.")

    def require_regressors_allowed(self) -> None:
        raise ValueError(f"GMAR and GMVAR take no regressors: {_WHY}. Leave out exog, or use MAR or MVAR.")

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        found = {one.name: one for one in super().parameters(sizes, at, shared) if one.name != "coef"}
        if self.lags:
            found["ar"] = _as(StationaryLags, found["ar"], f"{found['ar'].prior}, where the regime is stationary")
            if self.centred(shared, False)[0]:
                text = "Normal(mean(y), sd(y)) on the regime's stationary mean"
                found["intercept"] = _as(LevelIntercept, found["intercept"], text)
        return list(found.values())

    def contains(self, other: Mean) -> bool:
        return type(other) is type(self) and other.intercept <= self.intercept

    def counterpart(self) -> Mean:
        return Linear(self.orders, intercept=self.intercept)

    def lift(self, values: Values, shares: Array, y: Array, number: int, rng: np.random.Generator) -> None:
        """A regression's own mean can lie far from its dates, which would then give it no weight."""
        if self.lags:
            values["ar"] = np.array([made_stationary(ar) for ar in values["ar"]])
            if len(values.get("intercept", ())) == len(shares):
                self._center(values, shares @ y.T / shares.sum(axis=1, keepdims=True))

    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        """The regime keeps about its mean, and its distance from a unit root changes by a factor."""
        if not self.lags or len(values.get("intercept", ())) < len(self.orders):
            return super().vary(values, regime, rng)
        if largest_root(values["ar"]).max() > 1 - _ROUNDING:  # a regime of no weight can climb there, and has no mean
            values["ar"] = np.array([made_stationary(ar) for ar in values["ar"]])
        means = regime_means(values["ar"], values["intercept"])
        own, d = values["ar"][regime % len(values["ar"])], means.shape[1]
        kept = np.eye(d) - own.sum(axis=0)
        means[regime] += rng.normal(0, 0.5, d) / np.sqrt(np.linalg.svd(kept, compute_uv=False).min())
        if len(values["ar"]) > 1:
            own += rng.normal(0, 0.3 / np.sqrt(own.size), own.shape)
            own[0] += np.eye(d) - own.sum(axis=0) - np.exp(rng.normal(0, 0.8)) * kept
            own[:] = made_stationary(own)
        return self._center(values, means)

    def _center(self, values: Values, means: Array) -> None:
        values["intercept"] = means - (values["ar"].sum(axis=1) @ means[..., None])[..., 0]
