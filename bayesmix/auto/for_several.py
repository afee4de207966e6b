"""The members for several series, which they forecast jointly."""

from typing import Any

from bayesmix.auto.for_levels import ADAPTING
from bayesmix.auto.traits import Traits
from bayesmix.families.model import Model
from bayesmix.families.mvgarch import MVGARCH
from bayesmix.families.named import MVAR, MarkovVAR

OF_RETURNS = "The members give each series a variance recursion, and hold the correlations or let them switch."
OF_LEVELS = "The members are vector autoregressions of the levels and of the changes, with and without a drift."
_MOST_TO_SWITCH = 8  # series; a second regime has all its own correlations
_DATES_FOR_A_COEFFICIENT = 8


def of_returns(traits: Traits, missing: str) -> dict[str, Model]:
    common: dict[str, Any] = {"missing": missing, "transform": traits.transform, "difference": int(traits.wanders)}
    dist, few = "normal" if traits.transform == "log" else "t", traits.series <= _MOST_TO_SWITCH
    k, egarch = 2 if few else 1, {"alpha": 0.1, "gamma": -0.04, "beta": 0.985}
    members: dict[str, Model] = {
        "GJR": MVGARCH(1, "gjr", dist, **common),
        "EGARCH": MVGARCH(1, "egarch", dist, fixed=egarch, **common),
        "leverage": MVGARCH(k, "gjr", dist, fixed={"alpha": 0.02, "gamma": 0.07, "beta": 0.92}, **common),
        "moving average": MVGARCH(k, "garch", dist, fixed={"alpha": 0.03, "beta": 0.965}, intercept=False, **common),
        "short memory": MVGARCH(1, "garch", dist, ar=int(few), fixed={"alpha": 0.1, "beta": 0.75}, **common),
    }
    if few:
        members["switching EGARCH"] = MVGARCH(2, "egarch", dist, fixed=egarch, **common)
        members["switching scale"] = MarkovVAR(2, 0, dist, shared=["intercept"], **common)
    return members


def of_levels(traits: Traits, missing: str) -> dict[str, Model]:
    common: dict[str, Any] = {"missing": missing, "transform": traits.transform, "season": traits.season}
    tails = {} if traits.transform == "log" else {"nu": 5.0}  # or a forecast would have no mean
    adapting: dict[str, Any] = {"dist": "t" if tails else "normal", "fixed": ADAPTING | tails, **common}
    most = max(traits.dates // (_DATES_FOR_A_COEFFICIENT * traits.series), 1)
    of_levels, of_changes = (min(max(order, 2), most) for order in traits.orders)
    return {
        "random walk": MVGARCH(1, ar=0, difference=1, intercept=False, **adapting),
        "drift": MVGARCH(1, ar=0, difference=1, **adapting),
        "changes": MVGARCH(1, ar=1, difference=1, **adapting),
        "changes, more lags": MVAR(1, of_changes, difference=1, **common),
        "levels": MVGARCH(1, ar=min(max(traits.short_order + traits.wanders, 1), most), **adapting),
        "levels, more lags": MVAR(1, of_levels, **common),
    }
