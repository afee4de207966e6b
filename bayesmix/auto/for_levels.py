"""The members for one series that has a level, a trend or a season. docs/auto.md says how they were chosen."""

import math
from typing import Any

from bayesmix.auto.traits import FEW_DATES, Traits
from bayesmix.families.model import Model
from bayesmix.families.named import GARCH, MAR, MarkovAR

REASON = "The members model the levels or their changes, and differ in how the drift and the variance move."
ADAPTING = {"alpha": 0.1, "beta": 0.85}  # a variance that follows the recent errors, and costs no parameter
USUAL_SHAPE = 1.25  # of a GED
_CONSTANT = {"alpha": 0.0, "beta": 0.0}
_FEWEST_TO_SWITCH = 80  # dates
_MOST_SEASONS = 24  # for the members that are slow with more


def members(traits: Traits, missing: str, *, regressors: bool) -> dict[str, Model]:
    common: dict[str, Any] = {"missing": missing, "transform": traits.transform, "season": traits.season}
    of_levels, of_changes = traits.orders
    further: dict[str, Any] = {"extra_lags": [lag for lag in traits.extra_lags if lag > max(traits.orders)]}
    found: dict[str, Model] = {
        "levels": _adapting(of_levels, 0, **further, **common),
        "levels, constant variance": MAR(1, of_levels, **further, **common),
    }
    if traits.wanders:
        drift = traits.drifts and not traits.season
        found["changes"] = _adapting(of_changes, 0, difference=1, intercept=drift, **further, **common)
    if not traits.drifts and not (traits.wanders and traits.season):
        found["ARMA"] = _adapting(2, 1, **common)
    if traits.cycle and traits.cycle <= _MOST_SEASONS:
        found |= _moving_seasons(traits.cycle, common, wanders=traits.wanders)
    else:
        found |= _without_moving_seasons(traits, common)
    if traits.transform or not traits.season:
        other = "log" if traits.positive and not traits.transform else None
        name = "logs" if other else "untransformed" if traits.transform else "smoothing"
        found[name] = _adapting(1, 1, difference=1, missing=missing, transform=other, season=traits.season)
    if traits.dates < FEW_DATES:
        found["random walk"] = MAR(1, 0, difference=1, intercept=False, **common)
        found["drift" if traits.wanders else "mean"] = MAR(1, 0, difference=int(traits.wanders), **common)
    if regressors:
        found["regression"] = _adapting(0, 2, **common)
    return found


def _adapting(ar: int, ma: int, fixed: dict[str, Any] | None = None, **options: Any) -> Model:
    """With heavy tails of a set weight. Under a t the log would leave a forecast no mean."""
    dist, tails = ("ged", {"shape": USUAL_SHAPE}) if options["transform"] == "log" else ("t", {"nu": 5.0})
    return GARCH("garch", dist, ar, ma, fixed=ADAPTING | tails | (fixed or {}), **options)


def _without_moving_seasons(traits: Traits, common: dict[str, Any]) -> dict[str, Model]:
    found = {"fading drift": _adapting(1, 1, difference=1, intercept=False, **common)} if traits.wanders else {}
    if traits.dates < _FEWEST_TO_SWITCH or (traits.season or 0) > _MOST_SEASONS:
        return found
    order, lags = max(traits.short_order, 1), traits.extra_lags
    if traits.wanders:
        return found | {"switching": MarkovAR(2, order, difference=1, shared=["ar"], extra_lags=lags, **common)}
    return found | {"mixture": MAR(2, order, extra_lags=lags, **common)}


def _moving_seasons(season: int, common: dict[str, Any], *, wanders: bool) -> dict[str, Model]:
    """Box and Jenkins's airline model, in which the seasonal pattern wanders, and one in which it is pulled back."""

    def errors_at(*lags: int) -> list[float]:
        return [math.nan if lag in lags else 0.0 for lag in range(1, season + 2)]

    options: dict[str, Any] = common | {"difference": 1, "extra_lags": [season]}
    unanchored: dict[str, Any] = options | {"season": None, "intercept": False}
    airline: dict[str, Any] = {"ar": 1.0, "ma": errors_at(1, season, season + 1)}
    found = {
        "airline": _adapting(0, season + 1, airline, **unanchored),
        "anchored season": _adapting(0, season + 1, {"ma": errors_at(1, 2, season, season + 1)}, **options),
    }
    if wanders:
        found["airline, constant variance"] = GARCH(ma=season + 1, fixed=airline | _CONSTANT, **unanchored)
    return found
