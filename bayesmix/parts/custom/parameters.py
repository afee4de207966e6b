"""A user's parameter as the core describes one, and starts around it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter, Prior
from bayesmix.data.prepared import Units
from bayesmix.kernels.space import FREE, LINEAR, LOG
from bayesmix.parts.custom import descriptions

_MARGIN = 1e-6  # of the range between two bounds, which the search keeps clear of


def placed(given: descriptions.Parameter, slots: Array) -> Parameter:
    lower, upper, start, spread = given.lower, given.upper, given.start, given.spread
    searched = None
    if np.isfinite(upper):
        share, margin = (start - lower) / (upper - lower), _MARGIN * (upper - lower)
        a, b = 1 / (spread**2 * (1 - share)), 1 / (spread**2 * share)
        prior = Prior("Beta", {"alpha": a, "beta": b}, f"Beta({a:.3g}, {b:.3g}) over ({lower:g}, {upper:g})")
        kind, searched = LINEAR, (lower + margin, upper - margin)
    elif np.isfinite(lower):
        text = f"{lower:g} + " * bool(lower) + f"LogNormal(log({start - lower:g}), {spread:g}){_in_units(given)}"
        prior = Prior("LogNormal", {"mu": np.log(start - lower), "sigma": spread}, text, origin=lower)
        kind, searched = LOG, (lower + 1e-7 * (start - lower), lower + 1e6 * (start - lower))
    else:
        text = f"Normal({start:g}, {spread:g}){_in_units(given)}"
        prior, kind = Prior("Normal", {"mu": start, "sigma": spread}, text), FREE
    units = partial(_units, given.units)
    return Parameter(given.name, slots, (), prior, start, (lower, upper), kind=kind, searched=searched, affine=units)


def bounds_of(given: Sequence[descriptions.Parameter]) -> tuple[tuple[float, float], ...]:
    return tuple((float(one.lower), float(one.upper)) for one in given)


def _in_units(given: descriptions.Parameter) -> str:
    return f" times s^{given.units:g}" if given.units else ""


def _units(power: float, _values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[0] ** power if power else 1.0


def jittered(given: descriptions.Parameter, count: int, rng: np.random.Generator) -> Array:
    """Values around the start, about as wide as the default prior."""
    lower, upper, noise = given.lower, given.upper, rng.normal(0, given.spread, count)
    if np.isfinite(upper):
        return lower + (upper - lower) * expit(logit((given.start - lower) / (upper - lower)) + noise)
    return lower + (given.start - lower) * np.exp(noise) if np.isfinite(lower) else given.start + noise
