"""Maximum likelihood against statsmodels and arch.

The best of five timings, from the series to the estimate, with warm caches. bayesmix runs its whole default search;
the others make their default single fit. Only statsmodels computes standard errors as part of it.
"""

from collections.abc import Callable, Iterator
from typing import Any

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration


def against(model: Any, y: Any, words: str, name: str, loglik: Callable[[], float], target: float) -> Row:
    ours, theirs = best_time(lambda: model.fit_em(y, seed=1)), best_time(loglik)
    note = f"log-likelihoods {model.fit_em(y, seed=1).loglik:.3f} and {loglik():.3f}"
    measure = f"`{model!r}`, {words}"
    return Row(measure, duration(ours), f"{name}: {duration(theirs)}", theirs / ours, target, note=note)


def run(options: Options) -> Iterator[Row]:
    from arch import arch_model
    from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

    growth, words = options.series("gnp")

    def hamilton() -> float:
        return MarkovAutoregression(growth.to_numpy(), k_regimes=2, order=4, switching_ar=False).fit().llf

    yield against(bm.MarkovAR(2, 4, form="mean", shared=["ar", "sigma"]), growth, words, "statsmodels", hamilton, 10)

    returns, words = options.series("smi", options.size(2500, 500))

    def garch() -> float:
        return arch_model(returns, dist="t").fit(disp="off", backcast=returns.var(ddof=0)).loglikelihood

    yield against(bm.GARCH(dist="t"), returns, words, "arch", garch, 3)
