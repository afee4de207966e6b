"""The relabellings that leave a posterior unchanged."""

import math
from itertools import permutations, product

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.specification import divided
from bayesmix.inference.laplace import Mode
from bayesmix.inference.target import Target

_MOST_MIRROR_ENTRIES = 50_000  # past this, weighing every mirror image costs more than the likelihood


def _relabelled(target: Target, position: Array, order: Array) -> Array:
    return target.position(target.layout.permuted(target.flat(position), order))


def _somewhere(mode: Mode) -> Array:
    return mode.center + mode.root @ np.cos(np.arange(len(mode.center)))


def exchangeable(target: Target, mode: Mode) -> list[list[int]]:
    """The model's groups of like regimes, divided wherever a user's prior tells their members apart."""
    position = _somewhere(mode)

    def height(order: Array) -> float:
        return target(_relabelled(target, position, order))[0]

    usual = height(np.arange(target.layout.k))
    return divided(target.layout.exchangeable, lambda order: abs(height(order) - usual) < 1e-5)


def mirrors(target: Target, mode: Mode, groups: list[list[int]]) -> Array:
    """Every relabelling as a linear map of positions, the identity first; just that if they are many or not linear."""
    identity, check = np.eye(target.size), _somewhere(mode)
    if math.prod(math.factorial(len(group)) for group in groups) * identity.size > _MOST_MIRROR_ENTRIES:
        return identity[None]
    maps = [identity]
    for arrangement in list(product(*map(permutations, groups)))[1:]:
        order = np.empty(target.layout.k, int)
        order[np.concatenate(groups)] = np.concatenate(arrangement)
        moved = np.array([_relabelled(target, check + step, order) for step in 0.1 * identity])
        matrix = ((moved - _relabelled(target, check, order)) / 0.1).T.round(6)
        used = matrix.any(axis=0)  # entries that no regime uses, such as lags past its order, stay where they are
        matrix += np.diag(~used)
        linear = np.allclose((matrix @ check)[used], _relabelled(target, check, order)[used], atol=1e-6)
        if not linear or not np.isclose(abs(np.linalg.det(matrix)), 1.0, atol=1e-3):  # a bound can flatten the map
            return identity[None]
        maps.append(matrix)
    return np.array(maps)
