"""The groups that every kind of fit writes: the data, parameters, the search and the draws."""

import json
from dataclasses import astuple, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesmix import registry
from bayesmix.arrays import Array
from bayesmix.core.described import Described
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import parameter_dataset
from bayesmix.core.layout import layout_for
from bayesmix.core.specification import Specification
from bayesmix.data.preparation import HeldBack
from bayesmix.data.prepared import Data, Units
from bayesmix.data.regressors import Regressors
from bayesmix.data.seasons import Seasons
from bayesmix.data.table import Table
from bayesmix.inference.records import Estimate, Sample, SearchRecord
from bayesmix.storage import indexes, labels
from bayesmix.storage.container import Groups

_UNIT_DIMS = {
    "center": "series",
    "scale": "series",
    "spread": "series",
    "x_center": "regressor",
    "x_scale": "regressor",
    "side_center": "side",
    "side_scale": "side",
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


def model_group(model: Described) -> Groups:
    return {"/": dataset({}, **model_record(model))}


def model_record(model: Described) -> dict[str, Any]:
    """Its family and arguments, as JSON can hold them."""
    if (family := registry.name_of(type(model))) is None:
        raise TypeError(
            f"A fit of {type(model).__name__} cannot be saved: it is not one of bayesmix's families. "
            "Register it with bayesmix.extend.register."
        )
    arguments = dict(model.arguments)
    if given := arguments.get("priors"):
        arguments["priors"] = {name: _stored_prior(name, prior) for name, prior in given.items()}
    return {"family": family, "arguments": arguments}


def read_model(groups: Groups) -> Any:
    return model_from(*(attribute(groups["/"], name) for name in ("family", "arguments")))


def model_from(family: str, arguments: dict[str, Any]) -> Any:
    """Only a registered family is built."""
    if stored := arguments.get("priors"):
        arguments["priors"] = {name: _restored_prior(prior) for name, prior in stored.items()}
    return registry.family(family)(**arguments)


def _stored_prior(name: str, prior: Any) -> Any:
    if isinstance(prior, str):
        return prior
    from bayesmix.pymc.prior_records import store

    return store(name, prior)


def _restored_prior(stored: Any) -> Any:
    if isinstance(stored, str):
        return stored
    from bayesmix.pymc.prior_records import restore

    return restore(stored)


def series_group(series: Table, trained: int) -> xr.Dataset:
    index, variables = indexes.store(series.index, "date", "row")
    variables["y"] = xr.Variable(("row", "series"), series.values)
    group = dataset(variables, index=index, names=series.names, labelled=series.labelled, trained=trained)
    return _printable(group.assign_coords(series=list(series.names)))


def read_series(group: xr.Dataset) -> Table:
    index = indexes.restore(attribute(group, "index"), group)
    return Table(group["y"].to_numpy(), index, tuple(attribute(group, "names")), attribute(group, "labelled"))


def training_group(data: Data) -> xr.Dataset:
    """The statistics of the training window."""
    variables: dict[str, Any] = {name: (dims, getattr(data.units, name)) for name, dims in _UNIT_DIMS.items()}
    variables |= {"backcast": ("series", data.backcast), "dates": ((), data.units.dates)}
    if data.preparation.transform is not None:
        variables["near_zero"] = ("series", data.near_zero)
    return dataset(variables, rows=data.trained, hold_back=data.start, held_lags=data.held_back.lags)


def data_from(
    group: xr.Dataset, series: Table, exog: Array | None, regressors: Regressors, spec: Specification
) -> Data:
    """The data with the statistics of a `training_group`. Nothing is learnt from them again."""
    held_lags = attribute(group, "held_lags") if "held_lags" in group.attrs else ()
    held, trained = HeldBack(attribute(group, "hold_back"), tuple(held_lags)), attribute(group, "rows")
    near_zero = group["near_zero"].to_numpy() if "near_zero" in group else np.ones(len(series.names))
    units = Units(**{name: group[name].to_numpy() for name in _UNIT_DIMS}, dates=group["dates"].item())
    backcast, regressors = group["backcast"].to_numpy(), replace(regressors, aside=spec.side.columns)
    return Data(
        series, exog, regressors, spec.mean.lags, held, trained, units, backcast, spec.side, spec.preparation,
        near_zero, spec.mean.unused_lags,
    )  # fmt: skip


def data_groups(data: Data) -> Groups:
    regressors = data.regressors
    arrays = {
        "exog": (("row", "input"), data.exog),
        "pca_center": ("numeric_input", regressors.center),
        "pca_projection": (("numeric_input", "component"), regressors.projection),
    }
    levels = {name: [*map(labels.encode, own)] for name, own in regressors.levels.items()}
    dummies = [(name, regressors.levels[name].index(level)) for name, level in regressors.dummies]
    seasons = {} if regressors.seasons is None else {"seasons": astuple(regressors.seasons)}
    present = {name: array for name, array in arrays.items() if array[1] is not None}
    return {
        "data": series_group(data.series, data.trained),
        "regressors": dataset(
            present, inputs=regressors.inputs, weekdays=regressors.weekdays, levels=levels, dummies=dummies, **seasons
        ),
        "training": training_group(data),
    }


def read_regressors(group: xr.Dataset) -> Regressors:
    names, days = (tuple(attribute(group, name)) for name in ("inputs", "weekdays"))
    levels = {name: tuple(map(labels.decode, own)) for name, own in attribute(group, "levels").items()}
    dummies = tuple((name, levels[name][position]) for name, position in attribute(group, "dummies"))
    center, projection, seasons = optional(group, "pca_center"), optional(group, "pca_projection"), None
    if "seasons" in group.attrs:
        unit, keys = attribute(group, "seasons")
        seasons = Seasons(unit, tuple(keys))
    return Regressors(names, days, center, projection, levels, dummies, seasons=seasons)


def read_data(groups: Groups, spec: Specification) -> Data:
    series, given = read_series(groups["data"]), groups["regressors"]
    return data_from(groups["training"], series, optional(given, "exog"), read_regressors(given), spec)


def _draws_group(draws: Draws, **leading: int) -> xr.Dataset:
    return _printable(parameter_dataset(draws, **leading))


def _read_draws(group: xr.Dataset, spec: Specification, data: Data) -> Draws:
    layout = layout_for(spec, data)
    values = {
        name: group[name].transpose(..., *layout.axes(name)).to_numpy().reshape(-1, *parameter.shape)
        for name, parameter in layout.parameters.items()
    }
    return Draws(spec, data, values)


def of_record(record: Estimate | Sample) -> Groups:
    if isinstance(record, Sample):
        stats = {name: (("chain", "draw"), value) for name, value in record.stats.items()}
        posterior = _draws_group(record.draws, chain=record.chains, draw=record.length)
        sample_stats = dataset(stats, sampling=dict(record.settings)).assign_coords(posterior[["chain", "draw"]].coords)
        return of_record(record.estimate) | {"posterior": posterior, "sample_stats": sample_stats}
    groups, search = {"estimate": _draws_group(record.draws)}, record.search
    if search is not None:
        found = {"loglik": search.logliks, "starts": search.starts, "converged": search.converged}
        variables = {"trace": ("iteration", search.trace)} | {name: ("optimum", v) for name, v in found.items()}
        groups["search"] = dataset(variables, method=search.method, em_steps=int(search.em_steps), status=search.states)
        groups["optima"] = _draws_group(record.optima, optimum=len(search.logliks))
    return groups


def read_record(groups: Groups, spec: Specification, data: Data) -> Estimate | Sample:
    search = None
    if (found := groups.get("search")) is not None:
        search = SearchRecord(
            method=attribute(found, "method"),
            trace=found["trace"].to_numpy(),
            em_steps=attribute(found, "em_steps"),
            logliks=found["loglik"].to_numpy(),
            starts=found["starts"].to_numpy(),
            converged=found["converged"].to_numpy(),
            states=tuple(attribute(found, "status")),
            values=_read_draws(groups["optima"], spec, data).values,
        )
    estimate = Estimate(_read_draws(groups["estimate"], spec, data), search)
    if "posterior" not in groups:
        return estimate
    stats = {str(name): np.array(value) for name, value in groups["sample_stats"].data_vars.items()}
    settings = attribute(groups["sample_stats"], "sampling")
    return Sample(_read_draws(groups["posterior"], spec, data), estimate, stats, settings)
