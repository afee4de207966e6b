"""`Model.prior_predictive`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmix.arrays import Seed
from bayesmix.data.history import History
from bayesmix.inference.precision import double_precision
from bayesmix.inference.pymc_model import build
from bayesmix.parts.paths import replicate_design
from bayesmix.parts.specification import Specification
from bayesmix.results.forecaster import check_size
from bayesmix.results.labelled import parameter_dataset, predictive_tree


def prior_predictive(
    spec: Specification, priors: Mapping[str, Any], history: History, draws: int, seed: Seed
) -> xr.DataTree:
    layout, rng, units = spec.layout_for(history), np.random.default_rng(seed), history.units
    check_size(1, max(draws * len(history.index), 2), layout.series)
    with double_precision():
        flat = build(spec, priors, history).flat
        flats = pm.draw(flat, draws, random_seed=rng, mode="FAST_COMPILE").reshape(draws, -1)
    values = replicate_design(layout, layout.expand(flats), history.x, history.backcast, rng).values
    with np.errstate(over="ignore"):  # the prior allows explosive autoregressions
        groups = predictive_tree("prior_predictive", units.center + units.scale * values, history, layout.vector)
    prior = parameter_dataset(layout, history, layout.to_user(flats, units), {"chain": 1, "draw": draws})
    return xr.DataTree.from_dict({"prior": prior} | groups)
