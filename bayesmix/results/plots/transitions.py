"""How likely each regime is to last: by date, and against each driver."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmix.arrays import Array
from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.marks import averaged, first_series, thickness
from bayesmix.results.plots.style import GREY, literal, regime_color, regime_name, time_axis, title

if TYPE_CHECKING:
    import xarray as xr

_MOST_TICKS = 1000


def transitions(
    by_date: "xr.Dataset", against: Mapping[str, "xr.Dataset"], drivers: pd.DataFrame, what: str, given: AxesLike | None
) -> Figure:
    """`what` names the diagonal of the transitions. The ticks under a driver's panel are its values."""
    names, notes = first_series(list(against))
    page = canvas.grid(given, 1 + len(names), 1, 1.0 + 2.2 * (1 + len(names)), main="the probabilities by date")
    top, *below = page.axes
    _lines(top, time_axis(drivers.index), by_date)
    title(top, f"{what} by date")
    for ax, name in zip(below, names, strict=False):
        _lines(ax, against[name]["value"].to_numpy(), against[name])
        seen = drivers[name].to_numpy()[:: 1 + len(drivers) // _MOST_TICKS]
        ax.plot(seen, np.zeros(len(seen)), "|", color=GREY, alpha=0.4, markersize=7)
        title(ax, f"Against {literal(name)}" + ", with the other drivers at their means" * (len(against) > 1))
    if (by_date["upper"] > by_date["lower"]).any():
        notes.append(f"Lines are medians, and bands hold {100 * by_date.attrs['level']:g}% of the posterior.")
    return page.finished(top, notes=notes)


def _lines(ax: Axes, x: Array, table: "xr.Dataset") -> None:
    for regime, label in enumerate(table.indexes["regime"]):
        own = np.column_stack([table[name][:, regime, regime] for name in ("median", "lower", "upper")])
        points, own = averaged(x, own)
        median, lower, upper = own.T
        ax.plot(points, median, color=regime_color(regime), linewidth=thickness(len(points)), label=regime_name(label))
        if (upper > lower).any():
            ax.fill_between(points, lower, upper, color=regime_color(regime), alpha=0.18, linewidth=0)
    ax.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    ax.margins(x=0.005)
