"""Gaussian and t mixture autoregression in plain PyMC: the model and priors of `bayesmix.GMAR(k, p, dist)`."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def lags_log_density(gaps: Tensor, ar: Tensor, sigma: Tensor, nu: Tensor | None, p: int) -> tuple[Tensor, ...]:
    """The stationary log density of (date, regime, lag) gaps from the mean, their squared distance, and whether
    the regimes are stationary.

    Durbin and Levinson's recursion, run backwards, gives the best prediction of each lag from those before it.
    """
    distance, volume, variance, stationary = 0.0, 0.0, sigma**2, np.array(True)
    for order in range(p - 1, -1, -1):
        partial = ar[:, order]
        stationary = pt.and_(stationary, pt.all(abs(partial) < 1))
        variance /= 1 - partial**2
        ar = (ar[:, :order] + partial[:, None] * ar[:, :order][:, ::-1]) / (1 - partial[:, None] ** 2)
        error = gaps[..., p - 1 - order] - (ar * gaps[..., p - order :]).sum(axis=-1)
        distance, volume = distance + error**2 / variance, volume + pt.log(variance) / 2
    if nu is None:
        return -(p * np.log(2 * np.pi) + distance) / 2 - volume, distance, stationary
    constant = pt.gammaln((nu + p) / 2) - pt.gammaln(nu / 2) - p / 2 * pt.log((nu - 2) * np.pi)
    return constant - (nu + p) / 2 * pt.log1p(distance / (nu - 2)) - volume, distance, stationary


def build(y: ArrayLike, k: int, p: int, dist: str = "normal") -> pm.Model:
    """p is at least 1. The prior on `ar` is cut by the likelihood, which is 0 unless every regime is stationary."""
    if dist not in ("normal", "t"):
        raise ValueError(f"dist must be normal or t, not {dist!r}.")
    y, lag = np.asarray(y, float), np.arange(1, p + 1)
    past = y[np.arange(p, len(y))[:, None] - lag]
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors

    with pm.Model(coords={"regime": range(k), "lag": lag}) as model:
        weight = pm.Dirichlet("weight", np.full(k, 3.0), dims="regime")
        ar = pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims=("regime", "lag"))
        mean = pm.Normal("mean", y.mean(), y.std(), dims="regime")
        pm.Deterministic("intercept", mean * (1 - ar.sum(axis=1)), dims="regime")
        sigma, nu = pm.InverseGamma("sigma", 2, s, dims="regime"), None
        if dist == "t":
            nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")

        gaps = past[:, None] - mean[:, None]
        of_lags, distance, stationary = lags_log_density(gaps, ar, sigma, nu, p)
        expected = mean + (ar * gaps).sum(axis=-1)
        if nu is None:
            following = pm.Normal.dist(expected, sigma)
        else:
            following = pm.StudentT.dist(nu + p, mu=expected, sigma=sigma * pt.sqrt((nu - 2 + distance) / (nu + p)))
        log_weights = pt.special.log_softmax(pt.log(weight) + of_lags, axis=1)
        loglik = pt.logsumexp(log_weights + pm.logp(following, y[p:, None]), axis=1).sum()
        pm.Potential("y", pt.where(stationary, loglik, -np.inf))
    return model
