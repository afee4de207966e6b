"""Maximum likelihood against statsmodels and arch.

The best of five CPU timings, from the series to the estimate, with warm caches. bayesmix runs its whole default search;
the others make their default single fit. Only statsmodels computes standard errors as part of it.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration

# Our model, and the same in arch's arguments.
VARIANCES: list[tuple[bm.Model, dict[str, Any]]] = [
    (bm.GARCH(dist="t"), {"dist": "t"}),
    (bm.GARCH("gjr", "skewt"), {"o": 1, "dist": "skewt"}),
    (bm.GARCH("egarch", "t"), {"vol": "EGARCH", "o": 1, "dist": "t"}),
    (bm.GARCH("aparch", "t"), {"vol": "APARCH", "o": 1, "dist": "t"}),
    (bm.GARCH(dist="t", order=(2, 1)), {"p": 2, "dist": "t"}),
    (bm.GARCH(dist="t", order=(2, 2)), {"p": 2, "q": 2, "dist": "t"}),
    (bm.GARCH(order=(5, 0)), {"p": 5, "q": 0}),
]


def against(
    model: bm.Model, y: pd.Series, words: str, name: str, loglik: Callable[[], float], target: float,
    exog: pd.DataFrame | None = None,
) -> Row:  # fmt: skip
    fit = partial(model.fit_em, y, exog, seed=1)
    ours, theirs = (best_time(call, clock=time.process_time) for call in (fit, loglik))
    note = f"log-likelihoods {fit().loglik:.3f} and {loglik():.3f}"
    measure = f"`{model!r}`, {words}"
    return Row(measure, duration(ours), f"{name}: {duration(theirs)}", theirs / ours, target, note=note)


def filardo() -> tuple[pd.Series, pd.DataFrame]:
    """The growth of US industrial production, and the month before's of a leading indicator."""
    table = pd.read_csv(str(files("statsmodels.tsa.regime_switching.tests.results") / "mar_filardo.csv"))
    return table["dlip"].iloc[1:], table["dmdlleading"].shift().iloc[1:].to_frame("leading")


def in_statsmodels(y: pd.Series, drivers: pd.DataFrame | None = None) -> float:
    from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

    design = None if drivers is None else np.column_stack([np.ones(len(y)), drivers])
    return MarkovAutoregression(y.to_numpy(), k_regimes=2, order=4, switching_ar=False, exog_tvtp=design).fit().llf


def in_arch(y: pd.Series, arguments: dict[str, Any]) -> float:
    from arch import arch_model

    return arch_model(y, **arguments).fit(disp="off", backcast=y.var(ddof=0)).loglikelihood


def run(options: Options) -> Iterator[Row]:
    hamilton = bm.MarkovAR(2, 4, form="mean", shared=["ar", "sigma"])
    y, words = options.series("gnp")
    yield against(hamilton, y, words, "statsmodels", partial(in_statsmodels, y), 10)

    y, exog = filardo()
    driven, words = hamilton.replace(drivers=["leading"]), f"Filardo's {len(y)} months"
    yield against(driven, y, words, "statsmodels", partial(in_statsmodels, y, exog), 10, exog)

    y, words = options.series("smi", options.size(2500, 500))
    for model, arguments in VARIANCES:
        yield against(model, y, words, "arch", partial(in_arch, y, arguments), 3)
