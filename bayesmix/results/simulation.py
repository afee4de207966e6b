"""Whole simulated series: from given parameters, and from a fit."""

import copy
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
from bayesmix.core.paths import Inputs, Paths, check_size, replicate, replicate_data
from bayesmix.core.reading import learn_regressors
from bayesmix.core.specification import Specification
from bayesmix.data.dates import given_labels
from bayesmix.data.differences import undifferenced
from bayesmix.data.exog import read_exog
from bayesmix.data.frames import as_pandas
from bayesmix.data.matching import align
from bayesmix.data.regressors import Regressors, coefficient_names
from bayesmix.data.table import Table
from bayesmix.data.transforms import transformation
from bayesmix.errors import DataError, warn, whole_number

_CENTRINGS = 25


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
    regressors, coded = _regressors(spec, params, exog, index)
    columns, (series, names) = regressors.columns(coded, index), _series_of(spec, params)
    layout = layout_of(spec, series, len(regressors.names))
    whole_number("n times the number of series", (n + burn_in) * layout.series, 1, limits.FORECAST_VALUES)
    layout = layout.holding(layout.coords_for(names, regressors), layout.no_units)
    theta = layout.expand(layout.to_flat(read_params(layout, params), layout.no_units))
    side = spec.side.values(np.zeros((n, series)), coded, regressors.inputs)
    spec.variance.require_regressors(side[:, : len(spec.side.variance)])
    paths = _simulated(layout, theta, columns, np.nan_to_num(side), burn_in, np.random.default_rng(seed))
    if not np.isfinite(paths.values).all():
        warn("The simulated series overflowed: the model is explosive at these parameters.")
    coords: dict[str, Any] = {"date": date_coordinate(index)}
    if spec.vector:
        coords["series"] = list(names)
    preparation = spec.preparation
    levels = undifferenced(paths.values[0], np.zeros((preparation.difference, series)))
    given = transformation(preparation.transform, np.ones(series)).inverse(levels)
    values = given if spec.vector else given[:, 0]
    regimes = regime_index(spec).to_numpy()[paths.regimes[0]]
    return xr.Dataset({"y": (tuple(coords), values), "regime": ("date", regimes)}, coords)


def _simulated(
    layout: Layout, theta: Array, regressors: Array, side: Array, burn_in: int, rng: np.random.Generator
) -> Paths:
    """Drivers are measured from their means. For own lags, the mean is found by simulating until it settles."""
    spec, units = layout.spec, layout.no_units
    lags, center = _settled_lags(layout, theta, regressors.mean(axis=0)), spec.side.units(side)[0]
    backcast = np.broadcast_to(spec.variance.settled(layout.blocks(theta).scales), layout.series)
    rows = np.hstack([regressors, side - center])

    def around(means: Array, own: np.random.Generator) -> Paths:
        feed = spec.side.feed(-means, units.scale, units.side_center, units.side_scale)
        return replicate(layout, theta[None], lags, Inputs(rows, feed), backcast, own, burn_in)

    means = units.center
    for attempt in range(_CENTRINGS if spec.side.lags else 0):
        reached = np.nan_to_num(around(means, copy.deepcopy(rng)).values[0].mean(axis=0))
        means = reached if attempt == 0 else means + (reached - means) / np.sqrt(1 + attempt)
    return around(means, rng)


def _series_of(spec: Specification, params: ParamsLike) -> tuple[int, tuple[str, ...]]:
    """How many series the parameters are for, and their names."""
    layout, given = layout_of(spec, 1, 0), dict(spec.fixed) | dict(params)
    square: Any = next((given.get(name) for name in layout.names if "other_series" in layout.axes(name)), None)
    count = np.shape(square)[-1] if np.ndim(square) else 1
    if count < (fewest := spec.emission.fewest_series):
        raise ValueError(f"params must be for at least {fewest} series, with a row and a column for each in a matrix.")
    return count, _labels(square, "series") or tuple(f"y{i}" for i in range(count))


def _labels(parameter: Any, dim: str) -> tuple[str, ...]:
    """Its labels along a dimension, if it is an xarray object that has them."""
    return tuple(map(str, getattr(parameter, "indexes", {}).get(dim, ())))


def _regressors(
    spec: Specification, params: ParamsLike, exog: ExogLike | None, index: pd.Index
) -> tuple[Regressors, Array | None]:
    """With their coded inputs. Columns of exog are matched to labelled coefficients by name."""
    mean, table = spec.mean, None
    if exog is None and not mean.weekdays and "coef" in params:
        raise DataError(f"params has coef, so the simulation needs exog with {len(index)} rows.")
    known = coefficient_names(params)
    if exog is not None:
        given = list(map(str, getattr(exog, "columns", ())))
        names = tuple(dict.fromkeys(name for label in known for name in given if _is_of(label, name)))
        names += spec.side.columns if names else ()
        positions = Table(np.empty((len(index), 0)), index, (), labelled=False)
        table = align(read_exog(exog, names if names and mean.pca is None else None), positions)
    regressors = learn_regressors(spec, table, index).with_dummies_named(known)
    return regressors, None if table is None else regressors.coded(table)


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
    values = replicate_data(draws.layout, thetas, data, rng).values
    return xr.DataTree.from_dict(predictive_tree("posterior_predictive", values, data, draws.spec.vector))
