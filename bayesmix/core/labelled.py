"""Arrays of parameters and of series as xarray and pandas objects."""

from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, BySeries, Values
from bayesmix.core.draws import Draws
from bayesmix.core.layout import Layout
from bayesmix.core.shapes import labels_of
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data

if TYPE_CHECKING:
    import xarray as xr


def parameter_dataset(draws: Draws, **leading: int) -> "xr.Dataset":
    """`leading` names the dimensions into which the draws are unfolded."""
    import xarray as xr

    layout, variables = draws.layout, {}
    for name in layout.names:
        axes = leading | layout.axes(name)
        variables[name] = (tuple(axes), draws.values[name].reshape(tuple(axes.values())).copy())
    return xr.Dataset(variables, layout.coords(draws.data) | {dim: np.arange(size) for dim, size in leading.items()})


def entry_labels(layout: Layout, data: Data) -> pd.Index:
    """Labels such as "ar[0, 1]", as ArviZ writes them, for the entries that summaries show."""
    coords, labels = layout.coords(data), list[str]()
    for name in layout.names:
        labels += compress(labels_of(name, layout.axes(name), coords), layout.parameters[name].shown.flat)
    return pd.Index(labels, name="parameter")


def entry_values(layout: Layout, values: Values) -> Array:
    """(draw, entry), to go with `entry_labels`."""
    return np.hstack([values[name][:, layout.parameters[name].shown] for name in layout.names])


def entries(draws: Draws) -> pd.DataFrame:
    """Draws by the entries that summaries show."""
    return pd.DataFrame(entry_values(draws.layout, draws.values), columns=entry_labels(draws.layout, draws.data))


def by_series(values: Array, index: pd.Index, names: tuple[str, ...], vector: bool) -> BySeries:
    """(row, series) as a DataFrame for a vector model, and as a Series otherwise."""
    return pd.DataFrame(values, index, list(names)) if vector else pd.Series(values[:, 0], index, name=names[0])


def regime_index(spec: Specification) -> pd.Index:
    """The regimes' names, or their numbers if they have none."""
    return pd.RangeIndex(spec.k, name="regime") if spec.regimes is None else pd.Index(spec.regimes, name="regime")


def date_coordinate(index: pd.Index) -> pd.Index:
    """An index as one coordinate named `date`."""
    return (index.to_flat_index() if isinstance(index, pd.MultiIndex) else index).rename("date")


def plain_dates(index: pd.Index) -> pd.Index:
    """Labels that netCDF and PyMC's samplers can hold: a period's start, times in UTC, and anything unusual as text."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif isinstance(index, pd.DatetimeIndex):
        index = index if index.tz is None else index.tz_convert(None)
    elif index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True).tz_convert(None)
    elif index.inferred_type in ("integer", "floating"):
        index = pd.Index(index.tolist())
    else:
        index = pd.Index([str(label) for label in index], object)
    return index.rename("date")


def series_array(values: Array, data: Data, vector: bool, leading: tuple[str, ...] = ()) -> "xr.DataArray":
    """(*leading, date, series) over the modelled dates; the last axis is dropped unless the model is a vector one."""
    import xarray as xr

    coords: dict[str, Any] = {dim: np.arange(size) for dim, size in zip(leading, values.shape, strict=False)}
    coords["date"] = date_coordinate(data.index)
    if vector:
        coords["series"] = list(data.names)
    return xr.DataArray(values if vector else values[..., 0], coords, list(coords), name="y")


def predictive_tree(group: str, values: Array, data: Data, vector: bool) -> dict[str, "xr.Dataset"]:
    """ArviZ groups: standardised (draw, date, series) simulations on the scale of the series, and the series."""
    simulated = series_array(data.as_given(data.to_user(values))[None], data, vector, ("chain", "draw"))
    return {group: simulated.to_dataset()} | observed(data, vector)


def observed(data: Data, vector: bool) -> dict[str, "xr.Dataset"]:
    return {"observed_data": series_array(data.series.values[data.start :].copy(), data, vector).to_dataset()}
