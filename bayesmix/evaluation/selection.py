"""`select`: a grid of models, fitted by maximum likelihood on the same dates and ranked."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, ExogLike, Seed, SeriesLike
from bayesmix.core.reading import held_back_by_all
from bayesmix.core.specification import Specification
from bayesmix.docstrings import documented
from bayesmix.errors import one_of, warn, whole_number
from bayesmix.evaluation.grid import Candidate, candidates
from bayesmix.evaluation.status import DOUBTFUL, FAILED, OK, as_html, as_text, doubts_of, no_result, verdict
from bayesmix.evaluation.workers import Failure, Workers, root_seed, run_tasks, task_seed
from bayesmix.families.model import Model, spec_of
from bayesmix.inference.collapse import SPURIOUS
from bayesmix.inference.estimate import given_starts
from bayesmix.inference.nesting import contains
from bayesmix.progress import progress_bar
from bayesmix.results.fit import record_of, warn_if_doubtful
from bayesmix.results.plots import AxesLike
from bayesmix.results.point import PointFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = ("aic", "bic", "hqic")


@documented
def select(
    family: type[Model] | Model,
    y: SeriesLike,
    *,
    exog: ExogLike | None = None,
    criterion: str = "bic",
    seed: Seed = None,
    executor: Workers = None,
    progress: bool = True,
    starts: int | None = None,
    max_iterations: int = 2000,
    hold_back: int | None = None,
    **grid: object,
) -> "Selection":
    """Fit every combination of constructor arguments with `fit_em`, and rank them by an information criterion.

    All models score the same dates, whatever their lags, differences and gaps. Each also starts from the fits of
    those that it contains.

    Parameters
    ----------
    family
        A class such as `MAR`, or a model whose other arguments are kept.
    criterion
        "aic", "bic" or "hqic".
    max_iterations
        A run that takes this many steps has not converged, and its fit is marked as doubtful.
    hold_back
        How many first values every likelihood conditions on. By default the largest order in the grid.
    grid
        Arguments of the family, each one value or several: `k=range(1, 5), p=[1, 2], dist=["normal", "t"]`.
        For a class, k defaults to 1, 2, 3 and p to 0, 1, 2.

    Returns
    -------
    The ranked table and the fits. A model that fails keeps its row.

    Examples
    --------
    >>> selection = bm.select(bm.MAR, returns, k=[1, 2], p=[0, 1], seed=1, progress=False)
    >>> table = selection.table
    >>> fit = selection.best
    """
    one_of("criterion", criterion, CRITERIA)
    tried = candidates(family, grid)
    models = {label: one.model for label, one in tried.items() if isinstance(one.model, Model)}
    options = {
        "y": y,
        "exog": exog,
        "starts": None if starts is None else whole_number("starts", starts, 1),
        "max_iterations": whole_number("max_iterations", max_iterations, 1),
        "hold_back": held_back_by_all([spec_of(model) for model in models.values()], hold_back),
    }
    outcomes: dict[str, _Fitted | Failure] = {
        label: one.model for label, one in tried.items() if isinstance(one.model, Failure)
    }
    with progress_bar(progress, "Models", len(models)) as advance:
        for label, outcome in _smallest_first(models, options, root_seed(seed), executor):
            outcomes[label] = outcome
            advance()
    fits = {label: outcome.fit for label, outcome in outcomes.items() if isinstance(outcome, _Fitted)}
    if not fits:
        raise no_result("No model could be fitted", {label: outcomes[label] for label in models})
    selection = Selection(_table(tried, outcomes, criterion), fits, criterion)
    if doubt := _doubt(selection.table, criterion):
        warn(doubt)
    return selection


class _Task(NamedTuple):
    model: Model
    options: dict[str, Any]
    seed: int
    smaller: list[PointFit]


class _Fitted(NamedTuple):
    fit: PointFit
    doubts: list[str]


def _smallest_first(
    models: dict[str, Model], options: dict[str, Any], seed: int, executor: Workers
) -> Iterator[tuple[str, _Fitted | Failure]]:
    """Fit in rounds: a model is ready when all those that it contains are done."""
    labels, specs = list(models), [spec_of(model) for model in models.values()]
    within = np.array([[_contains(large, small) for small in specs] for large in specs])
    within &= ~within.T | np.tri(len(specs), k=-1, dtype=bool)  # of two equal models, the later contains the earlier
    waiting, fits = np.ones(len(specs), bool), dict[int, PointFit]()
    while waiting.any():
        ready = np.flatnonzero(waiting & ~within[:, waiting].any(axis=1))[::-1].tolist()
        tasks = [
            _Task(models[labels[i]], options, task_seed(seed, labels[i]), _warm_starts(i, within, fits)) for i in ready
        ]
        for position, outcome in run_tasks(_fit, tasks, executor):
            if isinstance(outcome, _Fitted):
                fits[ready[position]] = outcome.fit
            yield labels[ready[position]], outcome
        waiting[ready] = False


def _contains(large: Specification, small: Specification) -> bool:
    return large.preparation.models_alike(small.preparation) and contains(large, small)


def _warm_starts(model: int, within: Array, fits: dict[int, PointFit]) -> list[PointFit]:
    """Of the fits that a model contains: the largest, which speak for those within them, and the highest."""
    inside = [i for i in sorted(fits) if within[model, i]]
    covered, highest = within[inside].any(axis=0), max(inside, key=lambda i: fits[i].loglik, default=None)
    return [fits[i] for i in inside if not covered[i] or i == highest]


def _fit(task: _Task) -> _Fitted:
    with doubts_of(task.model) as doubts:
        fit = task.model.fit_em(**task.options, seed=task.seed, init=task.smaller)
    floor = max(task.smaller, key=lambda small: small.loglik, default=fit)
    least = (
        min(floor.loglik, _as_started_by(fit, floor)) - 1e-3 - 1e-6 * fit.nobs
    )  # rounding, and a t's finite degrees of freedom
    if fit.loglik < least and (higher := _highest_optimum(fit)) is not fit:
        with doubts_of(task.model) as doubts:
            fit = warn_if_doubtful(higher)
    if fit.loglik < least:
        doubts.append(
            f"It scores {floor.loglik - fit.loglik:.2g} below {floor.model!r}, whose optimum it reaches only "
            "with a collapsed regime, or not at all."
        )
    return _Fitted(fit, doubts)


def _as_started_by(large: PointFit, small: PointFit) -> float:
    """The small fit's log-likelihood from the large one's first variance, which depends on its mean and recursion."""
    estimate, theirs = record_of(small), record_of(large).draws.data
    if not spec_of(large.model).variance.starts_like(estimate.draws.spec.variance):
        run = record_of(large).draws.likelihood()
        logliks = [run.run(run.layout.expand(flat)) for flat in given_starts(run.layout, theirs, estimate)]
        return max(logliks) + float(theirs.log_jacobian.sum())
    own = estimate.draws.data
    backcast = theirs.backcast * (theirs.units.scale / own.units.scale) ** 2
    return estimate.on(replace(own, backcast=backcast)).loglik()


def _highest_optimum(fit: PointFit) -> PointFit:
    """`fit_em` passes over an optimum with a nearly empty regime, even where a smaller model had to take it."""
    estimate = record_of(fit)
    search = estimate.search
    assert search is not None
    top = int(np.where(np.isin(search.states, SPURIOUS), -np.inf, search.logliks).argmax())
    return fit if top == 0 else PointFit(fit.model, estimate.preferring(top))


def _table(tried: dict[str, Candidate], outcomes: dict[str, _Fitted | Failure], criterion: str) -> pd.DataFrame:
    rows = []
    for label, candidate in tried.items():
        outcome = outcomes[label]
        fit, said = (None, outcome) if isinstance(outcome, Failure) else outcome
        scores = {name: getattr(fit, name, np.nan) for name in ("loglik", "n_params", *CRITERIA)}
        rows.append(candidate.settings | scores | {"delta": np.nan} | verdict(said))
    table = pd.DataFrame(rows, pd.Index(list(tried), name="model")).astype({"n_params": "Int64"})
    table["delta"] = table[criterion] - table[criterion].min()
    return table.sort_values(criterion, kind="stable")


def _doubt(table: pd.DataFrame, criterion: str) -> str:
    if table["status"].iloc[0] != DOUBTFUL:
        return ""
    sound = table.index[table["status"] == OK]
    instead = f" The best fit that is not doubtful is {sound[0]}." if len(sound) else ""
    return f"{table.index[0]} has the lowest {criterion.upper()}, but is doubtful. {table['note'].iloc[0]}{instead}"


@documented
class Selection:
    """The models of a grid, ranked. Made by `select`.

    Parameters
    ----------
    table
        A row for each model, the best first.
    fits
        By the table's labels.
    criterion
        What the table is ranked by.
    """

    def __init__(self, table: pd.DataFrame, fits: dict[str, PointFit], criterion: str) -> None:
        self._table, self._criterion = table, criterion
        self._fits = {label: fits[label] for label in table.index if label in fits}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, the best first. `delta` is its criterion less the best one's.

        `status` is "ok", "doubtful" or "failed", and `note` says why.
        """
        return self._table.copy()

    @property
    def criterion(self) -> str:
        """What the table is ranked by."""
        return self._criterion

    @property
    def best(self) -> PointFit:
        """The fit with the lowest criterion."""
        return self._fits[self._table.index[0]]

    @property
    def fits(self) -> Mapping[str, PointFit]:
        """By the table's labels, the best first, without those that failed."""
        return MappingProxyType(self._fits)

    def plot(self, *, ax: AxesLike | None = None) -> "Figure":
        """How far each of the leading models is behind the best, by each criterion."""
        from bayesmix.evaluation.ranking_plots import criteria

        return criteria(self._table[self._table["status"] != FAILED], CRITERIA, ax)

    @property
    def _title(self) -> str:
        return (
            f"Best of {len(self._table)} by {self._criterion.upper()} on {self.best.nobs:,} dates: {self.best.model!r}"
        )

    @property
    def _scores(self) -> pd.DataFrame:
        return self._table.loc[:, "loglik":]

    def __repr__(self) -> str:
        return as_text(self._title, self._scores)

    def _repr_html_(self) -> str:
        return as_html(self._title, self._scores)
