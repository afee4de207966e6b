"""A fit as groups, and back. Loading builds only the families in the table here."""

from typing import Any

from bayesmix import families
from bayesmix.errors import one_of
from bayesmix.io.saving import groups as parts
from bayesmix.io.saving import marma
from bayesmix.io.saving.container import Groups
from bayesmix.marma.model import MARMA

_FAMILIES: dict[str, type] = {
    "ChangePointAR": families.ChangePointAR,
    "GARCH": families.GARCH,
    "MAR": families.MAR,
    "MARMA": MARMA,
    "MSGARCH": families.MSGARCH,
    "MVAR": families.MVAR,
    "MarkovAR": families.MarkovAR,
    "MarkovVAR": families.MarkovVAR,
    "MixtureInnovationAR": families.MixtureInnovationAR,
}


def to_groups(fit: Any) -> Groups:
    family = next((name for name, kind in _FAMILIES.items() if isinstance(fit.model, kind)), None)
    if family is None:
        raise TypeError(f"A fit of {type(fit.model).__name__} cannot be saved: it is not one of bayesmix's families.")
    arguments = dict(fit.model.arguments)
    if given := arguments.get("priors"):
        arguments["priors"] = {name: _stored_prior(name, prior) for name, prior in given.items()}
    root = {"/": parts.dataset({}, family=family, arguments=arguments)}
    if family == "MARMA":
        return root | marma.to_groups(fit)
    return root | parts.history_groups(fit._history) | parts.parameter_groups(fit)


def read_model(groups: Groups) -> Any:
    family, arguments = (parts.attribute(groups["/"], name) for name in ("family", "arguments"))
    if stored := arguments.get("priors"):
        arguments["priors"] = {name: _restored_prior(prior) for name, prior in stored.items()}
    return _FAMILIES[one_of("family", family, _FAMILIES)](**arguments)


def from_groups(groups: Groups) -> Any:
    model = read_model(groups)
    if isinstance(model, MARMA):
        return marma.from_groups(groups, model)
    return parts.read_fit(groups, model, parts.read_history(groups, model))


def _stored_prior(name: str, prior: Any) -> Any:
    if isinstance(prior, str):
        return prior
    from bayesmix.inference.prior_records import store

    return store(name, prior)


def _restored_prior(stored: Any) -> Any:
    if isinstance(stored, str):
        return stored
    from bayesmix.inference.prior_records import restore

    return restore(stored)
