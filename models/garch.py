"""GARCH, GJR, EGARCH and APARCH with an ARMA mean in plain PyMC: `bayesmix.GARCH(variance, dist, ar, ma, ...)`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


class Setting(NamedTuple):
    """What a variance recursion knows besides the errors."""

    s: float  # a plain autoregression's residual sd, which scales the priors
    backcast: float  # the variance of its residuals, which stands in before the first date
    p: int  # lags of the error
    q: int  # lags of the variance
    x: np.ndarray  # (date, regressor)


def remove_moving_average(residual: Tensor, ma: Tensor, q: int) -> Tensor:
    """The errors, taking those before the first date as 0."""

    def step(residual: Tensor, recent: Tensor, ma: Tensor) -> Tensor:
        return pt.concatenate([[residual - (ma * recent).sum()], recent[:-1]])

    return pytensor.scan(step, residual, pt.zeros(q), ma, return_updates=False)[:, 0]


def report(name: str, lags: list[Tensor]) -> None:
    """Name a parameter. Only an order above 1 gives it a dimension."""
    if len(lags) == 1:
        pm.Deterministic(name, lags[0])
    elif lags:
        pm.Deterministic(name, pt.stack(lags), dims="variance_lag" if name == "beta" else "error_lag")


def by_lag(name: str, law: type, lags: int, *arguments: ArrayLike) -> list[Tensor]:
    """A variable for each lag."""
    if lags == 1:
        return [law(name, *(np.ravel(argument)[0] for argument in arguments))]
    return list(law(name, *arguments, shape=lags)) if lags else []


def shares(name: str, lags: int, own: float, rest: float) -> list[Tensor]:
    """Shares of the persistence that is left, so that it stays below 1."""
    if lags < 2:
        return by_lag(name, pm.Beta, lags, own, rest)
    return list(pm.Dirichlet(name, np.r_[np.full(lags, max(own / lags, 1.0)), rest]))[:lags]


def delayed(values: Tensor, lag: int, before: Tensor | float) -> Tensor:
    return pt.concatenate([pt.full(lag, before, "float64"), values[:-lag]])


def remembered(news: Tensor, beta: list[Tensor], before: Tensor | float) -> Tensor:
    """The level at each date: its news, plus beta times the levels before it."""
    if not (q := len(beta)):
        return news

    def step(news: Tensor, *given: Tensor) -> Tensor:
        return news + sum(level * weight for level, weight in zip(given[:q], given[q:], strict=True))

    levels = {"initial": pt.full(q, before, "float64") if q > 1 else pt.as_tensor(before), "taps": list(range(-q, 0))}
    return pytensor.scan(step, news, levels, beta[::-1], return_updates=False)


def floor(given: Setting, unit: Tensor | float) -> Tensor:
    """omega and the regressors' terms, none of which is negative."""
    omega = pm.LogNormal("omega", pt.log(0.05 * unit), 1.5)
    if not given.x.size:
        return omega
    width = 0.3 * unit / np.sqrt((given.x**2).mean(axis=0))
    return omega + given.x @ pm.HalfNormal("variance_coef", width, dims="variance_regressor")


def garch_variance(e: Tensor, given: Setting, asymmetric: bool) -> Tensor:
    alpha, gamma = shares("alpha_share", given.p, 1.5, 8 if given.q else 2), []
    for lag, share in enumerate(by_lag("gamma_share", pm.Beta, given.p * asymmetric, 2, 16 * given.p)):
        gamma.append((2 - 2 * sum(alpha) - sum(gamma) + alpha[lag]) * share - alpha[lag])
    beta = [(1 - sum(alpha) - sum(gamma) / 2) * share for share in shares("beta_share", given.q, 3, 1)]
    for name, lags in {"alpha": alpha, "gamma": gamma, "beta": beta}.items():
        report(name, lags)

    news = floor(given, given.s**2)
    news += sum(weight * delayed(e**2, lag, given.backcast) for lag, weight in enumerate(alpha, 1))
    news += sum(weight * delayed((e < 0) * e**2, lag, given.backcast / 2) for lag, weight in enumerate(gamma, 1))
    return remembered(news, beta, given.backcast)


