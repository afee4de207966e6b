"""The usual mean equation: intercept, lags, moving-average terms, regressors and seasons."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.workspace import Blocks, LookAhead, Sizes
from bayesmix.data.prepared import Units
from bayesmix.parts.means.seasonal import seasonal_effects


def _ar_units(_values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[:, None] / units.scale[None, :]


def _coef_units(regressors: int, _values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[None, :] / units.x_scale[:regressors, None]


def _level_prior(width: float, text: str) -> Prior:
    return Prior("Normal", {"mu": 0.0, "sigma": lambda units: width * units.spread}, text)


def _ar_prior(lags: tuple[int, ...], extra: tuple[int, ...], series: int) -> Prior:
    """Narrow, so that few draws are explosive, and with heavy tails, so that the data can ask for any root.

    An extra lag was singled out because it matters, so it is as wide as the first.
    """
    lag = np.where(np.isin(lags, extra), 1.0, lags)[:, None, None]
    text, others = "StudentT(4, 0, 0.3 / sqrt(lag))", 0.5 / np.sqrt(max(series - 1, 1))
    if extra:
        text += " with an extra lag counting as lag 1"
    if series > 1:
        text += " on own lags; on the other series', that over 2 sqrt(series - 1), times the ratio of the scales"
    scale = 0.3 / np.sqrt(lag) * np.where(np.eye(series), 1.0, others)
    return Prior("StudentT", {"nu": 4.0, "mu": 0.0, "sigma": scale}, text)


@dataclass(frozen=True)
class Linear(Mean):
    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        k, d, p = sizes.k, sizes.series, self.lags
        slots = at + np.arange(k * d * self.columns(sizes)).reshape(k, d, -1)
        found = []
        if p:
            found.append(self._ar(slots[:, :, 1 : 1 + p * d].reshape(k, d, p, d).transpose(0, 2, 1, 3)))
        if self.ma:
            prior = Prior("Normal", {"mu": 0.0, "sigma": 0.5})
            found.append(Parameter("ma", at + slots.size + np.arange(self.ma)[None], ("ma_lag",), prior, shared=True))
        regressed, seasonal = np.split(slots[:, :, 1 + p * d :].swapaxes(1, 2), [sizes.regressors], axis=1)
        if sizes.regressors:
            prior = _level_prior(2.0, "Normal(0, 2 sd(y) / sd(x))")
            found.append(
                Parameter(
                    "coef", regressed, ("regressor", "series"), prior, affine=partial(_coef_units, sizes.regressors)
                )
            )
        if self.season:
            found.append(seasonal_effects(seasonal))
        if self.intercept:
            text = "Normal(mean(y), sd(y)) on the regime's level with lags and regressors at their means"
            units = partial(self._intercept_units, self.centred(shared, sizes.regressors > 0))
            found.append(
                Parameter("intercept", slots[:, :, 0], ("series",), _level_prior(1.0, text), affine=units, rank=-1)
            )
        return found

    def _ar(self, slots: Array) -> Parameter:
        """From the slots of every lag up to the longest: (regime, lag, series, lagged series)."""
        used = self.used_lags
        within = np.array([np.isin(used, self.lags_of(regime)) for regime in range(len(slots))])
        own = np.where(within[..., None, None], slots[:, np.array(used) - 1], -1)
        prior = _ar_prior(used, self.extra_lags, slots.shape[-1])
        return Parameter("ar", own, ("lag", "series", "lagged_series"), prior, affine=_ar_units, labels={"lag": used})

    def _intercept_units(self, centred: tuple[bool, bool], values: Values, units: Units) -> tuple[Any, Any]:
        shift = units.center / units.scale
        if "ar" in values and centred[0]:
            shift = shift - (values["ar"] * shift).sum(axis=(-3, -1))
        if "coef" in values and centred[1]:
            centers = units.x_center / units.x_scale
            own = centers[: -self.season_columns] if self.season else centers
            shift = shift - (values["coef"] * own[:, None]).sum(axis=-2)
        return shift * units.scale, units.scale

    def sharing(self, asked: frozenset[str]) -> frozenset[str]:
        """A moving average needs one series of errors, so it makes the regimes share the whole equation."""
        shared = set(asked)
        if self.ma:
            shared |= {"coef", "ar", "intercept"} if self.intercept else {"coef", "ar"}
        if "ar" in shared and len(set(self.orders)) > 1:
            raise ValueError(f"Shared AR coefficients need the same order in every regime, not {list(self.orders)}.")
        if not self.lags:  # so that one `shared` serves a grid of orders
            shared.discard("ar")
        return frozenset(shared)

    def centred(self, shared: frozenset[str], regressors: bool) -> tuple[bool, bool]:
        if not self.intercept:
            return False, False
        own = "intercept" not in shared or len(self.orders) == 1
        return own or "ar" in shared or not self.lags, own or "coef" in shared or not regressors

    def own_terms(self, regime: int, sizes: Sizes, shared: frozenset[str]) -> int:
        lagged = len(self.lags_of(regime)) * sizes.series
        counts = {"intercept": int(self.intercept), "ar": lagged, "coef": sizes.regressors}
        return sum(count for name, count in counts.items() if name not in shared)

    def contains(self, other: Mean) -> bool:
        return (
            other.ma <= self.ma
            and other.intercept <= self.intercept
            and (other.weekdays, other.pca) == (self.weekdays, self.pca)
            and other.season in (None, self.season)
            and (type(other) is type(self) or not other.lags)
        )

    def starts(self, k: int) -> int:
        if k == 1:
            return 12 if self.ma else 1
        return min(32 * k - 16, 128)

    def counterpart(self) -> Mean:
        return replace(self, ma=0)

    def lift(self, values: Values, shares: Array, y: Array, number: int, rng: np.random.Generator) -> None:
        if self.ma and number:
            values["ma"] = rng.uniform(-0.8, 0.8, (1, self.ma)) / self.ma
            if common := min(self.ma, *self.orders):  # a nearly common factor leaves the fit much the same
                values["ar"][:, :common, 0, 0] -= values["ma"][:, :common]

    def vary(self, values: Values, regime: int, rng: np.random.Generator) -> None:
        for name in ("ar", "coef", "intercept"):
            if len(values.get(name, ())) > 1:
                own = values[name][regime]
                own += rng.normal(0, 0.3 / np.sqrt(own.size), own.shape)

    def recent_errors(self, draws: int, ahead: LookAhead) -> Array:
        return ahead().errors if self.ma else np.zeros((draws, 0))

    def settled_lags(self, equation: Array, regressors: Array) -> Array:
        d, p = len(equation), self.lags
        intercept, ar, coef = np.split(equation, [1, 1 + p * d], axis=1)
        carried = ar.reshape(d, p, d).sum(axis=1)
        if np.linalg.eigvals(carried).real.max() >= 1 - 1e-9:
            return np.zeros(p * d)
        return np.tile(np.linalg.solve(np.eye(d) - carried, intercept[:, 0] + coef @ regressors), p)

    def state_lags(self, blocks: Blocks, draw: Array, states: Array, lags: Array) -> Array:
        return np.broadcast_to(lags, (len(states), lags.shape[-1])).copy()

    def lag_offsets(self, blocks: Blocks) -> Array | float:
        return 0.0

    def reference_level(self, lags: Array, series: int) -> Array:
        return lags[:series] if self.lags else np.zeros(series)
