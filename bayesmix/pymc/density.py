"""From the PyMC model to the `Target` that the sampler runs: on a tape if it can be, or else compiled."""

from collections.abc import Mapping
from functools import cached_property, lru_cache, partial, reduce
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.data.prepared import Data
from bayesmix.inference.recording import Recorder, UnrecordableError, taped_target
from bayesmix.inference.target import Target
from bayesmix.kernels.tape import ADD
from bayesmix.pymc.compiled import Compiled
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.prior_snapshots import snapshot
from bayesmix.pymc.standardised import Built, build, constants_of, unpack
from bayesmix.pymc.tensors import full_shape, unconstrained, value_shape
from bayesmix.pymc.tracing import Tracer


class Density:
    """The graphs of one model and its priors, which serve any series."""

    def __init__(self, layout: Layout, built: Built) -> None:
        self._built, model = built, built.model
        self._flat, units = pt.dvector("flat"), unpack(built.constants, layout)[0]
        values = {name: full_shape(self._flat[entries], entries.shape) for name, entries in layout.entries.items()}
        self._inverses = {variable: inverse(values, units) for variable, inverse in built.inverses.items()}
        self._free = [_Free(model, variable, built.stretches[variable]) for variable in model.free_RVs]

    @cached_property
    def _compiled(self) -> Compiled:
        with np.errstate(divide="ignore"):  # PyTensor folds constants such as a prior's 1 / lower at a bound of 0
            return Compiled(self._built)

    def taped(self, layout: Layout, data: Data) -> Target:
        recorder = Recorder(sum(free.size for free in self._free))
        tracer, inputs = Tracer(recorder, {self._built.constants: constants_of(data)}), iter(recorder.inputs.copy())
        terms = []
        for free in self._free:
            tracer.known[free.value] = np.fromiter(inputs, object, free.size).reshape(free.shape)
            tracer.known[free.variable] = tracer.trace(free.natural)
            terms += [entry for term in free.terms for entry in tracer.entries(term)]
        prior, flat = reduce(partial(recorder.record, ADD), terms), tracer.entries(self._built.flat)
        return taped_target(layout, data, recorder, prior, flat, partial(self.position, layout, data))

    def compiled(self, layout: Layout, data: Data) -> Target:
        return self._compiled.target(layout, data, partial(self.position, layout, data))

    def position(self, layout: Layout, data: Data, flat: Array) -> Array:
        """A value that its prior rules out is replaced by the middle of the prior's range."""
        values = layout.split(flat)
        released = {name: one.released(values[name]) for name, one in layout.parameters.items() if one.held is not None}
        known = {self._flat: layout.flatten(values | released), self._built.constants: constants_of(data)}
        tracer, pieces = Tracer(Recorder(0), known), []
        with double_precision():
            for free in self._free:
                known[free.variable] = tracer.trace(self._inverses[free.variable]).astype(free.variable.dtype)
                pieces.append(tracer.trace(free.unconstrained).astype(float).ravel())
        return np.nan_to_num(np.concatenate(pieces), nan=0.0, posinf=0.0, neginf=0.0)


class _Free:
    """A free variable, the graphs to and from its part of the position, and those of its log density."""

    def __init__(self, model: pm.Model, variable: Any, stretch: Any) -> None:
        self.variable, self.value = variable, model.rvs_to_values[variable]
        self.shape, self.unconstrained = value_shape(model, variable), unconstrained(model, variable) / stretch
        self.size, stretched = int(np.prod(self.shape)), self.value * stretch
        self.natural, self.terms = stretched, [pm.logp(variable, variable, warn_rvs=False)]
        if transform := model.rvs_to_transforms[variable]:
            self.natural = transform.backward(stretched, *variable.owner.inputs)
            self.terms.append(transform.log_jac_det(stretched, *variable.owner.inputs))


@lru_cache(maxsize=32)
def _slot(_layout: Layout, _held: tuple[bytes, ...], _priors: frozenset[tuple[str, Any]]) -> list[Density]:
    return []


@double_precision()
def target_for(layout: Layout, priors: Mapping[str, Any], data: Data) -> Target:
    """The log posterior of one series."""
    if not layout.n_free:
        raise ValueError("Every parameter is fixed, so there is nothing to sample. Use fit_em.")
    priors = snapshot(priors)
    held = tuple(b"" if one.held is None else one.held.tobytes() for one in layout.parameters.values())
    slot = _slot(layout.for_spec(layout.spec.bare()), held, frozenset(priors.items()))
    if not slot:
        slot.append(Density(layout, build(layout.spec, priors, data)))
    try:
        return slot[0].taped(layout, data)
    except UnrecordableError:
        return slot[0].compiled(layout, data)
