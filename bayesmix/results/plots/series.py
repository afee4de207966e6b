"""What a fit says about each date: regimes, volatility and correlations.

`by_draw` holds the same quantity for some draws of a posterior, from which come the bands.
"""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesmix.arrays import Array
from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.marks import averaged, band, first_series, line, outline, say, stacked, thickness
from bayesmix.results.plots.style import GREY, ink, literal, regime_color, regime_name, time_axis, title

if TYPE_CHECKING:
    import xarray as xr


def regimes(
    series: pd.DataFrame, probabilities: pd.DataFrame, by_draw: Array | None, kind: str, given: AxesLike | None
) -> Figure:
    data = series.iloc[-len(probabilities) :]
    x, (names, cut) = time_axis(probabilities.index), first_series(data.columns)
    heights = [2.6] if len(names) == 1 else [1.5] * len(names)
    layout: dict[str, Any] = {"sharex": True, "height_ratios": [*heights, 1.2]}
    page = canvas.grid(given, len(names) + 1, 1, sum(heights) + 2.2, main="the probabilities", **layout)
    *above, bottom = page.axes
    for ax, name in zip(above, names, strict=False):
        line_by_regime(ax, x, data[name].to_numpy(), probabilities.to_numpy().argmax(axis=1))
        title(ax, literal(name) + ", coloured by the most probable regime" * (name == names[0]))
    probability_areas(bottom, x, probabilities, by_draw)
    title(bottom, f"{kind.capitalize()} probability")
    return page.finished(bottom, notes=cut if above else ())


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


def probability_areas(ax: Axes, dates: Array, probabilities: pd.DataFrame, by_draw: Array | None) -> None:
    """Stacked. The calmest regime, or the commoner of two, is on top and pale, so that the rest stand out."""
    x, shares = averaged(dates, probabilities.to_numpy())
    order = shares.sum(axis=0).argsort() if shares.shape[1] == 2 else np.arange(shares.shape[1])[::-1]
    tops = shares[:, order].cumsum(axis=1)[:, order.argsort()]
    for i, (share, top) in enumerate(zip(shares.T, tops.T, strict=True)):
        style: dict[str, Any] = {"color": regime_color(i), "alpha": 0.3 if i == order[-1] else 0.9, "linewidth": 0}
        ax.fill_between(x, top - share, top, step="mid", label=regime_name(probabilities.columns[i]), **style)
    if by_draw is not None:
        for border in by_draw[..., order[:-1]].cumsum(axis=-1).T:
            band(ax, dates, border.T, step="mid", alpha=0.16)
    ax.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    ax.margins(x=0.005)


def volatility(
    overall: pd.DataFrame, by_draw: Array | None, regimes: pd.DataFrame, residuals: pd.DataFrame, given: AxesLike | None
) -> Figure:
    errors, by_regime = residuals.abs(), regimes.to_numpy().reshape(len(overall), -1, overall.shape[1])
    x, (names, cut) = time_axis(overall.index), first_series(overall.columns)
    page, labels = stacked(given, len(names)), regimes.columns.unique("regime")
    for column, (name, ax) in enumerate(zip(names, page.axes, strict=True)):
        line(ax, x, errors[name], color=GREY, alpha=0.4, linewidth=0.5, label="size of the forecast error")
        for i, own in enumerate(by_regime[..., column].T if by_regime.shape[1] > 1 else ()):
            if np.isfinite(own).any():
                line(ax, x, own, color=regime_color(i), linewidth=0.9, label=f"sd in {regime_name(labels[i])}")
        if np.isfinite(overall[name]).any():
            line(ax, x, overall[name], linewidth=1.1, label="one-step sd")
        else:
            infinite = "The one-step variance is infinite: a t regime has nu of 2 or less."
            say(ax, infinite if np.isinf(overall[name]).any() else "There is no one-step variance on this scale.")
        if by_draw is not None:
            band(ax, x, np.atleast_3d(by_draw)[..., column], zorder=2)
        ax.set_ylim(bottom=0)
        title(ax, f"Volatility of {literal(name)}")
    return page.finished(*page.axes, notes=cut)


def correlations(
    data: pd.DataFrame, by_date: Array, by_draw: Array | None, regimes: "xr.DataArray", given: AxesLike | None
) -> Figure:
    by_regime, labels = regimes.to_numpy(), [f"in {regime_name(label)}" for label in regimes.indexes["regime"]]
    x, (names, cut) = time_axis(data.index[-len(by_date) :]), first_series(data.columns)
    pairs = list(combinations(range(len(names)), 2))
    columns = 1 if len(pairs) <= 3 else 2 if len(pairs) <= 10 else 3
    page = canvas.panels(given, len(pairs), columns, 2.8 if len(pairs) == 1 else 1.4, sharex=True)
    for ax, (i, j) in zip(page.axes, pairs, strict=True):
        line(ax, x, by_date[:, i, j], label="one step ahead")
        if by_draw is not None:
            band(ax, x, by_draw[..., i, j])
        for regime, value in enumerate(by_regime[:, i, j]):
            ax.axhline(value, color=regime_color(regime), linestyle="--", linewidth=1, label=labels[regime])
        if not np.isfinite(by_date[:, i, j]).any():
            ax.plot(x[[0, -1]], by_regime[[0, 0], i, j], color=ink(), alpha=0)  # keeps the dates on the axis
            say(ax, "The variance is infinite")
        low, high = ax.get_ylim()
        spare = max(0.2 - (high - low), 0.1 * (high - low)) / 2  # so that rounding error is not magnified
        ax.set_ylim(max(low - spare, -1.01), min(high + spare, 1.01))
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        pair = f"{literal(names[i], 40 // columns + 4)} and {literal(names[j], 40 // columns + 4)}"
        title(ax, f"Correlation of {pair}" if columns == 1 else pair, 10 if columns == 1 else 9)
    return page.finished(*page.axes, notes=cut)
