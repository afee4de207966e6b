"""The members' weights over time."""

import pandas as pd
from matplotlib.figure import Figure

from bayesmix.results.plots import AxesLike, canvas
from bayesmix.results.plots.marks import averaged
from bayesmix.results.plots.style import literal, regime_color, time_axis, title


def weights(history: pd.DataFrame, given: AxesLike | None) -> Figure:
    page = canvas.grid(given, 1, 1, 3.8)
    (ax,), (x, shares) = page.axes, averaged(time_axis(history.index), history.to_numpy())
    colors = [regime_color(place) for place in range(history.shape[1])]
    ax.stackplot(x, shares.T, labels=[literal(name) for name in history], colors=colors, alpha=0.9, linewidth=0)
    ax.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    ax.margins(x=0)
    title(ax, "Weights of the members")
    return page.finished(ax)
