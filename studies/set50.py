"""Two theses on Thai stocks beside our fits: `python -m studies.set50 --data DIR`.

They are Sopipan's (2012) volatility tables and mean equations, and Suthichayapipat's (2023) TMAR against GMAR.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayesmix as bm
from bayesmix.errors import collect_warnings

IN_SAMPLE = 1016

# Table 3.10, in the thesis's parameters: delta, alpha_0, alpha_1, beta_1, xi, nu, and the log-likelihood.
TABLE_3_10 = {
    ("garch", "normal"): (0.136, 0.126, 0.142, 0.810, None, None, -1886),
    ("garch", "t"): (0.141, 0.149, 0.152, 0.792, None, 8.298, -1873),
    ("garch", "ged"): (0.134, 0.139, 0.147, 0.800, None, 1.445, -1872),
    ("egarch", "normal"): (0.096, -0.151, 0.234, 0.966, -0.061, None, -1876),  # beta_1 is its persistence row
    ("egarch", "t"): (0.112, -0.152, 0.241, 0.959, -0.072, 8.981, -1865),
    ("egarch", "ged"): (0.105, -0.152, 0.237, 0.962, -0.067, 1.491, -1865),
    ("gjr", "normal"): (0.102, 0.148, 0.196, 0.805, 0.076, None, -1880),
    ("gjr", "t"): (0.116, 0.172, 0.215, 0.786, 0.077, 8.614, -1867),
    ("gjr", "ged"): (0.109, 0.162, 0.206, 0.794, 0.076, 1.463, -1867),
}

# Table 3.11, the calm regime first: delta, alpha_0, alpha_1, beta_1, the chance of staying, nu, the log-likelihood.
TABLE_3_11 = {
    "N": ((0.240, -0.027), (0.214, 0.209), (0, 0.070), (0.694, 0.895), (0.965, 0.976), None, -1865),
    "t": ((0.242, -0.023), (0.206, 0.222), (0, 0.071), (0.713, 0.887), (0.966, 0.978), 14.211, -1861),
    "2t": ((0.238, -0.024), (0.214, 0.234), (0, 0.072), (0.699, 0.884), (0.967, 0.979), (161.39, 11.079), -1861),
    "GED": ((0.236, -0.028), (0.209, 0.209), (0, 0.072), (0.708, 0.889), (0.967, 0.978), 1.647, -1861),
}
SWITCHING_MODELS = {
    "N": bm.MSGARCH(2),
    "t": bm.MSGARCH(2, dist="t", shared=["nu"]),
    "2t": bm.MSGARCH(2, dist="t"),
    "GED": bm.MSGARCH(2, dist="ged", shared=["shape"]),
}
TAILS = {"t": "nu", "ged": "shape"}

WESTERN = ["DJIA", "FTSE", "SP500"]  # the thesis takes these from the day before, and the others from the same day
OTHERS = ["N225", "HSI", "STI", "TWII", "KOSPI", "WTI", "GOLD"]
TRAINING, TEST = slice("2000-04-05", "2011-12-30"), slice("2012-01-03", "2012-07-05")
COMPONENTS = 9  # all but the smallest, as in the thesis
TABLE_5_5_MSE = {"constant": 0.8914, "ARMA(1, 1)": 0.8963, "PCA": 0.5444, "ARMA(1, 1) + PCA": 0.5393}

# Suthichayapipat's Tables 3.21 and 3.27: its name for each best model, ours, and its AIC. Its "MLE" is uGMAR's model.
# The rows without a name are TMAR at the order of the t GMAR, and a plain autoregression.
MIXTURES: dict[str, list[tuple[str, bm.Model, float | None]]] = {
    "BANPU": [
        ("TMAR, EM", bm.MAR(4, 4, "t"), -703.1),
        ("", bm.MAR(4, 1, "t"), None),
        ("TMAR, MLE", bm.GMAR(4, 1, "t"), -83.1),
        ("MAR, MLE", bm.GMAR(4, 1), 17.1),
        ("", bm.MAR(1, 1, "t"), None),
    ],
    "BCP": [
        ("TMAR, EM", bm.MAR(3, 2, "t"), 549.8),
        ("", bm.MAR(3, 1, "t"), None),
        ("TMAR, MLE", bm.GMAR(3, 1, "t"), 1710.1),
        ("MAR, MLE", bm.GMAR(2, 1), 1882.6),
        ("", bm.MAR(1, 1, "t"), None),
    ],
}
HELD_BACK, HELD_OUT = 4, 214  # first dates that no model scores, and last ones for the test out of sample

type Row = dict[str, Any]


def converted(variance: str, delta: float, a0: float, a1: float, beta: float, xi: Any) -> Row:
    """The thesis's EGARCH does not centre abs(z), and its GJR has alpha_1 after a fall and xi after a rise."""
    params = {"intercept": delta, "omega": a0, "alpha": a1, "beta": beta}
    if variance == "egarch":
        params |= {"omega": a0 + a1 * np.sqrt(2 / np.pi), "gamma": xi}
    elif variance == "gjr":
        params |= {"alpha": xi, "gamma": a1 - xi}
    return params


def side_by_side(name: str, model: bm.Model, params: Row, tail: Any, printed: int, y: pd.Series) -> Iterator[Row]:
    """A row for the thesis's estimate and one for ours, both scored by our likelihood."""
    tail_name = TAILS.get(model.arguments["dist"])
    theirs = model.fix(y, params | ({tail_name: tail} if tail_name else {}))
    for source, fit in [("Sopipan", theirs), ("bayesmix", model.fit_em(y, seed=1))]:
        row = {"model": name if fit is theirs else "", "source": source}
        row |= {
            key: numbers(fit.params[key]) for key in ("intercept", "omega", "alpha", "gamma", "beta") if key in params
        }
        if model.k > 1:
            row["stay"] = numbers(np.diag(fit.params["transition"]))
        row["nu or shape"] = numbers(fit.params[tail_name], 2) if tail_name else ""
        yield row | {"printed": printed if fit is theirs else "", "log-likelihood": f"{fit.loglik:.1f}"}


