"""Marks that several figures share. Long series are reduced to what a page can show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats
from statsmodels.tsa.stattools import acf

from bayesmix.arrays import Array
from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.style import COLORS, GREY, SMALL, ink

MOST_SERIES = 10
_COLUMNS = 3000  # more than a figure has pixels across


def first_series(names: Sequence[Any]) -> tuple[list[Any], list[str]]:
    """The names that fit in a figure, and a remark if some do not."""
    cut = [f"The first {MOST_SERIES} of {len(names)} series are shown."] if len(names) > MOST_SERIES else []
    return list(names[:MOST_SERIES]), cut


def stacked(ax: AxesLike | None, count: int) -> canvas.Canvas:
    """A panel for each series, one above another, on one time axis."""
    return canvas.grid(ax, count, 1, 3.8 if count == 1 else 0.8 + 1.8 * count, sharex=True)


def drawable(values: Any) -> Array:
    """With gaps in place of values that no axis can hold."""
    values = np.asarray(values, dtype=float)
    return np.where(np.abs(values) < 1e150, values, np.nan)


def outline(values: Array) -> Array:
    """The positions that keep a line's look: all of them, or the ends and each short stretch's extremes."""
    n, size = len(values), -(-len(values) // _COLUMNS)
    if size <= 2:
        return np.arange(n)
    blocks = np.pad(values, (0, -n % size), mode="edge").reshape(-1, size)
    starts, missing = size * np.arange(len(blocks)), np.isnan(blocks)
    lowest, highest = (
        np.where(missing, np.inf, blocks).argmin(axis=1),
        np.where(missing, -np.inf, blocks).argmax(axis=1),
    )
    return np.unique(np.r_[0, starts + lowest, starts + highest, n - 1])


def averaged(x: Array, values: Array) -> tuple[Array, Array]:
    """For areas: the rows as they are, or the mean of each short stretch, at its middle."""
    size = -(-len(x) // _COLUMNS)
    starts = np.arange(0, len(x), size)
    counts = np.diff(starts, append=len(x))
    return x[starts + counts // 2], np.add.reduceat(values, starts) / counts[:, None]


def thickness(points: int) -> float:
    """A line width that keeps this many points apart."""
    return float(np.clip(18 / np.sqrt(max(points, 1)), 0.5, 1.3))


def line(ax: Axes, x: Array, values: Any, **style: Any) -> None:
    """A series over time."""
    values = drawable(values)
    kept = outline(values)
    ax.plot(x[kept], values[kept], **{"color": ink(), "linewidth": thickness(len(x))} | style)
    ax.margins(x=0.005)


def band(ax: Axes, x: Array, by_draw: Array, **style: Any) -> None:
    """The middle 90% of (draw, date) values over time."""
    x, edges = averaged(x, np.quantile(drawable(by_draw), [0.05, 0.95], axis=0).T)
    if np.isfinite(edges).any():
        usual = {"color": ink(), "alpha": 0.25, "linewidth": 0, "label": "90% of the posterior"}
        ax.fill_between(x, *edges.T, **usual | style)


def whole_ticks(ax: Axes, most: int = 6) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def say(ax: Axes, text: str) -> None:
    """Explain, inside a panel, why something is not drawn."""
    box = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.85}
    ax.text(0.5, 0.9, text, transform=ax.transAxes, ha="center", va="top", fontsize=SMALL, style="italic", bbox=box)


def autocorrelations(values: Array) -> Array:
    """At lags 1 to 20, or fewer in a short series. Pairs that lack a value are left out."""
    present = values[~np.isnan(values)]
    lags = min(20, len(present) // 3)
    if not (lags and np.ptp(present) > 0):
        return np.full(lags, np.nan)
    return acf(values / np.ptp(present), nlags=lags, missing="conservative")[1:]


def correlogram(ax: Axes, values: Array) -> None:
    """Autocorrelations, against the band that holds 95% of those of independent values."""
    found, bound = autocorrelations(values), 1.96 / np.sqrt(np.isfinite(values).sum())
    ax.axhspan(-bound, bound, color=GREY, alpha=0.18, linewidth=0, label="95% band if independent")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.bar(np.arange(1, len(found) + 1), found, 0.55, color=np.where(np.abs(found) > bound, COLORS[1], COLORS[0]))
    reach = 1.15 * np.nanmax([1.5 * bound, *np.abs(found)])
    ax.set(xlabel="lag", ylim=(np.nanmin([-1.7 * bound, *(1.15 * found)]), reach))
    whole_ticks(ax)


def normal_quantiles(ax: Axes, scores: Array) -> None:
    """A Q-Q plot against the standard normal, with each order statistic's 95% band."""
    n = len(scores)
    from_end = np.geomspace(1, (n + 1) / 2, 300).round()  # every point in the tails, fewer in the middle
    ranks = np.arange(1, n + 1) if n <= 600 else np.unique(np.r_[from_end, n + 1 - from_end]).astype(int)
    expected = stats.norm.ppf((ranks - 0.5) / n)
    low, high = stats.norm.ppf(stats.beta.ppf([[0.025], [0.975]], ranks, n + 1 - ranks))
    ax.fill_between(expected, low, high, color=GREY, alpha=0.18, linewidth=0)
    ax.plot(expected, expected, color=ink(), linewidth=0.8)
    ax.plot(expected, np.sort(scores)[ranks - 1], ".", color=COLORS[0], markersize=3)
    ax.set_xlabel("normal quantile")


def histogram(ax: Axes, values: Array, span: tuple[float, float], label: str | None = None) -> None:
    """The part of the values within `span`, scaled as a density of all of them."""
    counts, edges = np.histogram(values, int(np.clip(2.5 * np.cbrt(len(values)), 8, 70)), span)
    ax.stairs(counts / len(values) / np.diff(edges), edges, fill=True, color=COLORS[0], alpha=0.45, label=label)


def bulk(values: Array, tail: float = 0.002) -> tuple[float, float]:
    """The range worth drawing: without the last `tail` at each end, and less if the tails are very long."""
    finite = values[np.isfinite(drawable(values))]
    return span_of(np.quantile(finite if finite.size else [0.0], [tail, 0.05, 0.95, 1 - tail]))


def span_of(quantiles: Array) -> tuple[float, float]:
    """A range to draw, from a far low quantile, the 5% and 95% ones, and a far high one."""
    lowest, low, high, highest = quantiles
    width = (high - low) or (highest - lowest) or abs(low) or 1.0
    return max(lowest, low - 1.5 * width) - 0.08 * width, min(highest, high + 1.5 * width) + 0.08 * width
