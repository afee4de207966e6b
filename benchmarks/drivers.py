"""Regimes moved by drivers, against statsmodels and against plain PyMC.

CPU time with warm caches. bayesmix runs its whole default search and statsmodels its default single fit, which includes
standard errors. A gradient is one log density and its gradient, priors included.
"""

import time
from collections.abc import Iterator
from importlib.resources import files

import numpy as np
import pandas as pd

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration
from benchmarks.race import gradient_time


def _filardo() -> tuple[pd.Series, pd.DataFrame]:
    """The growth of US industrial production, and the month before's of a leading indicator."""
    table = pd.read_csv(str(files("statsmodels.tsa.regime_switching.tests.results") / "mar_filardo.csv"))
    return table["dlip"].iloc[1:], table["dmdlleading"].shift().iloc[1:].to_frame("leading")


def run(options: Options) -> Iterator[Row]:
    import nutpie
    from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

    from models import driven

    y, exog = _filardo()
    model, logliks = bm.MarkovAR(2, 4, form="mean", shared=["ar", "sigma"], drivers=["leading"]), []

    def peer() -> None:
        drivers = np.column_stack([np.ones(len(y)), exog])
        logliks.append(MarkovAutoregression(y.to_numpy(), 2, 4, switching_ar=False, exog_tvtp=drivers).fit().llf)

    loglik = model.fit_em(y, exog, seed=1).loglik
    ours = best_time(lambda: model.fit_em(y, exog, seed=1), clock=time.process_time)
    theirs = best_time(peer, clock=time.process_time)
    note = f"log-likelihoods {loglik:.3f} and {logliks[-1]:.3f}"
    measure = f"EM: Filardo's model, {len(y)} months"
    yield Row(measure, duration(ours), f"statsmodels: {duration(theirs)}", theirs / ours, 10, note=note)

    returns, words = options.series("smi", options.size(2500, 300))
    model = bm.MarkovAR(2, 1, drivers=[1])
    twin = nutpie.compile_pymc_model(driven.build(returns, 2, 1, [1]))
    position = twin.initial_point_func(0)
    ours = gradient_time(model.fit_em(returns, seed=1))
    theirs = best_time(lambda: twin.logp_func(position), clock=time.process_time)
    yield Row(f"gradient: `{model!r}`, {words}", duration(ours), f"twin: {duration(theirs)}", theirs / ours, 20)
