"""`Target`: a compiled log posterior on one series. It is all that the sampler knows of a model's priors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.kernels.callbacks import run_graph


@dataclass(frozen=True, eq=False)
class Target:
    """A position is the model's unconstrained variables, end to end."""

    layout: Layout
    size: int  # of a position
    address: int  # see GRAPH in kernels/callbacks.py
    inputs: tuple[Array, Array, Array]  # the constants, series and design that the graph is given
    position: Callable[[Array], Array]  # from `flat`; it also keeps the compiled graph alive

    def _run(self, position: Array) -> Array:
        return run_graph(self.address, np.ascontiguousarray(position), *self.inputs)

    def __call__(self, position: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        result = self._run(position)
        if not np.isfinite(result[: 1 + self.size]).all():
            return -np.inf, np.zeros(self.size)
        return result[0], result[1 : 1 + self.size]

    def flat(self, position: Array) -> Array:
        return self._run(position)[1 + self.size :]
