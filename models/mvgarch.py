"""GARCH for each series with switching correlations, in plain PyMC: `bayesmix.MVGARCH(k, variance, dist, ar)`."""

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


def mean_errors(y: np.ndarray, p: int) -> tuple[Tensor, np.ndarray, np.ndarray]:
    """The errors of one VAR; the residual sds that scale the priors; the variances that start the recursions."""
    (n, d), lag, center = y.shape, np.arange(1, p + 1), y.mean(axis=0)
    past = y[np.arange(p, n)[:, None] - lag] - center  # (date, lag, series), centred to decorrelate level and ar
    ones, flat = np.ones(n - p), past.reshape(n - p, p * d)
    s = np.sqrt(np.linalg.lstsq(np.c_[ones, flat], y[p:])[1] / (n - p - p * d - 1))
    v = np.array([np.linalg.lstsq(np.c_[ones, past[..., i]], y[p:, i])[1].item() for i in range(d)]) / (n - p)

    shrinkage = np.where(np.eye(d), 0.3, 0.15 / (d - 1) ** 0.5) / lag[:, None, None] ** 0.5 * s[:, None] / s
    ar = pm.StudentT("ar", 4, sigma=shrinkage, dims=("lag", "series", "lagged_series")) if p else np.zeros((0, d, d))
    level = pm.Normal("level", center, y.std(axis=0), dims="series")
    pm.Deterministic("intercept", level - (ar * center).sum(axis=(0, 2)), dims="series")
    return y[p:] - level - flat @ ar.mT.reshape((p * d, d)), s, v


def garch_variances(e: Tensor, s: np.ndarray, backcast: np.ndarray, asymmetric: bool) -> Tensor:
    """(date, series). alpha, gamma and beta each take a share of the persistence that is left."""
    omega = pm.LogNormal("omega", np.log(0.05 * s**2), 1.5, dims="series")
    alpha, gamma = pm.Beta("alpha", 1.5, 8, dims="series"), 0.0
    if asymmetric:
        share = pm.Beta("gamma_share", 2, 16, dims="series")
        gamma = pm.Deterministic("gamma", (2 - alpha) * share - alpha, dims="series")
    beta = pm.Deterministic("beta", (1 - alpha - gamma / 2) * pm.Beta("beta_share", 3, 1, dims="series"), dims="series")

    first = omega + (alpha + gamma / 2 + beta) * backcast
    news = omega + (alpha + gamma * (e < 0)) * e**2
    later = pytensor.scan(lambda news, h, beta: news + beta * h, news[:-1], first, beta, return_updates=False)
    return pt.concatenate([first[None], later])


def build(frame: pd.DataFrame, k: int, variance: str = "garch", dist: str = "normal", ar: int = 0) -> pm.Model:
    if variance not in ("garch", "gjr") or dist not in ("normal", "t"):
        raise ValueError(f"variance must be garch or gjr and dist normal or t, not {variance!r} and {dist!r}.")
    y, series = frame.to_numpy(float), dict.fromkeys(["series", "lagged_series", "other_series"], frame.columns)
    zeros = np.zeros(y.shape[1])
    with pm.Model(coords={"regime": range(k), "next_regime": range(k), "lag": range(1, ar + 1), **series}) as model:
        transition = pm.Dirichlet("transition", 1 + 3 * np.eye(k), dims=("regime", "next_regime"))
        e, s, v = mean_errors(y, ar)
        h = garch_variances(e, s, v, variance == "gjr")

        chols = [pm.LKJCorr(f"correlation_{i}", n=len(zeros), eta=2) for i in range(k)]
        pm.Deterministic("corr", pt.stack([chol @ chol.T for chol in chols]), dims=("regime", "series", "other_series"))
        if dist == "normal":
            laws = [pm.MvNormal.dist(zeros, chol=chol) for chol in chols]
        else:  # scaled to variance 1
            nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")
            laws = [pm.MvStudentT.dist(nu[i], mu=zeros, chol=chols[i] * pt.sqrt(1 - 2 / nu[i])) for i in range(k)]

        log_density = pt.stack([pm.logp(law, e / pt.sqrt(h)) for law in laws], axis=1)
        start = pt.linalg.solve((np.eye(k) - transition + 1).T, np.ones(k))  # the stationary distribution
        pm.Potential("y", hamilton_filter(log_density, start, transition) - pt.log(h).sum(axis=1) / 2)
    return model
