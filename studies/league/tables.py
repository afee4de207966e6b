"""The league's tables, in Markdown, from the forecasts of all entrants on all series."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

import bayesmix as bm
from studies.league import in_arch, in_statsmodels


def show(title: str, table: pd.DataFrame) -> None:
    table = table.reset_index().fillna("")
    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    print(f"\n## {title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")


def losses(result: bm.Backtest, score: str, horizon: int) -> pd.DataFrame:
    """(series, origin) by model."""
    names = result.forecasts["series"].unique()
    return pd.concat({name: result.losses(score, horizon=horizon, series=name) for name in names}, names=["series"])


def by_series(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("series", sort=False).mean()


def pooled(gains: pd.Series, digits: int = 1) -> str:
    """The mean and its Driscoll-Kraay standard error, which allows for series that share dates."""
    if not np.isfinite(gains := gains.dropna()).all():
        return "infinite"
    dates = pd.factorize(gains.index.get_level_values(1).map("{!s:>19}".format), sort=True)[0]
    order = dates.argsort(kind="stable")
    options = {"time": dates[order], "maxlags": 20}
    fit = sm.OLS(gains.to_numpy()[order], np.ones(len(gains))).fit(cov_type="hac-groupsum", cov_kwds=options)
    if abs(mean := fit.params[0]) > 1e5:
        return f"{mean:+.0e}"
    return f"{mean:+.{digits}f} ± {fit.bse[0]:.{digits}f}"


def gains(table: pd.DataFrame, percent: bool = False) -> pd.Series:
    """Over the peer with the least mean loss: in thousandths, or in percent of the middle peer's on each series."""
    peers = list(in_arch.PEERS)
    unit = table[peers].groupby("series").transform("mean").median(axis=1) / 100 if percent else 1 / 1000
    table = table.div(unit, axis=0)
    best = table[peers].mean().idxmin()
    return pd.Series(
        {name: "best peer" if name == best else pooled(table[best] - own, 1 + percent) for name, own in table.items()}
    )


def _wins(means: pd.DataFrame, rival: pd.Series) -> pd.Series:
    """Out of the series that each model entered."""
    return means.lt(rival, axis=0).sum().astype(str) + " of " + means.count().astype(str)


def _tied(rows: pd.DataFrame) -> list[str]:
    """The series whose price often stays the same. A density can score without bound by narrowing onto those days."""
    unchanged = rows[rows["horizon"] == 1].groupby("series")["observed"].agg(lambda values: (values == 0).mean())
    return list(unchanged.index[unchanged > 0.05])


def _tails(result: bm.Backtest, horizon: int) -> dict[str, pd.Series]:
    value_at_risk, shortfall = (t.xs(horizon, level="horizon") for t in (result.var_tests(0.99), result.es_tests()))
    counts = value_at_risk.groupby("model")[["breaches", "n"]].sum()
    return {
        "99% VaR breached, %": (100 * counts["breaches"] / counts["n"]).map("{:.2f}".format),
        "VaR rejected": (value_at_risk["conditional_coverage"] < 0.05).groupby("model").sum(),
        "ES rejected": (shortfall["du_escanciano"] < 0.05).groupby("model").sum(),
    }


def _show_runs(rows: pd.DataFrame) -> None:
    dates = rows[rows["horizon"] == 1].groupby("series", sort=False)["date"].agg(["min", "max", "nunique"])
    show("Series", dates.map(lambda date: str(date)[:10]).set_axis(["first", "last", "forecasts"], axis=1))
    first = rows[rows["horizon"] == 1].groupby("model", sort=False)
    seconds = rows.drop_duplicates(["series", "model"]).groupby("model")["seconds"].sum().round().astype(int)
    show("Runs", first.agg(forecasts=("date", "size"), warned=("doubtful", "sum")).assign(seconds=seconds))


def of_returns(rows: pd.DataFrame) -> None:
    result = bm.Backtest(rows)
    scores = losses(result, "log_score", 1)
    means, peers = by_series(scores), list(in_arch.PEERS)
    best = scores[peers].mean().idxmin()
    ranked = scores.sub(scores[best], axis=0).mean().sort_values().index.rename("model")
    for horizon in sorted(rows["horizon"].unique()):
        columns = {"log score": gains(losses(result, "log_score", horizon))}
        if horizon == 1:
            columns["without ties"] = gains(scores.drop(index=_tied(rows), level="series"))
            columns["series won"] = _wins(means, means[best])
            columns["won against all five"] = _wins(means, means[peers].min(axis=1))
        columns["CRPS, %"] = gains(losses(result, "crps", horizon), percent=True)
        columns["FZ loss"] = gains(losses(result, "fz_2.5%", horizon))
        show(f"Horizon {horizon}", pd.DataFrame(columns | _tails(result, horizon)).loc[ranked].rename_axis("model"))
    each = 1000 * means.rsub(means[best], axis=0)[ranked.drop(best)].T
    show(f"Gain in log score over {best}, by series", each.map("{:+.1f}".format, na_action="ignore"))
    _show_runs(rows)
    print(f"\nOver 5% of the returns are 0 in {_tied(rows)}.")


def of_levels(rows: pd.DataFrame) -> None:
    result, peers, summary = bm.Backtest(rows), list(in_statsmodels.PEERS), {}
    coverage = result.scores("coverage")["coverage"].groupby(["horizon", "model"]).mean()
    for horizon in sorted(rows["horizon"].unique()):
        means = by_series(losses(result, "crps", horizon))
        ratios = means.div(means["SARIMAX"], axis=0)
        show(
            f"CRPS over that of SARIMAX, horizon {horizon}",
            ratios.drop(columns="SARIMAX").map("{:.2f}".format, na_action="ignore"),
        )
        columns = {"geometric mean": np.exp(np.log(ratios).mean()).map("{:.3f}".format)}
        columns |= {f"beats {peer}": _wins(means, means[peer]) for peer in peers}
        columns["beats both"] = _wins(means, means[peers].min(axis=1))
        columns["inside 90%"] = (100 * coverage[horizon]).map("{:.0f}%".format)
        summary[horizon] = pd.DataFrame(columns).loc[means.columns]
    show("Summary", pd.concat(summary, names=["horizon", "model"]))
    _show_runs(rows)
