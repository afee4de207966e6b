"""The log-likelihood by draw and date, computed only for the part that is asked for."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from bayesmix.arrays import Array
from bayesmix.data.history import History
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood
from bayesmix.results.labelled import date_coordinate

_KEPT_IN_MEMORY = 40_000_000  # values


class _Terms(BackendArray):
    def __init__(self, layout: Layout, history: History, thetas: Array) -> None:
        self.layout, self.history, self.thetas = layout, history, thetas
        self.shape, self.dtype = (*thetas.shape[:2], len(history.index)), np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._compute)

    def _compute(self, key: tuple[Any, ...]) -> Array:
        run, thetas = Likelihood.of(self.layout, self.history), self.thetas[key[:2]]
        terms = np.empty(thetas.shape[:-1] + np.shape(run.terms[key[2]]))
        for draw in np.ndindex(thetas.shape[:-1]):
            run.run(thetas[draw])
            terms[draw] = run.terms[key[2]] + self.history.log_jacobian
        return terms


def log_likelihood(layout: Layout, history: History, thetas: Array) -> xr.Dataset:
    """From thetas by (chain, draw). A large array stays lazy, like one in a file: select before loading it."""
    terms = _Terms(layout, history, thetas)
    coords = {"chain": range(terms.shape[0]), "draw": range(terms.shape[1]), "date": date_coordinate(history.index)}
    dataset = xr.Dataset({"y": xr.Variable(tuple(coords), indexing.LazilyIndexedArray(terms))}, coords)
    return dataset.load() if np.prod(terms.shape) <= _KEPT_IN_MEMORY else dataset
