"""The parts by name. Each is found by its file; `bayesmix.extend.register` adds a user's."""

import importlib
import pkgutil
from types import ModuleType
from typing import Any

from bayesmix.core.protocols.law import Law
from bayesmix.core.protocols.switching import Switching
from bayesmix.core.protocols.variance import Variance
from bayesmix.parts import laws, switching, variances


def _found_in(package: ModuleType, attribute: str) -> dict[str, Any]:
    names = [f"{package.__name__}.{found.name}" for found in pkgutil.iter_modules(package.__path__)]
    parts = [getattr(importlib.import_module(name), attribute, None) for name in names]
    return {part.name: part for part in parts if part is not None}


LAWS: dict[str, Law] = _found_in(laws, "LAW")
VARIANCES: dict[str, Variance] = _found_in(variances, "VARIANCE")
RULES: dict[str, Switching] = _found_in(switching, "RULE")
