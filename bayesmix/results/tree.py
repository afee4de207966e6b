"""A sample as an ArviZ tree. Its log-likelihood by draw and date is computed only for the part that is asked for."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from bayesmix.arrays import Array
from bayesmix.core.labelled import date_coordinate, observed, parameter_dataset, plain_dates
from bayesmix.inference.records import Sample

_KEPT_IN_MEMORY = 40_000_000  # values


class _Terms(BackendArray):
    def __init__(self, sample: Sample) -> None:
        self.draws, self.thetas = sample.draws, sample.by_chain(sample.draws.thetas)
        self.shape, self.dtype = (*self.thetas.shape[:2], len(sample.draws.data.scored_dates)), np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._compute)

    def _compute(self, key: tuple[Any, ...]) -> Array:
        run, thetas = self.draws.likelihood(), self.thetas[key[:2]]
        data, dates = self.draws.data, self.draws.data.scored_dates[key[2]]
        terms = np.empty(thetas.shape[:-1] + np.shape(dates))
        for draw in np.ndindex(thetas.shape[:-1]):
            run.run(thetas[draw])
            terms[draw] = data.log_densities(run.terms)[dates]
        return terms


def _log_likelihood(sample: Sample) -> xr.Dataset:
    """A large array stays lazy, like one in a file: select before loading it."""
    terms, data = _Terms(sample), sample.draws.data
    dates = date_coordinate(data.index[data.scored_dates])
    coords = {"chain": range(terms.shape[0]), "draw": range(terms.shape[1]), "date": dates}
    dataset = xr.Dataset({"y": xr.Variable(tuple(coords), indexing.LazilyIndexedArray(terms))}, coords)
    return dataset.load() if np.prod(terms.shape) <= _KEPT_IN_MEMORY else dataset


class Tree(xr.DataTree):
    """Keeps the series' own dates, and writes them in a form that netCDF can hold."""

    __slots__ = ()

    def to_netcdf(self, *args: Any, **kwargs: Any) -> Any:
        groups = {path: with_plain_dates(group) for path, group in self.to_dict().items()}
        return xr.DataTree.from_dict(groups).to_netcdf(*args, **kwargs)


def with_plain_dates(group: xr.Dataset) -> xr.Dataset:
    return group.assign_coords(date=plain_dates(group.indexes["date"])) if "date" in group.indexes else group


def sample_tree(sample: Sample) -> xr.DataTree:
    data = sample.draws.data
    posterior = parameter_dataset(sample.draws, chain=sample.chains, draw=sample.length)
    stats = {name: (("chain", "draw"), value.copy()) for name, value in sample.stats.items()}
    groups = {
        "posterior": posterior,
        "sample_stats": xr.Dataset(stats, posterior[["chain", "draw"]].coords, dict(sample.settings)),
        "log_likelihood": _log_likelihood(sample),
    }
    groups |= {name: own.isel(date=data.scored_dates) for name, own in observed(data, sample.draws.spec.vector).items()}
    for note in data.update_notes():
        trained = "date", data.scored_dates < data.trained_dates
        for name in ("log_likelihood", "observed_data"):
            groups[name] = groups[name].assign_coords(trained=trained)
        posterior.attrs["trained_on"] = note
    return Tree.from_dict(groups)
