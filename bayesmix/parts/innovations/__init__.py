"""Innovation laws. Each file here that defines `LAW` adds one, under the name that it gives."""

import importlib
import pkgutil

from bayesmix.parts.innovations.base import Law

_modules = (importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
LAWS: dict[str, Law] = {module.LAW.name: module.LAW for module in _modules if hasattr(module, "LAW")}
