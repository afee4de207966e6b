"""Arrays of parameters and of series as xarray and pandas objects."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Values
from bayesmix.data.history import History
from bayesmix.parts.layout import Layout

if TYPE_CHECKING:
    import xarray as xr


def parameter_dataset(layout: Layout, history: History, values: Values, leading: dict[str, int]) -> "xr.Dataset":
    """`leading` names the dimensions into which the first axis of the values is unfolded."""
    import xarray as xr

    variables = {}
    for name in layout.names:
        axes = leading | layout.axes(name)
        variables[name] = (tuple(axes), values[name].reshape(tuple(axes.values())).copy())
    coords = layout.coords(history.names, history.regressors.names)
    return xr.Dataset(variables, coords | {dim: np.arange(size) for dim, size in leading.items()})


def shown_entries(layout: Layout, name: str) -> Array:
    """Which entries of a parameter get a row in a summary: those that exist, and of `cov` one triangle."""
    return layout.parameters[name].present & (np.tri(layout.series, dtype=bool) if name == "cov" else True)


def entries(layout: Layout, history: History, values: Values) -> tuple[pd.Index, Array]:
    """Labels such as "ar[0, 1]", as ArviZ writes them, and (draw, entry) values; absent entries are left out."""
    coords, labels, columns = layout.coords(history.names, history.regressors.names), [], []
    for name in layout.names:
        axes, shown = layout.axes(name), shown_entries(layout, name)
        for position in np.argwhere(shown.reshape(tuple(axes.values()))):
            where = ", ".join(str(coords[dim][i]) for dim, i in zip(axes, position, strict=True))
            labels.append(f"{name}[{where}]" if axes else name)
        columns.append(values[name][:, shown])
    return pd.Index(labels, name="parameter"), np.hstack(columns)


def by_series(values: Array, index: pd.Index, names: tuple[str, ...], vector: bool) -> Any:
    """(row, series) as a DataFrame for a vector model, and as a Series otherwise."""
    return pd.DataFrame(values, index, list(names)) if vector else pd.Series(values[:, 0], index, name=names[0])


def regime_index(k: int) -> pd.Index:
    return pd.RangeIndex(k, name="regime")


def date_coordinate(index: pd.Index) -> pd.Index:
    """An index as one coordinate named `date`."""
    return (index.to_flat_index() if isinstance(index, pd.MultiIndex) else index).rename("date")


def series_array(values: Array, history: History, vector: bool, leading: tuple[str, ...] = ()) -> "xr.DataArray":
    """(*leading, date, series) over the modelled dates; the last axis is dropped unless the model is a vector one."""
    import xarray as xr

    coords: dict[str, Any] = {dim: np.arange(size) for dim, size in zip(leading, values.shape, strict=False)}
    coords["date"] = date_coordinate(history.index)
    if vector:
        coords["series"] = list(history.names)
    return xr.DataArray(values if vector else values[..., 0], coords, list(coords), name="y")


def predictive_tree(group: str, values: Array, history: History, vector: bool) -> dict[str, "xr.Dataset"]:
    """ArviZ groups: simulated series (draw, date, series) in the user's units, and the observed one."""
    simulated = series_array(values[None], history, vector, ("chain", "draw"))
    return {group: simulated.to_dataset()} | observed(history, vector)


def observed(history: History, vector: bool) -> dict[str, "xr.Dataset"]:
    return {"observed_data": series_array(history.series.values[history.start :].copy(), history, vector).to_dataset()}
