"""From --model, -k, -p and --dist to a model."""

import ast
import inspect
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from bayesmix import limits, registry
from bayesmix.cli import terminal
from bayesmix.errors import one_of, whole_number

if TYPE_CHECKING:
    from bayesmix.cli.data import Data

_FOR_TWO_GARCH_REGIMES = 1000  # values
_FLAGS = {"k": "-k", "p": "-p", "dist": "--dist"}


@dataclass(frozen=True)
class Request:
    family: str | None  # None leaves it to the data
    arguments: dict[str, Any]  # those in brackets
    flags: dict[str, Any]

    @classmethod
    def of(cls, text: str | None, k: Any, p: Any, dist: Any) -> Self:
        flags = {name: value for name, value in {"k": k, "p": p, "dist": dist}.items() if value is not None}
        if text is None:
            return cls(None, {}, flags)
        name, bracket, rest = text.strip().partition("(")
        families = registry.command_names()
        known = {family.replace("-", ""): family for family in families}
        family = one_of("model", known.get(re.sub(r"[-_ ]", "", name.lower()), name), families)
        return cls(family, _arguments(bracket + rest) if bracket else {}, flags)

    @classmethod
    def grid(cls, text: str | None, k: str | None, p: str | None, dist: str | None) -> Self:
        dists = None if dist is None else [name.strip() for name in dist.split(",")]
        return cls.of(text, _numbers("-k", k, limits.REGIMES), _numbers("-p", p, limits.ORDER), dists)

    @classmethod
    def several(cls, texts: list[str] | None, k: Any, p: Any, dist: Any) -> list[Self]:
        """Each flag goes to those of several models that take it and have no value of their own."""
        if len(texts or ()) < 2:
            return [cls.of(texts[0] if texts else None, k, p, dist)]
        requests = [cls.of(text, k, p, dist) for text in texts or ()]
        trimmed = [
            replace(r, flags={f: v for f, v in r.flags.items() if r.name_of(f) in r.accepted - set(r.arguments)})
            for r in requests
        ]
        if unused := set(requests[0].flags).difference(*(request.flags for request in trimmed)):
            raise ValueError(f"{_FLAGS[min(unused)]} applies to none of these models. Leave it out.")
        return trimmed

    @property
    def _class(self) -> Any:
        return registry.family(registry.command_names()[self.family or ""])

    @property
    def accepted(self) -> set[str]:
        return set(inspect.signature(self._class).parameters) - {"priors"}

    def name_of(self, flag: str) -> str:
        return "ar" if flag == "p" and "ar" in self.accepted else flag

    def given(self) -> dict[str, Any]:
        given = {one_of(f"argument of {self.family}", n, sorted(self.accepted)): v for n, v in self.arguments.items()}
        for flag, value in self.flags.items():
            if (name := self.name_of(flag)) not in self.accepted:
                raise ValueError(f"{self.family} takes no {_FLAGS[flag]}. Leave it out, or choose another --model.")
            if name in given:
                raise ValueError(f"{name} is given both in --model and by {_FLAGS[flag]}. Give it once.")
            given[name] = value
        return given

    def settled(self, data: "Data", each_column: bool = False) -> Self:
        """With a family, which must suit the number of columns."""
        columns = data.y.shape[1]
        if self.family is None:
            short = len(data.y) < _FOR_TWO_GARCH_REGIMES and "k" not in self.flags
            univariate = ("garch" if short else "msgarch") if data.like_returns else "markov-ar"
            return replace(self, family="markov-var" if columns > 1 else univariate)
        if columns > 1 and not each_column and not self.takes_several_columns():
            others = [name for name in registry.command_names() if replace(self, family=name).takes_several_columns()]
            raise ValueError(f"{self.family} models one column, not {columns}. For several, use {' or '.join(others)}.")
        return self

    def takes_several_columns(self) -> bool:
        from bayesmix.families.model import Model, spec_of

        return issubclass(self._class, Model) and spec_of(self.with_defaults({})).vector

    def with_defaults(self, given: dict[str, Any]) -> Any:
        return self._class(**({name: n for name, n in (("k", 2), ("p", 1)) if name in self.accepted} | given))

    def model(self, data: "Data", each_column: bool = False) -> Any:
        """`each_column` allows a univariate model for several columns."""
        settled, chosen = self.settled(data, each_column), self.family is None
        model = settled.with_defaults(({"dist": "t"} if chosen and data.like_returns else {}) | settled.given())
        if chosen:
            kind = "returns" if data.like_returns else "a series that is not of returns"
            terminal.note(f"Using {model!r}, a usual first model for {kind}. Choose another with --model.")
        return model

    def candidates(self, data: "Data") -> tuple[Any, dict[str, Any]]:
        """A model, and the grid of its arguments to vary."""
        settled = replace(self, flags={"k": [1, 2, 3]} | self.flags).settled(data)
        if settled.family == "marma":
            raise ValueError("MARMA chooses its own clusters and orders, so there is nothing to select. Use fit.")
        settled = replace(settled, flags=self.flags)
        given, usual = settled.given(), {"k": [1, 2, 3], "p": [0, 1, 2], "dist": ["normal", "t"]}
        grid = {name: values for name, values in usual.items() if name in settled.accepted - set(given)}
        grid |= {name: values for name, values in given.items() if name not in self.arguments}
        if self.family is None:
            terminal.note(f"Trying the {settled.family} family. Choose another with --model.")
        return settled.with_defaults(self.arguments), grid


def _arguments(text: str) -> dict[str, Any]:
    """Keyword arguments as Python writes them, with or without quotes. Nothing is evaluated."""

    def value(node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            return {"true": True, "false": False, "none": None}.get(node.id.lower(), node.id)
        return tuple(map(value, node.elts)) if isinstance(node, ast.List | ast.Tuple) else ast.literal_eval(node)

    try:
        call = ast.parse(f"model{text}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
            raise ValueError
        return {str(keyword.arg): value(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise ValueError(
            f'Cannot read {text!r:.80} in --model. Name each argument, as in "mar(k=2, p=[1, 2], shared=nu)".'
        ) from None


def _numbers(flag: str, text: str | None, most: int) -> list[int] | None:
    if text is None:
        return None
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part)
        if match is None or int(match[1]) > (last := int(match[2] or match[1])):
            raise ValueError(f"{flag} must be like 2, 1-4 or 1,3, not {text!r}.")
        numbers += range(int(match[1]), whole_number(flag, last, 0, most) + 1)
    return sorted(set(numbers))
