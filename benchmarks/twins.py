"""Running the plain PyMC models of models/ under nutpie. A process that does so never loads bayesmix's kernels."""

import importlib
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import best_time

CHAINS = 4
_MARGIN = 1e-6


class Twin(NamedTuple):
    """A file of models/, and the arguments that its `build` has in common with the family."""

    file: str
    family: str
    arguments: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, file: str, family: str, **arguments: Any) -> "Twin":
        return cls(file, family, tuple(arguments.items()))

    @property
    def ours(self) -> Any:
        import bayesmix

        return getattr(bayesmix, self.family)(**dict(self.arguments))

    def compile(self, y: Any, params: Mapping[str, np.ndarray]) -> Any:
        """The twin, with every chain starting at these parameters."""
        import nutpie

        model = importlib.import_module(f"models.{self.file}").build(y, **dict(self.arguments))
        return nutpie.compile_pymc_model(model, initial_points=free_values(model, y, params), jitter_rvs=set())


class Run(NamedTuple):
    """Times are CPU seconds."""

    gradient: float
    warm_up: float
    sampling: float
    iterations: int
    draws: dict[str, np.ndarray]  # by (chain, draw)
    diverging: np.ndarray


def free_values(model: Any, y: Any, params: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A twin's free variables at bayesmix's parameters. Not for Hamilton's form, EGARCH, APARCH, MVGARCH or orders."""
    values, center = dict(params), np.asarray(y).mean(axis=0)
    values["level"] = params["intercept"]
    if "ar" in params:
        values["level"] = params["intercept"] + (params["ar"] * center).sum(axis=(1, 3) if "cov" in params else -1)
    if any(variable.name == "mean" for variable in model.free_RVs):
        d = np.size(center)
        kept = np.eye(d) - params["ar"].sum(axis=1).reshape(-1, d, d)
        values["mean"] = np.linalg.solve(kept, params["intercept"].reshape(-1, d, 1)).reshape(params["intercept"].shape)
    if "nu" in params:
        values["nu_excess"] = params["nu"] - 2
    if "beta" in params:
        alpha, gamma = params["alpha"], params.get("gamma", 0.0)
        values["alpha_share"], values["gamma_share"] = alpha, (gamma + alpha) / (2 - alpha)
        values["beta_share"] = np.clip(params["beta"] / (1 - alpha - gamma / 2), _MARGIN, 1 - _MARGIN)
    if "cov" in params:
        values["scale"] = np.sqrt(np.diagonal(params["cov"], axis1=1, axis2=2))
        factors = np.linalg.cholesky(params["cov"]) / values["scale"][:, :, None]
        values |= {f"correlation_{regime}": factor for regime, factor in enumerate(factors)}
    return {variable.name: values[variable.name] for variable in model.free_RVs}


def best_draw(posterior: Any) -> dict[str, np.ndarray]:
    """The draw of the highest density: near the best EM optimum, but never on a boundary."""
    density = posterior._record.stats["lp"]
    chain, draw = np.unravel_index(density.argmax(), density.shape)
    return {name: value.values[chain, draw] for name, value in posterior.params.items()}


def sample_within(twin: Twin, y: Any, params: Mapping[str, np.ndarray], tune: int, draws: int, limit: float) -> Run:
    """Up to four chains one after another, as many as fit in `limit` seconds. Only the first may be cut short."""
    import nutpie

    compiled = twin.compile(y, params)
    position = compiled.initial_point_func(0)
    gradient = best_time(lambda: compiled.logp_func(position), clock=time.process_time)

    began, deadline, chains = time.process_time(), time.perf_counter() + limit, []
    while len(chains) < CHAINS and (time.process_time() - began) * (len(chains) + 1) <= limit * max(len(chains), 1):
        sampler = nutpie.sample(
            compiled, draws=draws, tune=tune, chains=1, seed=len(chains) + 1, progress_bar=False, blocking=False
        )
        try:
            chains.append(sampler.wait(timeout=None if chains else max(deadline - time.perf_counter(), 0.1)))
        except TimeoutError:
            chains.append(sampler.abort())
            break
    seconds = time.process_time() - began

    def joined(group: str, name: str) -> np.ndarray:
        there = group in chains[0].children and name in chains[0][group]
        return np.concatenate([chain[group][name].values for chain in chains]) if there else np.zeros((1, 0))

    early, late = joined("warmup_sample_stats", "n_steps"), joined("sample_stats", "n_steps")
    warm_up = seconds * early.sum() / max(early.sum() + late.sum(), 1)
    kept = {name: joined("posterior", name) for name in params}
    diverging = joined("sample_stats", "diverging")
    return Run(gradient, warm_up, seconds - warm_up, early.size + late.size, kept, diverging)


def relabelled(twin: Twin, y: Any, params: Mapping[str, np.ndarray], run: Run) -> Any:
    """The twin's draws as a bayesmix posterior, with its regimes numbered as those of `params` are."""
    from bayesmix import Posterior
    from bayesmix.core.draws import Draws
    from bayesmix.inference.labels import relabel
    from bayesmix.inference.records import Sample

    reference = twin.ours.fix(y, params)
    layout, units = reference._draws.layout, reference._draws.data.units
    values = {name: draws.reshape(-1, *layout.parameters[name].shape) for name, draws in run.draws.items()}
    flats = relabel(
        reference._draws.likelihood(),
        layout.to_flat(values, units),
        reference._draws.flats[0],
        layout.spec.exchangeable,
    )
    draws = Draws.of_flats(layout.spec, reference._draws.data, flats)
    return Posterior(reference.model, Sample(draws, reference._record, {"diverging": run.diverging}, {}))
