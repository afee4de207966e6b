"""Markov-switching vector autoregression in plain PyMC: the model and priors of `bayesmix.MarkovVAR(k, p, dist)`."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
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


def regime_laws(y: np.ndarray, k: int, p: int, dist: str) -> list[Tensor]:
    """Priors on each regime's VAR, and the law that it gives the rows of y from p on."""
    (n, d), lag, center = y.shape, np.arange(1, p + 1), y.mean(axis=0)
    past = (y[np.arange(p, n)[:, None] - lag] - center).reshape(n - p, p * d)  # centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(n - p), past], y[p:])[1]
    s = np.sqrt(squares / (n - p - p * d - 1))  # a plain VAR's residual sds, which scale the priors

    shrinkage = np.where(np.eye(d), 0.3, 0.15 / max(d - 1, 1) ** 0.5) / lag[:, None, None] ** 0.5 * s[:, None] / s
    ar = (
        pm.StudentT("ar", 4, sigma=shrinkage, dims=("regime", "lag", "series", "lagged_series"))
        if p
        else np.zeros((k, 0, d, d))
    )
    level = pm.Normal("level", center, y.std(axis=0), dims=("regime", "series"))
    pm.Deterministic("intercept", level - (ar * center).sum(axis=(1, 3)), dims=("regime", "series"))
    means = [level[i] + past @ ar[i].mT.reshape((p * d, d)) for i in range(k)]

    scale = pm.InverseGamma("scale", 2, s, dims=("regime", "series"))
    chols = [scale[i, :, None] * pm.LKJCorr(f"correlation_{i}", n=d, eta=2) for i in range(k)]
    pm.Deterministic("cov", pt.stack([chol @ chol.T for chol in chols]), dims=("regime", "series", "other_series"))
    if dist == "normal":
        return [pm.MvNormal.dist(means[i], chol=chols[i]) for i in range(k)]
    if dist == "t":
        nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")
        return [pm.MvStudentT.dist(nu[i], mu=means[i], chol=chols[i]) for i in range(k)]
    raise ValueError(f"dist must be normal or t, not {dist!r}.")


def build(frame: pd.DataFrame, k: int, p: int, dist: str = "normal") -> pm.Model:
    y, series = frame.to_numpy(float), dict.fromkeys(["series", "lagged_series", "other_series"], frame.columns)
    with pm.Model(coords={"regime": range(k), "next_regime": range(k), "lag": range(1, p + 1), **series}) as model:
        transition = pm.Dirichlet("transition", 1 + 3 * np.eye(k), dims=("regime", "next_regime"))
        start = pt.linalg.solve((np.eye(k) - transition + 1).T, np.ones(k))  # the stationary distribution
        log_density = pt.stack([pm.logp(law, y[p:]) for law in regime_laws(y, k, p, dist)], axis=1)
        pm.Potential("y", hamilton_filter(log_density, start, transition))
    return model
