"""The scale of each regime: constant, a covariance matrix, or a GARCH recursion."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.data.history import Units, least_squares_errors
from bayesmix.kernels import klaassen, lanes, scalar, variances, vector
from bayesmix.kernels.plan import VARIANCE_BACK, VARIANCE_PATH, VARIANCE_STEP
from bayesmix.kernels.space import FIXED, LINEAR, LOG, Space
from bayesmix.parts.innovations.base import Law
from bayesmix.parts.parameter import Parameter, Prior, Sizes

SCALE_RANGE = (1e-5, 1e4)
SCALE_PRIOR = Prior("InverseGamma", {"alpha": 2.0, "beta": 1.0}, "InverseGamma(2, s)")
_POSITIVE = (0.0, np.inf)
_ALMOST_ONE = 1 - 1e-6
_MOST_MAGNIFIED = 100  # an error in the first log variance, by the last date
_MONTH = 20  # dates over which a local variance is measured


class Reach(NamedTuple):
    """How far a simulation may take a variance recursion."""

    least: float = 0.0
    greatest: float = np.inf
    largest_news: float = np.inf  # a standardised error beyond this moves the variance no further


UNBOUNDED = Reach()


@dataclass(frozen=True)
class Variance:
    """A constant scale."""

    dynamic: ClassVar[bool] = False
    vector: ClassVar[bool] = False
    kernels: ClassVar[tuple[Any, ...]] = (variances.constant, variances.constant_back, variances.constant_step)

    @property
    def likelihood(self) -> Any:
        return scalar.likelihood

    @property
    def klaassen(self) -> bool:
        return self.likelihood is klaassen.likelihood

    def addresses(self, laws: tuple[Law, ...]) -> dict[str, int]:
        """Where its kernels are, for the plan."""
        path, back, step = self.kernels
        return {
            "variance": VARIANCE_PATH.address(path),
            "variance_back": VARIANCE_BACK.address(back),
            "variance_step": VARIANCE_STEP.address(step),
        }

    def width(self, series: int) -> int:
        """Entries of theta for each regime."""
        return 1

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        def units_of(_values: Values, units: Units) -> tuple[Any, Any]:
            return 0.0, units.scale[0]

        slots = at + np.arange(sizes.k)
        return [Parameter("sigma", slots, (), SCALE_PRIOR, 1.0, _POSITIVE, {}, LOG, SCALE_RANGE, units_of)]

    def start(self, level: Array, persistence: Array, alpha: Array) -> Values:
        """Parameters that give each regime this variance and, if it has them, this persistence and alpha."""
        return {"sigma": np.sqrt(level)}

    def persistence(self, scales: Array) -> Array:
        """From theta's scale entries, (..., regime, entry)."""
        return np.zeros(scales.shape[:-1])

    def long_run(self, scales: Array) -> Array:
        """The squared scale at which a regime would settle if it lasted."""
        return scales[..., 0] ** 2

    def first(self, scales: Array, backcast: Any) -> Array:
        """The squared scale at the first date."""
        return self.long_run(scales)

    def reach(self, y: Array, x: Array) -> Reach:
        """The bounds within which forecasts of this series keep the recursion."""
        return UNBOUNDED


class Cholesky(Parameter):
    """A covariance matrix to the user, and its Cholesky factor in standardised units."""

    @property
    def present(self) -> Array:
        return np.ones(self.shape, bool)

    def extremes(self) -> Array:
        ends = super().extremes()
        ends[0] = np.where(np.eye(self.shape[-1], dtype=bool), 0.0, -np.inf)
        return ends

    def to_user(self, values: Values, units: Units) -> Any:
        factor = values[self.name] * units.scale[:, None]
        return factor @ factor.mT

    def to_standard(self, value: Any, earlier: Values, units: Units) -> Any:
        scaled = value / np.outer(units.scale, units.scale)
        try:
            return np.linalg.cholesky(scaled) if np.allclose(scaled, scaled.mT) else value * np.nan
        except np.linalg.LinAlgError:
            return value * np.nan

    def check(self, values: Values) -> str | None:
        return None if np.isfinite(values[self.name]).all() else "be symmetric and positive definite"

    def describe(self, space: Space, entries: Mapping[str, Array]) -> None:
        super().describe(space, entries)
        own, d = entries[self.name], self.shape[-1]
        space.kind[own[:, *np.triu_indices(d, 1)]] = FIXED
        space.kind[own[:, range(d), range(d)]] = LOG


@dataclass(frozen=True)
class Covariance(Variance):
    vector = True
    kernels = ()

    @property
    def likelihood(self) -> Any:
        return vector.likelihood

    def width(self, series: int) -> int:
        return series**2

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        k, d = sizes.k, sizes.series
        slots = np.where(np.tri(d, dtype=bool), at + np.arange(k * d * d).reshape(k, d, d), -1)
        prior = Prior("LKJCorr", {"eta": 2.0}, f"LKJ(2) on the correlations, {SCALE_PRIOR} on each series' scale")
        return [Cholesky("cov", slots, ("series", "other_series"), prior, searched=SCALE_RANGE)]


