"""report.html: one page with no script and nothing to fetch."""

import base64
import io
from collections.abc import Callable

import jinja2
import matplotlib as mpl
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from bayesmix.io.report.findings import Findings
from bayesmix.results.display import bounds_in_brackets, table_html
from bayesmix.version import VERSION

_MANY_POINTS = 1500  # past this, marks are drawn as pixels to keep the page small
_PHONE_INCHES = 5.0


def render(
    findings: Findings,
    source: str,
    notes: list[str],
    warnings: list[str],
    seed: int,
    advice: Callable[[str], str] = str,
) -> bytes:
    """`notes` say how the data were read; `advice` rewords what the checks suggest."""
    checked = findings.diagnosis.checks["finding"]
    warnings = [text for text in warnings if not any(finding in text for finding in checked)]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"table": table_html, "images": _images, "advice": advice, "brackets": bounds_in_brackets}
    page = environment.get_template("page.html.jinja")
    # Text stays text, so the browser finds a font for names in any script.
    with plt.ioff(), plt.style.context("default"), mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "bayesmix"}):
        html = page.render(f=findings, source=source, notes=notes, warnings=warnings, seed=seed, version=VERSION)
    return html.encode(errors="replace")


def _images(figure: Figure, for_phones: bool = False) -> list[str]:
    """The figure as a data URL and, if asked, again at a phone's width."""
    try:
        for ax in figure.axes:
            for line in ax.lines:
                line.set_rasterized(np.size(line.get_xdata()) > _MANY_POINTS)
            for marks in ax.collections:
                points = np.shape(marks.get_offsets())[0] + sum(map(len, marks.get_paths()))
                marks.set_rasterized(points > _MANY_POINTS)
        urls = [_data_url(figure)]
        if for_phones:
            figure.set_size_inches(_PHONE_INCHES, figure.get_figheight())
            urls.append(_data_url(figure))
        return urls
    finally:
        plt.close(figure)


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=170, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
