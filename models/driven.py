"""Regimes moved by drivers, in plain PyMC: `bayesmix.MarkovAR(k, p, drivers=...)`, or `MAR` if not `markov`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def dated_filter(log_density: Tensor, moves: Tensor, k: int) -> Tensor:
    """Each date's log predictive density. `moves` are (date, regime, next regime), into each date."""

    def step(density: Tensor, move: Tensor, predicted: Tensor) -> Tensor:
        joint = predicted * density
        return ((joint / joint.sum())[:, None] * move).sum(axis=0)

    start = pt.linalg.solve((np.eye(k) - moves[0] + 1).T, np.ones(k))
    top = log_density.max(axis=1)
    density = pt.exp(log_density - top[:, None])
    later = pytensor.scan(step, [density[:-1], moves[1:]], start, return_updates=False)
    return top + pt.log((pt.concatenate([start[None], later]) * density).sum(axis=1))


def build(
    y: ArrayLike, k: int, p: int, drivers: Sequence[str | int], exog: pd.DataFrame | None = None, markov: bool = True
) -> pm.Model:
    """`drivers` are columns of `exog` and lags of the series, none longer than p. The innovations are normal."""
    y, lag, table = np.asarray(y, float), np.arange(1, p + 1), pd.DataFrame(exog)
    past = y[np.arange(p, len(y))[:, None] - lag] - y.mean()
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors
    z = np.column_stack([table[one].iloc[p:] if isinstance(one, str) else past[:, one - 1] for one in drivers])
    z, width = z - z.mean(axis=0), 1.5 / z.std(axis=0)

    coords = {"regime": range(k), "next_regime": range(k), "lag": lag, "driver": list(map(str, drivers))}
    with pm.Model(coords=coords) as model:
        ar = pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims=("regime", "lag")) if p else np.zeros((k, 0))
        level = pm.Normal("level", y.mean(), y.std(), dims="regime")
        pm.Deterministic("intercept", level - y.mean() * ar.sum(axis=1), dims="regime")
        law = pm.Normal.dist(level + past @ ar.T, pm.InverseGamma("sigma", 2, s, dims="regime"))

        if markov:
            pairs = ("regime", "next_regime")
            transition = pm.Dirichlet("transition", 1 + 3 * np.eye(k), dims=pairs)
            pull = pm.Normal("pull", 0, width, dims=(*pairs, "driver"))
            effect = pm.Deterministic("effect", pull * (1 - np.eye(k))[..., None], dims=(*pairs, "driver"))
            moves = pt.special.softmax(pt.log(transition) + pt.tensordot(z, effect, (1, 2)), axis=-1)
            pm.Potential("y", dated_filter(pm.logp(law, y[p:, None]), moves, k))
        else:
            weight = pm.Dirichlet("weight", np.full(k, 3.0), dims="regime")
            pull = pm.Normal("pull", 0, width, dims=("regime", "driver"))
            effect = pm.Deterministic("effect", pull - pull.mean(axis=0), dims=("regime", "driver"))
            pm.Mixture("y", pt.special.softmax(pt.log(weight) + z @ effect.T, axis=-1), law, observed=y[p:])
    return model
