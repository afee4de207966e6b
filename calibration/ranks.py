"""Simulation-based calibration (Talts et al. 2018).

Draw parameters from the prior and a series from them, and fit. If the sampler and the likelihood
are right, the rank of any true quantity among its posterior draws is uniform.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import stats

import bayesmix as bm
from calibration.runner import Options, markdown, results

DATES, KEPT, LEVEL = 120, 100, 0.01
WRONG = "wrong likelihood: t data, normal fit"

# The other parameters' default priors do not depend on the data.
_MEAN = {"intercept": pm.Normal.dist(0, 0.7), "ar": pm.Normal.dist(0, 0.25)}
_AR = _MEAN | {"sigma": pm.LogNormal.dist(0, 0.5)}
_GARCH = {"intercept": pm.Normal.dist(0, 0.3), "omega": pm.LogNormal.dist(-1.5, 0.7), "beta": pm.Beta.dist(6, 4)}
_VAR = _MEAN | {
    "cov": pm.LKJCholeskyCov.dist(n=2, eta=2, sd_dist=pm.LogNormal.dist(0, 0.5, shape=2), compute_corr=False)
}
_HEAVY = bm.MAR(2, 1, "t", priors=_AR | {"nu": pm.Uniform.dist(2, 6)})
MODELS = {
    "MAR, t": bm.MAR(2, 1, "t", priors=_AR),
    "MixtureInnovationAR, AEP": bm.MixtureInnovationAR(2, 1, "aep", priors=_AR),
    "MarkovAR": bm.MarkovAR(2, 1, priors=_AR),
    "GARCH, GJR and t": bm.GARCH("gjr", "t", priors=_GARCH),
    "MSGARCH, Haas": bm.MSGARCH(2, recursion="haas", priors=_GARCH),
    "MSGARCH, Klaassen": bm.MSGARCH(2, priors=_GARCH),
    "MVAR": bm.MVAR(2, 1, priors=_VAR),
    "MarkovVAR": bm.MarkovVAR(2, 1, priors=_VAR),
    "ChangePointAR": bm.ChangePointAR(2, 1, priors=_AR),
    WRONG: bm.MAR(2, 1, priors=_AR),
    "MarkovAR, mean form": bm.MarkovAR(2, 1, form="mean", priors=_AR),
}


@cache
def _truths(name: str, count: int) -> list[tuple[xr.Dataset, np.ndarray]]:
    """Parameters and series from the joint prior. Every series starts from the same first values."""
    model, rng = _HEAVY if name == WRONG else MODELS[name], np.random.default_rng(0)
    template = rng.standard_normal((DATES, 2) if "cov" in model.priors else DATES)
    tree = model.prior_predictive(template, seed=1, draws=2 * count)
    prior, series = tree["prior"].to_dataset().isel(chain=0), tree["prior_predictive"]["y"].to_numpy()[0]
    kept = np.arange(2 * count)
    if "stay" in prior:  # the model is of the data and of ending in the last segment
        kept = kept[rng.random(2 * count) > prior["stay"].to_numpy()[:, 0] ** (series.shape[1] - 1)]
    first = template[: DATES - series.shape[1]]
    return [(prior.isel(draw=i, drop=True), np.concatenate([first, series[i]])) for i in kept[:count]]


def _quantities(loglik: float, params: dict[str, np.ndarray], by_regime: set[str]) -> dict[str, float]:
    """The log-likelihood, and the least and greatest over regimes of each parameter's first entry."""
    found = {"loglik": loglik}
    for name, value in params.items():
        if name not in by_regime:
            found[name] = value.flat[0]
            continue
        values = np.diag(value) if name == "transition" else value.reshape(len(value), -1)[:, 0]
        found |= {f"least {name}": values.min()} | ({} if name == "weight" else {f"greatest {name}": values.max()})
    return found


def _replicate(name: str, number: int, count: int) -> dict[str, Any]:
    model, (truth, y) = MODELS[name], _truths(name, count)[number]
    post = model.fit(y, draws=250, chains=2, tune=200, cores=1, starts=16, retries=1, seed=number, progress=False)
    kept = post.thin(KEPT // 2)
    draws = {str(n): v.to_numpy().reshape(KEPT, *v.shape[2:]) for n, v in kept.params.items()}
    logliks = kept.idata["log_likelihood"]["y"].to_numpy().sum(axis=-1).ravel()
    by_regime, values = {n for n in draws if "regime" in truth[n].dims}, {n: truth[n].to_numpy() for n in draws}
    true = _quantities(model.fix(y, values).loglik, values, by_regime)
    drawn = pd.DataFrame([_quantities(logliks[i], {n: v[i] for n, v in draws.items()}, by_regime) for i in range(KEPT)])
    return {"model": name, "ranks": {key: int((drawn[key] < value).sum()) for key, value in true.items()}}


def run(options: Options) -> bool:
    count = options.replications or 200
    jobs = [(f"{name} {i}/{count}", partial(_replicate, name, i, count)) for name in MODELS for i in range(count)]
    rows = []
    for name, group in results("ranks", jobs, options).groupby("model", sort=False):
        ranks = pd.DataFrame(group["ranks"].tolist())
        uniforms = (ranks + np.random.default_rng(0).random(ranks.shape)) / (KEPT + 1)
        p_values = uniforms.apply(lambda column: stats.cramervonmises(column, "uniform").pvalue)
        adjusted = min(p_values.min() * len(p_values), 1.0)
        verdict = "passes" if adjusted > LEVEL else "fails"
        rows.append((name, len(ranks), len(p_values), p_values.idxmin(), f"{adjusted:.2g}", verdict))
    table = pd.DataFrame(rows, columns=["model", "replications", "quantities", "worst", "adjusted p", "at 1%"])
    print(markdown(table), end="\n\n")
    return bool(((table["at 1%"] == "fails") == (table["model"] == WRONG)).all())
