"""`fit`: from the EM optima to a relabelled posterior."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesmix.arrays import Array
from bayesmix.inference import symmetry
from bayesmix.inference.atlas import Atlas, learn
from bayesmix.inference.labels import relabel
from bayesmix.inference.laplace import Mode
from bayesmix.inference.modes import find_modes
from bayesmix.inference.nuts import Schedule, StalledError, run_chains
from bayesmix.inference.target import Target
from bayesmix.limits import available_cores
from bayesmix.parts.collapse import SPURIOUS
from bayesmix.progress import progress_bar
from bayesmix.results.filtering import spread_evenly
from bayesmix.results.fitting_checks import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior
from bayesmix.threads import one_blas_thread

_OPTIMA_TRIED = 5
_WITHIN_OF_BEST = 12.0  # log-likelihood points
_CHARTS = (4, 6, 8)  # for each repeat
_DRAWS_FOR_CHARTS = 4000
_LEAPFROGS = 128  # for each iteration; a repeat that needs more is in a funnel with no end, and is given up


class Settings(NamedTuple):
    draws: int
    chains: int
    tune: int
    cores: int | None
    target_accept: float
    retries: int


def sample(em: PointFit, settings: Settings, rng: np.random.Generator, progress: bool) -> Posterior:
    """Chains first move in charts of the competitive modes. If that fails, their draws teach a better atlas."""
    with progress_bar(progress, "Compiling"):
        target = Target(em._layout, em._model._user_priors, em._history)
    cores = settings.cores or available_cores()
    with one_blas_thread():
        own_priors = bool(em._model._user_priors)
        modes, groups, order = find_modes(
            target, em._likelihood(), _candidates(em), em._history.units, own_priors=own_priors
        )
        em = _renumbered(em, order)
        find_mirrors = cache(lambda: symmetry.mirrors(target, modes[0], groups))
        atlas = _first_atlas(modes, find_mirrors()) if len(modes) > 1 else Atlas.single(modes[0].center, modes[0].root)
        atlases = [atlas] * settings.chains
        schedule, seen = Schedule(settings.tune, settings.draws, 1, settings.target_accept), np.empty((0, target.size))
        for attempt in range(1, settings.retries + 2):
            seeds = rng.integers(2**62, size=settings.chains).tolist()
            label = "NUTS" if attempt == 1 else f"NUTS, try {attempt}"
            budget = np.inf if attempt == 1 else _LEAPFROGS * schedule.steps
            try:
                with progress_bar(progress, label, settings.chains * schedule.steps) as advance:
                    chains = run_chains(target, atlases, seeds, schedule, cores, advance, budget)
            except StalledError:
                break
            positions = np.vstack([chain.positions for chain in chains])
            flats = np.vstack([chain.flats for chain in chains])
            flats = relabel(em._likelihood().excerpt(), flats, em._flats[0], groups, cores)
            stats = {name: np.array([chain.stats[name] for chain in chains]) for name in chains[0].stats}
            stats["mode"] = atlases[0].modes(positions).reshape(len(chains), -1)
            record = {"inference_library": "nutpie", "attempts": attempt} | schedule._asdict()
            posterior = Posterior._make(em, em._layout.to_user(flats, em._history.units), stats, record)
            if attempt > settings.retries or (harder := _harder(schedule, posterior, attempt)) is None:
                break
            seen = np.vstack([seen, positions])
            lessons, charts = seen[spread_evenly(len(seen), _DRAWS_FOR_CHARTS)], _CHARTS[min(attempt, len(_CHARTS)) - 1]
            schedule, atlases = harder, [learn(lessons, atlases[0], find_mirrors(), charts, rng)] * settings.chains
    return posterior


def _candidates(em: PointFit) -> Array:
    """The EM optima, flat, near which the posterior may have a mode."""
    search = em._search
    assert search is not None
    near = (search.logliks > search.logliks[0] - _WITHIN_OF_BEST) & ~np.isin(search.states, SPURIOUS)
    near[0] = True
    return em._layout.to_flat(search.values, em._history.units)[near][:_OPTIMA_TRIED]


def _renumbered(em: PointFit, order: Array) -> PointFit:
    """The EM fit with its regimes numbered as the priors number them."""
    layout, search, units = em._layout, em._search, em._history.units
    if search is None or np.array_equal(order, np.arange(layout.k)):
        return em
    values = layout.to_user(layout.permuted(layout.to_flat(search.values, units), order), units)
    best = {name: value[:1] for name, value in values.items()}
    return PointFit._make(em._model, em._history, best, replace(search, values=values))


def _first_atlas(modes: list[Mode], mirrors: Array) -> Atlas:
    """A chart for each mode, so that every chain weighs them all."""
    weights = softmax([mode.log_mass for mode in modes])
    return Atlas(weights, np.array([mode.center for mode in modes]), np.array([mode.root for mode in modes]), mirrors)


def _harder(schedule: Schedule, posterior: Posterior, attempt: int) -> Schedule | None:
    """What to try next, or None if sampling worked or more of it would not help."""
    mixing, diverged = posterior._mixing, posterior._stats["diverging"].any()
    ess = mixing[["ess_bulk", "ess_tail"]].min(axis=None) / posterior._chains
    too_few_to_tell = schedule.draws < 4 * ESS_PER_CHAIN
    slow = not too_few_to_tell and not (mixing["r_hat"].max() < RHAT_LIMIT and ess >= ESS_PER_CHAIN)
    if not (slow or diverged) or posterior._stats["reached_max_treedepth"].mean() > 0.2:
        return None
    return schedule._replace(
        thin=schedule.thin * (2 if slow and attempt > 1 else 1),
        target_accept=1 - (1 - schedule.target_accept) / (2 if diverged else 1),
    )
