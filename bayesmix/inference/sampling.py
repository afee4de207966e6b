"""From the EM optima to relabelled draws of the posterior."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.inference import symmetry
from bayesmix.inference.atlas import Atlas, Lessons
from bayesmix.inference.charting import learn
from bayesmix.inference.collapse import SPURIOUS
from bayesmix.inference.labels import are_in_asked_order, as_named, in_asked_order, relabelled
from bayesmix.inference.laplace import Mode
from bayesmix.inference.mixing import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.inference.modes import find_modes
from bayesmix.inference.nuts import Chains, StalledError, Stretch
from bayesmix.inference.records import Estimate, Sample
from bayesmix.inference.target import Target
from bayesmix.limits import available_cores
from bayesmix.progress import progress_bar
from bayesmix.threads import one_blas_thread

_OPTIMA_TRIED = 5
_WITHIN_OF_BEST = 12.0  # log-likelihood points
_ROUNDS = (0.0, 0.2, 0.5, 0.87, 1.0)  # of the warm-up. After each but the last, the charts are learnt again.
_CHARTS = (8, 12, 16)  # at most, in the first run and in each repeat
_DRAWS_FOR_CHARTS = 5000
_FOR_THE_MODES = 0.1  # the weight that is kept for the charts of several modes, so that a light one is never lost
_LEAPFROGS = 128  # for each iteration; a repeat that needs more is in a funnel with no end, and is given up
_FIRST_LEAPFROGS = 256  # a first run that needs more starts again with whole steps, which bounds its cost
_COUNTS = ("tree_depth", "n_steps", "split_steps", "jumps")


class Schedule(NamedTuple):
    tune: int
    draws: int
    thin: int
    target_accept: float

    @property
    def steps(self) -> int:
        return self.tune + self.draws * self.thin


class Settings(NamedTuple):
    draws: int
    chains: int
    tune: int
    cores: int | None
    target_accept: float
    retries: int


class _Sampler:
    """Chains, and the atlas that all their draws so far have taught."""

    def __init__(self, target: Target, modes: Atlas, chains: int, cores: int, rng: np.random.Generator) -> None:
        self._target, self._modes, self._count, self._cores, self._rng = target, modes, chains, cores, rng
        self._begin()

    def _begin(self) -> None:
        generators = [np.random.default_rng(seed) for seed in self._rng.integers(2**62, size=self._count)]
        self.chains, self.atlas = Chains(self._target, self._modes, generators, self._cores), self._modes
        self._lessons: list[Lessons] = []

    def first_run(self, schedule: Schedule, progress: bool) -> Stretch:
        self.chains.budget = _FIRST_LEAPFROGS * schedule.steps
        try:
            return self._shown("NUTS", schedule, _CHARTS[0], progress)
        except StalledError:
            self._begin()
            self.chains.finest = 1
            return self._shown("NUTS, with whole steps", schedule, _CHARTS[0], progress)

    def repeat(self, schedule: Schedule, attempt: int, progress: bool) -> Stretch:
        """Raises `StalledError` if it passes its budget."""
        self.chains.budget = _LEAPFROGS * schedule.steps
        return self._shown(f"NUTS, try {attempt}", schedule, _CHARTS[min(attempt, len(_CHARTS)) - 1], progress)

    def _shown(self, label: str, schedule: Schedule, charts: int, progress: bool) -> Stretch:
        with progress_bar(progress, label, self._count * schedule.steps) as advance:
            return self._run(schedule, charts, advance)

    def _run(self, schedule: Schedule, charts: int, advance: Callable[[int], None]) -> Stretch:
        step = self._target.size**-0.25
        for first, last in pairwise(np.round(schedule.tune * np.array(_ROUNDS)).astype(int)):
            if self._lessons:
                self._learn(charts)
            stretch = self.chains.run(self.atlas, last - first, step, schedule.target_accept, advance)
            step = float(np.exp(np.log(stretch.stats["step_size"][:, (last - first) // 3 :]).mean()))
            self._lessons.append(stretch.lessons(0 if self._lessons else (last - first) // 4))
        stretch = self.chains.run(self.atlas, schedule.draws * schedule.thin, step, 0.0, advance)
        self._lessons.append(stretch.lessons())
        return stretch

    def _learn(self, charts: int) -> None:
        every = [np.concatenate(values) for values in zip(*self._lessons, strict=True)]
        lessons = Lessons(*(values[spread_evenly(len(values), _DRAWS_FOR_CHARTS)] for values in every))
        self.atlas = learn(lessons, self.atlas, charts, self._rng)
        if (count := len(self._modes.weights)) > 1:
            self.atlas = self.atlas.joined(self._modes, np.full(count, _FOR_THE_MODES / count))


def sample(
    target: Target, em: Estimate, settings: Settings, rng: np.random.Generator, *, own_priors: bool, progress: bool
) -> Sample:
    """Chains first move in charts of the competitive modes, and their draws teach better ones."""
    cores, units = settings.cores or available_cores(), em.draws.data.units
    with one_blas_thread():
        modes, groups, order = find_modes(target, em.draws.likelihood(), _candidates(em), units, own_priors=own_priors)
        em = _renumbered(em, order)
        atlas = _atlas_of(modes, symmetry.mirrors(target, modes[0], groups))
        sampler = _Sampler(target, atlas, settings.chains, cores, rng)
        schedule = Schedule(settings.tune, settings.draws, 1, settings.target_accept)
        stretch = sampler.first_run(schedule, progress)
        for attempt in range(1, settings.retries + 2):
            record = {"inference_library": "bayesmix", "attempts": attempt} | schedule._asdict()
            flats = np.concatenate(list(_thinned(stretch.flats, schedule.thin)))
            drawn = relabelled(Draws.of_flats(em.draws.spec, em.draws.data, flats), em.draws, groups, cores)
            found = Sample(as_named(drawn, groups), em, _statistics(stretch, sampler.atlas, schedule.thin), record)
            if attempt > settings.retries or (harder := _harder(schedule, found, attempt)) is None:
                break
            try:
                schedule, stretch = harder, sampler.repeat(harder, attempt + 1, progress)
            except StalledError:
                break
    return found


def _thinned(values: Array, thin: int) -> Array:
    return values[:, thin - 1 :: thin].copy()


def _statistics(stretch: Stretch, atlas: Atlas, thin: int) -> dict[str, Array]:
    stats = {name: _thinned(values, thin) for name, values in stretch.stats.items()}
    shape, positions = stats["energy"].shape, _thinned(stretch.positions, thin)
    return (
        stats
        | {name: stats[name].astype(int) for name in _COUNTS}
        | {
            "diverging": stretch.stats["diverging"].reshape(*shape, thin).any(axis=-1),  # thinning must not hide one
            "reached_max_treedepth": stats["reached_max_treedepth"].astype(bool),
            "lp": _thinned(stretch.log_densities, thin),
            "mode": atlas.modes(np.concatenate(list(positions))).reshape(shape),
        }
    )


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


def _atlas_of(modes: list[Mode], mirrors: Array) -> Atlas:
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
        target_accept=1 - (1 - schedule.target_accept) / (3 if diverged else 1),
    )
