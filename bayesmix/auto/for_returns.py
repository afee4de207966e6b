"""The members for one series of returns, or of prices. docs/auto.md says how they were chosen.

Several hold their dynamics at values that are usual for daily returns. A few years of data estimate those poorly, so
mixing such members with free ones shrinks the forecast toward what is usual.
"""

from typing import Any

from bayesmix.auto.for_levels import USUAL_SHAPE
from bayesmix.auto.traits import Traits
from bayesmix.families.model import Model
from bayesmix.families.named import GARCH

REASON = "The members are GARCH models that differ in memory, asymmetry and tails."


def members(traits: Traits, missing: str) -> dict[str, Model]:
    common: dict[str, Any] = {"missing": missing, "transform": traits.transform, "difference": int(traits.wanders)}
    heavy, skewed = ("ged", "aep") if traits.transform == "log" else ("t", "skewt")  # or a price would have no mean

    def garch(variance: str, dist: str, fixed: dict[str, float], **options: Any) -> Model:
        if traits.ticks and dist in ("ged", "aep"):  # a free shape would make a spike over the unchanged prices
            fixed = fixed | {"shape": USUAL_SHAPE}
        return GARCH(variance, dist, fixed=fixed or None, **options, **common)

    return {
        "GJR": garch("gjr", skewed, {}, ar=1),
        "threshold": garch("aparch", skewed, {"power": 1.0}, ar=1),
        "peaked": garch("gjr", "ged", {}),
        "EGARCH": garch("egarch", heavy, {"alpha": 0.12, "gamma": -0.05, "beta": 0.985}),
        "leverage": garch("aparch", skewed, {"alpha": 0.085, "gamma": 0.9, "beta": 0.9, "power": 1.0}),
        "long memory": garch("aparch", heavy, {"alpha": 0.04, "gamma": 0.3, "beta": 0.964, "power": 1.0}, ar=1),
        "moving average": garch("garch", heavy, {"alpha": 0.04, "beta": 0.955}, intercept=False),
        "short memory": garch("garch", heavy, {"alpha": 0.12, "beta": 0.7}, ar=1),
    }
