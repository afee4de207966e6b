"""`Lineup`: the candidates for a pool, and why they were chosen."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bayesmix.auto.weights import Rule
from bayesmix.families.model import Model, spec_of
from bayesmix.results.fit import Fit

type Member = Model | Fit


class Lineup(NamedTuple):
    members: Mapping[str, Member]
    rule: Rule
    reasons: tuple[str, ...]


def model_of(member: Member) -> Model:
    return member.model if isinstance(member, Fit) else member


def named_members(members: object) -> dict[str, Member]:
    """The user's, checked. One without a name takes its model's."""
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise TypeError(f"members must be a list of models or fits, or {{name: member}}, not {members!r:.60}.")
    given = list(members.values() if isinstance(members, Mapping) else members)
    for member in given:
        if not isinstance(model := model_of(member), Model):
            raise TypeError(
                f"{model!r:.60} cannot be a member. Give models that have a likelihood, such as GARCH() or "
                "MAR(2, 1), or their fits."
            )
    names = list(map(str, members)) if isinstance(members, Mapping) else [repr(model_of(one)) for one in given]
    if not names:
        raise ValueError("members is empty. Give some, or leave it out to have them chosen.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Several members are named {repeated[0]!r}. Give a dict with a name for each.")
    if len({spec_of(model_of(member)).vector for member in given}) > 1:
        raise ValueError("Some members are of one series and some of several. A pool's members forecast the same data.")
    return dict(zip(names, given, strict=True))
