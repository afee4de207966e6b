"""A one-step backtest against the same walk in arch.

CPU time on one core, the best of five, with warm caches. Both fit GARCH-t by maximum likelihood on the same rolling
windows. arch makes one fit and one `forecast(start=...)` for each, and SciPy and scoringrules then give the same
columns as `bm.backtest`, for all dates at once. The last rows have no peer. A longer horizon needs paths.
"""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration

TAILS = (0.01, 0.025, 0.05)


def ours(y: pd.Series, days: int, window: int, every: int, horizons: tuple[int, ...] = (1,)) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=bm.FitWarning):
        return bm.backtest(
            bm.GARCH(dist="t"), y, -days, horizons, every, seed=1, window=window, quantiles=TAILS,
            executor=1, progress=False,
        ).forecasts  # fmt: skip


def in_arch(y: pd.Series, days: int, window: int, every: int) -> pd.DataFrame:
    from arch import arch_model
    from scoringrules import crps_t

    parts = []
    for first in range(len(y) - days, len(y), every):
        model = arch_model(y.iloc[first - window : first + every], dist="t", rescale=False)
        fit = model.fit(last_obs=window, disp="off", show_warning=False)
        variance = fit.forecast(start=window - 1).variance.to_numpy()[:-1, 0]
        parts.append(np.broadcast_arrays(fit.params["mu"], variance, fit.params["nu"]))
    mean, variance, nu = np.hstack(parts)
    scale, observed = np.sqrt(variance * (nu - 2) / nu), y.to_numpy()[-days:]
    law = stats.t(nu, mean, scale)
    columns = {"mean": mean, "variance": variance, "observed": observed, "log_score": -law.logpdf(observed)}
    columns |= {"crps": crps_t(observed, nu, mean, scale, backend="numpy"), "pit": law.cdf(observed)}
    for tail in TAILS:
        z = stats.t.ppf(tail, nu)
        columns[f"{100 * tail:g}%"] = mean + scale * z
        columns[f"es_{100 * tail:g}%"] = mean - scale * (nu + z**2) / (nu - 1) * stats.t.pdf(z, nu) / tail
    return pd.DataFrame(columns, y.index[-days:])


def run(options: Options) -> Iterator[Row]:
    days, window = options.size((1000, 750), (40, 250))
    y, words = options.series("smi", days + window)
    seconds = partial(best_time, budget=0.0, clock=time.process_time)
    for every in options.size((20, 125, 1000), (20,)):
        walks = [partial(walk, y, days, window, every) for walk in (ours, in_arch)]
        own, theirs = map(seconds, walks)
        note = "CRPS " + " and ".join(f"{walk()['crps'].mean():.4f}" for walk in walks)
        measure = f"{days:,} forecasts in {words}, refitted every {every:,}"
        yield Row(measure, duration(own), f"arch: {duration(theirs)}", own / theirs, at_most=1, note=note)
    if isinstance(y.index, pd.DatetimeIndex):
        written, every = y.set_axis(y.index.strftime("%d/%m/%Y")), options.size(125, 20)
        texts, dated = (seconds(partial(ours, own, days, window, every)) for own in (written, y))
        yield Row(
            f"refitted every {every}, with dates as text",
            duration(texts),
            f"timestamps: {duration(dated)}",
            texts / dated,
        )
    days = options.size(125, 20)
    longer = seconds(partial(ours, y, days, window, days, (1, 10)))
    yield Row("horizons 1 and 10, for each origin", duration(longer / days))
