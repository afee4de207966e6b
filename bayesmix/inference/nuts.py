"""Running nutpie's NUTS on a `Target`, each chain in its own whitened coordinates."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import nutpie
from nutpie.compile_pymc import CompiledPyMCModel

from bayesmix.arrays import Array
from bayesmix.inference.target import Target
from bayesmix.kernels.callbacks import callbacks, header

# nutpie's names for its statistics, and PyMC's, which ArviZ expects
_STATS = {
    "diverging": "diverging",
    "logp": "lp",
    "energy": "energy",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_POLL = 0.005  # seconds


class Frame(NamedTuple):
    """A normal approximation: position = center + root @ z."""

    center: Array
    root: Array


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


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _model(target: Target, frame: Frame) -> CompiledPyMCModel:
    arrays = [np.ascontiguousarray(array) for array in (*frame, *target.data)]
    log_density, expand = callbacks()
    kept = target.size + target.layout.size

    def start(seed: int) -> Array:
        rng = np.random.default_rng(seed)
        return rng.standard_normal(target.size) * rng.uniform(0.2, 1.0)

    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=expand,
        initial_point_func=start,
        shared_data=dict(enumerate(arrays)),  # keeps alive what the header points to
        shared_var_keys={},
        user_data=header(target.compiled.address, arrays),
        n_expanded=kept,
        shape_info=(["draw_values"], [slice(kept)], [(kept,)]),
        logp_func=target,
        expand_func=None,
        _n_dim=target.size,
        _shapes={"draw_values": (kept,)},
        _coords={},
    )


def run_chains(
    target: Target,
    frames: list[Frame],
    seeds: list[int],
    schedule: Schedule,
    cores: int,
    advance: Callable[[int], None],
) -> list[Chain]:
    """One sampler for each chain, so that a chain's draws depend on its frame and seed alone."""
    done, reported = [0] * len(frames), 0
    waiting = list(range(len(frames)))
    running: dict[int, Any] = {}
    chains: dict[int, Chain] = {}

    def launch(chain: int) -> Any:
        return nutpie.sample(
            _model(target, frames[chain]),
            draws=schedule.draws * schedule.thin,
            tune=schedule.tune,
            chains=1,
            cores=1,
            seed=seeds[chain],
            target_accept=schedule.target_accept,
            progress_bar=False,
            progress_callback=lambda progress: done.__setitem__(chain, progress[0].finished_draws),
            return_raw_trace=True,
            blocking=False,
        )

    try:
        while waiting or running:
            while waiting and len(running) < cores:
                chain = waiting.pop(0)
                running[chain] = launch(chain)
            for chain, sampler in list(running.items()):
                try:
                    chains[chain] = _read(sampler.wait(timeout=_POLL), target.size, schedule)
                except TimeoutError:
                    continue
                del running[chain]
                done[chain] = schedule.steps
            total = sum(done)
            advance(total - reported)
            reported = total
    finally:
        for sampler in running.values():
            sampler.cancel()
    return [chains[chain] for chain in range(len(frames))]


def _read(trace: Any, size: int, schedule: Schedule) -> Chain:
    import pyarrow

    (draws,), (stats,) = trace.get_arrow_trace()
    values = pyarrow.array(draws.column("draw_values")).flatten().to_numpy().reshape(schedule.steps, -1)
    blocks = {
        ours: pyarrow.array(stats.column(theirs)).to_numpy(False)[schedule.tune :].reshape(-1, schedule.thin)
        for theirs, ours in _STATS.items()
    }
    kept = {name: block[:, -1].copy() for name, block in blocks.items()}
    kept["diverging"] = blocks["diverging"].any(axis=1)  # thinning must not hide a divergence
    values = values[schedule.tune + schedule.thin - 1 :: schedule.thin].copy()
    return Chain(values[:, :size], values[:, size:], kept)
