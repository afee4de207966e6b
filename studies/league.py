"""The out-of-sample league table of docs/studies/league.md.

    python studies/league.py --data FOLDER

Each finished run is kept in --cache, so an interrupted study resumes. Empty the cache after changing the library.
"""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from arch.univariate import GARCH, ConstantMean, StudentsT
from scipy import stats

import bayesmix as bm

DAYS, REFIT_EVERY, SHORT, LONG = 1000, 125, 250, 1500
SERIES = {  # file and column; a column named "ret" holds returns already
    "Hang Seng": ("hsi_2002_2020.csv", "close"),
    "SMI": ("smi.csv", "ret"),
    "SET": ("world_2000_2012.csv", "SET"),
    "WTI": ("world_2000_2012.csv", "WTI"),
    "gold": ("world_2000_2012.csv", "GOLD"),
}
BENCHMARK, OWN_BACKCAST = "arch GARCH-t", "arch GARCH-t, its own backcast"
MODELS: dict[str, Any] = {
    "random walk": bm.RandomWalk(),
    "AR": bm.PlainAR(),
    "MAR-t": bm.MAR(2, 1, "t"),
    "MarkovAR-t": bm.MarkovAR(2, 1, "t"),
    "GARCH-t": bm.GARCH(dist="t"),
    "GJR-t": bm.GARCH("gjr", "t"),
    "MSGARCH-t": bm.MSGARCH(2, dist="t"),
    "MS-GJR-t (Haas)": bm.MSGARCH(2, "gjr", "t", "haas"),
}
BOTH_WAYS = ("MAR-t", "GARCH-t", "MSGARCH-t")
QUICK = {"draws": 250, "tune": 250, "chains": 2, "retries": 0}
SAMPLED_QUICKLY = {("MAR-t", LONG), ("MSGARCH-t", LONG), ("MSGARCH-t", SHORT)}  # the others, with the default settings


class Run(NamedTuple):
    model: str
    method: str
    window: int

    @property
    def name(self) -> str:
        return self.model + ", posterior" * (self.method == "posterior")

    @property
    def sampling(self) -> dict[str, int]:
        return QUICK if (self.model, self.window) in SAMPLED_QUICKLY else {}


class GivenBackcast(GARCH):
    """arch's GARCH(1, 1), started from a given variance. `fit(backcast=...)` would not reach its forecasts."""

    def __init__(self, variance: float) -> None:
        super().__init__()
        self.variance = variance

    def backcast(self, resids: np.ndarray) -> float:
        return self.variance


RUNS = [Run(model, "em", LONG) for model in (BENCHMARK, *MODELS)]
RUNS += [Run(model, "em", SHORT) for model in (BENCHMARK, OWN_BACKCAST, *BOTH_WAYS)]
RUNS += [Run(model, "posterior", window) for window in (SHORT, LONG) for model in BOTH_WAYS]


def read_returns(folder: Path, series: str) -> pd.Series:
    file, column = SERIES[series]
    values = pd.read_csv(folder / file, index_col=0, parse_dates=True)[column].dropna()
    return (values if column == "ret" else 100 * np.log(values).diff()).iloc[-(LONG + DAYS) :]


def arch_forecasts(y: pd.Series, run: Run) -> dict[str, Any]:
    """Of the values after the window: fitted and filtered by arch, and scored by SciPy.

    The benchmark starts its recursion as bayesmix does, from the variance of the window. A doubtful fit is
    marked at its own origin.
    """
    window = run.window
    volatility = GARCH() if run.model == OWN_BACKCAST else GivenBackcast(y.iloc[:window].var(ddof=0))
    model = ConstantMean(y, volatility=volatility, distribution=StudentsT(), rescale=False)
    fit = model.fit(last_obs=window, disp="off", show_warning=False)
    variance = fit.forecast(start=window - 1).variance.to_numpy()[:-1, 0]
    (mean, nu), observed = fit.params[["mu", "nu"]], y.to_numpy()[window:]
    law = stats.t(nu, mean, np.sqrt(variance * (nu - 2) / nu))
    columns = {"mean": mean, "variance": variance, "log_score": -law.logpdf(observed), "pit": law.cdf(observed)}
    return columns | {"doubtful": bool(fit.convergence_flag) & (np.arange(len(observed)) == 0)}


def our_walk(y: pd.Series, run: Run) -> pd.DataFrame:
    result = bm.backtest(
        MODELS[run.model], y, -DAYS, refit_every=REFIT_EVERY, method=run.method, seed=1, window=run.window,
        thin=250, posterior_options=run.sampling, executor=1, progress=False,
    )  # fmt: skip
    return result.forecasts.assign(doubtful=lambda rows: rows["origin"].isin(result.warnings["origin"]))


def arch_walk(y: pd.Series, run: Run) -> pd.DataFrame:
    parts = []
    for first in range(len(y) - DAYS, len(y), REFIT_EVERY):
        own = y.iloc[first - run.window : first + REFIT_EVERY]
        dates = {"origin": own.index[run.window - 1 : -1], "horizon": 1, "date": own.index[run.window :]}
        parts.append(pd.DataFrame(dates | arch_forecasts(own, run) | {"observed": own.to_numpy()[run.window :]}))
    rows = pd.concat(parts)
    return rows.assign(summed_variance=rows["variance"], realized_variance=rows["observed"] ** 2)


