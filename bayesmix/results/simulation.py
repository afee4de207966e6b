"""`Model.simulate`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmix import limits
from bayesmix.arrays import Array, Seed
from bayesmix.data.dates import given_labels
from bayesmix.data.exog import read_exog
from bayesmix.data.history import Units
from bayesmix.data.matching import align
from bayesmix.data.regressors import Regressors, coefficient_names
from bayesmix.data.table import Table
from bayesmix.errors import DataError, warn, whole_number
from bayesmix.parts.layout import Layout
from bayesmix.parts.paths import replicate
from bayesmix.parts.specification import Specification
from bayesmix.parts.variances import Garch
from bayesmix.results.labelled import date_coordinate

_LONGEST_MEMORY = 500  # a GARCH variance starts at no more than this many times omega


def simulate(spec: Specification, params: Any, n: int, seed: Seed, exog: Any, dates: Any, burn_in: int) -> xr.Dataset:
    n, burn_in = whole_number("n", n, 1, limits.ROWS), whole_number("burn_in", burn_in, 0, limits.ROWS)
    if not isinstance(params, Mapping):
        raise TypeError("params must be a dict, or an xarray Dataset such as a point fit's params.")
    if dates is None and isinstance(exog, pd.Series | pd.DataFrame) and len(exog) == n:
        dates = exog.index
    index = pd.RangeIndex(n) if dates is None else given_labels(dates, n)
    columns = _regressor_columns(spec, params, exog, index)
    cov: Any = params.get("cov") if spec.variance.vector else None
    layout = spec.layout(np.shape(cov)[-1] if np.ndim(cov) else 1, columns.shape[1])
    whole_number("n times the number of series", (n + burn_in) * layout.series, 1, limits.FORECAST_VALUES)
    theta = layout.expand(layout.to_flat(layout.read(params), Units.identity(layout.series, layout.regressors)))
    lags, variance = _settled_lags(layout, theta, columns.mean(axis=0)), _settled_variance(layout, theta)
    paths = replicate(layout, theta[None], lags, columns, variance, np.random.default_rng(seed), burn_in)
    if not np.isfinite(paths.values).all():
        warn("The simulated series overflowed: the model is explosive at these parameters.")
    coords: dict[str, Any] = {"date": date_coordinate(index)}
    if layout.vector:
        coords["series"] = list(_labels(cov, "series") or (f"y{i}" for i in range(layout.series)))
    values = paths.values[0] if layout.vector else paths.values[0, :, 0]
    return xr.Dataset({"y": (tuple(coords), values), "regime": ("date", paths.regimes[0])}, coords)


def _labels(parameter: Any, dim: str) -> tuple[str, ...]:
    """Its labels along a dimension, if it is an xarray object that has them."""
    return tuple(map(str, getattr(parameter, "indexes", {}).get(dim, ())))


def _regressor_columns(spec: Specification, params: Mapping[str, Any], exog: Any, index: pd.Index) -> Array:
    """(date, regressor). Columns of exog are matched to labelled coefficients by name."""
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
    return regressors.columns(None if table is None else regressors.coded(table), index)


def _is_of(label: str, column: str) -> bool:
    """Whether a coefficient is that of a column, or of one of its levels."""
    return label == column or label.startswith(f"{column}=")


def _settled_lags(layout: Layout, theta: Array, regressors: Array) -> Array:
    """Lags at the level of the average mean equation, which a persistent series would not reach in a burn-in."""
    blocks, d, p = layout.blocks(theta), layout.series, layout.spec.mean.lags
    try:
        shares = layout.spec.switching.initial(blocks.transition)
    except np.linalg.LinAlgError:
        raise ValueError("transition must have one stationary distribution, to draw the first regime.") from None
    equation = np.tensordot(shares, blocks.mean, 1)
    if layout.spec.mean.memory:  # Hamilton's intercepts are levels already
        return np.tile(equation[:, 0], p)
    carried = equation[:, 1 : 1 + p * d].reshape(d, p, d).sum(axis=1)
    if np.linalg.eigvals(carried).real.max() >= 1 - 1e-9:
        return np.zeros(p * d)
    return np.tile(np.linalg.solve(np.eye(d) - carried, equation[:, 0] + equation[:, 1 + p * d :] @ regressors), p)


def _settled_variance(layout: Layout, theta: Array) -> float:
    """The calmest regime's long-run variance; near persistence 1 that lies far above any usual value."""
    variance, scales = layout.spec.variance, layout.blocks(theta).scales
    levels = variance.long_run(scales)
    if isinstance(variance, Garch):
        levels = np.minimum(levels, _LONGEST_MEMORY * scales[:, 0])
    return float(levels.min())
