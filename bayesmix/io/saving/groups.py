"""The groups that every kind of fit writes: the data, parameters, the search and the draws."""

import json
from typing import Any

import numpy as np
import xarray as xr

from bayesmix.arrays import Array, Values
from bayesmix.data.history import History, Units
from bayesmix.data.regressors import Regressors
from bayesmix.data.table import Table
from bayesmix.io.saving import indexes, labels
from bayesmix.io.saving.container import Groups
from bayesmix.model import Model
from bayesmix.parts.layout import Layout
from bayesmix.results.labelled import parameter_dataset
from bayesmix.results.point import PointFit, SearchRecord
from bayesmix.results.posterior import Posterior

_UNIT_DIMS = {
    "center": "series",
    "scale": "series",
    "spread": "series",
    "x_center": "regressor",
    "x_scale": "regressor",
}


def dataset(variables: dict[str, Any], **attributes: Any) -> xr.Dataset:
    """Attributes are stored as JSON, which netCDF's own types would not keep exactly."""
    return xr.Dataset(variables, attrs={name: json.dumps(value) for name, value in attributes.items()})


def attribute(group: xr.Dataset, name: str) -> Any:
    return json.loads(group.attrs[name])


def optional(group: xr.Dataset, name: str) -> Array | None:
    return group[name].to_numpy() if name in group else None


def _printable(group: xr.Dataset) -> xr.Dataset:
    """Text coordinates as netCDF can hold them. The exact names are in the attributes of `data`."""
    texts = {
        dim: [label.replace("\0", "?") for label in coordinate.to_numpy().tolist()]
        for dim, coordinate in group.coords.items()
        if coordinate.dtype.kind in "OUT"
    }
    return group.assign_coords(texts)


def series_group(series: Table, trained: int) -> xr.Dataset:
    index, variables = indexes.store(series.index, "date", "row")
    variables["y"] = xr.Variable(("row", "series"), series.values)
    group = dataset(variables, index=index, names=series.names, labelled=series.labelled, trained=trained)
    return _printable(group.assign_coords(series=list(series.names)))


def read_series(group: xr.Dataset) -> Table:
    index = indexes.restore(attribute(group, "index"), group)
    return Table(group["y"].to_numpy(), index, tuple(attribute(group, "names")), attribute(group, "labelled"))


def training_group(history: History) -> xr.Dataset:
    """The statistics of the training window."""
    variables = {name: (dims, getattr(history.units, name)) for name, dims in _UNIT_DIMS.items()}
    return dataset(variables | {"backcast": ((), history.backcast)}, rows=history.trained, hold_back=history.start)


def history_from(group: xr.Dataset, series: Table, exog: Array | None, regressors: Regressors, lags: int) -> History:
    """The data with the statistics of a `training_group`. Nothing is learnt from them again."""
    start, trained = attribute(group, "hold_back"), attribute(group, "rows")
    units = Units(**{name: group[name].to_numpy() for name in _UNIT_DIMS}, dates=float(trained - start))
    return History(series, exog, regressors, lags, start, trained, units, group["backcast"].item())


def history_groups(history: History) -> Groups:
    regressors = history.regressors
    arrays = {
        "exog": (("row", "input"), history.exog),
        "pca_center": ("numeric_input", regressors.center),
        "pca_projection": (("numeric_input", "component"), regressors.projection),
    }
    levels = {name: [*map(labels.encode, own)] for name, own in regressors.levels.items()}
    dummies = [(name, regressors.levels[name].index(level)) for name, level in regressors.dummies]
    present = {name: array for name, array in arrays.items() if array[1] is not None}
    return {
        "data": series_group(history.series, history.trained),
        "regressors": dataset(
            present, inputs=regressors.inputs, weekdays=regressors.weekdays, levels=levels, dummies=dummies
        ),
        "training": training_group(history),
    }


def read_regressors(group: xr.Dataset) -> Regressors:
    names, days = (tuple(attribute(group, name)) for name in ("inputs", "weekdays"))
    levels = {name: tuple(map(labels.decode, own)) for name, own in attribute(group, "levels").items()}
    dummies = tuple((name, levels[name][position]) for name, position in attribute(group, "dummies"))
    return Regressors(names, days, optional(group, "pca_center"), optional(group, "pca_projection"), levels, dummies)


def read_history(groups: Groups, model: Model) -> History:
    series, given = read_series(groups["data"]), groups["regressors"]
    return history_from(
        groups["training"], series, optional(given, "exog"), read_regressors(given), model._spec.mean.lags
    )


def _parameter_group(fit: PointFit | Posterior, values: Values, **leading: int) -> xr.Dataset:
    return _printable(parameter_dataset(fit._layout, fit._history, values, leading))


def _read_values(group: xr.Dataset, layout: Layout) -> Values:
    return {
        name: group[name].transpose(..., *layout.axes(name)).to_numpy().reshape(-1, *parameter.shape)
        for name, parameter in layout.parameters.items()
    }


def parameter_groups(fit: PointFit | Posterior) -> Groups:
    if isinstance(fit, Posterior):
        stats = {name: (("chain", "draw"), value) for name, value in fit._stats.items()}
        posterior = _printable(fit.params)
        sample_stats = dataset(stats, sampling=dict(fit._sampling)).assign_coords(posterior[["chain", "draw"]].coords)
        return parameter_groups(fit.em) | {"posterior": posterior, "sample_stats": sample_stats}
    groups, search = {"estimate": _parameter_group(fit, fit._values)}, fit._search
    if search is not None:
        found = {"loglik": search.logliks, "starts": search.starts, "converged": search.converged}
        variables = {"trace": ("iteration", search.trace)} | {name: ("optimum", v) for name, v in found.items()}
        groups["search"] = dataset(variables, method=search.method, em_steps=int(search.em_steps), status=search.states)
        groups["optima"] = _parameter_group(fit, search.values, optimum=len(search.logliks))
    return groups


def read_fit(groups: Groups, model: Model, history: History) -> PointFit | Posterior:
    layout, search = model._spec.layout_for(history), None
    if (found := groups.get("search")) is not None:
        search = SearchRecord(
            method=attribute(found, "method"),
            trace=found["trace"].to_numpy(),
            em_steps=attribute(found, "em_steps"),
            logliks=found["loglik"].to_numpy(),
            starts=found["starts"].to_numpy(),
            converged=found["converged"].to_numpy(),
            states=tuple(attribute(found, "status")),
            values=_read_values(groups["optima"], layout),
        )
    point = PointFit._make(model, history, _read_values(groups["estimate"], layout), search)
    if "posterior" not in groups:
        return point
    stats = {str(name): np.array(value) for name, value in groups["sample_stats"].data_vars.items()}
    sampling = attribute(groups["sample_stats"], "sampling")
    return Posterior._make(point, _read_values(groups["posterior"], layout), stats, sampling)
