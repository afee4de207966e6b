"""The one table of families. Exports, saved files, the command line and the contract tests all follow from it.

It holds where each built-in family lives, not the class, so that `import bayesmix` and `--help` load nothing.
"""

import importlib
import re
from typing import Any

from bayesmix.errors import one_of

_NAMED = "bayesmix.families.named"
BUILT_IN = {
    "MAR": _NAMED,
    "MixtureInnovationAR": _NAMED,
    "MarkovAR": _NAMED,
    "GARCH": _NAMED,
    "MSGARCH": _NAMED,
    "MVAR": _NAMED,
    "MarkovVAR": _NAMED,
    "MVGARCH": "bayesmix.families.mvgarch",
    "ChangePointAR": _NAMED,
    "GMAR": "bayesmix.families.gmar",
    "GMVAR": "bayesmix.families.gmar",
    "MARMA": "bayesmix.marma.model",
    "Auto": "bayesmix.auto.model",
}
_ADDED: dict[str, type] = {}


def names() -> list[str]:
    return [*BUILT_IN, *_ADDED]


def family(name: str) -> type[Any]:
    if one_of("family", name, names()) in _ADDED:
        return _ADDED[name]
    return getattr(importlib.import_module(BUILT_IN[name]), name)


def add(kind: type) -> None:
    """A later class of the same name takes the place of an earlier one, as when a notebook's cell is run again."""
    if kind.__name__ in BUILT_IN:
        raise ValueError(f"{kind.__name__} is the name of a built-in family. Choose another.")
    _ADDED[kind.__name__] = kind


def name_of(kind: type) -> str | None:
    """That of the registered family which a class is, or else derives from."""
    for base in kind.__mro__:
        if _ADDED.get(base.__name__) is base or BUILT_IN.get(base.__name__) == base.__module__:
            return base.__name__
    return None


def command_names() -> dict[str, str]:
    """Each family by what the command line calls it: `MarkovVAR` is "markov-var"."""
    return {re.sub("(?<=[a-z])(?=[A-Z])", "-", name).lower(): name for name in names()}
