"""Running the chains of kernels/nuts.py on a `Target`, in threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.inference.atlas import Atlas, Lessons
from bayesmix.inference.target import Target
from bayesmix.kernels import charts, nuts
from bayesmix.kernels.tables import table_of

_POLL = 0.1  # seconds between looks at progress, and for an interruption
FINEST = 64  # the most parts into which a step is split
_TRIES_TO_START = 100
_MOST_JUMPS = 5  # tried before each trajectory
_JUMPS_WANTED = 1.2  # that succeed


class StalledError(Exception):
    """A chain used up its budget of gradients."""


class Stretch(NamedTuple):
    """Some iterations of every chain. Each array has axes (chain, iteration, ...)."""

    positions: Array
    log_densities: Array
    slopes: Array
    flats: Array
    stats: dict[str, Array]

    def lessons(self, first: int = 0) -> Lessons:
        return Lessons(*(np.concatenate(list(values[:, first:])) for values in self[:3]))


class Chains:
    """Each has its own generator, so the draws do not depend on how many run at once."""

    def __init__(self, target: Target, atlas: Atlas, generators: list[np.random.Generator], cores: int) -> None:
        self._target, self._generators, self._cores = target, generators, cores
        self._positions = [self._start(atlas, number, rng) for number, rng in enumerate(generators)]
        self.budget = np.inf  # of further gradients, for each chain
        self.finest = FINEST
        self._jumps = _MOST_JUMPS

    def _start(self, atlas: Atlas, number: int, rng: np.random.Generator) -> Array:
        """Somewhere in a chart, taking them in turn."""
        center, root = atlas.centers[number % len(atlas.weights)], atlas.roots[number % len(atlas.weights)]
        for shrinking in 0.9 ** np.arange(_TRIES_TO_START):
            position = center + shrinking * rng.uniform(0.2, 1.0) * root @ rng.standard_normal(len(center))
            if np.isfinite(self._target(position)[0]):
                return position
        return center

    def run(self, atlas: Atlas, iterations: int, step: float, aim: float, advance: Callable[[int], None]) -> Stretch:
        """Go on from where each chain is. With an `aim` of 0 for the acceptance rate, nothing adapts."""
        target, n, count = self._target, self._target.size, len(self._generators)
        arrays = [*atlas.arrays(), np.array([target.address]), *target.inputs]
        table, result = table_of(arrays), charts.SCALARS + charts.RESULT * n
        states = np.empty((count, iterations, result + 1 + n + target.layout.size))
        stats, control = np.empty((count, iterations, len(nuts.STATISTICS))), np.zeros((count, 3), np.int64)
        jumps = self._jumps if len(atlas.weights) > 1 else 0

        def run_one(chain: int) -> None:
            state = np.zeros(states.shape[-1])
            state[charts.SCALARS :][:n] = np.linalg.solve(atlas.roots[0], self._positions[chain] - atlas.centers[0])
            outputs = states[chain], stats[chain], control[chain]
            nuts.run_chain(table, state, step, aim, self.finest, jumps, *outputs, self._generators[chain])

        self._watch(run_one, control, advance)
        positions, slopes = states[..., result - n : result].copy(), states[..., result + 1 : result + 1 + n].copy()
        self._positions = list(positions[:, -1])
        named = dict(zip(nuts.STATISTICS, np.moveaxis(stats, -1, 0), strict=True))
        if jumps and aim:
            self._jumps = min(math.ceil(_JUMPS_WANTED * jumps / (named["jumps"].mean() + 1e-9)), _MOST_JUMPS)
        return Stretch(positions, states[..., result].copy(), slopes, states[..., result + 1 + n :].copy(), named)

    def _watch(self, run_one: Callable[[int], None], control: Array, advance: Callable[[int], None]) -> None:
        """If any chain passes the budget, or the user interrupts, all are stopped."""
        with ThreadPoolExecutor(self._cores) as pool:
            futures, reported, pending = [pool.submit(run_one, chain) for chain in range(len(control))], 0, True
            try:
                while pending:
                    pending, done = bool(wait(futures, _POLL).not_done), int(control[:, nuts.DONE].sum())
                    advance(done - reported)
                    reported = done
                    if control[:, nuts.SPENT].max() > self.budget:
                        raise StalledError
            finally:
                control[:, nuts.STOP] = 1
        for future in futures:
            future.result()
        self.budget -= control[:, nuts.SPENT].max()
