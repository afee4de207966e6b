"""An autoregression with mixture innovations in plain PyMC: `bayesmix.MixtureInnovationAR(k, p, dist)`."""

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike


def build(y: ArrayLike, k: int, p: int, dist: str = "t") -> pm.Model:
    y, lag = np.asarray(y, float), np.arange(1, p + 1)
    past = y[np.arange(p, len(y))[:, None] - lag] - y.mean()  # (date, lag), centred to decorrelate level and ar
    squares = np.linalg.lstsq(np.c_[np.ones(len(past)), past], y[p:])[1].item()
    s = np.sqrt(squares / (len(past) - p - 1))  # a plain autoregression's residual sd, which scales the priors

    with pm.Model(coords={"regime": range(k), "lag": lag}) as model:
        ar = pm.StudentT("ar", 4, sigma=0.3 * lag**-0.5, dims="lag") if p else np.zeros(0)
        level = pm.Normal("level", y.mean(), y.std(), dims="regime")
        pm.Deterministic("intercept", level - y.mean() * ar.sum(), dims="regime")
        mu = (past @ ar)[:, None] + level

        sigma = pm.InverseGamma("sigma", 2, s, dims="regime")
        if dist == "t":
            nu = pm.Deterministic("nu", 2 + pm.Gamma("nu_excess", 2, 0.1, dims="regime"), dims="regime")
            components = pm.StudentT.dist(nu, mu=mu, sigma=sigma)
        else:
            components = {"normal": pm.Normal, "laplace": pm.Laplace}[dist].dist(mu, sigma)
        pm.Mixture("y", pm.Dirichlet("weight", np.full(k, 3.0), dims="regime"), components, observed=y[p:])
    return model
