"""The members for one series that has a level, a trend or a season. docs/auto.md says how they were chosen."""

from typing import Any

from bayesmix.auto.traits import Traits
from bayesmix.families.model import Model
from bayesmix.families.named import GARCH, MAR

REASON = "The members differ in how long a shock lasts, whether the drift does, and how the variance moves."
ADAPTING = {"alpha": 0.1, "beta": 0.85}  # a variance that follows the recent errors, and costs no parameter


def members(traits: Traits, common: dict[str, Any]) -> dict[str, Model]:
    common = common | {"transform": traits.transform, "season": traits.season}
    return {
        "a": GARCH(ar=1, ma=1, fixed=ADAPTING, difference=1, **common),
        "b": MAR(1, traits.orders[0], **common),
    }
