"""Completing numpydoc docstrings from signatures, so that types never drift and shared arguments are written once.

A docstring's own `Parameters` need only a name and its text. `documented` adds the types and defaults, the
arguments in `glossary.py`, and the type under `Returns`.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from bayesmix.glossary import ARGUMENTS, TYPES

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", flags=re.MULTILINE)
_ENTRY = re.compile(r"^\**(\w+)\n((?: .*\n?)+)", flags=re.MULTILINE)


def documented[T](target: T) -> T:
    """For a function, or for a class with its constructor and its own public methods."""
    if not isinstance(target, type):
        target.__doc__ = _completed(target.__doc__, target)
        return target
    if target.__doc__ and not _is_private(target.__init__):  # type: ignore[misc]
        target.__doc__ = _completed(target.__doc__, target.__init__)  # type: ignore[misc]
    for name, member in vars(target).items():
        if inspect.isfunction(member) and (not name.startswith("_") or name == "__getitem__"):
            member.__doc__ = _completed(member.__doc__, member)
    return target


def _is_private(constructor: Callable[..., None]) -> bool:
    """A class that only the package makes takes its arguments by position alone."""
    kinds = [parameter.kind for parameter in inspect.signature(constructor).parameters.values()]
    return inspect.Parameter.POSITIONAL_ONLY in kinds


def _completed(text: str | None, function: Any) -> str | None:
    if text is None:
        return None
    summary, *rest = _HEADING.split(inspect.cleandoc(text) + "\n")
    sections = {heading: body.strip("\n") for heading, body in zip(rest[::2], rest[1::2], strict=True)}
    signature = inspect.signature(function)
    own = {name: textwrap.dedent(body).strip() for name, body in _ENTRY.findall(sections.pop("Parameters", ""))}
    entries = [_entry(one, own) for name, one in signature.parameters.items() if name != "self" and name[0] != "_"]
    made = {"Parameters": "\n".join(entries)} if entries else {}
    if signature.return_annotation is not None:
        described = textwrap.indent(textwrap.dedent(sections.pop("Returns", "")), "    ")
        made["Returns"] = f"{_type_name(signature.return_annotation)}\n{described}".rstrip()
    blocks = [f"{heading}\n{'-' * len(heading)}\n{body}" for heading, body in (made | sections).items()]
    return "\n\n".join([summary.strip(), *blocks])


def _entry(parameter: inspect.Parameter, own: dict[str, str]) -> str:
    stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")  # type: ignore[call-overload]
    kind = _type_name(parameter.annotation)
    if parameter.default is None:
        kind = kind.removesuffix(" or None") + ", optional"
    elif parameter.default is not parameter.empty:
        kind += f", default {parameter.default!r}"
    text = own.get(parameter.name) or textwrap.fill(ARGUMENTS.get(parameter.name, ""), 112)
    return f"{stars}{parameter.name} : {kind}\n{textwrap.indent(text, '    ')}".rstrip()


def _type_name(annotation: object) -> str:
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('([^']*)'\)", r"\1", text)
    text = re.sub(r"\b(?:\w+\.)+", "", text)
    text = re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text)
    text = re.sub(r"\b(PointFit|Posterior)\[\w+\]", r"\1", text)
    text = re.sub(r"(?:Iterable|Sequence)\[(\w+)\]", r"sequence of \1", text)
    text = re.sub(r"Mapping\[\w+, (?:object|\w+Like)\]", "dict", text)
    text = re.sub(r"Mapping\[\w+, (\w+)\]", r"dict of \1", text)
    return re.sub(r"\w+", lambda word: TYPES.get(word[0], word[0]), text).replace(" | ", " or ")
