"""From --model and the options beside it to a model."""

import inspect
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from bayesmix import registry
from bayesmix.cli import terminal
from bayesmix.cli.flags import in_brackets, spelt
from bayesmix.errors import one_of

if TYPE_CHECKING:
    from bayesmix.cli.data import Data

_FOR_TWO_GARCH_REGIMES = 1000  # values
_VARIED = {"k": [1, 2, 3], "p": [0, 1, 2], "dist": ["normal", "t"]}  # by select, unless they are given
_OF_GARCH = {"variance", "order", "variance_regressors"}


@dataclass(frozen=True)
class Request:
    family: str | None  # None leaves it to the data
    arguments: dict[str, Any]  # those in brackets
    flags: dict[str, Any]

    @classmethod
    def of(cls, text: str | None, flags: dict[str, Any]) -> Self:
        if text is None:
            return cls(None, {}, flags)
        name, bracket, rest = text.strip().partition("(")
        families = registry.command_names()
        known = {family.replace("-", ""): family for family in families}
        family = one_of("model", known.get(re.sub(r"[-_ ]", "", name.lower()), name), families)
        return cls(family, in_brackets(bracket + rest) if bracket else {}, flags)

    @classmethod
    def several(cls, texts: list[str] | None, flags: dict[str, Any]) -> list[Self]:
        """Each flag goes to those of several models that take it and have no value of their own."""
        if len(texts or ()) < 2:
            return [cls.of(texts[0] if texts else None, flags)]
        requests = [cls.of(text, flags) for text in texts or ()]
        trimmed = [replace(r, flags={f: v for f, v in flags.items() if r.is_open_to(f)}) for r in requests]
        if unused := set(flags).difference(["missing"], *(request.flags for request in trimmed)):
            raise ValueError(f"{spelt(min(unused))} applies to none of these models. Leave it out.")
        return trimmed

    def is_open_to(self, flag: str) -> bool:
        has_regimes = "k" in self.accepted
        return self.name_of(flag) in self.accepted - set(self.arguments) and (has_regimes or flag != "drivers")

    def value_of(self, argument: str) -> Any:
        """None unless it is given."""
        return (self.flags | self.arguments).get(argument)

    def columns_in(self, argument: str) -> list[str]:
        given = self.value_of(argument)
        return [one for one in (given if isinstance(given, tuple) else (given,)) if isinstance(one, str)]

    @property
    def rescales(self) -> bool:
        """Whether it asks for a transform or differences, which are then of the values as they are."""
        return self.value_of("transform") is not None or bool(self.value_of("difference"))

    @property
    def _class(self) -> Any:
        return registry.family(registry.command_names()[self.family or ""])

    @property
    def accepted(self) -> set[str]:
        return set(inspect.signature(self._class).parameters) - {"priors", "members"}

    def name_of(self, flag: str) -> str:
        return "ar" if flag == "p" and "ar" in self.accepted else flag

    def given(self) -> dict[str, Any]:
        given = {one_of(f"argument of {self.family}", n, sorted(self.accepted)): v for n, v in self.arguments.items()}
        for flag, value in self.flags.items():
            if (name := self.name_of(flag)) not in self.accepted:
                raise ValueError(f"{self.family} takes no {spelt(flag)}. Leave it out, or choose another --model.")
            if given.get(name, value) != value:
                raise ValueError(f"{name} is given both in --model and by {spelt(flag)}. Give it once.")
            given[name] = value
        return given

    def check(self) -> None:
        """That the family takes what is given, before a file is read for it."""
        if self.family is not None:
            self.given()

    def settled(self, data: "Data", each_column: bool = False) -> Self:
        """With a family, which must suit the number of columns."""
        columns = data.y.shape[1]
        if self.family is None:
            return replace(self, family=self._usual_family(data))
        if columns > 1 and not each_column and not self.takes_several_columns():
            others = [name for name in registry.command_names() if replace(self, family=name).takes_several_columns()]
            raise ValueError(f"{self.family} models one column, not {columns}. For several, use {' or '.join(others)}.")
        return self

    def _usual_family(self, data: "Data") -> str:
        asks_for_garch = not _OF_GARCH.isdisjoint(self.flags)
        if data.y.shape[1] > 1:
            return "mvgarch" if asks_for_garch else "markov-var"
        if set(self.flags) <= {"missing"}:
            return "auto"
        if not (data.like_returns or asks_for_garch):
            return "markov-ar"
        if not {"k", "drivers"}.isdisjoint(self.flags):
            return "msgarch"
        return "garch" if asks_for_garch or len(data.y) < _FOR_TWO_GARCH_REGIMES else "msgarch"

    def takes_several_columns(self) -> bool:
        from bayesmix.auto.model import takes_several

        return takes_several(self.with_defaults({}))

    def with_defaults(self, given: dict[str, Any]) -> Any:
        return self._class(**({name: n for name, n in (("k", 2), ("p", 1)) if name in self.accepted} | given))

    def model(self, data: "Data", each_column: bool = False) -> Any:
        """`each_column` allows a univariate model for several columns."""
        settled, chosen = self.settled(data, each_column), self.family is None
        heavy_tails = chosen and data.like_returns and "dist" in settled.accepted
        model = settled.with_defaults(({"dist": "t"} if heavy_tails else {}) | settled.given())
        if chosen:
            kind = "returns" if data.like_returns else "a series that is not of returns"
            what = "which pools several models" if settled.family == "auto" else f"a usual first model for {kind}"
            terminal.note(f"Using {model!r}, {what}. Choose another with --model.")
        return model

    def candidates(self, data: "Data") -> tuple[Any, dict[str, Any]]:
        """A model, and the grid of its arguments to vary."""
        settled = replace(self, flags={"k": [1, 2, 3]} | self.flags).settled(data)
        if settled.family == "marma":
            raise ValueError("MARMA chooses its own clusters and orders, so there is nothing to select. Use fit.")
        if settled.family == "auto":
            raise ValueError("Auto chooses its own models, so there is nothing to select. Use fit.")
        settled = replace(settled, flags=self.flags)
        given = settled.given()
        grid = {name: values for name, values in _VARIED.items() if name in settled.accepted - set(given)}
        grid |= {name: given.pop(name) for name in (settled.name_of(flag) for flag in _VARIED if flag in self.flags)}
        if self.family is None:
            terminal.note(f"Trying the {settled.family} family. Choose another with --model.")
        return settled.with_defaults(given), grid
