"""Regime-switching GARCH in plain PyMC: `bayesmix.MSGARCH(k, variance, dist, recursion, switching=...)`.

Tables have a row for each date and a column for each regime.
"""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def garch_priors(s: float, asymmetric: bool) -> list[Tensor]:
    """alpha, gamma and beta each take a share of the persistence that is left, so that it stays below 1."""
    omega = pm.LogNormal("omega", np.log(0.05 * s**2), 1.5, dims="regime")
    alpha, gamma = pm.Beta("alpha", 1.5, 8, dims="regime"), pt.constant(0.0)
    if asymmetric:
        share = pm.Beta("gamma_share", 2, 16, dims="regime")
        gamma = pm.Deterministic("gamma", (2 - alpha) * share - alpha, dims="regime")
    share = pm.Beta("beta_share", 3, 1, dims="regime")
    return [omega, alpha, gamma, pm.Deterministic("beta", (1 - alpha - gamma / 2) * share, dims="regime")]


def standard_law(dist: str) -> list[Tensor]:
    """The log constant and the shape of a law with variance 1, worked out once and not at each date."""
    if dist in ("t", "skewt"):
        nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")
        log_peak = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - pt.log(np.pi * (nu - 2)) / 2
        if dist == "t":
            return [log_peak, nu]
        lean = pm.Deterministic("lean", 2 * pm.Beta("lean_share", 5, 5, dims="regime") - 1, dims="regime")
        mean = 4 * lean * pt.exp(log_peak) * (nu - 2) / (nu - 1)  # of two halves of a t, of widths 1 -+ lean
        sd = pt.sqrt(1 + 3 * lean**2 - mean**2)
        return [log_peak + pt.log(sd), nu, lean, mean, sd]
    if dist == "ged":
        shape = pm.LogNormal("shape", 0.4, 0.35, dims="regime")
        sd = pt.sqrt(pt.gamma(3 / shape) / pt.gamma(1 / shape))
        return [pt.log(sd / 2) - pt.gammaln(1 + 1 / shape), shape, sd]
    if dist == "normal":
        return [pt.constant(-np.log(2 * np.pi) / 2)]
    raise ValueError(f"dist must be normal, t, skewt or ged, not {dist!r}.")


def log_density(dist: str, e: Tensor, h: Tensor, constant: Tensor, *shapes: Tensor) -> Tensor:
    """The log density of errors with variance h, given what `standard_law` returns."""
    if dist == "t":
        (nu,) = shapes
        kernel = (nu + 1) / 2 * pt.log1p(e**2 / (h * (nu - 2)))
    elif dist == "skewt":
        nu, lean, mean, sd = shapes
        x = mean + sd * e / pt.sqrt(h)
        kernel = (nu + 1) / 2 * pt.log1p((x / pt.where(x < 0, 1 - lean, 1 + lean)) ** 2 / (nu - 2))
    elif dist == "ged":
        shape, sd = shapes
        kernel = (sd * abs(e) / pt.sqrt(h)) ** shape
    else:
        kernel = e**2 / (2 * h)
    return constant - kernel - pt.log(h) / 2


def aparch_variances(e: Tensor, s: float, backcast: float) -> Tensor:
    """The prior of alpha is on the persistence that it uses under normal errors."""
    power, used = pm.LogNormal("power", 0.4, 0.35, dims="regime"), pm.Beta("alpha_share", 1.5, 8, dims="regime")
    omega = pm.LogNormal("omega", pt.log(0.05 * s**power), 1.5, dims="regime")
    gamma = pm.Deterministic("gamma", 2 * pm.Beta("gamma_share", 2, 2, dims="regime") - 1, dims="regime")
    size = 2 ** (power / 2) * pt.gamma((power + 1) / 2) / np.sqrt(np.pi)  # the mean of abs(z)^power
    alpha = pm.Deterministic("alpha", 2 * used / size / ((1 - gamma) ** power + (1 + gamma) ** power), dims="regime")
    beta = pm.Deterministic("beta", (1 - used) * pm.Beta("beta_share", 3, 1, dims="regime"), dims="regime")

    first = omega + (alpha + beta) * backcast ** (power / 2)
    news = omega + alpha * (abs(e) - gamma * e) ** power
    later = pytensor.scan(lambda news, level, beta: news + beta * level, news[:-1], first, beta, return_updates=False)
    return pt.concatenate([first[None], later]) ** (2 / power)


