"""A user's priors as they are now. A parameter may be a shared variable or `pm.Data`, whose value can change."""

from collections.abc import Mapping
from functools import lru_cache

import pytensor.tensor as pt
from pytensor.graph import clone_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayesmix.pymc.precision import double_precision

type Prior = pt.TensorVariable | str  # text describes a prior that could not be saved


def snapshot(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """The priors with constants for their shared variables. Equal values give the same objects, which compile once."""
    return {name: prior if isinstance(prior, str) else _frozen(prior) for name, prior in priors.items()}


def _shared(prior: pt.TensorVariable) -> list[TensorSharedVariable]:
    return [source for source in graph_inputs([prior]) if isinstance(source, TensorSharedVariable)]


def _frozen(prior: pt.TensorVariable) -> pt.TensorVariable:
    values = [variable.get_value() for variable in _shared(prior)]
    return _with_constants(prior, tuple((value.shape, value.tobytes()) for value in values)) if values else prior


@lru_cache(maxsize=256)
@double_precision()
def _with_constants(prior: pt.TensorVariable, _values: tuple[tuple[tuple[int, ...], bytes], ...]) -> pt.TensorVariable:
    constants = {variable: pt.constant(variable.get_value(), dtype=variable.dtype) for variable in _shared(prior)}
    return clone_replace(prior, constants)
