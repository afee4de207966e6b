"""APARCH (Ding, Granger and Engle 1993): a recursion of the sd to a `power`, in which `gamma` tilts each error.

The standardised alpha is the persistence that it uses under normal errors, so that the bounds are GARCH's.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.core.protocols.variance import Variance
from bayesmix.core.workspace import Sizes
from bayesmix.data.prepared import Units
from bayesmix.kernels.lagged import aparch
from bayesmix.kernels.space import LINEAR, LOG
from bayesmix.parts.variances.additive import Additive
from bayesmix.parts.variances.garch import Garch
from bayesmix.parts.variances.gjr import Gjr
from bayesmix.parts.variances.recursion import ALMOST_ONE

_SHARED_WITH = {"omega": ("power",), "variance_coef": ("power",), "alpha": ("gamma", "power")}
_POWERS, _TILTS = (1.2, 2.0, 0.8, 1.5, 1.0), (0.3, 0.0, 0.6, -0.3, 0.0)  # of the first starts


def _gamma_function(x: Any) -> Any:
    """By Stirling's series, to 13 digits. Unlike SciPy's it takes a symbolic x."""
    y = x + 8
    s = 1 / (y * y)
    series = (1 / 12 + s * (-1 / 360 + s * (1 / 1260 + s * (-1 / 1680 + s / 1188)))) / y
    value = np.sqrt(2 * np.pi) * np.exp((y - 0.5) * np.log(y) - y + series)
    for step in range(8):
        value = value / (x + step)
    return value


def mean_news(gamma: Any, power: Any) -> Any:
    """E (abs(z) - gamma z)^power for a normal z. It stays finite out of range, for the check that follows."""
    power = abs(power)
    size = 2 ** (power / 2) * _gamma_function((power + 1) / 2) / np.sqrt(np.pi)
    return size * (abs(1 - gamma) ** power + abs(1 + gamma) ** power) / 2


@dataclass(frozen=True)
class Aparch(Additive):
    name = "aparch"
    nests = ("garch", "gjr")
    kernels = (aparch.path, aparch.back, aparch.plain_step)
    lagged_kernels = (aparch.path, aparch.back, aparch.step)
    rule = "be at least 0 and keep alpha E(abs(z) - gamma z)^power + beta below 1 for a normal z"
    level_units = "s^power"

    def width(self, series: int) -> int:
        return super().width(series) + 1

    def level_unit(self, values: Values, units: Units) -> Any:
        return units.scale[0] ** values["power"]

    def _alpha_units(self, values: Values, _units: Units) -> tuple[Any, Any]:
        power = values["power"]
        return 0.0, 1 / mean_news(values["gamma"], power[..., None] if self.order[0] > 1 else power)

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        for name, needed in _SHARED_WITH.items():
            if sizes.k > 1 and name in shared and not shared >= set(needed):
                raise ValueError(
                    f"In APARCH, share {name} only together with {' and '.join(needed)}: its meaning depends on that."
                )
        slots = at + self.width(1) * np.arange(1, sizes.k + 1) - 1
        power = Parameter(
            "power", slots, (), Prior("LogNormal", {"mu": 0.4, "sigma": 0.35}), 2.0, (0.0, np.inf),
            kind=LOG, searched=(0.05, 4.0), rank=5, looseness=100.0,
        )  # fmt: skip
        prior = Prior("Beta", {"alpha": 2.0, "beta": 2.0}, "Beta(2, 2) over (-1, 1)")
        gamma = Parameter(
            **self.place("gamma", sizes.k, at), prior=prior, bounds=(-1.0, 1.0),
            kind=LINEAR, searched=(-ALMOST_ONE, ALMOST_ONE), looseness=10.0,
        )  # fmt: skip
        rest = super().parameters(sizes, at, shared)
        return [power, gamma, *(self._as_persistence(one) if one.name == "alpha" else one for one in rest)]

    def _as_persistence(self, alpha: Parameter) -> Parameter:
        prior = replace(alpha.prior, text=f"{alpha.prior}, on the persistence that it uses")
        return replace(alpha, prior=prior, affine=self._alpha_units)

    def simpler(self) -> list[Variance]:
        return [*super().simpler(), Gjr(self.order, self.regressors)]

    def starts_like(self, other: Variance) -> bool:
        return not isinstance(other, Gjr)

    def imitate(self, other: Variance, values: Values, standardised: bool) -> Values:
        if isinstance(other, Garch):
            rise, fall = values["alpha"], values["alpha"] + values.get("gamma", 0.0)
            low, high = np.sqrt(rise.clip(0)), np.sqrt(fall.clip(0))
            gamma = ((high - low) / (high + low + 1e-300)).clip(-ALMOST_ONE, ALMOST_ONE)
            used = (rise + fall) / 2
            values = values | {"alpha": used if standardised else used / (1 + gamma**2), "gamma": gamma}
        return super().imitate(other, values, standardised)

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        k, lags = len(levels), self.order[0]
        if k == 1 and number is not None and number < len(_POWERS):
            power, gamma = np.full(1, _POWERS[number]), np.full(1, _TILTS[number])
        else:
            power, gamma = rng.uniform(0.8, 2.2, k), rng.uniform(-0.2, 0.8, k)
        values = super().at_levels(levels ** (power / 2), number, rng)
        return values | {"power": power, "gamma": np.tile(gamma[:, None], lags) if lags > 1 else gamma}

    def level_of(self, scales: Array, h: Array) -> Array:
        return h ** (scales[..., -1:] / 2)

    def variance_of(self, scales: Array, level: Array) -> Array:
        return np.exp((2 / scales[..., -1:] * np.log(level)).clip(-700, 700))

    def news(self, scales: Array, e: Array, h: Array) -> Array:
        return self.earlier_news(scales) * (np.abs(e) - self.entries(scales).gamma * e) ** scales[..., -1:]

    def expected_news(self, scales: Array) -> Array:
        return self.entries(scales).alpha

    def earlier_news(self, scales: Array) -> Array:
        """The user's alpha."""
        own = self.entries(scales)
        return own.alpha / mean_news(own.gamma, scales[..., -1:])


VARIANCE = Aparch()
