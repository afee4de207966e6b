"""The members for one series of returns, or of prices. docs/auto.md says how they were chosen.

Several hold their dynamics at values that are usual for daily returns. A few years of data estimate those poorly, so
mixing such members with free ones shrinks the forecast toward what is usual.
"""

from typing import Any

from bayesmix.auto.traits import Traits
from bayesmix.families.model import Model
from bayesmix.families.named import GARCH

REASON = "The members are GARCH models that differ in memory, asymmetry and tails."


def members(traits: Traits, missing: str) -> dict[str, Model]:
    common: dict[str, Any] = {"missing": missing, "transform": traits.transform, "difference": int(traits.wanders)}
    heavy, skewed = ("ged", "aep") if traits.transform == "log" else ("t", "skewt")  # or a price would have no mean
    absolute = {"power": 1.0}
    return {
        "GJR": GARCH("gjr", skewed, ar=1, **common),
        "threshold": GARCH("aparch", skewed, ar=1, fixed=absolute, **common),
        "peaked": GARCH("gjr", "ged", **common),
        "EGARCH": GARCH("egarch", heavy, fixed={"alpha": 0.12, "gamma": -0.05, "beta": 0.985}, **common),
        "leverage": GARCH("aparch", skewed, fixed={"alpha": 0.085, "gamma": 0.9, "beta": 0.9} | absolute, **common),
        "long memory": GARCH(
            "aparch", heavy, ar=1, fixed={"alpha": 0.04, "gamma": 0.3, "beta": 0.964} | absolute, **common
        ),
        "moving average": GARCH("garch", heavy, fixed={"alpha": 0.04, "beta": 0.955}, intercept=False, **common),
        "short memory": GARCH("garch", heavy, ar=1, fixed={"alpha": 0.12, "beta": 0.7}, **common),
    }
