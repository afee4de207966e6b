"""Mixture autoregression in plain PyMC: the model and priors of `bayesmix.MAR(k, p, dist)`."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def aep_logp(value: Tensor, mu: Tensor, sigma: Tensor, shape: Tensor, skew: Tensor) -> Tensor:
    """The asymmetric exponential power law, which puts probability `skew` below `mu`."""
    z = (value - mu) / sigma
    distance = pt.where(z < 0, 1 - skew, skew) * abs(z)
    return pt.log(skew * (1 - skew) / sigma) - pt.gammaln(1 + 1 / shape) - distance**shape


def skewed_t_logp(value: Tensor, mu: Tensor, sigma: Tensor, nu: Tensor, lean: Tensor) -> Tensor:
    """Two halves of a t, of widths 1 - lean and 1 + lean, moved to mean `mu` and sd `sigma`."""
    half = pm.StudentT.dist(nu, sigma=pt.sqrt(1 - 2 / nu))
    mean = 4 * lean * pt.exp(pm.logp(half, 0.0)) * (nu - 2) / (nu - 1)
    stretch = pt.sqrt(1 + 3 * lean**2 - mean**2) / sigma
    x = mean + stretch * (value - mu)
    return pm.logp(half, x / pt.where(x < 0, 1 - lean, 1 + lean)) + pt.log(stretch)


def components(dist: str, mu: Tensor, sigma: Tensor) -> Tensor:
    """The regimes' laws, along the last axis, with priors on their shapes."""
    if dist == "normal":
        return pm.Normal.dist(mu, sigma)
    if dist == "laplace":
        return pm.Laplace.dist(mu, sigma)
    if dist in ("t", "skewt"):
        nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")
        if dist == "t":
            return pm.StudentT.dist(nu, mu=mu, sigma=sigma)
        lean = pm.Deterministic("lean", 2 * pm.Beta("lean_share", 5, 5, dims="regime") - 1, dims="regime")
        return pm.CustomDist.dist(mu, sigma, nu, lean, logp=skewed_t_logp)
    shape = pm.LogNormal("shape", 0.4, 0.35, dims="regime")
    if dist == "ged":
        return pm.CustomDist.dist(mu, sigma / 2, shape, 0.5, logp=aep_logp)
    if dist == "aep":
        return pm.CustomDist.dist(mu, sigma, shape, pm.Beta("skew", 5, 5, dims="regime"), logp=aep_logp)
    raise ValueError(f"dist must be normal, t, skewt, laplace, ged or aep, not {dist!r}.")


def build(y: ArrayLike, k: int, p: int, dist: str = "normal") -> pm.Model:
    y, lag = np.asarray(y, float), np.arange(1, p + 1)
    past = y[np.arange(p, len(y))[:, None] - lag] - y.mean()  # (date, lag), centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors

    with pm.Model(coords={"regime": range(k), "lag": lag}) as model:
        weight = pm.Dirichlet("weight", np.full(k, 3.0), dims="regime")
        ar = pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims=("regime", "lag")) if p else np.zeros((k, 0))
        level = pm.Normal("level", y.mean(), y.std(), dims="regime")
        pm.Deterministic("intercept", level - y.mean() * ar.sum(axis=1), dims="regime")
        sigma = pm.InverseGamma("sigma", 2, s, dims="regime")
        pm.Mixture("y", weight, components(dist, level + past @ ar.T, sigma), observed=y[p:])
    return model
