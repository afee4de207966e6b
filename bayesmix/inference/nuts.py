"""Running nutpie's NUTS on a `Target`, each chain in the coordinates of an atlas."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pyarrow
from nutpie.compile_pymc import CompiledPyMCModel

from bayesmix.arrays import Array
from bayesmix.inference.atlas import Atlas
from bayesmix.inference.target import Target
from bayesmix.kernels.callbacks import callbacks, header, resolve

# nutpie's names for its statistics, and PyMC's, which ArviZ expects
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_POLL = 0.1  # seconds between looks at progress, and for an interruption


class StalledError(Exception):
    """A chain used up its budget of leapfrog steps."""


class Chain(NamedTuple):
    positions: Array
    flats: Array
    stats: dict[str, Array]


class Schedule(NamedTuple):
    tune: int
    draws: int
    thin: int
    target_accept: float

    @property
    def steps(self) -> int:
        return self.tune + self.draws * self.thin


def nutpie_model(target: Target, atlas: Atlas) -> CompiledPyMCModel:
    arrays, size = [*target.inputs, *atlas.arrays()], target.size
    log_density, keep = callbacks()

    def start(seed: int) -> Array:
        rng = np.random.default_rng(seed)
        return rng.standard_normal(size) * rng.uniform(0.2, 1.0)

    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=keep,
        initial_point_func=start,
        shared_data=dict(enumerate(arrays)),  # keeps alive what the header points to
        shared_var_keys={},
        user_data=header(target.address, arrays),
        n_expanded=size,
        shape_info=(["z"], [slice(size)], [(size,)]),
        logp_func=target,
        expand_func=None,
        _n_dim=size,
        _shapes={"z": (size,)},
        _coords={},
    )


def run_chains(
    target: Target,
    atlases: list[Atlas],
    seeds: list[int],
    schedule: Schedule,
    cores: int,
    advance: Callable[[int], None],
    budget: float = np.inf,
) -> list[Chain]:
    """One sampler for each chain, so that a chain's draws depend on its atlas and seed alone.

    If any chain needs more than `budget` leapfrog steps in all, every chain is stopped and `StalledError` is raised.
    """
    models, done = [nutpie_model(target, atlas) for atlas in atlases], [0] * len(atlases)
    stop = threading.Event()

    def note(chain: int, progress: list[Any]) -> None:
        done[chain] = progress[0].finished_draws
        if progress[0].total_num_steps > budget:
            stop.set()

    def run(chain: int) -> Chain:
        sampler = nutpie.sample(
            models[chain],
            draws=schedule.draws * schedule.thin,
            tune=schedule.tune,
            chains=1,
            cores=1,
            seed=seeds[chain],
            target_accept=schedule.target_accept,
            progress_bar=False,
            progress_callback=partial(note, chain),
            return_raw_trace=True,
            blocking=False,
        )
        while not stop.is_set():
            with suppress(TimeoutError):
                trace = sampler.wait(timeout=_POLL)
                done[chain] = schedule.steps
                return _read(trace, target, models[chain].user_data, atlases[chain], schedule, seeds[chain], budget)
        sampler.cancel()
        raise StalledError  # on an interruption too, whose own exception is the one that the caller sees

    with ThreadPoolExecutor(cores) as pool:
        futures, reported, pending = [pool.submit(run, chain) for chain in range(len(atlases))], 0, True
        try:
            while pending:
                pending, total = bool(wait(futures, _POLL).not_done), sum(done)
                advance(total - reported)
                reported = total
        finally:
            stop.set()
    return [future.result() for future in futures]


def _read(
    trace: Any, target: Target, given: Array, atlas: Atlas, schedule: Schedule, seed: int, budget: float
) -> Chain:
    (draws,), (stats,) = trace.get_arrow_trace()
    if pyarrow.array(stats.column("n_steps")).to_numpy().sum() > budget:  # whenever progress was last reported
        raise StalledError
    zs = pyarrow.array(draws.column("z")).flatten().to_numpy().reshape(schedule.steps, -1)
    zs = zs[schedule.tune + schedule.thin - 1 :: schedule.thin].copy()
    blocks = {
        ours: pyarrow.array(stats.column(theirs)).to_numpy(False)[schedule.tune :].reshape(-1, schedule.thin)
        for theirs, ours in _STATS.items()
    }
    kept = {name: block[:, -1].copy() for name, block in blocks.items()}
    kept["diverging"] = blocks["diverging"].any(axis=1)  # thinning must not hide a divergence
    positions, results = np.empty_like(zs), np.empty((len(zs), 1 + target.size + target.layout.size))
    resolve(given, zs, np.random.default_rng(seed).gumbel(size=(len(zs), len(atlas.weights))), positions, results)
    return Chain(positions, results[:, 1 + target.size :], kept | {"lp": results[:, 0].copy()})
