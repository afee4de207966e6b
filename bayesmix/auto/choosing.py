"""From a series to the candidates for its pool, with the reasons in plain words."""

from collections.abc import Mapping

from bayesmix.auto import for_levels, for_returns, for_several
from bayesmix.auto.lineup import Lineup, Member
from bayesmix.auto.traits import Traits
from bayesmix.auto.weights import Rule
from bayesmix.data.preparation import Missing
from bayesmix.data.table import Table

_QUICK = Rule(rate=1.0, share=0.01)
_STEADY = Rule(rate=0.25, share=0.01)  # one step says little about the longer ones, where levels' members differ most


def choose(series: Table, given: Mapping[str, Member] | None, missing: Missing, *, regressors: bool) -> Lineup:
    if given is not None:
        return Lineup(given, _QUICK, ("The members are your own.",))
    traits = Traits.of(series)
    if traits.series > 1 and traits.like_returns:
        members, reason = for_several.of_returns(traits, missing), for_several.OF_RETURNS
    elif traits.series > 1:
        members, reason = for_several.of_levels(traits, missing), for_several.OF_LEVELS
    elif traits.like_returns:
        members, reason = for_returns.members(traits, missing), for_returns.REASON
    else:
        members, reason = for_levels.members(traits, missing, regressors=regressors), for_levels.REASON
    reason += " Each has the regressors in its mean." * regressors
    return Lineup(members, _QUICK if traits.like_returns else _STEADY, (*_described(traits), reason))


def _described(traits: Traits) -> list[str]:
    if traits.like_returns and traits.wanders:
        found = ["The values look like prices: their changes have next to no memory, and are what is modelled."]
    elif traits.like_returns:
        found = ["The values look like returns: they lie about 0, with next to no memory."]
    elif traits.drifts:
        found = ["The values follow a trend."]
    elif traits.wanders:
        found = ["The values trend or wander, and show no mean that they return to."]
    else:
        found = ["The values seem to return to a mean."]
    if traits.transform:
        scale = "logs" if traits.transform == "log" else "square roots"
        found.append(f"They spread more where they are high, so their {scale} are modelled. Forecasts undo that.")
    if traits.season:
        found.append(f"Their mean moves in a cycle of {traits.season} seasons.")
    return found
