"""Simulation-based calibration (Talts et al. 2018).

Draw parameters from the prior and a series from them, and fit. If the sampler and the likelihood
are right, the rank of any true quantity among its posterior draws is uniform. The draws are stored, so the
study also measures its own power, by narrowing them.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import bayesmix as bm
from calibration import uniformity
from calibration.runner import Options, markdown, results

DATES, REPLICATIONS = 120, 200
SAMPLING: dict[str, Any] = {
    "draws": 100,
    "chains": 2,
    "tune": 150,
    "cores": 1,
    "starts": 16,
    "retries": 1,
    "progress": False,
}
NARROWED, STUDIES = 0.7, 1000  # the factor on a posterior's spread that must be caught; resamples to measure that on
_BATCH = 50  # truths drawn at a time, so that a longer run begins with the replications of a shorter one
_LARGEST = 1e4  # a series that explodes past this is left out; a choice by the data alone leaves the ranks uniform
WRONG = "wrong likelihood: t data, normal fit"

# The other parameters' default priors do not depend on the data.
_MEAN = {"intercept": pm.Normal.dist(0, 0.7)}
_AR = _MEAN | {"sigma": pm.LogNormal.dist(0, 0.5)}
_DRIVEN = _AR | {"effect": pm.Normal.dist(0, 0.7)}
_GARCH = {"intercept": pm.Normal.dist(0, 0.3), "omega": pm.LogNormal.dist(-1.5, 0.7), "beta": pm.Beta.dist(6, 4)}
_LAGS = _GARCH | {"beta": pm.Beta.dist(2, 4), "variance_coef": pm.HalfNormal.dist(0.3)}
_EGARCH = _GARCH | {"omega": pm.Normal.dist(0, 0.1)}
_VAR = _MEAN | {
    "ar": pm.StudentT.dist(4, sigma=0.2),
    "cov": pm.LKJCholeskyCov.dist(n=2, eta=2, sd_dist=pm.LogNormal.dist(0, 0.5, shape=2), compute_corr=False),
}
_HEAVY = bm.MAR(2, 1, "t", priors=_AR | {"nu": pm.Uniform.dist(2, 6)})
MODELS = {
    "MAR, t": bm.MAR(2, 1, "t", priors=_AR),
    "MixtureInnovationAR, AEP": bm.MixtureInnovationAR(2, 1, "aep", priors=_AR),
    "MarkovAR": bm.MarkovAR(2, 1, priors=_AR),
    "MarkovAR, mean form": bm.MarkovAR(2, 1, form="mean", priors=_AR),
    "GARCH, GJR and t": bm.GARCH("gjr", "t", priors=_GARCH),
    "GARCH, EGARCH": bm.GARCH("egarch", priors=_EGARCH),
    "GARCH, APARCH and skewed t": bm.GARCH("aparch", "skewt", priors=_GARCH),
    "GARCH, order (2, 2) and a regressor": bm.GARCH(order=(2, 2), variance_regressors=["x"], priors=_LAGS),
    "MSGARCH, Haas": bm.MSGARCH(2, recursion="haas", priors=_GARCH),
    "MSGARCH, Klaassen": bm.MSGARCH(2, priors=_GARCH),
    "MVAR": bm.MVAR(2, 1, priors=_VAR),
    "MarkovVAR": bm.MarkovVAR(2, 1, priors=_VAR),
    "MVGARCH": bm.MVGARCH(2, priors=_GARCH),
    "ChangePointAR": bm.ChangePointAR(2, 1, priors=_AR),
    "GMAR, t": bm.GMAR(2, 1, "t", priors=_AR),
    "GMVAR": bm.GMVAR(2, 1, priors=_VAR),
    "MAR, with a driver": bm.MAR(2, 1, drivers=["z"], priors=_DRIVEN),
    "MarkovAR, with a driver": bm.MarkovAR(2, 1, drivers=["z"], priors=_DRIVEN),
    WRONG: bm.MAR(2, 1, priors=_AR),
}


def _exog(model: bm.Model) -> pd.DataFrame | None:
    """The same positive values in every replication, for each column that the model names."""
    names = [*model.arguments.get("drivers", ()), *model.arguments.get("variance_regressors", ())]
    return (
        pd.DataFrame(np.random.default_rng(0).exponential(size=(DATES, len(names))), columns=names) if names else None
    )


@cache
def _truths(name: str, batch: int) -> list[tuple[xr.Dataset, np.ndarray]]:
    """Parameters and series from the joint prior. Every series starts from the same first values."""
    model, rng = _HEAVY if name == WRONG else MODELS[name], np.random.default_rng([batch, *name.encode()])
    template = rng.standard_normal((DATES, 2) if {"cov", "corr"} & set(model.priors) else DATES)
    tree = model.prior_predictive(template, seed=rng, exog=_exog(model), draws=2 * _BATCH)
    prior, series = tree["prior"].to_dataset().isel(chain=0), tree["prior_predictive"]["y"].to_numpy()[0]
    kept = np.abs(series).reshape(len(series), -1).max(axis=1) < _LARGEST
    if "stay" in prior:  # the model is of the data and of ending in the last segment
        kept &= rng.random(2 * _BATCH) > prior["stay"].to_numpy()[:, 0] ** (series.shape[1] - 1)
    first = template[: DATES - series.shape[1]]
    return [(prior.isel(draw=i, drop=True), np.concatenate([first, series[i]])) for i in np.flatnonzero(kept)[:_BATCH]]


def _quantities(loglik: float, params: dict[str, np.ndarray], by_regime: set[str]) -> dict[str, float]:
    """The log-likelihood, and the least and greatest over regimes of each parameter's first free entry."""
    found = {"loglik": loglik}
    for name, value in params.items():
        if name not in by_regime:
            found[name] = value.flat[0]
            continue
        values = np.diag(value) if name == "transition" else value.reshape(len(value), -1)[:, 0]
        if name == "corr":
            values = value[:, 1, 0]
        if name == "effect" and value.ndim == 3:
            values = value[..., 0][~np.eye(len(value), dtype=bool)]
        found |= {f"least {name}": values.min()} | ({} if name == "weight" else {f"greatest {name}": values.max()})
    return found


