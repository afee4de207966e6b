"""A grid of models from constructor arguments, and which of them contain which."""

import inspect
import math
from collections.abc import Iterable, Mapping
from itertools import islice, product
from typing import Any, NamedTuple

from bayesmix.errors import one_of
from bayesmix.evaluation.workers import Failure
from bayesmix.families.assembly import plain
from bayesmix.families.model import Model

MOST_MODELS = 1_000
_DEFAULTS = {"k": (1, 2, 3), "p": (0, 1, 2)}
_LISTS = ("shared", "regimes", "drivers", "extra_lags", "order", "variance_regressors")


class Candidate(NamedTuple):
    settings: dict[str, Any]  # its place in the grid
    model: Model | Failure  # not every combination of valid values is a model


def candidates(family: type[Model] | Model, grid: Mapping[str, object]) -> dict[str, Candidate]:
    """Every combination, by a label that reads as the call which makes it."""
    kind, fixed = _family(family)
    signature = inspect.signature(kind).parameters
    for name in grid:
        one_of(f"argument of {kind.__name__}", name, signature)
    defaults = {name: given.default for name, given in signature.items()}
    axes = {
        name: _values(name, grid[name]) if name in grid else [fixed[name]] if fixed else _unstated(name, default)
        for name, default in defaults.items()
    }
    if (size := math.prod(map(len, axes.values()))) > MOST_MODELS:
        raise ValueError(f"The grid has at least {size:,} models, past the limit of {MOST_MODELS:,}. Narrow it.")
    shown = [name for name in axes if name in ("k", "p", "dist") or len(axes[name]) > 1]
    found: dict[str, Candidate] = {}
    errors: dict[tuple[str, int], list[Exception]] = {}
    for places in product(*(range(len(values)) for values in axes.values())):
        arguments = {name: axes[name][place] for name, place in zip(axes, places, strict=True)}
        settings = {name: arguments[name] for name in shown}
        try:
            model: Model | Failure = kind(**arguments)
            label = repr(model)
        except ValueError as error:
            model = Failure.of(error)
            label = f"{kind.__name__}({', '.join(f'{name}={value!r}' for name, value in settings.items())})"
            for value in zip(axes, places, strict=True):
                errors.setdefault(value, []).append(error)
        found[f"{label} #{len(found) + 1}" if label in found else label] = Candidate(settings, model)
    for (name, _), raised in errors.items():
        if len(raised) == size // len(axes[name]):  # a value that fits no combination is a mistake
            raise raised[0]
    return found


def _family(family: Any) -> tuple[type, Mapping[str, Any]]:
    """The class, and the arguments of a model that was given in its place."""
    kind = family if isinstance(family, type) else type(family)
    if kind.__name__ == "MARMA":
        raise TypeError(
            "MARMA is a procedure with no likelihood, so no information criterion can rank it, and it chooses its own "
            "order. Rank it against other models by their forecasts, with bayesmix.backtest."
        )
    if kind.__name__ == "Auto":
        raise TypeError("Auto chooses its own models, so there is nothing to select. Fit it, or use bayesmix.backtest.")
    if kind is Model or not issubclass(kind, Model):
        raise TypeError(f"select needs a family such as bayesmix.MAR, or a model to vary, not {family!r:.60}.")
    return kind, {} if family is kind else family.arguments


def _unstated(name: str, default: object) -> list[object]:
    return list(_DEFAULTS.get(name, [default]))


def _values(name: str, given: object) -> list[Any]:
    """The distinct values to try. A flat list is one value of an argument that is itself a list."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [plain(given)]
    listed = [plain(value) for value in islice(given, MOST_MODELS + 1)]
    if isinstance(given, set | frozenset):
        listed.sort(key=repr)
    if name in _LISTS and all(isinstance(value, str | int) for value in listed):
        return [tuple(listed)]
    if not listed:
        raise ValueError(f"{name} has no values to try.")
    return [value for place, value in enumerate(listed) if value not in listed[:place]]
