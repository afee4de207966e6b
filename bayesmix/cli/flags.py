"""From the text of options to the arguments of a model."""

import ast
import re
from dataclasses import asdict
from typing import Any

from bayesmix import limits
from bayesmix.cli.options import Reading, Terms
from bayesmix.errors import whole_number

_SPELT = {
    "k": "-k",
    "p": "-p",
    "missing": "--keep-gaps",
    "drivers": "--driver",
    "variance_regressors": "--variance-regressor",
}


def spelt(argument: str) -> str:
    """The option that sets a model's argument."""
    return _SPELT.get(argument, f"--{argument.replace('_', '-')}")


def as_flags(arguments: dict[str, Any]) -> str:
    """The options that set these arguments of a model."""
    words = []
    for name, value in arguments.items():
        words.append(spelt(name))
        if name != "missing":
            words.append(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
    return " ".join(words)


def model_flags(terms: Terms, reading: Reading, **others: Any) -> dict[str, Any]:
    """The arguments that options have set, as a model takes them."""
    found = asdict(terms) | {
        "transform": _transform(terms.transform),
        "extra_lags": _numbers("--extra-lags", terms.extra_lags, limits.ORDER),
        "order": _order(terms.order),
        "drivers": [int(one) if one.isdecimal() else one for one in terms.drivers or ()],
        "missing": "skip" if reading.keep_gaps else None,
    }
    found = {name: tuple(value) or None if isinstance(value, list) else value for name, value in found.items()}
    return {name: value for name, value in (others | found).items() if value is not None}


def grid_flags(k: str | None, p: str | None, dist: str | None) -> dict[str, Any]:
    dists = None if dist is None else [name.strip() for name in dist.split(",")]
    return {"k": _numbers("-k", k, limits.REGIMES), "p": _numbers("-p", p, limits.ORDER), "dist": dists}


def in_brackets(text: str) -> dict[str, Any]:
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


def _transform(text: str | None) -> str | float | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _order(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if (match := re.fullmatch(r"\(? *(\d{1,9}) *, *(\d{1,9}) *\)?", text)) is None:
        raise ValueError(f"--order must be two numbers such as 2,1, not {text!r}.")
    return int(match[1]), int(match[2])
