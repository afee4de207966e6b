"""What a fit says about each date: regimes, volatility and correlations."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesmix.arrays import Array
from bayesmix.results.plots.marks import averaged, first_series, line, outline, say, stacked, thickness
from bayesmix.results.plots.style import (
    GREY,
    ink,
    legend,
    literal,
    new_figure,
    new_panels,
    regime_color,
    remark,
    time_axis,
    title,
)


def regimes(series: pd.DataFrame, probabilities: pd.DataFrame, kind: str) -> Figure:
    data = series.iloc[-len(probabilities) :]
    x, (names, cut) = time_axis(probabilities.index), first_series(data.columns)
    heights = [2.6] if len(names) == 1 else [1.5] * len(names)
    figure, axes = new_figure(len(names) + 1, 1, sum(heights) + 2.2, sharex=True, height_ratios=[*heights, 1.2])
    for ax, name in zip(axes[:, 0], names, strict=False):
        line_by_regime(ax, x, data[name].to_numpy(), probabilities.to_numpy().argmax(axis=1))
        title(ax, literal(name) + ", coloured by the most probable regime" * (name == names[0]))
    probability_areas(axes[-1, 0], x, probabilities.to_numpy())
    title(axes[-1, 0], f"{kind.capitalize()} probability")
    legend(figure, axes[-1, 0])
    remark(figure, *cut)
    return figure


def line_by_regime(ax: Axes, x: Array, values: Array, regime: Array) -> None:
    """A line whose colour changes half-way between dates in different regimes."""
    width, kept = thickness(len(x)), outline(values)
    x, values, regime = _with_midpoints(x[kept]), _with_midpoints(values[kept]), regime[kept].repeat(2)
    for i in np.unique(regime):
        own = (regime[:-1] == i) | (regime[1:] == i)
        ax.plot(x, np.where(own, values, np.nan), color=regime_color(i), linewidth=width, solid_capstyle="butt")
    ax.margins(x=0.005)


def _with_midpoints(points: Array) -> Array:
    if points.dtype.kind == "M":
        points = points.astype(np.promote_types(points.dtype, "datetime64[ms]"))
    return np.insert(points, np.arange(1, len(points)), points[:-1] + np.diff(points) / 2)


def probability_areas(ax: Axes, x: Array, probabilities: Array) -> None:
    """Stacked. The calmest regime, or the commoner of two, is on top and pale, so that the rest stand out."""
    x, shares = averaged(x, probabilities)
    order = shares.sum(axis=0).argsort() if shares.shape[1] == 2 else np.arange(shares.shape[1])[::-1]
    tops = shares[:, order].cumsum(axis=1)[:, order.argsort()]
    for i, (share, top) in enumerate(zip(shares.T, tops.T, strict=True)):
        style: dict[str, Any] = {"color": regime_color(i), "alpha": 0.3 if i == order[-1] else 0.9, "linewidth": 0}
        ax.fill_between(x, top - share, top, step="mid", label=f"regime {i}", **style)
    ax.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    ax.margins(x=0.005)


def volatility(overall: pd.DataFrame, regimes: pd.DataFrame, residuals: pd.DataFrame) -> Figure:
    errors, by_regime = residuals.abs(), regimes.to_numpy().reshape(len(overall), -1, overall.shape[1])
    x, (figure, axes) = time_axis(overall.index), stacked(overall.columns)
    for column, (name, ax) in enumerate(axes.items()):
        line(ax, x, errors[name], color=GREY, alpha=0.4, linewidth=0.5, label="size of the forecast error")
        for i, own in enumerate(by_regime[..., column].T if by_regime.shape[1] > 1 else ()):
            if np.isfinite(own).any():
                line(ax, x, own, color=regime_color(i), linewidth=0.9, label=f"sd in regime {i}")
        if np.isfinite(overall[name]).any():
            line(ax, x, overall[name], linewidth=1.1, label="one-step sd")
        else:
            say(ax, "The one-step variance is infinite: a t regime has nu of 2 or less.")
        ax.set_ylim(bottom=0)
        title(ax, f"Volatility of {literal(name)}")
    legend(figure, *axes.values())
    return figure


def correlations(data: pd.DataFrame, by_date: Array, by_regime: Array) -> Figure:
    x, (names, cut) = time_axis(data.index[-len(by_date) :]), first_series(data.columns)
    pairs = list(combinations(range(len(names)), 2))
    columns = 1 if len(pairs) <= 3 else 2 if len(pairs) <= 10 else 3
    figure, axes = new_panels(len(pairs), columns, 2.8 if len(pairs) == 1 else 1.4, sharex=True)
    for ax, (i, j) in zip(axes, pairs, strict=True):
        line(ax, x, by_date[:, i, j], label="one step ahead")
        for regime, value in enumerate(by_regime[:, i, j]):
            ax.axhline(value, color=regime_color(regime), linestyle="--", linewidth=1, label=f"in regime {regime}")
        if not np.isfinite(by_date[:, i, j]).any():
            ax.plot(x[[0, -1]], by_regime[[0, 0], i, j], color=ink(), alpha=0)  # keeps the dates on the axis
            say(ax, "The variance is infinite")
        low, high = ax.get_ylim()
        spare = max(0.2 - (high - low), 0.1 * (high - low)) / 2  # so that rounding error is not magnified
        ax.set_ylim(max(low - spare, -1.01), min(high + spare, 1.01))
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        pair = f"{literal(names[i], 40 // columns + 4)} and {literal(names[j], 40 // columns + 4)}"
        title(ax, f"Correlation of {pair}" if columns == 1 else pair, 10 if columns == 1 else 9)
    legend(figure, *axes)
    remark(figure, *cut)
    return figure
