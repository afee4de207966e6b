"""Priors for regimes that must each be stationary: on their coefficients, and on their means."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval
from pymc.pytensorf import find_rng_nodes, reseed_rngs

from bayesmix.arrays import Array, Values
from bayesmix.core.stationary import LevelIntercept, StationaryLags, largest_root
from bayesmix.data.prepared import Units
from bayesmix.pymc.lattice import Lattice
from bayesmix.pymc.tensors import Placed, as_seen, full_shape, shaped, static_shape

_BATCH, _MOST_BATCHES = 8, 5000


class _Cut:
    """A law, kept to where each regime is stationary.

    Its density is that of the law: the constant is not known, and the likelihood is 0 elsewhere.
    """

    def __init__(self, parameter: StationaryLags, law: Any) -> None:
        self.parameter, self.law = parameter, law

    def logp(self, value: Any, *_inputs: Any) -> Any:
        return pm.logp(self.law, value)

    @cached_property
    def _batches(self) -> tuple[Any, list[Any]]:
        batch = change_dist_size(self.law, (_BATCH,), expand=True)
        return pm.compile([], batch, mode="FAST_COMPILE"), find_rng_nodes([batch])

    def random(self, held: Array, factor: Array, rng: np.random.Generator, size: Any) -> Array:
        """By rejection, one regime at a time."""
        full, varies, (draw, sources) = self.parameter.shape, self.parameter.varies, self._batches
        reseed_rngs(sources, int(rng.integers(2**62)))
        found, waiting = np.empty(full), set(range(full[0]))
        for _ in range(_MOST_BATCHES):
            tried = draw().reshape(-1, *full)
            standard = np.where(varies, tried * factor.reshape(full), held.reshape(full))
            for attempt, regime in np.argwhere(largest_root(standard) < 1):
                if regime in waiting:
                    found[regime] = tried[attempt, regime]
                    waiting.remove(regime)
            if not waiting:
                return found.reshape(size)
        raise ValueError(
            f"None of {_BATCH * _MOST_BATCHES:,} draws from the prior for {self.parameter.name} made a regime "
            "stationary. Use a narrower prior."
        )


def stationary_variable(
    parameter: StationaryLags, label: str, law: Any, units: Units, *,
    standardised: bool, dims: tuple[str, ...] | None = None, ends: tuple[Any, Any] = (-np.inf, np.inf),
) -> Any:  # fmt: skip
    """Add coefficients with this law to the present model. They are in the user's units unless `standardised`.

    A law with `ends` is sampled within those. So is a regime with held entries, whose other entries fill no lattice.
    """
    full, shape, cut = parameter.shape, static_shape(law), _Cut(parameter, law)
    seen = partial(as_seen, full=full, shape=shape)
    given = np.zeros(full) if parameter.held is None else np.nan_to_num(parameter.held)
    inputs = seen(parameter.to_standard(given, {}, units)), seen(parameter.to_standard(np.ones(full), {}, units))
    start = seen(parameter.admitted(given))
    transform = Lattice(full, parameter.varies.all(axis=(1, 2, 3)))
    if np.isfinite(ends[0]).any() or np.isfinite(ends[1]).any():
        transform, start = Interval(*(None if np.isinf(end).all() else end for end in ends)), support_point(law)
    if standardised:
        inputs, start = (inputs[0], seen(1.0)), start * inputs[1]
    variable = pm.CustomDist.dist(
        *inputs,
        logp=cut.logp,
        random=cut.random,
        support_point=lambda *_: start,
        shape=shape,
        dtype="float64",
        class_name="Stationary",
    )
    return pm.modelcontext(None).register_rv(variable, label, dims=dims, default_transform=transform)


def default_level(parameter: LevelIntercept, variable: Any, earlier: Values) -> Placed:
    """The intercepts, from the variable that holds the regimes' means."""

    def inverse(values: Values, _units: Units) -> Any:
        matrices, intercepts = parameter.from_level(values), values[parameter.name]
        one_series = parameter.shape[1] == 1
        means = intercepts / matrices[:, 0] if one_series else pt.linalg.solve(matrices, intercepts, b_ndim=1)
        return shaped(full_shape(means, parameter.shape), variable.type.shape)

    means = shaped(variable, parameter.shape)
    return Placed((parameter.from_level(earlier) * means[:, None, :]).sum(axis=-1), {variable: inverse})


def level_log_density(parameter: LevelIntercept, variable: Any, means: Any, earlier: Values, scale: Array) -> Any:
    """Of the intercepts that vary, in the user's units."""
    matrices = parameter.from_level(earlier)
    stretches = matrices[:, 0, 0] if parameter.shape[1] == 1 else pt.linalg.det(matrices)
    terms = shaped(full_shape(pm.logp(variable, means), variable.type.shape), parameter.shape) - np.log(scale)
    return pt.where(parameter.varies, terms, 0.0).sum() - pt.log(pt.abs(stretches)).sum()
