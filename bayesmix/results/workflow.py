"""A sample as a tree with every group that ArviZ's checks need."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayesmix.arrays import Array, Seed
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import series_array
from bayesmix.core.paths import check_size
from bayesmix.core.protocols.switching import categorical
from bayesmix.inference.records import FOREIGN_PRIORS, Sample
from bayesmix.pymc.model import log_priors
from bayesmix.pymc.prior_predictive import prior_predictive
from bayesmix.results.tree import Tree, sample_tree

_PRIOR_DRAWS = 500


def whole_tree(sample: Sample, priors: Mapping[str, Any], seed: Seed) -> xr.DataTree:
    """On the dates that the parameters saw. Parameters that are constant are moved to `constant_data`."""
    sample, rng = sample.on(sample.draws.data.training()), np.random.default_rng(seed)
    draws, data = sample.draws, sample.draws.data
    check_size(1, len(draws) * data.nobs, draws.layout.series)
    groups = {name: node.to_dataset() for name, node in sample_tree(sample).children.items()}
    predicted = sample.by_chain(one_step_draws(draws, rng))
    groups["posterior_predictive"] = series_array(predicted, data, draws.spec.vector, ("chain", "draw")).to_dataset()
    if FOREIGN_PRIORS not in sample.settings:
        before = prior_predictive(draws.spec, priors, data, _PRIOR_DRAWS, rng)
        groups |= {name: before[name].to_dataset() for name in ("prior", "prior_predictive")}
        densities = {name: (("chain", "draw"), sample.by_chain(own)) for name, own in log_priors(draws, priors).items()}
        groups["log_prior"] = xr.Dataset(densities, groups["posterior"][["chain", "draw"]].coords)
    constant = [name for name, value in draws.values.items() if not np.nanmax(np.ptp(value, axis=0), initial=0)]
    if constant:
        groups["constant_data"] = groups["posterior"][constant].isel(chain=0, draw=0, drop=True)
        groups |= {name: groups[name].drop_vars(constant) for name in ("posterior", "prior") if name in groups}
    return Tree.from_dict(groups)


def one_step_draws(draws: Draws, rng: np.random.Generator) -> Array:
    """(draw, date, series): each value drawn given the observed ones before it, as the log-likelihood scores it."""
    run, spec, series = draws.likelihood(), draws.spec, draws.layout.series
    dates, values = np.arange(run.dates), np.empty((len(draws), run.dates, series))
    for own, theta in zip(values, draws.thetas, strict=True):
        run.run(theta)
        blocks, states = run.blocks, categorical(run.states("predicted").T, rng)
        regimes = states // (run.n_states // run.k)
        (z,) = spec.emission.innovations(blocks.shapes[None], np.zeros(1, int), regimes[None], series, rng)
        variances = np.broadcast_to(spec.variance.by_date(run), (run.k, run.dates))[regimes, dates]
        shocks = np.einsum("tij,tj->ti", spec.variance.factors(blocks.scales)[regimes], z) * np.sqrt(variances)[:, None]
        own[:] = run.y.T - run.errors[states, :, dates] + shocks
    return draws.data.to_user(values)
