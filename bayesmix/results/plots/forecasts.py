"""The fan chart and the predictive density."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy import stats

from bayesmix.arrays import Array
from bayesmix.data.dates import as_dates, show
from bayesmix.errors import whole_number
from bayesmix.results.forecasting.first_steps import FirstStep
from bayesmix.results.forecasting.outlook import Aside, Outlook
from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.marks import bulk, drawable, first_series, histogram, line, span_of, stacked, whole_ticks
from bayesmix.results.plots.style import COLORS, GREY, ink, literal, regime_color, regime_name, time_axis, title

_BANDS = {0.99: 0.13, 0.95: 0.25, 0.8: 0.42, 0.5: 0.62}  # coverage: strength of colour
_LEVELS = (0.5, *((1 + side * coverage) / 2 for coverage in _BANDS for side in (-1, 1)))


def fan(forecast: Outlook, history: int | None, given: AxesLike | None) -> Figure:
    h, past = forecast.steps, forecast.past
    count = max(4 * h, 40) if history is None else whole_number("history", history, 0)
    past = None if past is None or count == 0 else past.rows(slice(-count, None))
    x, in_steps = _timeline(None if past is None else past.index, forecast.dates, h)
    names, cut = first_series(forecast.names)
    page = stacked(given, len(names))
    for column, (name, ax) in enumerate(zip(names, page.axes, strict=True)):
        if past is None:
            bands(ax, x, _one(forecast, name))
        else:
            line(ax, x[:-h], past.values[:, column], label="observed")
            if np.isnan(last := past.values[-1, column]):
                bands(ax, x[-h:], _one(forecast, name))
            else:
                bands(ax, x[-h - 1 :], _one(forecast, name), last)
        title(ax, f"Forecast of {_subject(forecast, name)} from {literal(show(forecast.origin))}")
        ax.margins(x=0.005 if h > 1 else 0.03)
    if x.dtype.kind == "f" and (x % 1 == 0).all():
        whole_ticks(ax, 9)
    if in_steps:
        ax.set_xlabel("steps ahead")
    return page.finished(ax, notes=[*_remarks(forecast), *cut])


def _remarks(forecast: Outlook) -> list[str]:
    return [note for note in forecast.notes if not isinstance(note, Aside)]


def _one(forecast: Outlook, name: str) -> Outlook:
    return forecast.combined(np.eye(len(forecast.names))[forecast.names.index(name)], name)


def _subject(forecast: Outlook, name: str) -> str:
    return "the running sum of " * (forecast.sums > 0) + literal(name)


def _timeline(past: pd.Index | None, future: pd.Index | None, h: int) -> tuple[Array, bool]:
    """x for the past and the steps together, and whether it counts steps for want of labels that follow on."""
    parts = [index for index in (past, future) if index is not None]
    dated = all(as_dates(index) is not None for index in parts)
    numbered = all(index.dtype.kind in "iuf" and np.array_equal(time_axis(index), index) for index in parts)
    if future is not None and (dated or numbered):
        x = np.concatenate([time_axis(index) for index in parts])
        if len(x) > 1 and (x[1:] > x[:-1]).all():
            return x, False
    return np.arange(1 - (0 if past is None else len(past)), h + 1.0), True


def bands(ax: Axes, x: Array, forecast: Outlook, last: float | None = None) -> None:
    """One series' median and intervals. With `last`, x starts a step earlier and the fan opens from that value."""
    with np.errstate(invalid="ignore"):  # explosive paths
        quantiles = drawable(forecast.quantiles(list(_LEVELS))[..., 0].T)
    single = len(quantiles) == 1
    if single:
        x = x[-1:]
    elif last is not None:
        quantiles = np.vstack([np.full(len(_LEVELS), last), quantiles])
    median, page, blue = quantiles[:, 0], np.array(to_rgb(ax.get_facecolor())), np.array(to_rgb(COLORS[0]))
    for (coverage, strength), low, high in zip(_BANDS.items(), quantiles.T[1::2], quantiles.T[2::2], strict=True):
        color = tuple(page + strength * (blue - page))
        style: dict[str, Any] = {"color": color, "label": f"{coverage:.0%}", "zorder": 0.4}
        if single:
            ax.vlines(x, low, high, linewidth=9, **style)
        else:
            ax.fill_between(x, low, high, linewidth=0, **style)
    ax.plot(x, median, "o" if single else "-", color="#003F63", linewidth=1.4, markersize=4, label="median")


def density(forecast: Outlook, step: int, given: AxesLike | None) -> Figure:
    if whole_number("step", step, 1) > (h := forecast.steps):
        raise ValueError(f"step is {step}, but the forecast has only {h}.")
    names, cut = first_series(forecast.names)
    page = canvas.panels(given, len(names), 2 if len(names) <= 4 else 3, 3.0 if len(names) <= 2 else 2.0)
    when = f"step {step}" + ("" if forecast.dates is None else f" ({literal(show(forecast.dates[step - 1]))})")
    for name, ax in zip(names, page.axes, strict=True):
        one = _one(forecast, name)
        if step == 1 and one.first_step is not None:
            span = _exact(ax, one.first_step, forecast.regimes.labels)
        else:
            draws = one.paths[:, step - 1, 0]
            histogram(ax, draws, span := bulk(draws), "simulated paths")
        with np.errstate(invalid="ignore", over="ignore"):
            mean, variance = one.moments.mean[step - 1, 0], one.moments.covariance[step - 1, 0, 0]
        if 0 < variance < np.inf:
            grid = np.linspace(*span, 200)
            normal = stats.norm.pdf(grid, mean, np.sqrt(variance))
            ax.plot(grid, normal, color=GREY, linestyle=":", linewidth=1.3, label="normal, same mean and sd")
        ax.set(xlim=span, ylim=(0, None))
        if len(names) == 1:
            title(ax, f"Predictive density of {_subject(forecast, name)} at {when}")
        else:
            title(ax, f"{'sum of ' * (forecast.sums > 0)}{literal(name, 20)}, {when}", 9)
    return page.finished(*page.axes, notes=[*_remarks(forecast), *cut])


def _exact(ax: Axes, law: FirstStep, regimes: pd.Index) -> tuple[float, float]:
    """Draws the density and each regime's part of it, and returns the range drawn."""
    quantiles = law.ppf([0.002, 0.05, 0.95, 0.998])
    span = span_of(quantiles)
    grid = np.unique(np.r_[np.linspace(*span, 300), law.peaks()].clip(*span))
    parts = law.part_densities(grid)
    total = np.sum(parts, axis=0)
    ax.plot(grid, total, color=ink(), linewidth=1.6, label="exact density", zorder=3)
    for i, part in enumerate(parts if len(parts) == len(regimes) > 1 else ()):
        color, label = regime_color(i), regime_name(regimes[i])
        ax.fill_between(grid, part, facecolor=(color, 0.25), edgecolor=color, linewidth=0.8, label=label)
    ax.axvline(quantiles[1], color=ink(), linestyle="--", linewidth=0.8, label="5% quantile")
    return span