def aparch_variance(e: Tensor, given: Setting) -> Tensor:
    """The prior of alpha is on the persistence that it uses under normal errors."""
    power = pm.LogNormal("power", 0.4, 0.35)
    gamma = [2 * share - 1 for share in by_lag("gamma_share", pm.Beta, given.p, 2, 2)]
    used = shares("alpha_share", given.p, 1.5, 8 if given.q else 2)
    size = 2 ** (power / 2) * pt.gamma((power + 1) / 2) / np.sqrt(np.pi)  # the mean of abs(z)^power
    alpha = [2 * u / size / ((1 - g) ** power + (1 + g) ** power) for u, g in zip(used, gamma, strict=True)]
    beta = [(1 - sum(used)) * share for share in shares("beta_share", given.q, 3, 1)]
    for name, lags in {"alpha": alpha, "gamma": gamma, "beta": beta}.items():
        report(name, lags)

    news, before = floor(given, given.s**power), given.backcast ** (power / 2)
    for lag, (weight, tilt) in enumerate(zip(alpha, gamma, strict=True), 1):
        news += weight * delayed((abs(e) - tilt * e) ** power, lag, before)
    return remembered(news, beta, before) ** (2 / power)


def egarch_memory(q: int) -> list[Tensor]:
    """Each beta is above -1 and their sum is below 1. The first is centred on 0.9, and any others on 0."""
    first = np.arange(q) == 0
    above, width = 1 + 0.9 * first, np.arange(q, 0, -1) + 0.1 + 0.9 * first
    strength = np.where(np.arange(q) < q - 1, 16 * above * (width - above), 11)
    prior = (10, 1) if q == 1 else (strength * above / width, strength * (1 - above / width))
    beta: list[Tensor] = []
    for lag, share in enumerate(by_lag("beta_share", pm.Beta, q, *prior)):
        beta.append((q + 1 - lag - sum(beta)) * share - 1)
    return beta


def egarch_variance(e: Tensor, given: Setting) -> Tensor:
    p, q = given.p, given.q
    alpha = [pm.Gamma("alpha", 2, 10)] if p == 1 else by_lag("alpha", pm.Normal, p, 0.2 * np.eye(p)[0], 0.15)
    gamma, beta = by_lag("gamma", pm.Normal, p, 0, 0.2), egarch_memory(q)
    report("beta", beta)
    base = pm.Normal("omega", (1 - sum(beta)) * np.log(given.s**2), 0.3) + np.zeros(len(given.x))
    if given.x.size:
        width = 0.5 / np.sqrt((given.x**2).mean(axis=0))
        base += given.x @ pm.Normal("variance_coef", 0, width, dims="variance_regressor")

    def step(base: Tensor, e: Tensor, *rest: Tensor) -> list[Tensor]:
        """`rest` is what earlier dates add to this level and to each later one, and then the parameters."""
        due, alpha, gamma, beta = (rest[part * memory : (part + 1) * memory] for part in range(4))
        log_h = base + due[0]
        z = e * pt.exp(-log_h / 2)
        terms = zip([*due[1:], 0], alpha, gamma, beta, strict=True)
        return [later + a * (abs(z) - np.sqrt(2 / np.pi)) + g * z + b * log_h for later, a, g, b in terms]

    memory, zero = max(p, q), pt.constant(0.0, dtype="float64")
    first = [sum(beta[lag:], zero) * np.log(given.backcast) for lag in range(memory)]
    padded = [weight for lags in (alpha, gamma, beta) for weight in lags + [zero] * (memory - len(lags))]
    due = pytensor.scan(step, [base[:-1], e[:-1]], first, padded, return_list=True, return_updates=False)[0]
    return pt.exp(base + pt.concatenate([[first[0]], due]))


