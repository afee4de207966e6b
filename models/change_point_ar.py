"""Chib's change-point autoregression in plain PyMC: `bayesmix.ChangePointAR(k, p, dist, shared=...)`."""

from collections.abc import Collection

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor

NEVER = -1e30  # the log of 0, kept finite so that gradients are not NaN


def sum_over_breaks(log_density: Tensor, stay: Tensor, k: int) -> Tensor:
    """The log density of the data and of ending in the last segment, from the (date, segment) table.

    It works in logs: a segment whose probability had underflowed could never be entered.
    """

    def step(log_density: Tensor, joint: Tensor, log_stay: Tensor, log_enter: Tensor) -> Tensor:
        return log_density + pt.logaddexp(joint + log_stay, joint[np.arange(k) - 1] + log_enter)

    first = log_density[0] + np.r_[0.0, np.full(k - 1, NEVER)]
    moves = [pt.concatenate([pt.log(stay), [0.0]]), pt.concatenate([[NEVER], pt.log1p(-stay)])]
    return pytensor.scan(step, log_density[1:], first, moves, return_updates=False)[-1, -1]


def build(y: ArrayLike, k: int, p: int, dist: str = "normal", shared: Collection[str] = ()) -> pm.Model:
    """`dist` is "normal" or "t". `shared` may name ar, sigma and nu."""
    if dist not in ("normal", "t") or set(shared) - {"ar", "sigma", "nu"}:
        raise ValueError(build.__doc__)
    y, lag = np.asarray(y, float), np.arange(1, p + 1)
    past = y[np.arange(p, len(y))[:, None] - lag] - y.mean()  # (date, lag), centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors
    dims = {name: () if name in shared else ("regime",) for name in ("ar", "sigma", "nu")}

    with pm.Model(coords={"regime": range(k), "break": range(k - 1), "lag": lag}) as model:
        stay = pm.Beta("stay", len(past) / k, 1, dims="break")
        ar = (
            pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims=(*dims["ar"], "lag")) * np.ones((k, 1))
            if p
            else np.zeros((k, 0))
        )
        level = pm.Normal("level", y.mean(), y.std(), dims="regime")
        pm.Deterministic("intercept", level - y.mean() * ar.sum(axis=1), dims="regime")
        mu, sigma = level + past @ ar.T, pm.InverseGamma("sigma", 2, s, dims=dims["sigma"])
        if dist == "t":
            nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims=dims["nu"]), dims=dims["nu"])
            law = pm.StudentT.dist(nu, mu=mu, sigma=sigma)
        else:
            law = pm.Normal.dist(mu, sigma)
        pm.Potential("y", sum_over_breaks(pm.logp(law, y[p:, None]), stay, k))
    return model
