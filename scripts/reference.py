"""Write docs/reference/ from the package's docstrings. A test fails if it is out of date."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import bayesmix as bm
from bayesmix import registry

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "reference"
_NOTICE = "From the docstrings that `help(...)` shows, by `make reference`. The [overview](../api.md) is shorter."
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", flags=re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)\n((?:    .*\n?)*)", flags=re.MULTILINE)


def groups() -> dict[str, dict[str, Any]]:
    """Each page's title, and its objects by name."""
    public = {name: getattr(bm, name) for name in bm.__all__}
    models = {name: public.pop(name) for name in ("Model", *registry.BUILT_IN)}
    classes = {name: one for name, one in public.items() if isinstance(one, type)}
    evaluation = {name: one for name, one in classes.items() if one.__module__.startswith("bayesmix.evaluation")}
    return {
        "Models": models,
        "Results": {name: one for name, one in classes.items() if name not in evaluation},
        "Functions": {name: one for name, one in public.items() if name not in classes} | evaluation,
        "Extending": {f"extend.{name}": getattr(bm.extend, name) for name in bm.extend.__all__},
    }


def _call(function: Any) -> str:
    """Its arguments as they are written in a call. A class that only the package makes has none to show."""
    if isinstance(function, type) and issubclass(function, Exception):
        return ""
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    if isinstance(function, type) and any(one.kind == one.POSITIONAL_ONLY for one in given):
        return ""
    return str(inspect.Signature([one.replace(annotation=one.empty) for one in given if one.name[0] != "_"]))


def _members(owner: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(owner, type):
        return
    for name in sorted(name for name in dir(owner) if not name.startswith("_")):
        member = inspect.getattr_static(owner, name)
        function = member.fget if isinstance(member, property) else getattr(member, "func", member)
        if inspect.isfunction(function) and function.__module__.startswith("bayesmix"):
            yield name, member


class _Page:
    """What a page has already explained, a member or an argument, it only names the next time."""

    def __init__(self) -> None:
        self._members: set[Any] = set()
        self._arguments: set[tuple[str, str]] = set()

    def section(self, name: str, owner: Any) -> Iterator[str]:
        yield from (f"## {name}", f"`bm.{name}{_call(owner)}`", *self._docstring(owner))
        members = dict(_members(owner))
        if inherited := [f"`{key}`" for key, member in members.items() if member in self._members]:
            yield f"Also, as above: {', '.join(inherited)}."
        for key, member in members.items():
            if member not in self._members:
                self._members.add(member)
                call = "" if isinstance(member, property | cached_property) else _call(member)
                yield from (
                    f"### {name}.{key}",
                    *[f"`{key}{call}`"] * bool(call),
                    *self._docstring(getattr(owner, key)),
                )

    def _docstring(self, thing: Any) -> Iterator[str]:
        summary, *rest = _HEADING.split((inspect.getdoc(thing) or "") + "\n")
        yield summary.strip()
        for heading, body in zip(rest[::2], rest[1::2], strict=True):
            if heading == "Examples":
                yield f"```pycon\n{body.strip()}\n```"
            elif heading in ("Parameters", "Attributes"):
                yield from self._table(heading[:-1].lower(), body)
            elif heading == "Returns":
                kind, _, text = body.strip().partition("\n")
                yield f"Returns `{kind}`. {' '.join(text.split())}".strip()
            else:
                yield f"**{heading}.** {textwrap.dedent(body).strip()}"

    def _table(self, kind: str, body: str) -> Iterator[str]:
        rows, repeated = [], []
        for head, lines in _ENTRY.findall(body):
            (name, _, type_name), text = head.partition(" : "), " ".join(lines.split()).replace("|", r"\|")
            if (name, text) in self._arguments:
                repeated.append(f"`{name}`")
            else:
                self._arguments.add((name, text))
                rows.append(f"| `{name}` | {type_name.split(', default')[0].removesuffix(', optional')} | {text} |")
        if rows:
            yield "\n".join([f"| {kind} | type | meaning |", "| --- | --- | --- |", *rows])
        if repeated:
            yield f"As above: {', '.join(repeated)}."


def pages() -> dict[Path, str]:
    found = {}
    for title, objects in groups().items():
        page = _Page()
        blocks = [block for name, owner in objects.items() for block in page.section(name, owner)]
        found[FOLDER / f"{title.lower()}.md"] = "\n\n".join([f"# {title}", _NOTICE, *filter(None, blocks)]) + "\n"
    return found


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
