"""`Model.simulate`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmix import limits
from bayesmix.arrays import Seed
from bayesmix.data.history import Units
from bayesmix.data.regressors import Regressors, align
from bayesmix.data.table import Table
from bayesmix.errors import DataError, warn, whole_number
from bayesmix.parts.paths import replicate
from bayesmix.parts.specification import Specification
from bayesmix.results.labelled import date_coordinate


def simulate(spec: Specification, params: Any, n: int, seed: Seed, exog: Any, dates: Any, burn_in: int) -> xr.Dataset:
    n, mean = whole_number("n", n, 1, limits.ROWS), spec.mean
    index = pd.RangeIndex(n) if dates is None else pd.Index(dates)
    if len(index) != n:
        raise DataError(f"dates has {len(index)} entries for n = {n}.")
    if exog is None and not mean.weekdays and isinstance(params, Mapping) and "coef" in params:
        raise DataError(f"params has coef, so the simulation needs exog with {n} rows.")
    table = None if exog is None else align(exog, Table(np.empty((n, 0)), index, (), labelled=False))
    regressors = Regressors.learn(table, index, weekdays=mean.weekdays, pca=mean.pca, intercept=mean.intercept)
    cov = params.get("cov") if isinstance(params, Mapping) and spec.variance.vector else None
    layout = spec.layout(np.shape(cov)[-1] if np.ndim(cov) else 1, len(regressors.names))
    thetas = layout.expand(layout.to_flat(layout.read(params), Units.identity(layout.series, layout.regressors)))[None]
    paths = replicate(
        layout,
        thetas,
        np.zeros(mean.lags * layout.series),
        regressors.columns(None if table is None else table.values, index),
        float(spec.variance.long_run(layout.blocks(thetas).scales).min()),
        np.random.default_rng(seed),
        whole_number("burn_in", burn_in, 0, limits.ROWS),
    )
    if not np.isfinite(paths.values).all():
        warn("The simulated series overflowed: the model is explosive at these parameters.")
    coords: dict[str, Any] = {"date": date_coordinate(index)}
    if layout.vector:
        coords["series"] = getattr(cov, "coords", {}).get("series", [f"y{i}" for i in range(layout.series)])
    values = paths.values[0] if layout.vector else paths.values[0, :, 0]
    return xr.Dataset({"y": (tuple(coords), values), "regime": ("date", paths.regimes[0])}, coords)
