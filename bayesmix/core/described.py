"""`Described`: an immutable object that is known by its constructor's arguments."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

from bayesmix.docstrings import documented
from bayesmix.errors import one_of


@documented
class Described:
    """The base of every model, procedure and baseline."""

    _arguments: dict[str, Any]

    def _describe(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model cannot be changed. Make another with model.replace({name}=...).")

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's arguments."""
        return MappingProxyType(self._arguments)

    def replace(self, **changes: object) -> Self:
        """A copy with some arguments changed.

        Parameters
        ----------
        changes
            New values for the constructor's arguments, such as `k=3`.
        """
        for name in changes:
            one_of("argument", name, self._arguments)
        return type(self)(**(self._arguments | changes))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, Described) and other.arguments == self.arguments

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        changed = {name: value for name, value in self._arguments.items() if value != defaults[name].default}
        return f"{type(self).__name__}({', '.join(f'{name}={_brief(name, value)}' for name, value in changed.items())})"


def _brief(name: str, value: Any) -> str:
    if name == "priors":
        return "{" + ", ".join(f"{parameter!r}: ..." for parameter in value) + "}"
    return repr(value)
