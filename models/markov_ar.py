"""Markov-switching autoregression in plain PyMC: `bayesmix.MarkovAR(k, p, dist, form, shared=...)`."""

from collections.abc import Collection
from itertools import product

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def hamilton_filter(log_density: Tensor, start: Tensor, transition: Tensor) -> Tensor:
    """Each date's log predictive density, from the (date, state) table of log densities."""

    def step(density: Tensor, predicted: Tensor, transition: Tensor) -> Tensor:
        joint = predicted * density
        return ((joint / joint.sum())[:, None] * transition).sum(axis=0)  # in a scan, faster than @

    top = log_density.max(axis=1)
    density = pt.exp(log_density - top[:, None])
    later = pytensor.scan(step, density[:-1], start, transition, return_updates=False)
    return top + pt.log((pt.concatenate([start[None], later]) * density).sum(axis=1))


def with_memory(start: Tensor, transition: Tensor, states: np.ndarray) -> tuple[Tensor, Tensor]:
    """The chain whose states are rows of regimes: the one now, the one a date ago, and so on."""
    follows = (states[:, None, :-1] == states[None, :, 1:]).all(axis=-1)
    joint_start = start[states[:, -1]] * transition[states[:, 1:], states[:, :-1]].prod(axis=1)
    return joint_start, follows * transition[states[:, :1], states[:, 0]]


def build(
    y: ArrayLike, k: int, p: int, dist: str = "normal", form: str = "intercept", shared: Collection[str] = ()
) -> pm.Model:
    """`dist` is "normal" or "t", and `form` "intercept" or "mean". `shared` may name ar, sigma and nu."""
    if dist not in ("normal", "t") or form not in ("intercept", "mean") or set(shared) - {"ar", "sigma", "nu"}:
        raise ValueError(build.__doc__)
    y, lag = np.asarray(y, float), np.arange(1, p + 1)
    past = y[np.arange(p, len(y))[:, None] - lag] - y.mean()  # (date, lag), centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors
    dims = {name: () if name in shared else ("regime",) for name in ("ar", "sigma", "nu")}

    with pm.Model(coords={"regime": range(k), "next_regime": range(k), "lag": lag}) as model:
        transition = pm.Dirichlet("transition", 1 + 3 * np.eye(k), dims=("regime", "next_regime"))
        start = pt.linalg.solve((np.eye(k) - transition + 1).T, np.ones(k))  # the stationary distribution
        ar = (
            pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims=(*dims["ar"], "lag")) * np.ones((k, 1))
            if p
            else np.zeros((k, 0))
        )
        sigma = pm.InverseGamma("sigma", 2, s, dims=dims["sigma"]) * np.ones(k)
        level = pm.Normal("level", y.mean(), y.std(), dims="regime")

        if form == "mean" and p:
            states = np.array(list(product(range(k), repeat=p + 1)))
            start, transition = with_memory(start, transition, states)
            now, before = states[:, 0], states[:, 1:]
            mu = level[now] + past @ ar[now].T - (ar[now] * (level[before] - y.mean())).sum(axis=1)
            pm.Deterministic("intercept", level, dims="regime")
        else:
            now, mu = slice(None), level + past @ ar.T
            pm.Deterministic("intercept", level - y.mean() * ar.sum(axis=1), dims="regime")

        if dist == "t":
            nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims=dims["nu"]), dims=dims["nu"])
            law = pm.StudentT.dist((nu * np.ones(k))[now], mu=mu, sigma=sigma[now])
        else:
            law = pm.Normal.dist(mu, sigma[now])
        pm.Potential("y", hamilton_filter(pm.logp(law, y[p:, None]), start, transition))
    return model
