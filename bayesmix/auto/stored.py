"""The groups of a pooled fit. Each member's are those of its own file, under a prefix."""

from collections.abc import Callable
from typing import Any

from bayesmix import registry
from bayesmix.auto.lineup import model_of
from bayesmix.auto.pool import Pool
from bayesmix.auto.weights import Rule
from bayesmix.core.described import Described
from bayesmix.results.fit import Fit, groups_of
from bayesmix.storage import groups as parts
from bayesmix.storage.container import Groups


def to_groups(model: Described, pool: Pool) -> Groups:
    """A fit among the model's members is stored as its model. Its parameters are in the pool."""
    arguments = dict(model.arguments)
    if given := arguments["members"]:
        arguments["members"] = {name: parts.model_record(model_of(member)) for name, member in given.items()}
    said = {"members": list(pool.members), "reasons": pool.reasons, "dropped": dict(pool.dropped)}
    groups = {
        "/": parts.dataset({}, family="Auto", arguments=arguments),
        "pool": parts.dataset(
            {"scores": (("date", "member"), pool.scores)}, trial=pool.trial, **pool.rule._asdict(), **said
        ),
    }
    for place, fit in enumerate(pool.members.values()):
        groups |= {f"member_{place}/{name}".rstrip("/"): group for name, group in groups_of(fit).items()}
    return groups


def from_groups(groups: Groups, rebuilt: Callable[[Groups], Fit]) -> tuple[Any, Pool]:
    arguments, own = parts.attribute(groups["/"], "arguments"), groups["pool"]
    if given := arguments["members"]:
        arguments["members"] = {name: parts.model_from(**record) for name, record in given.items()}
    names, trial, reasons, dropped = (parts.attribute(own, key) for key in ("members", "trial", "reasons", "dropped"))
    members = {name: rebuilt(_within(groups, f"member_{place}")) for place, name in enumerate(names)}
    rule = Rule(*(parts.attribute(own, key) for key in Rule._fields))
    return registry.family("Auto")(**arguments), Pool(
        members, own["scores"].to_numpy(), trial, rule, tuple(reasons), dropped
    )


def _within(groups: Groups, member: str) -> Groups:
    """As they would be in a file of their own."""
    root = groups[member].assign_attrs(bayesmix_format=groups["/"].attrs["bayesmix_format"])
    inner = {name.removeprefix(f"{member}/"): group for name, group in groups.items() if name.startswith(f"{member}/")}
    return inner | {"/": root}
