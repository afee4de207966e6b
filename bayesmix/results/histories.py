"""Whole paths of past regimes: the most likely one, and random ones given the data."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from bayesmix import limits
from bayesmix.arrays import Array, Seed
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import date_coordinate, regime_index
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.protocols.switching import categorical
from bayesmix.errors import whole_number
from bayesmix.kernels import backward, filters

if TYPE_CHECKING:
    import xarray as xr


def _log_chain(run: Likelihood) -> tuple[Array, Array, Array]:
    """The logs of the first states' probabilities, of the transitions, and of whether a state may be the last."""
    may_end = np.repeat(run.layout.spec.switching.final(), run.n_states // run.k)
    with np.errstate(divide="ignore"):
        return np.log(run.start()), np.log(np.moveaxis(run.transitions, -1, 0), order="C"), np.log(may_end)


def likeliest(run: Likelihood) -> Array:
    """Viterbi's path, as each date's label."""
    states = filters.most_likely_path(run.table, *_log_chain(run))
    return regime_index(run.layout.spec).to_numpy()[states // (run.n_states // run.k)]


def most_likely_path(draws: Draws) -> pd.Series:
    run = draws.likelihood()
    mean = draws.thetas.mean(axis=0)
    if not np.isfinite(run.run(mean)):  # stationary draws can have a mean that is not
        run.run(draws.thetas[((draws.thetas - mean) ** 2).sum(axis=1).argmin()])
    return pd.Series(likeliest(run), draws.data.index, name="regime")


def _drawn(run: Likelihood, count: int, rng: np.random.Generator) -> Array:
    start, transition, end = _log_chain(run)
    joint = backward.log_joint(run.table, start, transition)
    last = categorical(np.broadcast_to(special.softmax(joint[-1] + end), (count, run.n_states)), rng)
    return backward.sample_backwards(joint, transition, last, rng.random((count, run.dates)))


def regime_paths(draws: Draws, n: int, seed: Seed) -> "xr.DataArray":
    import xarray as xr

    n, dates, rng = whole_number("n", n, 1), draws.data.nobs, np.random.default_rng(seed)
    if n * dates > limits.CELLS:
        raise ValueError(
            f"{n:,} paths of {dates:,} dates hold {n * dates:,} values, past the limit of {limits.CELLS:,}. "
            "Ask for fewer paths."
        )
    # Evenly over the draws, but in random order, so that any few of the paths are a fair sample too.
    owners = rng.permutation((np.arange(n) * len(draws) + rng.integers(len(draws))) // n)
    run, paths = draws.likelihood(), np.empty((n, dates), np.int64)
    for draw in np.unique(owners):
        run.run(draws.thetas[draw])
        own = np.flatnonzero(owners == draw)
        paths[own] = _drawn(run, len(own), rng)
    labelled = regime_index(draws.spec).to_numpy()[paths]
    return xr.DataArray(labelled, {"date": date_coordinate(draws.data.index)}, ["sample", "date"], name="regime")
