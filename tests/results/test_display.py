from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.results.display import card, folded, table_html

NAME = '<i>a & "b"</i>'


def text(html):
    """Parsing it as XML also checks that every tag is closed."""
    tree = ElementTree.fromstring(html)
    assert not list(tree.iter("i"))
    tree.remove(tree.find("style"))
    return " ".join(tree.itertext())


def rows(html):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


def test_every_kind_of_part_is_escaped():
    frame = pd.DataFrame({NAME: [NAME, (NAME,)]}, pd.Index([NAME, "x"], name=NAME))
    assert text(card(NAME, NAME, [NAME], None, table_html(frame), folded(NAME, frame))).count(NAME) == 14


def test_cells_are_formatted_by_type():
    frame = pd.DataFrame({"x": [0.123456, np.nan], "big": [12345.678, np.inf], "year": [1898, 1899], "ok": True})
    frame.index = pd.to_datetime(["2020-01-01 00:00", "2020-01-01 09:30"])
    assert rows(table_html(frame))[1:] == [
        ["2020-01-01", "0.1235", "12,345.7", "1898", "True"],
        ["2020-01-01 09:30:00", "", "inf", "1899", "True"],
    ]


def test_levels_line_up_and_repeats_are_blank():
    levels = pd.MultiIndex.from_product([["a"], ["x", "y"]], names=["outer", "inner"])
    assert rows(table_html(pd.DataFrame([[1, 2], [3, 4]], levels, levels))) == [
        ["", "", "a", ""],
        ["outer", "inner", "x", "y"],
        ["a", "x", "1", "2"],
        ["", "y", "3", "4"],
    ]


def test_a_long_table_says_what_it_leaves_out():
    shown = rows(table_html(pd.DataFrame({"x": range(1000)}), max_rows=4))
    assert [row[0] for row in shown[1:]] == ["0", "1", "… 996 more rows", "998", "999"]


def test_names_stay_text_in_every_result(macro):
    frame = macro.rename(columns={"realgdp": NAME})
    fit = bm.MVAR(1, 1).fit_em(frame)
    regression = bm.MAR(1, 0, pca=1).fit_em(frame["realcons"].diff(), frame)
    for result in (fit, fit.forecast(2), fit.diagnose(), bm.describe(frame), regression.principal_components()):
        assert NAME in text(result._repr_html_())


def test_a_model_shows_its_priors():
    model = bm.MSGARCH(2, dist="t")
    shown = text(model._repr_html_())
    assert all(prior in shown for prior in [repr(model), *model.priors.values()])


def test_a_fit_shows_its_doubts(sp500):
    with pytest.warns(bm.FitWarning):
        fit = bm.MAR(2, 1).fit_em(sp500, seed=1, max_iterations=2)
    shown = text(fit._repr_html_())
    assert all(words in shown for words in ("NOT converged", "Raise max_iterations", f"{fit.loglik:,.2f}"))
    diagnosis = fit.diagnose()
    table = ElementTree.fromstring(diagnosis._repr_html_()).find("table")
    assert table.find(".//span").text == "problem"
    assert diagnosis.verdict in text(diagnosis._repr_html_())


def test_a_posterior_shows_its_mixing(mar_posterior):
    shown = text(mar_posterior._repr_html_())
    assert "4 chains of 1,000 draws" in shown
    assert f"{mar_posterior.summary()['r_hat'].max():.3f}" in shown


def test_a_forecast_shows_its_notes(nile):
    assert "no new break" in text(bm.ChangePointAR(2, 0).fit_em(nile, seed=1).forecast(3)._repr_html_())
