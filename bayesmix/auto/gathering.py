"""Fitting the candidates, trying them out of sample, and leaving out those that fail or are doubtful."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array, Seed
from bayesmix.auto.lineup import Lineup
from bayesmix.auto.pool import Pool, data_of, own_regressors
from bayesmix.auto.scoring import Window, last_rows, log_densities, trial_scores
from bayesmix.data.dates import show
from bayesmix.errors import DataError, collect_warnings, warn
from bayesmix.families.model import Model
from bayesmix.progress import progress_bar
from bayesmix.results.fit import Fit, fitting_problems
from bayesmix.results.point import PointFit

type Fitter = Callable[[Model, np.random.Generator], Fit]


class _Tried(NamedTuple):
    fit: Fit
    scores: Array


def gather(lineup: Lineup, window: Window, fitter: Fitter, seed: Seed, progress: bool) -> Pool:
    """A pool that has no sound member keeps the doubtful ones, and one that has none at all raises the first error."""
    candidates, tried, failed, said = lineup.members, {}, {}, {}
    seeds = np.random.default_rng(seed).integers(2**63, size=len(candidates))
    with progress_bar(progress, "Members", len(candidates)) as advance:
        for (name, member), rng in zip(candidates.items(), map(np.random.default_rng, seeds), strict=True):
            with collect_warnings() as said[name]:
                if isinstance(member, Fit):
                    tried[name] = _of_fit(name, member, window, rng)
                else:
                    try:
                        tried[name] = _Tried(fitter(member, rng), trial_scores(member, window, window.trial, rng))
                    except (ArithmeticError, RuntimeError, ValueError) as error:
                        failed[name] = error
            advance()
    if not tried:
        raise next(iter(failed.values()))
    _warn_of_the_data([said[name] for name in tried], [own.fit for own in tried.values()])

    doubtful = _doubts({name: own.fit for name, own in tried.items()})
    dropped = {name: f"It could not be fitted. {error}" for name, error in failed.items()} | doubtful
    kept = {name: own for name, own in tried.items() if name not in dropped}
    fits, scores = {name: own.fit for name, own in kept.items()}, np.column_stack([own.scores for own in kept.values()])
    return Pool(fits, scores, window.trial, lineup.rule, lineup.reasons, dropped)


def _warn_of_the_data(said: list[list[str]], fits: list[Fit]) -> None:
    """What every member warned of. Doubts about one of them are judged from its fit."""
    of_members = tuple(f"{fit.model!r}: " for fit in fits)
    for message in dict.fromkeys(said[0]):
        if all(message in own for own in said) and not message.startswith(of_members):
            warn(message)


def _doubts(fits: Mapping[str, Fit]) -> dict[str, str]:
    found = {name: " ".join(check.finding for check in fitting_problems(fit)) for name, fit in fits.items()}
    return {} if all(found.values()) else {name: doubt for name, doubt in found.items() if doubt}


def _of_fit(name: str, fit: Fit, window: Window, rng: np.random.Generator) -> _Tried:
    """Carried on to the window's end. Dates that its parameters saw are scored by an earlier fit of its model."""
    window, end = Window(window.y, own_regressors(fit, window.exog)), _end_of(name, fit, window)
    if end < len(window.y):
        fit = fit.update(*window.rows(slice(end, None)))
    data, scores = data_of(fit), log_densities(fit, window.trial)
    unseen = len(data.series) - data.trained
    if unseen < window.trial and not (isinstance(fit, PointFit) and fit.method == "fixed"):
        if window.exog is None and data.exog is not None:
            raise DataError(f"The member {name!r} has regressors. Give them as exog, to try it out of sample.")
        exog = None if window.exog is None else window.exog.filter(data.regressors.inputs)
        seen = Window(window.y, exog).rows(slice(-len(data.series), len(window.y) - unseen))
        scores[: window.trial - unseen] = trial_scores(fit.model, seen, window.trial - unseen, rng)
    return _Tried(fit, scores)


def _end_of(name: str, fit: Fit, window: Window) -> int:
    """How many of the window's rows lie up to the fit's last. A fit that has seen later values is refused."""
    own, values = data_of(fit).series, window.y.to_numpy()
    ends = np.flatnonzero(window.y.index == own.index[-1]) + 1 if own.labelled else [len(own)]
    for end in (int(end) for end in ends if end <= len(values) and values.shape[1] == len(own.names)):
        shared = min(end, len(own))
        if np.array_equal(last_rows(values[:end], shared), last_rows(own.values, shared), equal_nan=True):
            return end
    raise DataError(
        f"The member {name!r} is a fit of other data, which end at {show(own.index[-1])}. Give the series that it "
        "was fitted to, with any later values; or give its model, to be fitted anew."
    )
