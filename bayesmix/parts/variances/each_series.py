"""A variance recursion of one series, applied to each of several."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.workspace import Blocks, Rows, Workspace
from bayesmix.data.prepared import Units


def for_each_series(parameter: Parameter, starts: Array) -> Parameter:
    """A lone regime's parameter with an axis of series, shared by all regimes. `starts` is (regime, series)."""
    if parameter.dims:
        raise ValueError(f"Each series needs a recursion whose parameters are single numbers, unlike {parameter.name}.")
    affine = partial(_by_series, parameter.affine)
    return replace(parameter, slots=starts + parameter.slots[0], dims=("series",), affine=affine, shared=True)


def _by_series(affine: Callable[[Values, Units], tuple[Any, Any]], values: Values, units: Units) -> tuple[Any, Any]:
    """A recursion reads the scale of its first series, and finds those of all."""
    return affine(values, units._replace(scale=units.scale[None]))


def blocks_of_one(blocks: Blocks, series: int, scales: Array) -> Blocks:
    """As if this series were alone, in one regime. `scales` are the recursions', (..., series, entry)."""
    own = slice(series, series + 1)
    return blocks._replace(
        transition=np.ones_like(blocks.transition[..., :1, :1]),
        mean=blocks.mean[..., :1, own, :],
        scales=scales[..., own, :],
        shapes=blocks.shapes[..., :1, :],
    )


class RunOfOne(Workspace):
    """A run as one series' recursion sees it."""

    def __init__(self, run: Workspace, series: int, scales: Array) -> None:
        rows = run.rows
        x = np.vstack([run.x[: rows.scored.start], run.x[rows.scored][series : series + 1]])
        own_rows = Rows(rows.mean, rows.variance, rows.drivers, slice(rows.scored.start, len(x)))
        super().__init__(1, 1, run.y[series : series + 1], x, own_rows, len(run.work))
        self._blocks = blocks_of_one(run.blocks, series, scales)
        self.errors[0, 0], self.variances[0] = run.errors[0, series], run.variances[series]
        self.z[0, 0] = self.errors[0, 0] / np.sqrt(self.variances[0])

    @property
    def blocks(self) -> Blocks:
        return self._blocks