def _replicate(name: str, number: int) -> dict[str, Any]:
    """Each quantity's true value, and its draws by (chain, draw)."""
    model, (truth, y) = MODELS[name], _truths(name, number // _BATCH)[number % _BATCH]
    tree = model.fit(y, _exog(model), seed=number, **SAMPLING).idata
    draws = {str(n): v.to_numpy() for n, v in tree["posterior"].data_vars.items()}
    logliks = tree["log_likelihood"]["y"].to_numpy().sum(axis=-1)
    by_regime, values = {n for n in draws if "regime" in truth[n].dims}, {n: truth[n].to_numpy() for n in draws}
    true = _quantities(model.fix(y, values, _exog(model)).loglik, values, by_regime)
    drawn = [
        _quantities(logliks.item(i), {n: v[i] for n, v in draws.items()}, by_regime) for i in np.ndindex(logliks.shape)
    ]
    by_chain = [np.reshape([one[key] for one in drawn], logliks.shape).tolist() for key in true]
    return {"model": name, "quantities": list(true), "truths": list(true.values()), "draws": by_chain}


def _row(name: str, replications: pd.DataFrame) -> dict[str, Any]:
    quantities, rng = replications["quantities"].iloc[0], np.random.default_rng(0)
    truths, draws = (np.array(replications[column].tolist()) for column in ("truths", "draws"))
    placed = uniformity.positions(truths, draws)
    too_narrow = uniformity.positions(truths, uniformity.narrowed(draws, NARROWED))
    alone = np.eye(len(quantities), dtype=bool)[..., None]
    singly = [uniformity.share_failing(np.where(one, too_narrow, placed), rng, STUDIES // 10) for one in alone]
    p_values = pd.Series(uniformity.adjusted_p_values(placed), uniformity.check_names(quantities))
    return {
        "model": name,
        "replications": len(truths),
        "quantities": len(quantities),
        "worst": p_values.idxmin() if p_values.min() < 1 else "",
        "adjusted p": f"{p_values.min():.2g}",
        "at 1%": "fails" if uniformity.fails(placed) else "passes",
        "p if narrowed": f"{uniformity.adjusted_p_values(too_narrow).min():.0e}",
        "caught, all narrowed": f"{uniformity.share_failing(too_narrow, rng, STUDIES):.1%}",
        "caught, one narrowed": f"{np.mean(singly):.0%}",
        "false alarms": f"{uniformity.false_alarms(draws, rng, STUDIES):.1%}",
    }


def run(options: Options) -> bool:
    count = options.replications or REPLICATIONS
    jobs = [(f"{name} #{i}", partial(_replicate, name, i)) for name in MODELS for i in range(count)]
    by_model = results("ranks", jobs, options).groupby("model", sort=False)
    table = pd.DataFrame([_row(name, replications) for name, replications in by_model])
    print(markdown(table), end="\n\n")
    return bool(((table["at 1%"] == "fails") == (table["model"] == WRONG)).all())
