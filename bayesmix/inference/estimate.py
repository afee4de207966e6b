"""`fit_em`: from the search's runs to a labelled fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.arrays import Array, Seed
from bayesmix.data.history import History
from bayesmix.errors import DataError
from bayesmix.inference.labels import calmest_first
from bayesmix.inference.nesting import embeddings
from bayesmix.inference.search import Effort, Search
from bayesmix.parts.collapse import COLLAPSED
from bayesmix.parts.identification import borrow_effects
from bayesmix.parts.layout import Layout
from bayesmix.parts.likelihood import Likelihood
from bayesmix.progress import progress_bar
from bayesmix.results.fit import Fit
from bayesmix.results.point import PointFit, SearchRecord

if TYPE_CHECKING:
    from bayesmix.model import Model


def estimate(model: "Model", history: History, seed: Seed, effort: Effort, init: Any, progress: bool) -> PointFit:
    layout = model._spec.layout_for(history)
    likelihood = Likelihood.of(layout, history)
    init = _listed(init)
    given = [flat for one in init for flat in _given_starts(layout, history, one)]
    if effort.starts == 0 and not given:
        raise ValueError("starts=0 needs init: parameters, or a fit of this model or of a smaller one.")
    with progress_bar(progress, "EM starts") as advance:
        search = Search(likelihood, effort, advance)
        nested_given = any(_is_search_of_smaller(one, layout, history) for one in init)
        runs = search.optima(int(np.random.default_rng(seed).integers(2**63)), given, nested_given)
    if not runs or runs[0].state == COLLAPSED:
        raise DataError(
            "No start gave a usable fit: a regime's scale always shrank to nothing. The series probably has long "
            'runs of one value. Drop those dates, use fewer regimes, or share the scale with shared=["sigma"].'
        )
    flats = [search.flat(run) for run in runs]
    for position, run in enumerate(runs):
        if run.state != COLLAPSED:
            flat = borrow_effects(likelihood, flats[position])
            flats[position] = layout.permuted(flat, calmest_first(likelihood, flat, history.units))
    shift = history.log_jacobian * likelihood.dates
    record = SearchRecord(
        method="EM, then quasi-Newton" if layout.spec.has_em else "quasi-Newton from EM starts",
        trace=np.array(runs[0].trace) + shift,
        em_steps=runs[0].em_steps,
        logliks=np.array([run.loglik for run in runs]) + shift,
        starts=np.array([run.starts for run in runs]),
        converged=np.array([run.converged for run in runs]),
        states=tuple(run.state for run in runs),
        values=layout.to_user(np.array(flats), history.units),
    )
    return PointFit._make(model, history, {name: value[:1] for name, value in record.values.items()}, record)


def _listed(init: Any) -> list[Any]:
    return [] if init is None else [init] if isinstance(init, Mapping | Fit) else list(init)


def _is_search_of_smaller(one: Any, layout: Layout, history: History) -> bool:
    """Whether this is already the fit with one regime fewer, which the search would otherwise make."""
    searched = layout.k > 1 and isinstance(one, PointFit) and one._search is not None
    return searched and one._layout.spec == layout.spec.smaller() and np.array_equal(one._history.y, history.y)


def _given_starts(layout: Layout, history: History, one: Any) -> list[Array]:
    if not isinstance(one, Fit):
        return [layout.to_flat(layout.read(one, history), history.units)]
    source = one._layout
    if type(source.spec.variance) is not type(layout.spec.variance):
        return []
    values = {name: value.mean(axis=0) for name, value in one._values.items()}
    transition = source.blocks(one._thetas).transition.mean(axis=0)
    return [layout.to_flat(embedded, history.units) for embedded in embeddings(layout, source, values, transition)]
