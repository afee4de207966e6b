"""A scenario: the regime of each step, as the user gives it."""

import numbers
from collections.abc import Iterable, Mapping, Set
from itertools import groupby

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.labelled import regime_index
from bayesmix.core.specification import Specification
from bayesmix.errors import one_of
from bayesmix.results.forecasting.setting import Setting

type Scenario = int | str | Iterable[int | str]

_MOST_SPELLS = 6  # that a note lists


def read_scenario(spec: Specification, regime: Scenario, h: int) -> Array:
    """Each step's regime by number."""
    if isinstance(regime, str | Mapping | Set) or not isinstance(regime, Iterable):
        return np.full(h, _number(spec, regime))
    given = np.asarray(regime, dtype=object).tolist() if hasattr(regime, "shape") else list(regime)
    if not isinstance(given, list):  # an array with no axes
        return np.full(h, _number(spec, given))
    if len(given) != h:
        raise ValueError(f"regime must be one regime, or one for each of the {h} steps, not {len(given)}.")
    return np.array([_number(spec, one) for one in given])


def _number(spec: Specification, regime: object) -> int:
    if isinstance(regime, str) and spec.regimes is not None:
        return spec.regimes.index(one_of("regime", regime, spec.regimes))
    if isinstance(regime, numbers.Integral) and not isinstance(regime, bool) and 0 <= int(regime) < spec.k:
        return int(regime)
    names = "" if spec.regimes is None else f" or one of {list(spec.regimes)}"
    raise ValueError(f"A regime is a number from 0 to {spec.k - 1}{names}, not {regime!r:.80}.")


def scenario_note(free: Setting, scenario: Array) -> str:
    """What a forecast says of its scenario, given the setting without it. Raises if it cannot happen."""
    labels = regime_index(free.layout.spec)
    spells = [(labels[regime], len(list(steps))) for regime, steps in groupby(scenario)]
    if len(spells) == 1:
        course = f"regime {spells[0][0]} at every step"
    else:
        listed = [f"regime {label} for {steps} step{'s' * (steps > 1)}" for label, steps in spells[:_MOST_SPELLS]]
        course = ", then ".join(listed) + ", and so on" * (len(spells) > _MOST_SPELLS)
    chance = _chance(free, scenario)
    if chance is None:
        return f"This forecast is a scenario: {course}. The regimes are imposed, whatever values the paths take."
    odds = f"of {chance:.2g}" if chance > 1e-12 else "below 1e-12"
    return f"This forecast is a scenario: {course}. The model gives that a probability {odds}."


def _chance(free: Setting, scenario: Array) -> float | None:
    """None if it depends on the values along the way."""
    labels, first = regime_index(free.layout.spec), next(free.shares())
    chances = first[:, scenario[0]]
    if not chances.all():
        possible = labels[first.all(axis=0)].tolist()
        raise ValueError(
            f"This scenario is impossible: regime {labels[scenario[0]]} cannot follow the last date. "
            f"The first step can be in {possible}."
        )
    for before, after in np.unique(np.column_stack([scenario[:-1], scenario[1:]]), axis=0):
        if not free.blocks.transition[:, before, after].all():
            raise ValueError(
                f"This scenario is impossible: the model never goes from regime {labels[before]} "
                f"to regime {labels[after]}."
            )
    moves = free.moves()
    if moves is None:
        return None
    for move, before, after in zip(moves, scenario[:-1], scenario[1:], strict=True):
        chances = chances * move[:, before, after]
    return float(chances.mean())
