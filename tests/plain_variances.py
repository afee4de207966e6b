"""The variance recursions written out slowly, in the data's units. Nothing here calls the kernels."""

import numpy as np
from scipy import integrate, stats


def mean_news(gamma, power):
    """E (abs(z) - gamma z)^power for a normal z."""
    half = integrate.quad(lambda z: z**power * stats.norm.pdf(z), 0, np.inf, epsabs=1e-13)[0]
    return half * ((1 - gamma) ** power + (1 + gamma) ** power)


def plain_variances(name, own, errors, backcast, regressors=None):
    """h at each date, from one regime's parameters. A missing error is NaN, and `regressors` is (date, regressor)."""
    alpha, beta = np.atleast_1d(own["alpha"]), np.atleast_1d(own.get("beta", 0.0))
    gamma, power = np.broadcast_to(own.get("gamma", 0.0), alpha.shape), own.get("power", 2.0)
    added = np.zeros(len(errors)) if "variance_coef" not in own else regressors @ np.atleast_1d(own["variance_coef"])
    h = []

    def level(t):
        value = h[t] if t >= 0 else backcast
        return np.log(value) if name == "egarch" else value ** (power / 2)

    def news(a, g, t):
        e = errors[t] if t >= 0 else np.nan
        if name == "egarch":
            return 0.0 if np.isnan(e) else (a * abs(e) + g * e) / np.sqrt(h[t]) - a * np.sqrt(2 / np.pi)
        if name != "aparch":
            return (a + g / 2) * level(t) if np.isnan(e) else (a + g * (e < 0)) * e**2
        if np.isnan(e):
            return a * level(t) * (mean_news(g, power) if t >= 0 else 1)
        return a * (abs(e) - g * e) ** power

    for t in range(len(errors)):
        now = own["omega"] + added[t] + sum(b * level(t - lag) for lag, b in enumerate(beta, 1))
        now += sum(news(a, g, t - lag) for lag, (a, g) in enumerate(zip(alpha, gamma, strict=True), 1))
        h.append(np.exp(now) if name == "egarch" else now ** (2 / power))
    return np.array(h)
