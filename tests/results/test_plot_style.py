import io

import matplotlib as mpl
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from bayesmix.results.plots import marks, style

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", ["_hidden", r"US$ \frac in $", r"a\$b$", "ราคาปิด", "收盘价", "x^2_{"])
def test_names_are_drawn_as_written(name):
    figure, ((ax,),) = style.new_figure(height=1.5)
    ax.plot([1, 2], label=style.literal(name))
    ax.legend()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg", bbox_inches="tight")
    plt.close(figure)
    assert f"{name}</text>" in svg.getvalue()


def test_long_names_keep_both_ends():
    assert style.literal("start" + "x" * 200 + "\nend", 11) == "start…x end"


def test_every_regime_has_its_own_colour():
    assert len({style.regime_color(i) for i in range(32)}) == 32


DAYS = np.array(["2020-01-01", "2020-01-02"], dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.DatetimeIndex(DAYS, tz="Asia/Bangkok"), DAYS),
        (pd.period_range("2020", periods=2, freq="D"), DAYS),
        (pd.Index(["2020-01-01", "2020-01-02"]), DAYS),
        (pd.Index(DAYS.tolist()), DAYS),
        (pd.Index([1871, 1875]), [1871, 1875]),
        (pd.Index([5, 3]), [0, 1]),
        (pd.Index(["b", "a"]), [0, 1]),
        (pd.to_timedelta([1, 2], "s"), [0, 1]),
        (pd.MultiIndex.from_tuples([(2020, 1), (2020, 2)]), [0, 1]),
    ],
)
def test_any_index_gives_an_axis(index, expected):
    np.testing.assert_array_equal(style.time_axis(index), expected)


def test_reducing_a_long_series_keeps_its_extremes_and_its_means():
    values = np.random.default_rng(0).standard_normal(100_003)
    kept = marks.outline(values)
    assert len(kept) < 6100
    assert {0, values.argmin(), values.argmax(), len(values) - 1} <= set(kept)
    x, means = marks.averaged(np.arange(100_003), np.arange(100_003.0)[:, None])
    np.testing.assert_allclose(means[:, 0], x, atol=0.5)


def test_a_notebook_shows_each_figure_once_and_in_order(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = {
        "from bayesmix.results.plots.style import new_figure, plt\n"
        "def plot(width): return new_figure(height=1, width=width)[0]": [],
        "plot(1)": [1],
        "kept = plot(2)": [2],
        "kept": [2],
        "plot(1)\nplot(2)": [1, 2],
        "plot(1)\nplt.show()": [1],
        "first, second = plot(1), plot(2)\ndisplay(second)\ndisplay(first)": [2, 1],
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in cells])
    nbclient.execute(notebook, kernel_name="python3")
    for cell, widths in zip(notebook.cells, cells.values(), strict=True):
        shown = [output.data["text/plain"] for output in cell.outputs if "image/png" in output.get("data", {})]
        assert shown == [f"<Plot size {100 * width}x100 with 1 Axes>" for width in widths], cell.source
