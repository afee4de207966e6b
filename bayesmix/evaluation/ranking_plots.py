"""Figures for `select` and `compare`: a row for each model, the best on top."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.style import COLORS, GREY, literal, title

_MOST_ROWS = 30


def _rows(labels: Sequence[str], given: AxesLike | None) -> canvas.Canvas:
    page = canvas.grid(given, 1, 1, 1.5 + 0.27 * len(labels))
    (ax,) = page.axes
    ax.set_yticks(range(len(labels)), [literal(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.axvline(0, color=GREY, linewidth=0.8)
    return page


def criteria(table: pd.DataFrame, names: Sequence[str], given: AxesLike | None) -> Figure:
    shown = table.head(_MOST_ROWS)
    page = _rows([label + " (doubtful)" * (status != "ok") for label, status in shown["status"].items()], given)
    (ax,) = page.axes
    for name, color, marker in zip(names, COLORS, "os^", strict=False):
        behind = shown[name] - table[name].min()
        ax.plot(behind, range(len(shown)), marker, color=color, fillstyle="none", label=name.upper())
    ax.set_xscale("symlog", linthresh=10)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlim(left=-0.5)
    ax.set_xlabel("above the lowest (linear up to 10)")
    title(ax, "Information criteria")
    return page.finished(ax)


def differences(table: pd.DataFrame, heading: str, given: AxesLike | None) -> Figure:
    shown = table.head(_MOST_ROWS)
    page = _rows([f"{label} (weight {weight:.2f})" for label, weight in shown["weight"].items()], given)
    (ax,) = page.axes
    ax.errorbar(shown["elpd_diff"], range(len(shown)), xerr=2 * shown["dse"], fmt="o", color=COLORS[0])
    ax.set_xlabel("log predictive density less the best model's, with two standard errors")
    title(ax, heading)
    return page.finished()
