"""Draws from any sampler, as a `Sample`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.given import check_names, checked
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.shapes import described, full_shape_of, shaped_value
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data
from bayesmix.errors import DataError
from bayesmix.inference.estimate import maximise
from bayesmix.inference.labels import as_named, in_asked_order, relabelled
from bayesmix.inference.records import FOREIGN_PRIORS, Estimate, Sample
from bayesmix.inference.search import Effort

type GivenDraws = xr.DataTree | xr.Dataset | Mapping[str, Any]

_LEADING = ("chain", "draw")


def read_draws(spec: Specification, data: Data, given: GivenDraws) -> tuple[Draws, int]:
    """The checked draws, chain after chain, and the number of chains."""
    layout = layout_for(spec, data)
    variables = _variables(given, layout.names)
    check_names(layout, variables)
    sizes = {
        name: tuple(value.sizes[dim] for dim in _LEADING)
        for name, value in variables.items()
        if set(_LEADING) <= set(getattr(value, "dims", ()))
    }
    if len(set(sizes.values())) != 1:
        raise ValueError(
            "draws must have DataArrays with the dimensions chain and draw, of the same sizes in all. "
            f"It has {sizes or 'none'}."
        )
    chains, length = next(iter(sizes.values()))
    if length < 4:
        raise ValueError(f"Each chain needs at least 4 draws, not {length}. For one set of parameters, use fix.")
    values = {}
    for name, parameter in layout.parameters.items():
        if name in sizes:
            value = _by_draw(layout, data, name, variables[name])
        else:
            value = shaped_value(name, variables.get(name, np.nan), layout.axes(name), layout.coords(data))
        every = np.broadcast_to(value, (chains * length, *layout.axes(name).values()))
        values[name] = every.reshape(-1, *parameter.shape)
    return Draws(spec, data, checked(layout, values)), chains


def _variables(given: GivenDraws, names: list[str]) -> Mapping[str, Any]:
    """A tree or a Dataset may hold other variables too."""
    if isinstance(given, xr.DataTree):
        return _variables(given.children.get("posterior", given).to_dataset(), names)
    if isinstance(given, xr.Dataset):
        return {name: given[name] for name in names if name in given}
    if not isinstance(given, Mapping):
        raise TypeError(f"draws must be an ArviZ tree, a Dataset or a dict of DataArrays, not {given!r:.60}.")
    return {str(name): value for name, value in given.items()}


def _by_draw(layout: Layout, data: Data, name: str, given: xr.DataArray) -> Array:
    """(draw, ...), which broadcasts over the parameter's axes. Dimensions of other names are taken in their order."""
    axes, coords = layout.axes(name), layout.coords(data)
    given = (
        given.transpose(*_LEADING, *axes) if set(given.dims) == {*_LEADING, *axes} else given.transpose(*_LEADING, ...)
    )
    if (shape := full_shape_of(given.shape[2:], axes)) is None:
        raise ValueError(f"Each draw of {name} must be {described(axes)}, not of shape {given.shape[2:]}.")
    for dim in axes:
        if set(given.indexes.get(dim, ())) == set(coords[dim]):
            given = given.sel({dim: coords[dim]})
    return np.asarray(given, dtype=float).reshape(-1, *(1,) * (len(axes) - len(shape)), *shape)


def as_sample(draws: Draws, chains: int, given: GivenDraws, groups: list[list[int]]) -> Sample:
    """With an EM estimate beside them, whose numbering they take within the groups."""
    run, data = draws.likelihood(), draws.data
    logliks = np.array([run.run(theta) for theta in draws.thetas]) + data.log_jacobian.sum()
    if not np.isfinite(logliks).all():
        raise ValueError(f"{np.sum(~np.isfinite(logliks)):,} of the draws give these data no likelihood.")
    best = Estimate(draws.at([int(logliks.argmax())]))
    estimate = _estimate(best)
    if groups != draws.layout.exchangeable:  # the draws' numbering stands, so the estimate takes it
        estimate = estimate.numbered_as(relabelled(estimate.optima, best.draws, draws.layout.exchangeable))
    if any(len(group) > 1 for group in groups) or draws.spec.sort_by is not None:
        draws = as_named(relabelled(draws, estimate.draws, groups), groups)
    tree = given.children if isinstance(given, xr.DataTree) else {}
    stats = {"diverging": np.zeros(len(draws), bool), "lp": logliks}
    if "sample_stats" in tree:
        stats |= _statistics(tree["sample_stats"].to_dataset(), len(draws))
    of_our_model = "constant_data" in tree and "standardisation" in tree["constant_data"]
    settings: dict[str, Any] = {"inference_library": "other"} | ({} if of_our_model else {FOREIGN_PRIORS: "yes"})
    return Sample(draws, estimate, {name: value.reshape(chains, -1) for name, value in stats.items()}, settings)


def _estimate(best: Estimate) -> Estimate:
    """The maximum likelihood; or the best draw, if the series is too short or too plain to have one."""
    draws = best.draws
    if draws.data.scored.sum() > draws.layout.n_free + 2 * draws.layout.k + 2:
        with suppress(DataError):
            return maximise(draws.spec, draws.data, 0, Effort(), [best], progress=False)
    return replace(best, draws=in_asked_order(draws))


def _statistics(group: xr.Dataset, count: int) -> dict[str, Array]:
    """Those that have a number for each draw. nutpie calls `lp` "logp"."""
    return {
        "lp" if name == "logp" else str(name): value.transpose(*_LEADING).to_numpy().ravel()
        for name, value in group.data_vars.items()
        if set(value.dims) == set(_LEADING) and value.size == count and value.dtype.kind in "biuf"
    }
