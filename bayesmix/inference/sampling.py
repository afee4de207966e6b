"""`fit`: from the EM optima to a relabelled posterior."""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bayesmix.arrays import Array
from bayesmix.inference import symmetry
from bayesmix.inference.atlas import Atlas, learn
from bayesmix.inference.labels import relabel
from bayesmix.inference.laplace import Mode, find_mode
from bayesmix.inference.nuts import Schedule, StalledError, run_chains
from bayesmix.inference.target import Target
from bayesmix.kernels.space import constrain, unconstrain
from bayesmix.limits import available_cores
from bayesmix.parts.collapse import COLLAPSED, SPURIOUS, regime_states
from bayesmix.parts.layout import Layout
from bayesmix.progress import progress_bar
from bayesmix.results.filtering import spread_evenly
from bayesmix.results.fitting_checks import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior

_OPTIMA_TRIED = 5
_WITHIN_OF_BEST = 12.0  # log-likelihood points
_COMPETITIVE = np.log(50)  # a mode with less than a fiftieth of the best one's mass gets no chain
_SPIKED_NU = 2.001  # a t of a given variance narrows to a point as nu falls to 2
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
    """Chains first start from the competitive modes. If that fails, their draws teach an atlas for another try."""
    with progress_bar(progress, "Compiling"):
        target = Target(em._layout, em._model._user_priors, em._history)
    cores = settings.cores or available_cores()
    with threadpool_limits(1):  # idle BLAS threads spin, and take the chains' cores
        modes = _modes(target, em)
        groups = symmetry.exchangeable(target, modes[0]) if em._model._user_priors else em._layout.spec.exchangeable
        rivals = cycle(modes[1:] or modes)  # the best mode gets every other chain
        starts = [next(rivals) if chain % 2 else modes[0] for chain in range(settings.chains)]
        atlases = [Atlas.single(mode.center, mode.root) for mode in starts]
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
            mirrors = symmetry.mirrors(target, modes[0], groups) if attempt == 1 else atlases[0].mirrors
            seen = np.vstack([seen, positions])
            lessons, charts = seen[spread_evenly(len(seen), _DRAWS_FOR_CHARTS)], _CHARTS[min(attempt, len(_CHARTS)) - 1]
            schedule, atlases = harder, [learn(lessons, atlases[0], mirrors, charts, rng)] * settings.chains
    return posterior


def inside(layout: Layout, flat: Array) -> Array:
    """An EM optimum moved off any boundary, with ordinary values in the entries that no regime uses."""
    moved = constrain(layout.space, unconstrain(layout.space, flat, 1e-3))
    for name, parameter in layout.parameters.items():
        moved[layout.entries[name][~parameter.present]] = parameter.start
    return moved


def _modes(target: Target, em: PointFit) -> list[Mode]:
    """The posterior's competitive modes near the EM optima, the heaviest first."""
    layout, search = em._layout, em._search
    assert search is not None
    near = (search.logliks > search.logliks[0] - _WITHIN_OF_BEST) & ~np.isin(search.states, SPURIOUS)
    near[0] = True
    modes: list[Mode] = []
    for flat in layout.to_flat(search.values, em._history.units)[near][:_OPTIMA_TRIED]:
        start = target.position(inside(layout, flat))
        mode = find_mode(target, start, em.nobs)
        if mode.log_density > -1e99 and _collapsed(em, target.flat(mode.center)):
            mode = find_mode(target, start, em.nobs, climb=False)
        if mode.log_density > -1e99 and all(abs(mode.log_density - other.log_density) > 0.05 for other in modes):
            modes.append(mode)
    if not modes:
        raise ValueError("The priors give no probability near any EM optimum. Widen them; see model.prior_predictive.")
    modes.sort(key=lambda mode: -mode.log_mass)
    return [mode for mode in modes if mode.log_mass > modes[0].log_mass - _COMPETITIVE]


def _collapsed(em: PointFit, flat: Array) -> bool:
    """Whether a climb has ended in the spike over tied values. It outweighs every real mode, and no chain leaves it."""
    layout = em._layout
    nu = layout.to_user(flat, em._history.units).get("nu", np.inf)
    if layout.spec.variance.dynamic and np.any(nu < _SPIKED_NU):
        return True
    return COLLAPSED in regime_states(layout, *em._likelihood().occupancy(layout.expand(flat)))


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
