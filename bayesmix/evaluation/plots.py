"""The figures of a backtest. `rows` are the common forecasts of one series and horizon."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from bayesmix.evaluation.losses import overlap
from bayesmix.evaluation.verification import quantile_column
from bayesmix.results.plots import AxesLike, canvas, style
from bayesmix.results.plots.style import COLORS, GREY, literal, regime_color


def _subject(rows: pd.DataFrame) -> str:
    horizon = rows["horizon"].iloc[0]
    series = f"{literal(rows['series'].iloc[0])}, " if "series" in rows else ""
    return f"{series}{horizon} step{'s' if horizon > 1 else ''} ahead"


def _running_sums(
    table: pd.DataFrame, title: str, label: str, given: AxesLike | None, benchmark: str | None = None
) -> Figure:
    page = canvas.grid(given)
    (ax,) = page.axes
    x = style.time_axis(table.index)
    ax.axhline(0, color=GREY, linewidth=0.8)
    for i, (model, values) in enumerate(table.items()):
        if model != benchmark:
            name = literal(model, 30) + ("" if np.isfinite(values).all() else " (until infinite)")
            ax.plot(x, values.cumsum(skipna=False), color=regime_color(i), linewidth=1.3, label=name)
    ax.set_ylabel(label)
    style.title(ax, title)
    return page.finished(ax)


def score_differences(
    losses: pd.DataFrame, against: str, score: str, rows: pd.DataFrame, given: AxesLike | None
) -> Figure:
    title = f"Gain in {score} over {literal(against)}, {_subject(rows)}"
    return _running_sums(losses.rsub(losses[against], axis=0), title, "summed gain (higher is better)", given, against)


def trades(daily: pd.DataFrame, given: AxesLike | None) -> Figure:
    net = pd.DataFrame({model: own.set_index("date")["net"] for model, own in daily.groupby("model", sort=False)})
    return _running_sums(net, "Volatility-band trading, after costs", "summed return, %", given)


def calibration(rows: pd.DataFrame, given: AxesLike | None) -> Figure:
    by_model = rows.groupby("model", sort=False)["pit"]
    n = len(rows) // len(by_model)
    bins, independent = 20 if n >= 500 else 10 if n >= 50 else 5, max(n // overlap(rows), 1)
    low, high = np.array(stats.binom.interval(0.95, independent, 1 / bins)) * bins / independent
    band = "95% of a calibrated model's bars" + (", at most" if overlap(rows) > 1 else "")
    page = canvas.panels(given, len(by_model), 2 if len(by_model) == 4 else 3, 2.2, sharex=True, sharey=True)
    for i, (ax, (model, pit)) in enumerate(zip(page.axes, by_model, strict=True)):
        ax.axhspan(low, high, color=GREY, alpha=0.2, linewidth=0, label=band)
        ax.hist(pit, bins, range=(0, 1), density=True, color=regime_color(i), alpha=0.8, rwidth=0.9)
        ax.axhline(1, color=style.ink(), linewidth=0.8)
        ax.set_xlim(0, 1)
        style.title(ax, literal(model, 34))
    page.axes[0].set_ylabel("density")
    if page.borrowed:
        page.axes[-1].set_xlabel(f"PIT, {_subject(rows)}")
    else:
        heading = f"Histograms of the PIT, {_subject(rows)}: a U is too narrow, a hump too wide"
        page.figure.suptitle(heading, fontsize=10)
    return page.finished(page.axes[0])


def var_breaches(rows: pd.DataFrame, tail: float, given: AxesLike | None) -> Figure:
    by_model, column = rows.groupby("model", sort=False), quantile_column(tail)
    page = canvas.panels(given, len(by_model), 1, 1.8, sharex=True, sharey=True)
    for ax, (model, own) in zip(page.axes, by_model, strict=True):
        x = style.time_axis(pd.Index(own["date"]))
        observed, breached = own["observed"].to_numpy(), (own["pit"] < tail).to_numpy()
        ax.plot(x, observed, ".", color=GREY, markersize=2.5, label="observed")
        ax.plot(x, own[column], color=COLORS[0], linewidth=1.1, label=f"{column} quantile, {_subject(rows)}")
        ax.plot(x[breached], observed[breached], "v", color=COLORS[1], markersize=5, label="breach")
        style.title(ax, f"{literal(model)}: {breached.sum()} breached, {tail * len(own):.1f} expected")
    return page.finished(page.axes[0])
