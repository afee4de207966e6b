"""The mean equation: intercept, lags, moving-average terms and regressors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmix.arrays import Values
from bayesmix.data.history import Units
from bayesmix.parts.parameter import Parameter, Prior, Sizes


def _ar_units(_values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[:, None] / units.scale[None, :]


def _coef_units(_values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[None, :] / units.x_scale[:, None]


def _level_prior(width: float, text: str) -> Prior:
    return Prior("Normal", {"mu": 0.0, "sigma": lambda units: width * units.spread}, text)


@dataclass(frozen=True)
class Mean:
    orders: tuple[int, ...]
    ma: int = 0
    intercept: bool = True
    hamilton: bool = False  # lags are deviations from their regimes' means
    weekdays: bool = False
    pca: int | float | None = None

    @property
    def lags(self) -> int:
        return max(self.orders)

    @property
    def memory(self) -> int:
        """How many past regimes the mean depends on."""
        return self.lags if self.hamilton and self.intercept else 0

    def centred(self, shared: frozenset[str], regressors: bool) -> tuple[bool, bool]:
        """Whether the intercepts can absorb a shift of the series, and of the regressors."""
        if not self.intercept or self.hamilton:
            return self.intercept, False
        own = "intercept" not in shared or len(self.orders) == 1
        return own or "ar" in shared or not self.lags, own or "coef" in shared or not regressors

    def columns(self, sizes: Sizes) -> int:
        return 1 + self.lags * sizes.series + sizes.regressors

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        k, d, m, p = sizes.k, sizes.series, self.columns(sizes), self.lags
        slots = at + np.arange(k * d * m).reshape(k, d, m)
        found = []
        if p:
            lagged = slots[:, :, 1 : 1 + p * d].reshape(k, d, p, d).transpose(0, 2, 1, 3)
            within = np.arange(p) < np.array(self.orders)[:, None]
            lag = np.arange(1.0, p + 1)[:, None, None]
            prior = Prior("Normal", {"mu": 0.0, "sigma": lag**-0.5}, "Normal(0, 1 / sqrt(lag))")
            if d > 1:
                text = "Normal(0, 1 / lag) on own lags; on other series' lags, half that times the ratio of the scales"
                prior = Prior("Normal", {"mu": 0.0, "sigma": (1 + np.eye(d)) / (2 * lag)}, text)
            dims = ("lag", "series", "lagged_series")
            found.append(Parameter("ar", np.where(within[..., None, None], lagged, -1), dims, prior, affine=_ar_units))
        if self.ma:
            slots_ma = at + slots.size + np.arange(self.ma)[None]
            prior = Prior("Normal", {"mu": 0.0, "sigma": 0.5})
            found.append(Parameter("ma", slots_ma, ("ma_lag",), prior, shared=True))
        if sizes.regressors:
            regressed, prior = slots[:, :, 1 + p * d :].swapaxes(1, 2), _level_prior(2.0, "Normal(0, 2 sd(y) / sd(x))")
            found.append(Parameter("coef", regressed, ("regressor", "series"), prior, affine=_coef_units))
        if self.intercept:
            centred = self.centred(shared, sizes.regressors > 0)

            def units_of(values: Values, units: Units) -> tuple[Any, Any]:
                shift = units.center / units.scale
                if p and centred[0] and not self.hamilton:
                    shift = shift - (values["ar"] * shift).sum(axis=(-3, -1))
                if sizes.regressors and centred[1]:
                    shift = shift - (values["coef"] * (units.x_center / units.x_scale)[:, None]).sum(axis=-2)
                return shift * units.scale, units.scale

            prior = _level_prior(
                1.0, "Normal(mean(y), sd(y)) on the regime's level with lags and regressors at their means"
            )
            found.append(Parameter("intercept", slots[:, :, 0], ("series",), prior, affine=units_of))
        return found