def skewed_t_logp(z: Tensor, nu: Tensor, lean: Tensor) -> Tensor:
    """Two halves of a t with variance 1, of widths 1 - lean and 1 + lean, moved to mean 0 and variance 1."""
    log_peak = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - pt.log(np.pi * (nu - 2)) / 2
    mean = 4 * lean * pt.exp(log_peak) * (nu - 2) / (nu - 1)
    sd = pt.sqrt(1 + 3 * lean**2 - mean**2)
    x = mean + sd * z
    return log_peak + pt.log(sd) - (nu + 1) / 2 * pt.log1p((x / pt.where(x < 0, 1 - lean, 1 + lean)) ** 2 / (nu - 2))


def standard_logp(dist: str, z: Tensor) -> Tensor:
    """The log density of a law with mean 0 and variance 1, with priors on its shapes."""
    if dist == "normal":
        return pm.logp(pm.Normal.dist(), z)
    if dist == "laplace":
        return pm.logp(pm.Laplace.dist(0, np.sqrt(0.5)), z)
    if dist in ("t", "skewt"):
        nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1))
        if dist == "t":
            return pm.logp(pm.StudentT.dist(nu, sigma=pt.sqrt((nu - 2) / nu)), z)
        return skewed_t_logp(z, nu, pm.Deterministic("lean", 2 * pm.Beta("lean_share", 5, 5) - 1))
    if dist not in ("ged", "aep"):
        raise ValueError(f"dist must be normal, t, skewt, laplace, ged or aep, not {dist!r}.")
    shape = pm.LogNormal("shape", 0.4, 0.35)
    below = pm.Beta("skew", 5, 5) if dist == "aep" else 0.5  # the GED is the symmetric case
    above = 1 - below
    mean = pt.gamma(2 / shape) / pt.gamma(1 / shape) * (above / below - below / above)
    sd = pt.sqrt(pt.gamma(3 / shape) / pt.gamma(1 / shape) * (above / below**2 + below / above**2) - mean**2)
    x = mean + sd * z
    return pt.log(sd * below * above) - pt.gammaln(1 + 1 / shape) - (pt.where(x < 0, above, below) * abs(x)) ** shape


def build(
    y: ArrayLike,
    variance: str = "garch",
    dist: str = "normal",
    ar: int = 0,
    ma: int = 0,
    order: tuple[int, int] = (1, 1),
    variance_regressors: Sequence[str] = (),
    exog: pd.DataFrame | None = None,
) -> pm.Model:
    """`variance_regressors` are columns of `exog`, which has a row for each value of y."""
    if variance not in ("garch", "gjr", "egarch", "aparch"):
        raise ValueError(f"variance must be garch, gjr, egarch or aparch, not {variance!r}.")
    y, lag, names = np.asarray(y, float), np.arange(1, ar + 1), list(variance_regressors)
    past = y[np.arange(ar, len(y))[:, None] - lag] - y.mean()  # (date, lag), centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[ar:])[1].item()
    x = pd.DataFrame(exog)[names].to_numpy(float)[ar:] if names else np.empty((len(past), 0))
    given = Setting(np.sqrt(squares / (len(past) - ar - 1)), squares / len(past), *order, x)

    counts = {"lag": ar, "ma_lag": ma, "error_lag": given.p, "variance_lag": given.q}
    coords = {dim: range(1, count + 1) for dim, count in counts.items()}
    with pm.Model(coords={**coords, "variance_regressor": names}) as model:
        slopes = pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims="lag") if ar else np.zeros(0)
        level = pm.Normal("level", y.mean(), y.std())
        pm.Deterministic("intercept", level - y.mean() * slopes.sum())
        e = y[ar:] - past @ slopes - level
        if ma:
            e = remove_moving_average(e, pm.Normal("ma", 0, 0.5, dims="ma_lag"), ma)
        if variance == "egarch":
            h = egarch_variance(e, given)
        else:
            h = aparch_variance(e, given) if variance == "aparch" else garch_variance(e, given, variance == "gjr")
        pm.Potential("y", standard_logp(dist, e / pt.sqrt(h)) - pt.log(h) / 2)
    return model
