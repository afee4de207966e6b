"""From the EM optima to relabelled draws of the posterior."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.inference import symmetry
from bayesmix.inference.atlas import Atlas, learn
from bayesmix.inference.collapse import SPURIOUS
from bayesmix.inference.labels import are_in_asked_order, as_named, in_asked_order, relabelled
from bayesmix.inference.laplace import Mode
from bayesmix.inference.mixing import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.inference.modes import find_modes
from bayesmix.inference.nuts import Chain, Schedule, StalledError, run_chains
from bayesmix.inference.records import Estimate, Sample
from bayesmix.inference.target import Target
from bayesmix.limits import available_cores
from bayesmix.progress import progress_bar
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


def sample(
    target: Target, em: Estimate, settings: Settings, rng: np.random.Generator, *, own_priors: bool, progress: bool
) -> Sample:
    """Chains first move in charts of the competitive modes. If that fails, their draws teach a better atlas."""
    cores, units = settings.cores or available_cores(), em.draws.data.units
    with one_blas_thread():
        modes, groups, order = find_modes(target, em.draws.likelihood(), _candidates(em), units, own_priors=own_priors)
        em = _renumbered(em, order)
        find_mirrors = cache(lambda: symmetry.mirrors(target, modes[0], groups))
        atlas = _first_atlas(modes, find_mirrors()) if len(modes) > 1 else Atlas.single(modes[0].center, modes[0].root)
        schedule, seen = Schedule(settings.tune, settings.draws, 1, settings.target_accept), np.empty((0, target.size))
        for attempt in range(1, settings.retries + 2):
            seeds = rng.integers(2**62, size=settings.chains).tolist()
            label = "NUTS" if attempt == 1 else f"NUTS, try {attempt}"
            budget = np.inf if attempt == 1 else _LEAPFROGS * schedule.steps
            try:
                with progress_bar(progress, label, settings.chains * schedule.steps) as advance:
                    chains = run_chains(target, [atlas] * settings.chains, seeds, schedule, cores, advance, budget)
            except StalledError:
                break
            record = {"inference_library": "nutpie", "attempts": attempt} | schedule._asdict()
            drawn = Draws.of_flats(em.draws.spec, em.draws.data, np.vstack([chain.flats for chain in chains]))
            found = Sample(
                as_named(relabelled(drawn, em.draws, groups, cores), groups), em, _statistics(chains, atlas), record
            )
            if attempt > settings.retries or (harder := _harder(schedule, found, attempt)) is None:
                break
            seen = np.vstack([seen, *(chain.positions for chain in chains)])
            lessons = seen[spread_evenly(len(seen), _DRAWS_FOR_CHARTS)]
            charts = _CHARTS[min(attempt, len(_CHARTS)) - 1]
            schedule, atlas = harder, learn(lessons, atlas, find_mirrors(), charts, rng)
    return found


def _statistics(chains: list[Chain], atlas: Atlas) -> dict[str, Array]:
    stats = {name: np.array([chain.stats[name] for chain in chains]) for name in chains[0].stats}
    modes = atlas.modes(np.vstack([chain.positions for chain in chains]))
    return stats | {"mode": modes.reshape(len(chains), -1)}


def _candidates(em: Estimate) -> Array:
    """The EM optima, flat, near which the posterior may have a mode."""
    search = em.search
    assert search is not None
    near = (search.logliks > search.logliks[0] - _WITHIN_OF_BEST) & ~np.isin(search.states, SPURIOUS)
    near &= are_in_asked_order(em.optima)
    near[0] = True
    return em.optima.flats[near][:_OPTIMA_TRIED]


def _renumbered(em: Estimate, order: Array) -> Estimate:
    """The estimate with its regimes numbered as the priors number them."""
    optima = em.optima
    if np.array_equal(order, np.arange(len(order))):
        return em
    flats = optima.layout.permuted(optima.flats, order)
    return em.numbered_as(in_asked_order(Draws.of_flats(optima.spec, optima.data, flats)))


def _first_atlas(modes: list[Mode], mirrors: Array) -> Atlas:
    """A chart for each mode, so that every chain weighs them all."""
    weights = softmax([mode.log_mass for mode in modes])
    return Atlas(weights, np.array([mode.center for mode in modes]), np.array([mode.root for mode in modes]), mirrors)


def _harder(schedule: Schedule, found: Sample, attempt: int) -> Schedule | None:
    """What to try next, or None if sampling worked or more of it would not help."""
    mixing, diverged = found.mixing, found.stats["diverging"].any()
    ess = mixing[["ess_bulk", "ess_tail"]].min(axis=None) / found.chains
    too_few_to_tell = schedule.draws < 4 * ESS_PER_CHAIN
    slow = not too_few_to_tell and not (mixing["r_hat"].max() < RHAT_LIMIT and ess >= ESS_PER_CHAIN)
    if not (slow or diverged) or found.stats["reached_max_treedepth"].mean() > 0.2:
        return None
    return schedule._replace(
        thin=schedule.thin * (2 if slow and attempt > 1 else 1),
        target_accept=1 - (1 - schedule.target_accept) / (2 if diverged else 1),
    )