def cached_forecasts(data: Path, cache: Path, series: str, run: Run) -> pd.DataFrame:
    path = cache / f"{series} {run.name} {run.window}.csv"
    if not path.exists():
        y, began = read_returns(data, series), time.process_time()
        rows = our_walk(y, run) if run.model in MODELS else arch_walk(y, run)
        seconds, partial = time.process_time() - began, path.with_suffix(".part")
        rows.assign(model=run.name, series=series, window=run.window, seconds=seconds).to_csv(partial, index=False)
        partial.replace(path)
        print(f"{path.stem}: {seconds:.0f} s", file=sys.stderr)
    return pd.read_csv(path, parse_dates=["origin", "date"])


def losses(result: bm.Backtest, score: str) -> pd.DataFrame:
    """(series, origin) by model. MSE is in percent of the benchmark's, so that the series weigh alike."""
    tables = {series: result.losses(score, series=series) for series in SERIES}
    return pd.concat({s: 100 * t / t[BENCHMARK].mean() if score == "mse" else t for s, t in tables.items()})


def pooled(gains: pd.Series, digits: int) -> str:
    """The mean and its Driscoll-Kraay standard error, which allows for series that share dates."""
    if not np.isfinite(gains).all():
        return "infinite"
    options = {"time": pd.factorize(gains.index.get_level_values(1), sort=True)[0], "maxlags": 20}
    fit = sm.OLS(gains.to_numpy(), np.ones(len(gains))).fit(cov_type="hac-groupsum", cov_kwds=options)
    return f"{fit.params[0]:+.{digits}f} ± {fit.bse[0]:.{digits}f}"


def gains(tables: dict[str, pd.DataFrame], model: str, over: str) -> dict[str, str]:
    gain = {score: table[over] - table[model] for score, table in tables.items()}
    return {
        "log score": pooled(1000 * gain["log_score"], 1),
        "QLIKE": pooled(1000 * gain["qlike"], 1),
        "MSE, %": pooled(gain["mse"], 2),
        "series won": str((gain["log_score"].groupby(level=0).mean() > 0).sum()),
    }


def show(title: str, table: pd.DataFrame) -> None:
    table = table.reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    print(f"\n## {title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")


def report(rows: pd.DataFrame) -> None:
    results = {window: bm.Backtest(own) for window, own in rows.groupby("window")}
    tables = {w: {s: losses(result, s) for s in ("log_score", "qlike", "mse")} for w, result in results.items()}
    risk = {window: result.var_tests(0.99).groupby("model") for window, result in results.items()}
    breaches = {window: tests["breaches"].sum() for window, tests in risk.items()}
    dates = rows.groupby("series", sort=False)["date"].agg(["min", "max"]).astype(str)
    show("Series", dates.assign(days=tables[LONG]["log_score"].groupby(level=0).size()))

    ranked = tables[LONG]["log_score"].mean().sort_values().index.rename("model")
    league = pd.DataFrame([gains(tables[LONG], model, BENCHMARK) for model in ranked], ranked)
    league["99% VaR breaches"] = breaches[LONG]
    league["VaR rejected"] = risk[LONG]["conditional_coverage"].agg(lambda p: (p < 0.05).sum())
    show(f"Gain over {BENCHMARK}", league)

    sets = results[LONG].confidence_set().droplevel("horizon")
    marked = sets["loss"].map("{:.4f}".format).where(~sets["included"], sets["loss"].map("**{:.4f}**".format))
    show("Log score by series", marked.unstack("series").loc[ranked, list(SERIES)])

    paired = {}
    for window in (SHORT, LONG):
        for model in BOTH_WAYS:
            posterior = Run(model, "posterior", window).name
            counts = {"breaches, EM": breaches[window][model], "breaches, posterior": breaches[window][posterior]}
            paired[window, model] = gains(tables[window], posterior, model) | counts
    show("Gain of the posterior over EM", pd.DataFrame(paired).T.rename_axis(["window", "model"]))
    short = {model: gains(tables[SHORT], model, BENCHMARK) for model in tables[SHORT]["log_score"]}
    show(f"Gain over {BENCHMARK}, short window", pd.DataFrame(short).T.rename_axis("model"))

    by_run = rows.groupby(["window", "model"], sort=False)
    health = {"forecasts": by_run.size(), "doubtful fits": by_run["doubtful"].sum()}
    health["infinite variances"] = by_run["variance"].agg(lambda variance: np.isinf(variance).sum())
    show("Runs", pd.DataFrame(health))
    print(f"\n{rows.drop_duplicates(['series', 'model', 'window'])['seconds'].sum() / 60:.1f} core-minutes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "bayesmix-league")
    parser.add_argument("--only", choices=["em", "posterior"], help="fill this part of the cache, and stop")
    given = parser.parse_args()
    given.cache.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", bm.FitWarning)  # the last table counts them
    runs = [run for run in RUNS if given.only in (None, run.method)]
    rows = pd.concat([cached_forecasts(given.data, given.cache, series, run) for series in SERIES for run in runs])
    if not given.only:
        report(rows)


if __name__ == "__main__":
    main()
