"""Maximum likelihood: from the search's runs to an estimate."""

from collections.abc import Sequence

import numpy as np

from bayesmix.arrays import Array, ParamsLike, Seed
from bayesmix.core.draws import Draws
from bayesmix.core.given import read_params
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data
from bayesmix.errors import DataError
from bayesmix.inference.collapse import COLLAPSED, SPURIOUS
from bayesmix.inference.compiling import compiling_shown
from bayesmix.inference.identification import borrow_effects
from bayesmix.inference.labels import are_in_asked_order, calmest_first, in_asked_order
from bayesmix.inference.nesting import embeddings
from bayesmix.inference.records import Estimate, Sample, SearchRecord
from bayesmix.inference.search import Effort, Search
from bayesmix.progress import progress_bar

type Start = ParamsLike | Estimate | Sample


def maximise(
    spec: Specification, data: Data, seed: Seed, effort: Effort, init: Sequence[Start], progress: bool
) -> Estimate:
    layout = layout_for(spec, data)
    with compiling_shown(progress):
        likelihood = Likelihood.of(layout, data)
    given = [flat for start in init for flat in given_starts(layout, data, start)]
    if effort.starts == 0 and not given:
        raise ValueError("starts=0 needs init: parameters, or a fit of this model or of a smaller one.")
    with progress_bar(progress, "EM starts") as advance:
        search = Search(likelihood, effort, advance)
        nested_given = any(_is_search_of_smaller(start, spec, data) for start in init)
        runs = search.optima(int(np.random.default_rng(seed).integers(2**63)), given, nested_given)
    if not runs or runs[0].state == COLLAPSED:
        raise DataError(
            "No start gave a usable fit: a regime's scale always shrank to nothing. The series probably has long "
            'runs of one value. Drop those dates, use fewer regimes, or share the scale with shared=["sigma"].'
            + " Or the fixed entries give the data no likelihood."
            * bool(spec.fixed)
        )
    flats = np.array([search.flat(run) for run in runs])
    for position, run in enumerate(runs):
        if run.state != COLLAPSED:
            flat = borrow_effects(likelihood, flats[position])
            flats[position] = layout.permuted(flat, calmest_first(likelihood, flat, data.units))
    optima, shift = in_asked_order(Draws.of_flats(spec, data, flats)), data.log_jacobian.sum()
    record = SearchRecord(
        method=search.ascent.method,
        trace=np.array(runs[0].trace) + shift,
        em_steps=runs[0].em_steps,
        logliks=np.array([run.loglik for run in runs]) + shift,
        starts=np.array([run.starts for run in runs]),
        converged=np.array([run.converged for run in runs]),
        states=tuple(run.state for run in runs),
        values=optima.values,
    )
    estimate = Estimate.best_of(optima, record)
    ordered = are_in_asked_order(optima)  # fixed entries can keep regimes from swapping into the order asked for
    usable = np.flatnonzero(ordered & ~np.isin(record.states, SPURIOUS))
    return estimate if ordered[0] or not usable.size else estimate.preferring(int(usable[0]))


def _is_search_of_smaller(start: Start, spec: Specification, data: Data) -> bool:
    """Whether this is already the fit with one regime fewer, which the search would otherwise make."""
    if spec.k == 1 or not isinstance(start, Estimate) or start.search is None:
        return False
    return start.draws.spec == spec.smaller() and np.array_equal(start.draws.data.y, data.y)


def given_starts(layout: Layout, data: Data, start: Start) -> list[Array]:
    """The user's parameters, or another fit's written as this model's in each possible way."""
    if not isinstance(start, Estimate | Sample):
        return [layout.to_flat(read_params(layout, start, data), data.units)]
    source = start.draws
    alike = layout.spec.preparation.models_alike(source.spec.preparation)
    if not (alike and layout.spec.variance.starts_from(source.spec.variance)):
        return []
    values = {name: value.mean(axis=0) for name, value in source.values.items()}
    transition = source.blocks.transition.mean(axis=0)
    return [layout.to_flat(one, data.units) for one in embeddings(layout, source.layout, values, transition)]