def garch_table(y: pd.Series) -> Iterator[Row]:
    for (variance, dist), (*estimates, tail, printed) in TABLE_3_10.items():
        params = converted(variance, *estimates)
        yield from side_by_side(f"{variance}, {dist}", bm.GARCH(variance, dist), params, tail, printed, y)


def switching_table(y: pd.Series) -> Iterator[Row]:
    for name, (*estimates, (p, q), tail, printed) in TABLE_3_11.items():
        params = converted("garch", *estimates, None) | {"transition": [[p, 1 - p], [1 - q, q]]}
        yield from side_by_side(name, SWITCHING_MODELS[name], params, tail, printed, y)


def regressors(prices: pd.DataFrame, days: pd.Index, lagged: list[str]) -> pd.DataFrame:
    """Returns between the SET's trading days, from each market's last close on the day or, if `lagged`, before it."""
    known = prices[WESTERN + OTHERS].ffill()
    known[lagged] = known[lagged].shift()
    return 100 * np.log(known.loc[days]).diff()


def mean_equations(prices: pd.DataFrame) -> Iterator[Row]:
    """Each is fitted once, on the training window, and then predicts one day ahead."""
    closes = prices["SET"].dropna()
    y = 100 * np.log(closes).diff()
    timings = {
        "none": None,
        "same day": regressors(prices, closes.index, WESTERN),
        "lagged": regressors(prices, closes.index, WESTERN + OTHERS),
    }
    train, test, constant = y[TRAINING], y[TEST], None
    for timing, exog in timings.items():
        for order in (0, 1):
            name = " + ".join(["ARMA(1, 1)"] * order + ["PCA"] * (exog is not None)) or "constant"
            model = bm.GARCH(ar=order, ma=order, pca=None if exog is None else COMPONENTS)
            fit = model.fit_em(train, exog, seed=1, hold_back=1)
            carried = fit.update(test, exog)
            errors = carried.residuals("raw")[TEST]
            constant = errors if constant is None else constant
            yield {
                "mean": name,
                "regressors": timing,
                "BIC": f"{fit.bic:.0f}",
                "MSE in": numbers((fit.residuals("raw") ** 2).mean()),
                "MSE out": numbers((errors**2).mean()),
                "Sopipan": "" if timing == "lagged" else numbers(TABLE_5_5_MSE[name]),
                "MAE out": numbers(errors.abs().mean()),
                "right sign": f"{(carried.fitted()[TEST] * test > 0).mean():.0%}",
                "log score": numbers(carried.log_densities()[TEST].mean()),
                "p": "" if errors is constant else f"{stats.ttest_rel(errors**2, constant**2).pvalue:.2g}",
            }


def mixture_row(model: bm.Model, y: pd.Series, held_out: int) -> Row:
    """The criteria of a fit to the whole series, and the scores of one that has not seen the last dates."""
    with collect_warnings():
        whole = model.fit_em(y, seed=1, hold_back=HELD_BACK)
        later = bm.backtest(model, y, len(y) - held_out, refit_every=None, seed=1, progress=False)
    scores = later.scores(["mse", "crps"]).iloc[0]
    return {
        "log-likelihood": f"{whole.loglik:.1f}",
        "AIC": f"{whole.aic:.1f}",
        "MSE": numbers((whole.residuals("raw") ** 2).mean(), 4),
        "MSE out": numbers(scores["mse"], 4),
        "CRPS out": numbers(scores["crps"], 4),
        "warns of": ", ".join(whole.diagnose().checks.query("status == 'problem'").index),
    }


def mixture_table(prices: pd.DataFrame) -> Iterator[Row]:
    for stock, models in MIXTURES.items():
        for name, model, printed in models:
            row = {"stock": stock, "printed as": name, "model": f"`{model!r}`", "printed AIC": printed or ""}
            yield row | mixture_row(model, prices[stock].dropna(), HELD_OUT)


def numbers(values: Any, digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in np.ravel(values))


def markdown(rows: Iterator[Row]) -> str:
    table = list(rows)
    columns = list(max(table, key=len))
    lines = [columns, ["---"] * len(columns), *([str(row.get(name, "")) for name in columns] for row in table)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def print_volatility(folder: Path) -> None:
    y = 100 * np.log(read(folder / "set50_2007_2011.csv")["close"]).diff().dropna().iloc[:IN_SAMPLE]
    print("Table 3.10", markdown(garch_table(y)), "Table 3.11", markdown(switching_table(y)), sep="\n\n", end="\n\n")


def print_means(folder: Path) -> None:
    world = read(folder / "world_2000_2012.csv")
    days = world["SET"].dropna()
    print(f"Mean equations: {len(days[TRAINING])} training days, {len(days[TEST])} test days", end="\n\n")
    print(markdown(mean_equations(world)), end="\n\n")


def print_mixtures(folder: Path) -> None:
    print("TMAR against GMAR", markdown(mixture_table(read(folder / "banpu_bcp_2017_2022.csv"))), sep="\n\n")


def main() -> None:
    parts = {"volatility": print_volatility, "means": print_means, "mixtures": print_mixtures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=list(parts), help="default: all")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder with the CSV files")
    given = parser.parse_args()
    for part in given.parts or parts:
        parts[part](given.data)


if __name__ == "__main__":
    main()
