"""Figures. Each function returns a matplotlib `Figure`, and none changes the global rcParams."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

type AxesLike = Axes | Iterable[Axes]
