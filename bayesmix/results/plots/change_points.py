"""The figure of a fit's breaks."""

import numpy as np
from matplotlib.figure import Figure

from bayesmix.data.dates import show
from bayesmix.results.breaks import Breaks
from bayesmix.results.plots import AxesLike, canvas, style


def change_points(found: Breaks, given: AxesLike | None) -> Figure:
    chances, bounds = found.probabilities, found.bounds
    rows = 2 if len(found.rows) and chances is not None else 1
    page = canvas.grid(given, rows, main="the series", sharex=True, height_ratios=[2, 1][:rows])
    (top, *below), time = page.axes, style.time_axis(found.series.index)
    top.plot(time, found.series.to_numpy(), color=style.ink(), linewidth=0.8)
    style.title(top, style.literal(found.title, 90) + (", with intervals shaded" if rows == 2 else ""))
    for i, (row, date) in enumerate(zip(found.rows, found.series.index[found.rows], strict=True)):
        color = style.regime_color(i)
        top.axvline(time[row], color=color, linestyle="--", linewidth=1.2, label=f"after {style.literal(show(date))}")
        if chances is not None and bounds is not None:
            top.axvspan(*time[bounds[i]], color=color, alpha=0.18, linewidth=0)
            seen = np.flatnonzero(chances[i] > 1e-3 * chances[i].max())
            for bottom in below:
                bottom.vlines(time[-chances.shape[1] :][seen], 0, chances[i, seen], color=color, linewidth=2)
    for bottom in below:
        bottom.set_ylim(bottom=0)
        style.title(bottom, "Probability that the date is the last of the old segment")
    return page.finished(top)
