"""`Model.prior_predictive`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmix.arrays import Seed
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import parameter_dataset, predictive_tree
from bayesmix.core.layout import layout_for
from bayesmix.core.paths import check_size, replicate_data
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data
from bayesmix.inference.labels import in_asked_order
from bayesmix.pymc.precision import double_precision
from bayesmix.pymc.standardised import build


def prior_predictive(spec: Specification, priors: Mapping[str, Any], data: Data, draws: int, seed: Seed) -> xr.DataTree:
    layout, rng = layout_for(spec, data), np.random.default_rng(seed)
    check_size(1, max(draws * len(data.index), 2), layout.series)
    with double_precision():
        flat = build(spec, priors, data).flat
        flats = pm.draw(flat, draws, random_seed=rng, mode="FAST_COMPILE").reshape(draws, -1)
    values = replicate_data(layout, layout.expand(flats), data, rng).values
    groups = predictive_tree("prior_predictive", values, data, spec.vector)
    prior = parameter_dataset(in_asked_order(Draws.of_flats(spec, data, flats)), chain=1, draw=draws)
    return xr.DataTree.from_dict({"prior": prior} | groups)
