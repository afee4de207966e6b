"""Figures of the parameters: EM against the posterior, the search, and impulse responses."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from bayesmix.arrays import Array
from bayesmix.errors import one_of
from bayesmix.inference.collapse import FINE
from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.marks import bulk, drawable, first_series, histogram, say, whole_ticks
from bayesmix.results.plots.style import COLORS, GREY, SMALL, WIDTH, literal, regime_color, regime_name, title

if TYPE_CHECKING:
    import xarray as xr

_MOST_PANELS = 32
_MOST_OPTIMA = 12


def em_vs_posterior(
    draws: pd.DataFrame, comparison: pd.DataFrame, names: Iterable[str] | None, given: AxesLike | None
) -> Figure:
    labels = draws.columns
    table, notes = comparison.loc[labels], []
    if names is not None:
        table = table[_chosen(labels, [names] if isinstance(names, str) else list(names))]
    if len(table) > _MOST_PANELS:
        notes = [f"Of {len(table):,} parameters, the {_MOST_PANELS} that differ most. Choose others with names=."]
        table = table[table["shift"].abs().rank(method="first", ascending=False, na_option="bottom") <= _MOST_PANELS]
    page = canvas.panels(given, len(table), 3 if len(table) in (5, 6, 9) else 4, 1.6 if len(table) > 4 else 2.2)
    for ax, (label, row) in zip(page.axes, table.iterrows(), strict=True):
        _parameter(ax, draws[label].to_numpy(), row["estimate"], row["se"])
        title(ax, literal(label, 32), 9 if len(str(label)) < 26 else 8)
    return page.finished(*page.axes, notes=notes)


def _chosen(labels: pd.Index, names: list[str]) -> Array:
    """Which entries have one of these names ("sigma") or labels ("sigma[0]")."""
    stems = pd.Index([label.partition("[")[0] for label in labels])
    if not names:
        raise ValueError(f"names is empty. Choose from {list(stems.unique())}, or leave it out for all.")
    for name in names:
        if name not in labels:
            one_of("parameter", name, stems.unique())
    return labels.isin(names) | stems.isin(names)


def _parameter(ax: Axes, draws: Array, estimate: float, se: float) -> None:
    low, high = bulk(draws)
    histogram(ax, draws, (low, high), "posterior")
    width, words = high - low, [] if se > 0 else ["no standard error"]
    if low - width < estimate < high + width:
        low, high = min(low, estimate - 0.1 * width), max(high, estimate + 0.1 * width)
        ax.axvline(estimate, ymax=1 - 0.15 * len(words), color=COLORS[1], linewidth=1.4, label="EM estimate")
    else:
        words.insert(0, f"EM: {estimate:.3g} →" if estimate > high else f"← EM: {estimate:.3g}")
    ceiling = 2.5 * ax.get_ylim()[1]
    if se > 0:
        grid = np.unique(np.r_[np.linspace(low, high, 150), estimate + se * np.linspace(-4, 4, 61)].clip(low, high))
        normal = stats.norm.pdf(grid, estimate, se)
        ax.plot(grid, normal, color=COLORS[1], linestyle="--", linewidth=1.1, label="EM's normal approximation")
    ax.text(1, 1, "\n".join(words), transform=ax.transAxes, ha="right", va="top", size=8, color=COLORS[1])
    ax.set(xlim=(low, high), ylim=(0, min(ax.get_ylim()[1], ceiling) * (1 + 0.15 * len(words))), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", scilimits=(-3, 5))


def search(trace: pd.Series, optima: pd.DataFrame, given: AxesLike | None) -> Figure:
    page = canvas.grid(given, 1, 2, 3.4, main="the trace")
    left, *others = page.axes
    steps, values = trace.attrs["em_steps"], drawable(trace)
    style: dict[str, Any] = {"marker": "o" if len(trace) <= 80 else "", "markersize": 3, "linewidth": 1.3}
    if steps < len(trace) - 1 or not steps:
        label = "quasi-Newton steps" if len(trace) > 1 else None
        left.plot(trace.index[steps:], values[steps:], color=COLORS[2], label=label, **style)
    if steps:
        left.plot(trace.index[: steps + 1], values[: steps + 1], color=COLORS[0], label="EM steps", **style)
    left.set(xlabel="iteration", ylabel="log-likelihood")
    left.ticklabel_format(axis="y", useOffset=False)
    whole_ticks(left)
    title(left, "The winning start")
    for right in others:
        title(right, "Distinct optima" + f" (the first {_MOST_OPTIMA} of {len(optima)})" * (len(optima) > _MOST_OPTIMA))
        if optima.empty:
            right.set_axis_off()
            say(right, "These parameters did not come from a search.")
        else:
            _optima(right, optima.iloc[:_MOST_OPTIMA])
    return page.finished(left)


def _optima(ax: Axes, optima: pd.DataFrame) -> None:
    """A bar for each, as long as the number of starts that reached it."""
    labels, flaws = [], []
    for row in optima.itertuples():
        labels.append(f"{row.loglik:,.2f}")
        flaws.append(", ".join([row.status] * (row.status != FINE) + ["not converged"] * (not row.converged)))
    colors = [COLORS[0], *(COLORS[1] if flaw else GREY for flaw in flaws[1:])]
    bars = ax.barh(range(len(optima)), optima["starts"], 0.6, color=colors)
    ax.bar_label(bars, [f"chosen {flaws[0]}", *flaws[1:]], padding=4, fontsize=SMALL)
    ax.set_yticks(range(len(optima)), [label.replace("-", "\N{MINUS SIGN}") for label in labels])
    ax.set(xlabel="starts that reached it", ylabel="log-likelihood")
    ax.set(xlim=(0, 1.45 * optima["starts"].max()), ylim=(max(len(optima), 4) - 0.4, -0.6))
    ax.grid(False)
    whole_ticks(ax)


def impulse_responses(responses: "xr.Dataset", given: AxesLike | None) -> Figure:
    names, notes = first_series(responses["shock"].to_numpy().tolist())
    n, steps = len(names), responses["step"].to_numpy()
    median, lower, upper = (drawable(responses[name]) for name in ("median", "lower", "upper"))
    if banded := bool((upper > lower).any()):
        notes.append(f"Lines are medians, and bands hold {100 * responses.attrs['level']:g}% of the posterior.")
    height, width = (3.6, WIDTH) if n == 1 else (1.0 + max(4.4, 1.25 * n), max(WIDTH, 1.45 * n))
    page = canvas.grid(given, n, n, height, width=width)
    axes, labels = np.array(page.axes).reshape(n, n), responses.indexes["regime"]
    style = {"linewidth": 1.4, "marker": "o" if len(steps) == 1 else ""}
    for (i, j), ax in np.ndenumerate(axes):
        ax.axhline(0, color=GREY, linewidth=0.6)
        for regime, (middle, low, high) in enumerate(zip(*(b[..., i, j] for b in (median, lower, upper)), strict=True)):
            ax.plot(steps, middle, color=regime_color(regime), label=regime_name(labels[regime]), **style)
            if banded:
                ax.fill_between(steps, low, high, color=regime_color(regime), alpha=0.18, linewidth=0)
        ax.margins(x=0.01)
        if not page.borrowed:
            ax.tick_params(labelleft=j == 0, labelbottom=i == n - 1)
        whole_ticks(ax, 5 if n < 5 else 3)
    for name, row, top, bottom in zip(names, axes, axes[0], axes[-1], strict=True):
        limits = [ax.get_ylim() for ax in row]  # set by hand, as sharing a hundred axes is slow
        for ax in row:
            ax.set_ylim(np.min(limits), np.max(limits))
        gap, label = " " if n < 4 else "\n", literal(name, 24 if n < 4 else 16)
        row[0].set_ylabel(f"response of{gap}{label}")
        title(top, f"Shock to{gap}{label}", 10 if n < 4 else 9)
        bottom.set_xlabel("step")
    labelled = page.axes[:1] if len(labels) > 1 else []
    return page.finished(*labelled, notes=notes)
