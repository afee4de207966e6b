"""The figure of clusters, borders and change points."""

from matplotlib.figure import Figure

from bayesmix.marma.search import changes
from bayesmix.marma.segmentation import Segmentation
from bayesmix.results.plots import AxesLike, canvas, style


def clusters(found: Segmentation, given: AxesLike | None) -> Figure:
    name, adjustment = style.literal(found.series.names[0]), found.adjustment
    steps = ["seasonally adjusted"] * (adjustment.figure is not None) + [f"differenced (d = {adjustment.d})"] * (
        adjustment.d > 0
    )
    panels = {f"{name}: clusters, borders and change points": found.series.values[adjustment.d :, 0]}
    if steps:
        panels[f"{name}, {' and '.join(steps)}"] = found.adjusted.values[:, 0]
    page = canvas.grid(given, len(panels), main="the series", sharex=True)
    time = style.time_axis(found.series.index)[adjustment.d :]
    # Each value owns the stretch up to halfway to its neighbours.
    edges = [time[0], *(time[:-1] + (time[1:] - time[:-1]) / 2), time[-1]]
    for ax, (title, values) in zip(page.axes, panels.items(), strict=False):
        ax.plot(time, values, color=style.GREY, linewidth=0.7)
        for later, cluster in enumerate(reversed(found.clusters)):
            rows, color = slice(cluster.start, cluster.stop), style.COLORS[(2, 0)[later % 2] if later else 1]
            label = "earlier clusters" if later == 1 else None if later else "last cluster"
            ax.plot(time[rows], values[rows], color=color, linewidth=1.0, label=label)
        for start, stop in found.border_rows():
            ax.axvspan(edges[start], edges[stop], color=style.GREY, alpha=0.25, linewidth=0.5, label="border")
        for _, after in changes(found.clusters):
            ax.axvline(edges[after.start], color=style.ink(), linestyle="--", linewidth=1.0, label="change point")
        if found.searched < len(time):
            added = slice(found.searched - 1, None)
            ax.plot(time[added], values[added], color=style.ink(), linewidth=0.9, label="added by update")
        style.title(ax, title)
    return page.finished(page.axes[0])
