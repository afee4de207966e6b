"""Whole simulated series: from given parameters, and from a fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmix import limits
from bayesmix.arrays import Array, DatesLike, ExogLike, ParamsLike, Seed
from bayesmix.core.draws import Draws
from bayesmix.core.given import read_params
from bayesmix.core.labelled import date_coordinate, predictive_tree, regime_index
from bayesmix.core.layout import Layout, layout_of
from bayesmix.core.paths import check_size, replicate, replicate_design
from bayesmix.core.specification import Specification
from bayesmix.data.dates import given_labels
from bayesmix.data.exog import read_exog
from bayesmix.data.frames import as_pandas
from bayesmix.data.matching import align
from bayesmix.data.prepared import Units
from bayesmix.data.regressors import Regressors, coefficient_names
from bayesmix.data.table import Table
from bayesmix.errors import DataError, warn, whole_number


def simulate(
    spec: Specification,
    params: ParamsLike,
    n: int,
    seed: Seed,
    exog: ExogLike | None,
    dates: DatesLike | None,
    burn_in: int,
) -> xr.Dataset:
    n, burn_in = whole_number("n", n, 1, limits.ROWS), whole_number("burn_in", burn_in, 0, limits.ROWS)
    if not isinstance(params, Mapping):
        raise TypeError("params must be a dict, or an xarray Dataset such as a point fit's params.")
    exog = as_pandas(exog, "exog")
    if dates is None and isinstance(exog, pd.Series | pd.DataFrame) and len(exog) == n:
        dates = exog.index
    index = pd.RangeIndex(n) if dates is None else given_labels(dates, n)
    regressors, columns = _regressor_columns(spec, params, exog, index)
    cov: Any = params.get("cov", dict(spec.fixed).get("cov")) if spec.vector else None
    layout = layout_of(spec, np.shape(cov)[-1] if np.ndim(cov) else 1, columns.shape[1])
    whole_number("n times the number of series", (n + burn_in) * layout.series, 1, limits.FORECAST_VALUES)
    units = Units.identity(layout.series, layout.regressors)
    names = _labels(cov, "series") or tuple(f"y{i}" for i in range(layout.series))
    layout = layout.holding(layout.coords_for(names, regressors), units)
    theta = layout.expand(layout.to_flat(read_params(layout, params), units))
    lags = _settled_lags(layout, theta, columns.mean(axis=0))
    variance = spec.variance.settled(layout.blocks(theta).scales)
    paths = replicate(layout, theta[None], lags, columns, variance, np.random.default_rng(seed), burn_in)
    if not np.isfinite(paths.values).all():
        warn("The simulated series overflowed: the model is explosive at these parameters.")
    coords: dict[str, Any] = {"date": date_coordinate(index)}
    if spec.vector:
        coords["series"] = list(names)
    values = paths.values[0] if spec.vector else paths.values[0, :, 0]
    regimes = regime_index(spec).to_numpy()[paths.regimes[0]]
    return xr.Dataset({"y": (tuple(coords), values), "regime": ("date", regimes)}, coords)


def _labels(parameter: Any, dim: str) -> tuple[str, ...]:
    """Its labels along a dimension, if it is an xarray object that has them."""
    return tuple(map(str, getattr(parameter, "indexes", {}).get(dim, ())))


def _regressor_columns(
    spec: Specification, params: ParamsLike, exog: ExogLike | None, index: pd.Index
) -> tuple[tuple[str, ...], Array]:
    """Their names, and (date, regressor). Columns of exog are matched to labelled coefficients by name."""
    mean, table = spec.mean, None
    if exog is None and not mean.weekdays and "coef" in params:
        raise DataError(f"params has coef, so the simulation needs exog with {len(index)} rows.")
    known = coefficient_names(params)
    if exog is not None:
        given = list(map(str, getattr(exog, "columns", ())))
        names = tuple(dict.fromkeys(name for label in known for name in given if _is_of(label, name)))
        positions = Table(np.empty((len(index), 0)), index, (), labelled=False)
        table = align(read_exog(exog, names if names and mean.pca is None else None), positions)
    regressors = Regressors.learn(table, index, weekdays=mean.weekdays, pca=mean.pca, intercept=mean.intercept)
    regressors = regressors.with_dummies_named(known)
    return regressors.names, regressors.columns(None if table is None else regressors.coded(table), index)


def _is_of(label: str, column: str) -> bool:
    """Whether a coefficient is that of a column, or of one of its levels."""
    return label == column or label.startswith(f"{column}=")


def _settled_lags(layout: Layout, theta: Array, regressors: Array) -> Array:
    """Lags at the level of the average mean equation, which a persistent series would not reach in a burn-in."""
    blocks = layout.blocks(theta)
    try:
        shares = layout.spec.switching.initial(blocks.transition)
    except np.linalg.LinAlgError:
        raise ValueError("transition must have one stationary distribution, to draw the first regime.") from None
    return layout.spec.mean.settled_lags(np.tensordot(shares, blocks.mean, 1), regressors)


def posterior_predictive(draws: Draws, count: int, seed: Seed) -> xr.DataTree:
    data, rng = draws.data, np.random.default_rng(seed)
    check_size(1, max(whole_number("draws", count, 1) * data.nobs, 2), draws.layout.series)
    thetas = draws.thetas[np.arange(count) * len(draws) // count]
    reach = draws.spec.variance.reach(data.y, data.x)
    values = replicate_design(draws.layout, thetas, data.x, data.backcast, rng, reach).values
    return xr.DataTree.from_dict(predictive_tree("posterior_predictive", data.to_user(values), data, draws.spec.vector))
