"""`Target`: a log posterior on one series. It is all that the sampler knows of a model's priors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.kernels.tables import table_of
from bayesmix.kernels.targets import run_target


@dataclass(frozen=True, eq=False)
class Target:
    """A position is the model's unconstrained variables, end to end."""

    layout: Layout
    size: int  # of a position
    address: int  # see TARGET in kernels/targets.py
    inputs: tuple[Array, ...]  # what the kernel at that address reads
    position: Callable[[Array], Array]  # from `flat`; it also keeps any compiled graph alive

    @cached_property
    def table(self) -> Array:
        return table_of(self.inputs)

    def _run(self, position: Array) -> Array:
        result = np.empty(1 + self.size + self.layout.size)
        run_target(self.address, self.table, np.ascontiguousarray(position), result)
        return result

    def __call__(self, position: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        result = self._run(position)
        if not np.isfinite(result[: 1 + self.size]).all():
            return -np.inf, np.zeros(self.size)
        return result[0], result[1 : 1 + self.size]

    def flat(self, position: Array) -> Array:
        return self._run(position)[1 + self.size :]
