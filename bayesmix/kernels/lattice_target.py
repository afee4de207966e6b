"""A log posterior of stationary regimes: the lattice's results follow the position, as inputs of another target."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.lattice import coefficients, coefficients_back
from bayesmix.kernels.tables import integers
from bayesmix.kernels.targets import call_target
from bayesmix.kernels.vectormath import set_scaled

_HEADER, _PLACES, _INNER = range(3)  # the header is the inner target's address, and the shape of the coordinates


@kernel
def through_lattice(inputs: Array, position: Array, result: Array) -> None:
    header, places, n = integers(inputs, _HEADER), integers(inputs, _PLACES), position.size
    coordinates = np.empty((header[1], header[2], header[3], header[4]))
    for i in range(places.size):
        coordinates.reshape(-1)[i] = position[places[i]]
    ar, jacobians = coefficients(coordinates)
    middle, end = n + ar.size, n + ar.size + jacobians.size
    extended, inner = np.empty(end), np.empty(result.size + end - n)
    set_scaled(extended[:n], 1.0, position)
    set_scaled(extended[n:middle], 1.0, ar.reshape(-1))
    set_scaled(extended[middle:], 1.0, jacobians)
    call_target(header[0], (inputs[_INNER:], extended, inner))

    set_scaled(result[: 1 + n], 1.0, inner[: 1 + n])
    set_scaled(result[1 + n :], 1.0, inner[1 + end :])
    slopes = coefficients_back(coordinates, inner[1 + n : 1 + middle].reshape(ar.shape), inner[1 + middle : 1 + end])
    for i in range(places.size):
        result[1 + places[i]] += slopes.reshape(-1)[i]