@dataclass(frozen=True)
class Garch(Variance):
    asymmetric: bool = False
    filtered: bool = False  # Klaassen's recursion
    dynamic = True
    kernels = (variances.gjr, variances.gjr_back, variances.gjr_step)

    @property
    def likelihood(self) -> Any:
        return klaassen.likelihood if self.filtered else scalar.likelihood

    def addresses(self, laws: tuple[Law, ...]) -> dict[str, int]:
        if not self.filtered:
            return super().addresses(laws)
        path = lanes.recursion_for(*(law.kernels[2] for law in laws)) if len(laws) == 2 else klaassen.recursion
        return {"variance": klaassen.RECURSION.address(path), "variance_step": VARIANCE_STEP.address(self.kernels[2])}

    def width(self, series: int) -> int:
        return 4

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        """alpha, gamma and beta each take a share of the persistence that the ones before leave; shared ones first."""

        def units_of(_values: Values, units: Units) -> tuple[Any, Any]:
            return 0.0, units.scale[0] ** 2

        slots = at + 4 * np.arange(sizes.k)
        prior = Prior("LogNormal", {"mu": np.log(0.05), "sigma": 1.5}, "LogNormal(log(0.05 s^2), 1.5)")
        found = [Parameter("omega", slots, (), prior, 0.05, _POSITIVE, {}, LOG, (1e-9, 1e5), units_of)]
        terms = {"alpha": (1, 1.0, 1.5, 8.0), "gamma": (2, 0.5, 2.0, 16.0), "beta": (3, 1.0, 3.0, 1.0)}
        used: dict[str, float] = {}
        for name in sorted(terms, key=lambda name: name not in shared):
            if name == "gamma" and not self.asymmetric:
                continue
            offset, cost, a, b = terms[name]
            links = {
                earlier: (-1.0 if (name, earlier) == ("gamma", "alpha") else 0.0, -spent / cost)
                for earlier, spent in used.items()
            }
            text = f"Beta({a:g}, {b:g})" + (" over the range that keeps persistence below 1" if links else "")
            prior = Prior("Beta", {"alpha": a, "beta": b}, text)
            bounds, searched = (0.0, 1 / cost), (0.0, _ALMOST_ONE / cost)
            found.append(Parameter(name, slots + offset, (), prior, 0.0, bounds, links, LINEAR, searched, closed=True))
            used[name] = cost
        return found

    def start(self, level: Array, persistence: Array, alpha: Array) -> Values:
        values = {"omega": level * (1 - persistence), "alpha": alpha, "beta": persistence - alpha}
        return values | {"alpha": alpha / 2, "gamma": alpha} if self.asymmetric else values

    def persistence(self, scales: Array) -> Array:
        return scales[..., 1] + scales[..., 2] / 2 + scales[..., 3]

    def long_run(self, scales: Array) -> Array:
        return scales[..., 0] / (1 - self.persistence(scales)).clip(1e-300)

    def first(self, scales: Array, backcast: Any) -> Array:
        return scales[..., 0] + self.persistence(scales) * backcast


@dataclass(frozen=True)
class Egarch(Variance):
    dynamic = True
    kernels = (variances.egarch, variances.egarch_back, variances.egarch_step)

    def width(self, series: int) -> int:
        return 4

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        def units_of(values: Values, units: Units) -> tuple[Any, Any]:
            return 2 * (1 - values["beta"]) * np.log(units.scale[0]), 1.0

        slots = at + 4 * np.arange(sizes.k)
        memory = Prior("Beta", {"alpha": 10.0, "beta": 1.0}, "Beta(10, 1) over (-1, 1)")
        level = Prior("Normal", {"mu": 0.0, "sigma": 0.3}, "Normal((1 - beta) log s^2, 0.3)")
        return [
            Parameter("alpha", slots + 1, (), Prior("Gamma", {"alpha": 2.0, "beta": 10.0}, "Gamma(2, rate 10)")),
            Parameter("gamma", slots + 2, (), Prior("Normal", {"mu": 0.0, "sigma": 0.2})),
            Parameter("beta", slots + 3, (), memory, 0.9, (-1, 1), {}, LINEAR, (-_ALMOST_ONE, _ALMOST_ONE)),
            Parameter("omega", slots, (), level, affine=units_of),
        ]

    def start(self, level: Array, persistence: Array, alpha: Array) -> Values:
        return {"omega": (1 - persistence) * np.log(level), "alpha": np.minimum(2 * alpha, 0.5), "beta": persistence}

    def persistence(self, scales: Array) -> Array:
        return scales[..., 3]

    def long_run(self, scales: Array) -> Array:
        """The level of the mean log variance."""
        return np.exp((scales[..., 0] / (1 - scales[..., 3]).clip(1e-300)).clip(-700, 700))

    def first(self, scales: Array, backcast: Any) -> Array:
        return np.exp(scales[..., 0] + scales[..., 3] * np.log(backcast))

    def reach(self, y: Array, x: Array) -> Reach:
        """A low variance makes an ordinary error huge news, and the variance is exponential in the news.

        So a few paths can reach any size, above all where one regime's errors drive another's recursion.
        """
        squares = least_squares_errors(y, x)[0] ** 2
        width = min(_MONTH, len(squares))
        local = np.convolve(squares, np.full(width, 1 / width), "valid")
        if len(squares) < 2 * _MONTH:  # too few dates to say what is usual
            return Reach(1e-4, 1e4, 8.0)
        return Reach(local.min() / 10, max(10 * local.max(), squares.max()), 8.0)

    def unstable(self, scales: Array, z: Array) -> bool:
        """Whether a regime's recursion magnifies errors along its standardised residuals, (regime, date).

        An error is multiplied at each date by the derivative of the log variance in the one before.
        """
        _, alpha, gamma, beta = scales.T[:, :, None]
        slopes = np.abs(beta - (alpha * np.abs(z) + gamma * z) / 2)
        return bool((np.log(slopes.clip(1e-300)).sum(axis=1) > np.log(_MOST_MAGNIFIED)).any())
