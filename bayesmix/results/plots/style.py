"""The look that all figures share. It is set on each figure, never in the global rcParams."""

import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from bayesmix.arrays import Array
from bayesmix.data.dates import as_dates
from bayesmix.results.plots.figure import Plot

COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#882255", "#999933")
"""Safe for colour-blind readers: six of Okabe and Ito's colours, then two of Paul Tol's."""
GREY = "#808080"
WIDTH = 9.0
SMALL = 8.5  # the size of ticks, legends and notes


def regime_color(i: int) -> str:
    """The colour of regime, model or series i. Past the palette's end it repeats in paler tints."""
    lap, position = divmod(i, len(COLORS))
    return to_hex(1 - (1 - np.array(to_rgb(COLORS[position]))) * 0.6**lap) if lap else COLORS[position]


def ink() -> Any:
    """The colour of observed data: that of the text, so that it suits dark styles too."""
    return mpl.rcParams["text.color"]


def new_figure(
    rows: int = 1, columns: int = 1, height: float | None = None, *, width: float = WIDTH, **subplots: Any
) -> tuple[Figure, Array]:
    """A figure and its (rows, columns) array of axes. Sizes are in inches; the rest goes to `Figure.subplots`."""
    size = width, 1.8 + 2.0 * rows if height is None else height
    figure = plt.figure(figsize=size, layout=ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.08), FigureClass=Plot)
    axes = figure.subplots(rows, columns, squeeze=False, **subplots)
    for ax in axes.flat:
        tidy(ax)
    return figure, axes


def new_panels(count: int, columns: int, row_height: float, **subplots: Any) -> tuple[Figure, list[Axes]]:
    """`count` axes, filled row by row with at most `columns` in each."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure, axes = new_figure(rows, columns, 0.8 + row_height * rows, **subplots)
    for spare, above in zip(axes.flat[count:], axes.flat[count - columns :], strict=False):
        spare.remove()
        above.tick_params(labelbottom=True)
    return figure, list(axes.flat[:count])


def tidy(ax: Axes) -> None:
    """Two grey spines, a faint grid and small type."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=SMALL, length=3)
    ax.grid(axis="y", color=GREY, alpha=0.18, linewidth=0.6)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(9)
        axis.get_offset_text().set_fontsize(SMALL)


def title(ax: Axes, text: str, size: float = 10) -> None:
    """A panel's title, at the left. Names in it must have been through `literal`."""
    ax.set_title(text, loc="left", fontsize=size)


def legend_entries(*axes: Axes) -> dict[str, Any]:
    return {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}


def legend(figure: Figure, *axes: Axes) -> None:
    """One legend below the figure, of the labelled artists in these axes; a repeated label appears once."""
    if entries := legend_entries(*axes):
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 6), frameon=False,
            fontsize=SMALL, handlelength=1.6, columnspacing=1.6,
        )  # fmt: skip


def literal(text: Any, most: int = 60) -> str:
    """A name from the user as a label that is drawn as it is written, cut to `most` characters."""
    name = "".join(" " if letter < " " or letter == "\x7f" else letter for letter in str(text))
    if len(name) > most:
        name = f"{name[: most // 2]}…{name[len(name) - (most - 1) // 2 :]}"
    name = name.replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{name}" if name.startswith("_") else name  # legends skip a leading underscore


def regime_name(label: Any) -> str:
    """A regime in a legend: "regime 0", or the name that the user gave it."""
    return literal(label, 30) if isinstance(label, str) else f"regime {label}"


def time_axis(index: pd.Index) -> Array:
    """Any index as x values: dates on their own clock, rising numbers as they are, and otherwise positions."""
    dates = as_dates(index)
    if dates is not None:
        return dates.tz_localize(None).to_numpy()
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        return index.to_numpy(float)
    return np.arange(len(index), dtype=float)


def wrapped(notes: Iterable[str], width: int) -> str:
    """Each on lines of its own, of at most this many letters."""
    return "\n".join(literal(line, len(line)) for note in notes for line in textwrap.wrap(note, width))


def remark(figure: Figure, *notes: str) -> None:
    """Remarks in small type above the panels, wrapped to the figure's width."""
    if text := wrapped(notes, int(15 * figure.get_figwidth())):
        figure.suptitle(text, x=0.99, ha="right", fontsize=SMALL, style="italic", alpha=0.75)
