"""A `Figure` that shows once in a notebook, has concise dates, and copes with names in any script."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateFormatter, AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


class Plot(Figure):
    """Managed by pyplot like any other figure, so `plt.show()` and `plt.close()` apply to it."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """IPython is about to show this figure, so the inline backend must not show it again at the cell's end."""
        if "inline" in mpl.get_backend() and self.canvas.manager is not None:
            from IPython import get_ipython

            plt.close(self)
            if getattr(getattr(get_ipython(), "displayhook", None), "msg", None):  # it is the cell's result
                plt.show()  # so the cell's earlier figures come first
        return {}

    def draw(self, renderer: Any) -> None:
        for ax in self.axes:
            shorten_dates(ax)
        with self._any_script():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with self._any_script():
            return super().get_tightbbox(*args, **kwargs)

    @contextmanager
    def _any_script(self) -> Iterator[None]:
        """Borrow missing glyphs from installed fonts. Those that no font has are drawn as boxes, without a warning."""
        for text in self.findobj(Text):
            if not text.get_text().isascii():
                own = font_manager.findfont(text.get_fontproperties())
                lacking = (letter for letter in text.get_text() if ord(letter) not in _glyphs(own))
                borrowed = filter(None, map(_family_with, lacking))
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *borrowed])))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
            yield


def shorten_dates(ax: Axes, most: int = 9) -> None:
    """Concise labels on at most about this many dates, unless someone has chosen others."""
    if isinstance(ax.xaxis.get_major_formatter(), AutoDateFormatter) and ax.xaxis.isDefault_majfmt:
        locator = AutoDateLocator(minticks=most // 2, maxticks=most)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


@cache
def _glyphs(path: str) -> frozenset[int]:
    return frozenset(FT2Font(path).get_charmap())


@cache
def _family_with(letter: str) -> str | None:
    for font in font_manager.fontManager.ttflist:
        if font.style == "normal" and font.weight == 400 and not font.name.startswith(("Last Resort", ".")):
            try:
                if FT2Font(font.fname).get_char_index(ord(letter)):
                    return font.name
            except (OSError, RuntimeError):  # listed in matplotlib's cache, but removed or unreadable
                continue
    return None
