"""MARMA's one-step accuracy from past values only, on the series of Ponsap (2012).

    python -m studies.marma --data FOLDER

Every model is fitted again before each prediction, on all earlier values. The orders of GARCH and
ChangePointAR, and the number of segments, are chosen once, before the first.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.ar_model import AutoRegResults, ar_select_order

import bayesmix as bm

STOCKS = ["ADVANC", "AOT", "BANPU", "CPALL", "DTAC", "JAS", "KBANK", "LOXLEY", "PTT", "STANLY"]
# MARMA's mean absolute errors in Ponsap (2012): Table 3.3 and Appendix A
THESIS = dict(zip(STOCKS, [2.338, 0.8556, 3.6819, 0.4087, 0.5283, 0.0608, 1.6089, 0.0956, 1.3045, 1.0954], strict=True))
THESIS["sunspots"] = 9.25
LEAK = "with the leak"


def next_mean(fit: bm.PointFit) -> float:
    return float(fit.forecast(1, paths=2).mean[1])


def marma_predictions(model: bm.MARMA, past: np.ndarray, observed: float) -> dict[str, float]:
    """Only the last of the three is given the value that it predicts, as Ponsap's code does."""
    plain = model.replace(correction=None).fit_em(past)
    leak = plain.update(observed).residuals("raw").iloc[-3:].mean()
    return {"MARMA": next_mean(model.fit_em(past)), "no correction": next_mean(plain), LEAK: next_mean(plain) + leak}


def rivals(training: np.ndarray, prices: bool) -> Callable[[np.ndarray], dict[str, float]]:
    """The other models' predictions, as a function of the past. Prices are modelled through their log returns."""

    def modelled(values: np.ndarray) -> np.ndarray:
        return 100 * np.diff(np.log(values)) if prices else values

    def autoregression(x: np.ndarray) -> AutoRegResults:
        return ar_select_order(x, 12, ic="aic").model.fit()

    p = len(autoregression(modelled(training)).params) - 1
    segments = bm.select(bm.ChangePointAR, modelled(training), k=range(1, 6), p=p, seed=1, progress=False).best.model
    models = {"GARCH": bm.GARCH(ar=p), "ChangePointAR": segments}

    def predict(past: np.ndarray) -> dict[str, float]:
        x = modelled(past)
        means = {"AR": autoregression(x).forecast(1)[0]}
        means |= {name: next_mean(model.fit_em(x, seed=1)) for name, model in models.items()}
        return {"random walk": past[-1]} | {n: past[-1] * np.exp(m / 100) if prices else m for n, m in means.items()}

    return predict


def errors(values: np.ndarray, start: int, model: bm.MARMA, prices: bool) -> pd.DataFrame:
    predict = rivals(values[:start], prices)
    rows = [marma_predictions(model, values[:t], values[t]) | predict(values[:t]) for t in range(start, len(values))]
    return pd.DataFrame(rows).rsub(values[start:], axis=0)


def markdown(table: pd.DataFrame) -> str:
    """The best of the forecasts that use only the past is in bold."""
    leaky = [name for name in (LEAK, "Ponsap (2012)") if name in table]
    table = table[[*table.columns.drop(leaky), *leaky]]
    lines = [f"| {' | '.join(['series', *table.columns])} |", "| --- " * (table.shape[1] + 1) + "|"]
    for name, row in table.iterrows():
        best = f"{row.drop(leaky).min():#.3g}"
        cells = ["" if np.isnan(value) else f"{value:#.3g}" for value in row]
        cells = [f"**{c}**" if c == best and n not in leaky else c for n, c in zip(row.index, cells, strict=True)]
        lines.append(f"| {' | '.join([str(name), *cells])} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    folder = parser.parse_args().data
    warnings.simplefilter("ignore", bm.FitWarning)  # a doubtful fit's forecast is scored like any other

    sunspots = pd.read_csv(folder / "sunspots.csv", index_col=0)["sunspots"].to_numpy()
    found = {
        "sunspots": errors(sunspots, 1920 - 1700, bm.MARMA(), prices=False),
        "sunspots, period=11": errors(sunspots, 1920 - 1700, bm.MARMA(period=11), prices=False),
    }
    closes = pd.read_csv(folder / "thai10_2010_2012.csv", index_col=0, parse_dates=True).loc["2010-06-23":]
    for stock in STOCKS:
        prices = closes[stock].dropna()
        start = len(prices[:"2012-11-01"])
        found[stock] = errors(prices.to_numpy()[: start + 26], start, bm.MARMA(), prices=True)

    mae = pd.DataFrame({name: table.abs().mean() for name, table in found.items()}).T
    mae["Ponsap (2012)"] = pd.Series(THESIS)
    rmse = pd.DataFrame({name: np.sqrt((table**2).mean()) for name, table in found.items()}).T
    for title, table in (("Mean absolute error", mae), ("Root mean squared error", rmse)):
        table.loc["stocks / random walk"] = table.loc[STOCKS].div(table.loc[STOCKS, "random walk"], axis=0).mean()
        print(f"{title}\n\n{markdown(table)}\n")


if __name__ == "__main__":
    main()
