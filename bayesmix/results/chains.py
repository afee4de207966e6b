"""Results for each draw, labelled by chain and draw."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.likelihood import Likelihood

if TYPE_CHECKING:
    import xarray as xr


def by_chain(values: Array, chains: int, axes: Sequence[pd.Index], name: str) -> "xr.DataArray":
    """From (draw, *axes), with the chains one after another."""
    import xarray as xr

    values = np.require(values, requirements="W").reshape(chains, len(values) // chains, *values.shape[1:])
    coords = {"chain": np.arange(chains), "draw": np.arange(values.shape[1])} | {axis.name: axis for axis in axes}
    return xr.DataArray(values, coords, list(coords), name=name)


def check_held(draws: int, each: int) -> None:
    """Refuse a result with this many values for each draw, if it is too large."""
    if draws * each > limits.CELLS:
        raise ValueError(
            f"{draws:,} draws of {each:,} values each are past the limit of {limits.CELLS:,} values. "
            f"Keep at most {limits.CELLS // each:,} draws in all, with thin."
        )


def stacked(draws: Draws, quantity: Callable[[Likelihood], Array], *, smooth: bool = False) -> Array:
    """(draw, ...): a quantity after each draw's run of the filter."""
    run = draws.likelihood()
    run.run(draws.thetas[0], smooth=smooth)
    first = quantity(run)
    check_held(len(draws), first.size)
    values = np.empty((len(draws), *first.shape), first.dtype)
    values[0] = first
    for draw in range(1, len(draws)):
        run.run(draws.thetas[draw], smooth=smooth)
        values[draw] = quantity(run)
    return values