def haas_variances(e: Tensor, s: float, backcast: float, variance: str) -> Tensor:
    """Each regime runs its own recursion on its own errors."""
    if variance == "aparch":
        return aparch_variances(e, s, backcast)
    if variance != "egarch":
        omega, alpha, gamma, beta = garch_priors(s, variance == "gjr")
        first = omega + (alpha + gamma / 2 + beta) * backcast
        news = omega + (alpha + gamma * (e < 0)) * e**2
        later = pytensor.scan(lambda news, h, beta: news + beta * h, news[:-1], first, beta, return_updates=False)
        return pt.concatenate([first[None], later])

    def step(e: Tensor, log_h: Tensor, omega: Tensor, alpha: Tensor, gamma: Tensor, beta: Tensor) -> Tensor:
        z = e * pt.exp(-log_h / 2)
        log_h = omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * log_h
        return pt.clip(log_h, -200, 200)  # one regime may explode while the others explain the data

    alpha, gamma = pm.Gamma("alpha", 2, 10, dims="regime"), pm.Normal("gamma", 0, 0.2, dims="regime")
    beta = pm.Deterministic("beta", 2 * pm.Beta("beta_share", 10, 1, dims="regime") - 1, dims="regime")
    omega = pm.Normal("omega", (1 - beta) * np.log(s**2), 0.3, dims="regime")
    first = omega + beta * np.log(backcast)
    later = pytensor.scan(step, e[:-1], first, [omega, alpha, gamma, beta], return_updates=False)
    return pt.exp(pt.concatenate([first[None], later]))


def hamilton_filter(table: Tensor, start: Tensor, transition: Tensor) -> Tensor:
    """The regimes' probabilities at each date given the past, from the table of log densities."""

    def step(density: Tensor, predicted: Tensor, transition: Tensor) -> Tensor:
        joint = predicted * density
        return ((joint / joint.sum())[:, None] * transition).sum(axis=0)  # in a scan, faster than @

    density = pt.exp(table - table.max(axis=1, keepdims=True))
    return pt.concatenate([start[None], pytensor.scan(step, density[:-1], start, transition, return_updates=False)])


def klaassen_filter(
    e: Tensor, backcast: float, start: Tensor, transition: Tensor, garch: list[Tensor], dist: str, law: list[Tensor]
) -> tuple[Tensor, Tensor]:
    """The same probabilities and the variances, which here depend on each other."""

    def step(e: Tensor, predicted: Tensor, h: Tensor, transition: Tensor, *parameters: Tensor) -> list[Tensor]:
        omega, alpha, gamma, beta, *law = parameters
        joint = predicted * pt.exp(log_density(dist, e, h, *law))
        flow = (joint / joint.sum())[:, None] * transition  # (regime, next regime)
        predicted = flow.sum(axis=0)
        mean = (flow * e[:, None]).sum(axis=0) / predicted  # of the last error, given each next regime
        lagged_h = (flow * (e**2 + h)[:, None]).sum(axis=0) / predicted - mean**2
        return [predicted, omega + (alpha + gamma * (mean < 0)) * mean**2 + beta * lagged_h]

    omega, alpha, gamma, beta = garch
    first = omega + (alpha + gamma / 2 + beta) * backcast
    predicted, h = pytensor.scan(step, e[:-1], [start, first], [transition, *garch, *law], return_updates=False)
    return pt.concatenate([start[None], predicted]), pt.concatenate([first[None], h])


def build(
    y: ArrayLike,
    k: int,
    variance: str = "garch",
    dist: str = "normal",
    recursion: str = "klaassen",
    switching: str = "markov",
) -> pm.Model:
    """`variance` is "garch" or "gjr", or with `recursion="haas"` also "egarch" or "aparch"."""
    if variance not in {"klaassen": ("garch", "gjr"), "haas": ("garch", "gjr", "egarch", "aparch")}[recursion]:
        raise ValueError(build.__doc__)
    y = np.asarray(y, float)
    s, markov = y.std(ddof=1), {"markov": True, "independent": False}[switching]

    with pm.Model(coords={"regime": range(k), "next_regime": range(k)}) as model:
        if markov:
            transition = pm.Dirichlet("transition", 1 + 3 * np.eye(k), dims=("regime", "next_regime"))
            start = pt.linalg.solve((np.eye(k) - transition + 1).T, np.ones(k))  # the stationary distribution
        else:
            start = pm.Dirichlet("weight", np.full(k, 3.0), dims="regime")
            transition = start * np.ones((k, 1))
        e = y[:, None] - pm.Normal("intercept", y.mean(), y.std(), dims="regime")
        law = standard_law(dist)

        if recursion == "klaassen":
            predicted, h = klaassen_filter(e, y.var(), start, transition, garch_priors(s, variance == "gjr"), dist, law)
            table = log_density(dist, e, h, *law)
        else:
            table = log_density(dist, e, haas_variances(e, s, y.var(), variance), *law)
            predicted = hamilton_filter(table, start, transition) if markov else start
        pm.Potential("y", pt.logsumexp(pt.log(predicted) + table, axis=1))
    return model
