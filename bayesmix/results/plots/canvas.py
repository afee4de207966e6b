"""Where a plot draws: on a new figure, or on the user's axes, outside which it changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmix.results.plots import AxesLike, style
from bayesmix.results.plots.figure import shorten_dates

_TINY = 7.0  # the size of legends and notes within a panel


@dataclass(frozen=True)
class Canvas:
    figure: Figure
    axes: list[Axes]  # row by row
    borrowed: bool = False  # whether they are the user's

    def finished(self, *labelled: Axes, notes: Sequence[str] = ()) -> Figure:
        """The figure, with one legend for the artists in these axes, and remarks in small type."""
        if not self.borrowed:
            style.legend(self.figure, *labelled)
            style.remark(self.figure, *notes)
            return self.figure
        if entries := style.legend_entries(*labelled):
            columns = 1 + (len(entries) > 3)
            labelled[0].legend(entries.values(), entries, loc="best", ncols=columns, fontsize=_TINY)
        _remark_within(self.axes[0], notes)
        for ax in self.axes:
            shorten_dates(ax, most=int(np.clip(1.4 * _inches(ax), 4, 9)))
        return self.figure


def _inches(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def _remark_within(ax: Axes, notes: Sequence[str]) -> None:
    if text := style.wrapped(notes, max(int(17 * _inches(ax)), 20)):
        box = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.7, "pad": 1}
        place: dict[str, Any] = {"transform": ax.transAxes, "ha": "left", "va": "bottom", "in_layout": False}
        ax.text(0.01, 0.02, text, fontsize=_TINY, style="italic", bbox=box, **place)


def borrowed(ax: AxesLike, count: int, main: str = "") -> Canvas:
    """The user's axes, one for each panel. If the plot has a `main` panel, a single one will do."""
    axes = list(np.ravel(np.array(ax if isinstance(ax, Axes | np.ndarray) else _listed(ax), dtype=object)))
    if strangers := [one for one in axes if not isinstance(one, Axes)]:
        raise TypeError(f"ax must be a matplotlib Axes or a sequence of them, not {type(strangers[0]).__name__}.")
    if len(axes) != count and not (main and len(axes) == 1):
        needed = f"{count} panels, so ax must be {count} Axes" if count > 1 else "1 panel, so ax must be 1 Axes"
        raise ValueError(f"This plot has {needed}, not {len(axes)}." + f" One Axes draws just {main}." * bool(main))
    return Canvas(axes[0].figure.figure, axes, borrowed=True)  # that of a subfigure is the whole figure


def _listed(ax: Any) -> list[Any]:
    return list(ax) if np.iterable(ax) else [ax]


def grid(
    ax: AxesLike | None, rows: int = 1, columns: int = 1, height: float | None = None, *, main: str = "", **more: Any
) -> Canvas:
    """See `style.new_figure`."""
    if ax is not None:
        return borrowed(ax, rows * columns, main if rows * columns > 1 else "")
    figure, axes = style.new_figure(rows, columns, height, **more)
    return Canvas(figure, list(axes.flat))


def panels(ax: AxesLike | None, count: int, columns: int, row_height: float, **subplots: Any) -> Canvas:
    """See `style.new_panels`."""
    return Canvas(*style.new_panels(count, columns, row_height, **subplots)) if ax is None else borrowed(ax, count)
