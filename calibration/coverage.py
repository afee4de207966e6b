"""How often predictive intervals hold the future, from the posterior and from plug-in EM.

Series are simulated from fixed parameters and fitted with the default priors. An interval's
coverage is the share of 10,000 futures from the true model that it holds, which is far less noisy
than one future for each series.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayesmix as bm
from calibration.runner import Options, markdown, results

LEVELS, STEPS, LENGTHS = (0.5, 0.9, 0.99), (1, 10), (100, 1000)
_AR = {"intercept": [0.2, -0.3], "ar": [[0.5], [-0.2]], "sigma": [0.7, 2.0]}
_CHAIN = {"transition": [[0.96, 0.04], [0.08, 0.92]]}
TRUTHS: dict[str, tuple[bm.Model, dict[str, Any]]] = {
    "MAR": (bm.MAR(2, 1), _AR | {"weight": [0.7, 0.3]}),
    "MarkovAR": (bm.MarkovAR(2, 1), _AR | _CHAIN),
    "GARCH-t": (bm.GARCH(dist="t"), {"intercept": 0.05, "omega": 0.05, "alpha": 0.1, "beta": 0.85, "nu": 7}),
    "MSGARCH": (
        bm.MSGARCH(2, recursion="haas"),
        _CHAIN | {"intercept": [0.1, -0.1], "omega": [0.05, 0.6], "alpha": [0.04, 0.1], "beta": [0.8, 0.8]},
    ),
}


def _replicate(name: str, n: int, number: int) -> dict[str, Any]:
    model, params = TRUTHS[name]
    y, rows = model.simulate(params, n, seed=number)["y"].to_numpy(), np.array(STEPS) - 1
    futures = model.fix(y, params).forecast(max(STEPS), seed=number).draws.to_numpy()[:, rows]
    post = model.fit(y, draws=250, chains=2, tune=200, cores=1, retries=1, seed=number, progress=False)
    record: dict[str, Any] = {"model": name, "n": n}
    for method, fit in (("posterior", post), ("EM", post.em)):
        paths = fit.forecast(max(STEPS), seed=number + 10**6).draws.to_numpy()[:, rows]
        for level in LEVELS:
            low, high = np.quantile(paths, [(1 - level) / 2, (1 + level) / 2], axis=0)
            held = ((low <= futures) & (futures <= high)).mean(axis=0)
            record |= {f"{method} {level} {step}": share for step, share in zip(STEPS, held, strict=True)}
    return record


def run(options: Options) -> bool:
    every = product(TRUTHS, LENGTHS, range(options.replications or 50))
    found = results("coverage", [(str(job), partial(_replicate, *job)) for job in every], options)
    rows = []
    for ((name, n), group), step in product(found.groupby(["model", "n"], sort=False), STEPS):
        row = {"model": name, "n": n, "series": len(group), "step": step}
        for level, method in product(LEVELS, ("posterior", "EM")):
            shares = 100 * group[f"{method} {level} {step}"]
            row[f"{level:.0%} {method}"] = f"{shares.mean():.1f} ({shares.sem():.1f})"
        rows.append(row)
    print(markdown(pd.DataFrame(rows)), end="\n\n")
    return True
