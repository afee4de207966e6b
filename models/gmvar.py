"""Gaussian and t mixture vector autoregression in plain PyMC: the model and priors of `bayesmix.GMVAR(k, p, dist)`."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor


def lags_covariance(ar: Tensor, cov: Tensor, p: int, d: int) -> Tensor:
    """Of p consecutive values of one regime, the latest first. It is positive definite just if that is stationary."""
    n = p * d
    companion = pt.concatenate([ar.transpose(1, 0, 2).reshape((d, n)), np.eye(n - d, n)])
    noise = pt.zeros((n, n))[:d, :d].set(cov)
    solved = pt.linalg.solve(np.eye(n * n) - pt.linalg.kron(companion, companion), noise.ravel()).reshape((n, n))
    return (solved + solved.T) / 2


def log_density(gaps: Tensor, chol: Tensor, nu: Tensor | None, size: int) -> tuple[Tensor, Tensor]:
    """Of each row under a normal or t with mean 0 and covariance chol @ chol.T, and the row's squared distance."""
    distance = (pt.linalg.solve_triangular(chol, gaps.T, lower=True) ** 2).sum(axis=0)
    volume = pt.log(pt.diagonal(chol)).sum()
    if nu is None:
        return -(size * np.log(2 * np.pi) + distance) / 2 - volume, distance
    constant = pt.gammaln((nu + size) / 2) - pt.gammaln(nu / 2) - size / 2 * pt.log((nu - 2) * np.pi)
    return constant - (nu + size) / 2 * pt.log1p(distance / (nu - 2)) - volume, distance


def build(frame: pd.DataFrame, k: int, p: int, dist: str = "normal") -> pm.Model:
    """p is at least 1. The priors on `ar` are cut by the likelihood, which is 0 unless every regime is stationary."""
    if dist not in ("normal", "t"):
        raise ValueError(f"dist must be normal or t, not {dist!r}.")
    y, lag = frame.to_numpy(float), np.arange(1, p + 1)
    n, d = y.shape
    past = y[np.arange(p, n)[:, None] - lag].reshape(n - p, p * d)
    squares = np.linalg.lstsq(np.c_[np.ones(n - p), past], y[p:])[1]
    s = np.sqrt(squares / (n - p - p * d - 1))  # a plain VAR's residual sds, which scale the priors
    shrinkage = np.where(np.eye(d), 0.3, 0.15 / max(d - 1, 1) ** 0.5) / lag[:, None, None] ** 0.5 * s[:, None] / s

    series = dict.fromkeys(["series", "lagged_series", "other_series"], frame.columns)
    with pm.Model(coords={"regime": range(k), "lag": lag, **series}) as model:
        weight = pm.Dirichlet("weight", np.full(k, 3.0), dims="regime")
        ar = pm.StudentT("ar", 4, sigma=shrinkage, dims=("regime", "lag", "series", "lagged_series"))
        mean = pm.Normal("mean", y.mean(axis=0), y.std(axis=0), dims=("regime", "series"))
        pm.Deterministic("intercept", mean - (ar * mean[:, None, None]).sum(axis=(1, 3)), dims=("regime", "series"))
        scale = pm.InverseGamma("scale", 2, s, dims=("regime", "series"))
        chols = [scale[i, :, None] * pm.LKJCorr(f"correlation_{i}", n=d, eta=2) for i in range(k)]
        cov = pm.Deterministic("cov", pt.stack([c @ c.T for c in chols]), dims=("regime", "series", "other_series"))
        if dist == "t":
            nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")

        odds, following = [], []
        for i in range(k):
            gaps, own_nu = past - pt.tile(mean[i], p), nu[i] if dist == "t" else None
            root = pt.linalg.cholesky(lags_covariance(ar[i], cov[i], p, d))  # NaN unless stationary
            of_lags, distance = log_density(gaps, root, own_nu, p * d)
            odds.append(pt.log(weight[i]) + of_lags)
            errors = y[p:] - mean[i] - gaps @ ar[i].mT.reshape((p * d, d))
            if own_nu is None:
                following.append(log_density(errors, chols[i], None, d)[0])
            else:
                h = (own_nu - 2 + distance) / (own_nu - 2 + p * d)
                following.append(log_density(errors / pt.sqrt(h)[:, None], chols[i], own_nu + p * d, d)[0])
                following[i] -= d / 2 * pt.log(h)
        loglik = pt.logsumexp(pt.special.log_softmax(pt.stack(odds), axis=0) + pt.stack(following), axis=0).sum()
        pm.Potential("y", pt.where(pt.isnan(loglik), -np.inf, loglik))
    return model
