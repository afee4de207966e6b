"""Whether a model describes its data: residuals, and simulated series against the observed one."""

from collections.abc import Sequence
from itertools import batched
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from bayesmix.arrays import Array
from bayesmix.results.plots import AxesLike, canvas, marks
from bayesmix.results.plots.style import COLORS, GREY, ink, literal, new_figure, tidy, time_axis, title

if TYPE_CHECKING:
    import xarray as xr


def residuals(values: pd.Series | pd.DataFrame, given: AxesLike | None) -> Figure:
    """Quantile residuals, which are independent standard normals if the model is right."""
    return series_panels(pd.DataFrame(values), "Quantile residuals of ", given, standardise=False)


def series_panels(frame: pd.DataFrame, prefix: str, given: AxesLike | None, *, standardise: bool) -> Figure:
    """Each column over time, above its Q-Q plot, its histogram, and the autocorrelations of values and squares."""
    x, (names, cut) = time_axis(frame.index), marks.first_series(frame.columns)
    page = _five_for_each(given, len(names))
    for name, (wide, *small) in zip(names, batched(page.axes, 5), strict=True):
        values = frame[name].to_numpy()
        marks.line(wide, x, values, color=COLORS[0])
        title(wide, prefix + literal(name))
        if small:
            _distribution(small, values, standardise=standardise)
    return page.finished(*page.axes[-3:-1], notes=cut)


def _five_for_each(given: AxesLike | None, series: int) -> canvas.Canvas:
    if given is not None:
        return canvas.borrowed(given, 5 * series, "the values over time" if series == 1 else "")
    height = 5.2 if series == 1 else 0.4 + 3.4 * series
    figure, rows = new_figure(2 * series, 4, height, height_ratios=[0.8, 1] * series)
    axes = []
    for top, below in zip(rows[::2], rows[1::2], strict=True):
        axes += [_merged(figure, top), *below]
    return canvas.Canvas(figure, axes)


def _distribution(axes: list[Axes], values: Array, *, standardise: bool) -> None:
    quantiles, shape, plain, squared = axes
    scores = stats.zscore(values, nan_policy="omit") if standardise else values
    present = scores[~np.isnan(scores)]
    reach = float(np.clip(np.abs(present).max(), 3.5, 6))
    grid = np.linspace(-reach, reach, 200)
    marks.normal_quantiles(quantiles, present)
    marks.histogram(shape, present, (-reach, reach))
    shape.plot(grid, stats.norm.pdf(grid), color=ink(), linewidth=1, label="standard normal")
    shape.set_xlabel("sds from the mean" if standardise else "residual")
    marks.correlogram(plain, scores)
    marks.correlogram(squared, scores**2)
    for ax, text in zip(axes, ("Q-Q plot", "Histogram", "ACF", "ACF of squares"), strict=True):
        title(ax, text, 9)


def _merged(figure: Figure, row: Array) -> Axes:
    """One axes in place of a row of them."""
    place = row[0].get_subplotspec()
    for ax in row:
        ax.remove()
    tidy(wide := figure.add_subplot(place.get_gridspec()[place.rowspan.start, :]))
    return wide


def predictive(tree: "xr.DataTree", given: AxesLike | None) -> Figure:
    observed = tree["observed_data"]["y"]
    names, cut = marks.first_series(observed["series"].to_numpy().tolist() if "series" in observed.dims else [None])
    data = observed.to_numpy().reshape(len(observed), -1)
    simulated = tree["posterior_predictive"]["y"].to_numpy().reshape(-1, *data.shape)
    usable = (np.abs(simulated) < 1e100).all(axis=(1, 2))
    if not usable.any():
        raise ValueError("Every simulated series overflowed: the model is explosive. See diagnose().")
    if not usable.all():
        cut.append(f"{(~usable).sum()} of {len(usable)} simulated series overflowed and are left out.")
    rows, columns, height = (2, 2, 5.6) if len(names) == 1 else (len(names), 4, 0.6 + 2.0 * len(names))
    page = canvas.grid(given, rows, columns, height)
    for column, (name, row) in enumerate(zip(names, batched(page.axes, 4), strict=True)):
        _compare(row, np.vstack([data[:, column], simulated[usable, :, column]]))
        if name is not None:
            row[0].set_ylabel(literal(name, 22))
    return page.finished(page.axes[0], notes=cut)


def _compare(axes: Sequence[Axes], whole: Array) -> None:
    """The first of the series is the observed one. The others are given its gaps."""
    present = ~np.isnan(whole[0])
    series, gapped, n = whole[:, present], np.where(present, whole, np.nan), present.sum()
    edges = np.linspace(*marks.bulk(series[0]), int(np.clip(np.sqrt(n), 8, 50)) + 1)
    heights = np.array([np.histogram(one, edges)[0] for one in series]) / n / np.diff(edges)
    _against(axes[0], edges.repeat(2)[1:-1], heights.repeat(2, axis=1), "Density", "value")
    scores = np.linspace(-1, 1, 41) * stats.norm.isf(0.5 / n)
    _against(axes[1], scores, np.quantile(series, stats.norm.cdf(scores), axis=1).T, "Quantiles", "normal quantile")
    sizes = np.abs(gapped - np.median(series, axis=1, keepdims=True))
    for ax, values, text in ((axes[2], gapped, "ACF"), (axes[3], sizes, "ACF of absolute deviations")):
        found = np.array([marks.autocorrelations(one) for one in values])
        ax.axhline(0, color=GREY, linewidth=0.6)
        _against(ax, np.arange(1, found.shape[1] + 1), found, text, "lag", marker="o", markersize=2.5)
        marks.whole_ticks(ax)


def _against(ax: Axes, x: Array, curves: Array, text: str, xlabel: str, **observed_style: Any) -> None:
    low, median, high = np.quantile(curves[1:], [0.025, 0.5, 0.975], axis=0)
    ax.fill_between(x, low, high, color=COLORS[0], alpha=0.22, linewidth=0, label="95% of simulated series")
    ax.plot(x, median, color=COLORS[0], linewidth=1, label="their median")
    ax.plot(x, curves[0], color=ink(), linewidth=1.1, label="observed", **observed_style)
    ax.set_xlabel(xlabel)
    title(ax, text, 9)
