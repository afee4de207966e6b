"""`fit`: from the EM optima to a relabelled posterior."""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bayesmix.arrays import Array
from bayesmix.inference.labels import relabel
from bayesmix.inference.laplace import Mode, find_mode, from_draws
from bayesmix.inference.nuts import Chain, Frame, Schedule, available_cores, run_chains
from bayesmix.inference.target import Target
from bayesmix.kernels.space import constrain, unconstrain
from bayesmix.parts.collapse import COLLAPSED
from bayesmix.progress import progress_bar
from bayesmix.results.fitting_checks import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior

_OPTIMA_TRIED = 5
_WITHIN_OF_BEST = 12.0  # log-likelihood points
_COMPETITIVE = np.log(20)  # a mode with less than a twentieth of the best one's mass gets no chain


class Settings(NamedTuple):
    draws: int
    chains: int
    tune: int
    cores: int | None
    target_accept: float
    retries: int


def sample(em: PointFit, settings: Settings, rng: np.random.Generator, progress: bool) -> Posterior:
    with progress_bar(progress, "Compiling"):
        target = Target(em._layout, em._model._user_priors, em._history)
    with threadpool_limits(1):  # idle BLAS threads spin, and take the chains' cores
        modes = _modes(target, em)
        rivals = cycle(modes[1:] or modes)  # the best mode gets every other chain
        frames = [(next(rivals) if chain % 2 else modes[0]).frame for chain in range(settings.chains)]
        schedule = Schedule(settings.tune, settings.draws, 1, settings.target_accept)
        groups = _exchangeable(target, em, modes[0].frame)
        for attempt in range(settings.retries + 1):
            seeds = rng.integers(2**62, size=settings.chains).tolist()
            with progress_bar(
                progress, "NUTS again" if attempt else "NUTS", settings.chains * schedule.steps
            ) as advance:
                chains = run_chains(target, frames, seeds, schedule, settings.cores or available_cores(), advance)
            posterior = _posterior(em, chains, groups, schedule, attempt + 1)
            harder = _harder(schedule, posterior)
            if harder is None:
                break
            schedule, frames = (
                harder,
                [from_draws(chain.positions, frame) for chain, frame in zip(chains, frames, strict=True)],
            )
    return posterior


def _modes(target: Target, em: PointFit) -> list[Mode]:
    """The posterior's competitive modes near the EM optima, the heaviest first."""
    layout, search = em._layout, em._search
    assert search is not None
    near = (search.logliks > search.logliks[0] - _WITHIN_OF_BEST) & (np.array(search.states) != COLLAPSED)
    modes: list[Mode] = []
    for flat in layout.to_flat(search.values, em._history.units)[near][:_OPTIMA_TRIED]:
        inside = constrain(layout.space, unconstrain(layout.space, flat, 1e-3))
        for name, parameter in layout.parameters.items():
            inside[layout.entries[name][~parameter.present]] = parameter.start
        mode = find_mode(target, target.position(inside), em.nobs)
        if mode.log_density > -1e99 and all(abs(mode.log_density - other.log_density) > 0.05 for other in modes):
            modes.append(mode)
    if not modes:
        raise ValueError("The priors give no probability near any EM optimum. Widen them; see model.prior_predictive.")
    modes.sort(key=lambda mode: -mode.log_mass)
    return [mode for mode in modes if mode.log_mass > modes[0].log_mass - _COMPETITIVE]


def _exchangeable(target: Target, em: PointFit, frame: Frame) -> list[list[int]]:
    """Regimes may be relabelled only if the priors, too, treat them alike."""
    layout, groups = em._layout, em._layout.spec.exchangeable
    if not em._model._user_priors:
        return groups
    flat, kept = target.flat(frame.center + frame.root @ np.cos(np.arange(target.size))), []

    def swapped(i: int, j: int) -> float:
        order = np.arange(layout.k)
        order[[i, j]] = j, i
        return target(target.position(layout.permuted(flat, order)))[0]

    for group in groups:
        while group:
            kept.append([j for j in group if j == group[0] or abs(swapped(group[0], j) - swapped(j, j)) < 1e-5])
            group = [j for j in group if j not in kept[-1]]
    return kept


def _posterior(
    em: PointFit, chains: list[Chain], groups: list[list[int]], schedule: Schedule, attempts: int
) -> Posterior:
    flats: Array = relabel(
        em._likelihood().excerpt(), np.vstack([chain.flats for chain in chains]), em._flats[0], groups
    )
    stats = {name: np.array([chain.stats[name] for chain in chains]) for name in chains[0].stats}
    sampling = {"inference_library": "nutpie", "attempts": attempts} | schedule._asdict()
    return Posterior._make(em, em._layout.to_user(flats, em._history.units), stats, sampling)


def _harder(schedule: Schedule, posterior: Posterior) -> Schedule | None:
    """What to try next, or None if sampling worked or more of it would not help."""
    mixing, diverged = posterior._mixing, posterior._stats["diverging"].mean()
    ess = mixing[["ess_bulk", "ess_tail"]].min(axis=None) / posterior._chains
    too_few_to_tell = schedule.draws < 4 * ESS_PER_CHAIN
    slow = not too_few_to_tell and not (mixing["r_hat"].max() < RHAT_LIMIT and ess >= ESS_PER_CHAIN)
    if not (slow or diverged) or posterior._stats["reached_max_treedepth"].mean() > 0.2:
        return None
    return schedule._replace(
        tune=schedule.tune * 3 // 2,
        thin=schedule.thin * (3 if slow else 1),
        target_accept=1 - (1 - schedule.target_accept) / (4 if diverged else 1),
    )
