"""A sample as a tree with every group that ArviZ's checks need."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from bayesmix.arrays import Array, Seed
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import series_array
from bayesmix.core.paths import check_size
from bayesmix.core.protocols.switching import categorical
from bayesmix.data.prepared import Data
from bayesmix.inference.records import FOREIGN_PRIORS, Sample
from bayesmix.pymc.model import log_priors
from bayesmix.pymc.prior_predictive import prior_predictive
from bayesmix.results.by_date import log_weights
from bayesmix.results.tree import sample_tree, with_plain_dates

_PRIOR_DRAWS = 500


def whole_tree(sample: Sample, priors: Mapping[str, Any], seed: Seed) -> xr.DataTree:
    """On the dates that the parameters saw. Parameters that are constant are moved to `constant_data`."""
    sample, rng = sample.on(sample.draws.data.training()), np.random.default_rng(seed)
    draws, data = sample.draws, sample.draws.data
    check_size(1, len(draws) * data.nobs, draws.layout.series)
    groups = {name: node.to_dataset() for name, node in sample_tree(sample).children.items()}
    predicted = sample.by_chain(one_step_draws(draws, rng))
    groups["posterior_predictive"] = series_array(predicted, data, draws.spec.vector, ("chain", "draw")).to_dataset()
    if draws.spec.vector:  # LOO-PIT needs a term for each value
        terms = sample.by_chain(log_densities_by_series(draws))
        groups["log_likelihood"] = series_array(terms, data, True, ("chain", "draw")).to_dataset()
    if FOREIGN_PRIORS not in sample.settings:
        before = prior_predictive(draws.spec, priors, data, _PRIOR_DRAWS, rng)
        groups |= {name: before[name].to_dataset() for name in ("prior", "prior_predictive")}
        densities = {name: (("chain", "draw"), sample.by_chain(own)) for name, own in log_priors(draws, priors).items()}
        groups["log_prior"] = xr.Dataset(densities, groups["posterior"][["chain", "draw"]].coords)
    if not data.scored.all():
        groups |= _on_complete_dates(groups, data)
    constant = [name for name, value in draws.values.items() if not np.nanmax(np.ptp(value, axis=0), initial=0)]
    if constant:
        groups["constant_data"] = groups["posterior"][constant].isel(chain=0, draw=0, drop=True)
        groups |= {name: groups[name].drop_vars(constant) for name in ("posterior", "prior") if name in groups}
    return xr.DataTree.from_dict({name: with_plain_dates(group) for name, group in groups.items()})


def _on_complete_dates(groups: Mapping[str, xr.Dataset], data: Data) -> dict[str, xr.Dataset]:
    """ArviZ takes no NaN, so it is given the dates on which every series is scored. A group has those, or all."""
    complete = data.scored.all(axis=0)
    return {
        name: group.isel(date=complete if group.sizes["date"] == data.nobs else complete[data.scored_dates])
        for name, group in groups.items()
        if "date" in group.dims
    }


def one_step_draws(draws: Draws, rng: np.random.Generator) -> Array:
    """(draw, date, series): each value drawn given the observed dates before it, and series before it."""
    run, values = draws.likelihood(), np.empty((len(draws), draws.data.nobs, draws.layout.series))
    for own, theta in zip(values, draws.thetas, strict=True):
        run.run(theta)
        chances = special.softmax(log_weights(run), axis=0).reshape(run.n_states, -1)
        states = categorical(chances.T, rng).reshape(run.y.shape)
        own[:] = draws.spec.emission.redrawn(run, states, rng).T
    return draws.data.transform.inverse(draws.data.unchanged + draws.data.to_user(values))


def log_densities_by_series(draws: Draws) -> Array:
    """(draw, date, series): those of the observed values under the same conditions. A date's add up to its term."""
    run, terms = draws.likelihood(), np.empty((len(draws), draws.data.nobs, draws.layout.series))
    for own, theta in zip(terms, draws.thetas, strict=True):
        run.run(theta)
        of_earlier = special.logsumexp(log_weights(run), axis=0)
        own[:] = np.diff(of_earlier, axis=0, append=run.terms[None]).T
    return terms - np.log(draws.data.units.scale) + draws.data.log_slopes.T
