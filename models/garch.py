"""GARCH, GJR and EGARCH with an ARMA mean in plain PyMC: `bayesmix.GARCH(variance, dist, ar, ma)`."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def remove_moving_average(residual: Tensor, ma: Tensor, q: int) -> Tensor:
    """The errors, taking those before the first date as 0."""

    def step(residual: Tensor, recent: Tensor, ma: Tensor) -> Tensor:
        return pt.concatenate([[residual - (ma * recent).sum()], recent[:-1]])

    return pytensor.scan(step, residual, pt.zeros(q), ma, return_updates=False)[:, 0]


def garch_variance(e: Tensor, s: float, backcast: float, asymmetric: bool) -> Tensor:
    """alpha, gamma and beta each take a share of the persistence that is left, so that it stays below 1."""
    omega = pm.LogNormal("omega", np.log(0.05 * s**2), 1.5)
    alpha = pm.Beta("alpha", 1.5, 8)
    gamma = pm.Deterministic("gamma", (2 - alpha) * pm.Beta("gamma_share", 2, 16) - alpha) if asymmetric else 0.0
    beta = pm.Deterministic("beta", (1 - alpha - gamma / 2) * pm.Beta("beta_share", 3, 1))

    first = omega + (alpha + gamma / 2 + beta) * backcast
    news = omega + (alpha + gamma * (e < 0)) * e**2
    later = pytensor.scan(lambda news, h, beta: news + beta * h, news[:-1], first, beta, return_updates=False)
    return pt.concatenate([[first], later])


def egarch_variance(e: Tensor, s: float, backcast: float) -> Tensor:
    alpha, gamma = pm.Gamma("alpha", 2, 10), pm.Normal("gamma", 0, 0.2)
    beta = pm.Deterministic("beta", 2 * pm.Beta("beta_share", 10, 1) - 1)
    omega = pm.Normal("omega", (1 - beta) * np.log(s**2), 0.3)

    def step(e: Tensor, log_h: Tensor, omega: Tensor, alpha: Tensor, gamma: Tensor, beta: Tensor) -> Tensor:
        z = e * pt.exp(-log_h / 2)
        return omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * log_h

    first = omega + beta * np.log(backcast)
    later = pytensor.scan(step, e[:-1], first, [omega, alpha, gamma, beta], return_updates=False)
    return pt.exp(pt.concatenate([[first], later]))


def standard_logp(dist: str, z: Tensor) -> Tensor:
    """The log density of a law with mean 0 and variance 1, with priors on its shapes."""
    if dist == "normal":
        return pm.logp(pm.Normal.dist(), z)
    if dist == "laplace":
        return pm.logp(pm.Laplace.dist(0, np.sqrt(0.5)), z)
    if dist == "t":
        nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1))
        return pm.logp(pm.StudentT.dist(nu, sigma=pt.sqrt((nu - 2) / nu)), z)
    if dist not in ("ged", "aep"):
        raise ValueError(f"dist must be normal, t, laplace, ged or aep, not {dist!r}.")
    shape = pm.LogNormal("shape", 0.4, 0.35)
    below = pm.Beta("skew", 5, 5) if dist == "aep" else 0.5  # the GED is the symmetric case
    above = 1 - below
    mean = pt.gamma(2 / shape) / pt.gamma(1 / shape) * (above / below - below / above)
    sd = pt.sqrt(pt.gamma(3 / shape) / pt.gamma(1 / shape) * (above / below**2 + below / above**2) - mean**2)
    x = mean + sd * z
    return pt.log(sd * below * above) - pt.gammaln(1 + 1 / shape) - (pt.where(x < 0, above, below) * abs(x)) ** shape


def build(y: ArrayLike, variance: str = "garch", dist: str = "normal", ar: int = 0, ma: int = 0) -> pm.Model:
    if variance not in ("garch", "gjr", "egarch"):
        raise ValueError(f"variance must be garch, gjr or egarch, not {variance!r}.")
    y, p, q, lag = np.asarray(y, float), ar, ma, np.arange(1, ar + 1)
    past = y[np.arange(p, len(y))[:, None] - lag] - y.mean()  # (date, lag), centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors
    v = squares / len(past)  # the variance of its residuals, from which the recursion starts

    with pm.Model(coords={"lag": lag, "ma_lag": range(1, q + 1)}) as model:
        slopes = pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims="lag") if p else np.zeros(0)
        level = pm.Normal("level", y.mean(), y.std())
        pm.Deterministic("intercept", level - y.mean() * slopes.sum())
        e = y[p:] - past @ slopes - level
        if q:
            e = remove_moving_average(e, pm.Normal("ma", 0, 0.5, dims="ma_lag"), q)
        h = egarch_variance(e, s, v) if variance == "egarch" else garch_variance(e, s, v, variance == "gjr")
        pm.Potential("y", standard_logp(dist, e / pt.sqrt(h)) - pt.log(h) / 2)
    return model
