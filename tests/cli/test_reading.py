"""What the commands make of a file before any model sees it."""

import numpy as np
import pandas as pd
import pytest

from bayesmix.cli.options import Reading, Regressors
from bayesmix.cli.preparing import prepare

DAYS = pd.bdate_range("2020", periods=300, name="date")
WALK = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.01, len(DAYS))))
STEPS = np.repeat([1.5, 1.75, 2.25], 100) + WALK / 100


def prepared(path, frame, **options):
    frame.to_csv(path)
    return prepare(path, Reading(**options), Regressors())


@pytest.mark.parametrize(
    ("file", "name", "values", "returns"),
    [
        ("a", "DGS10", (4 * WALK).round(2), False),
        ("a", "10年", (4 * WALK).round(3), False),
        ("a", "value", (4 * WALK).round(2), False),
        ("a", "SOFR", (4 * WALK).round(2), False),
        ("a", "ABCD", STEPS.round(4), False),
        ("a", "Policy rate", (40 * WALK).round(2), False),
        ("10-Year Bond Yield", "Price", (4 * WALK).round(3), False),
        ("a", "Mean temperature", (280 * WALK).round(1), False),
        ("a", "Jobs, seasonally adjusted", np.random.default_rng(1).uniform(1, 9, len(DAYS)), False),
        ("a", "Close", (4 * WALK).round(2), True),
        ("a", "ACME", (4 * WALK).round(2), True),
        ("a", "Exchange rate", (1.1 * WALK).round(4), True),
        ("a", "oil", (60 * WALK).round(2), True),
        ("High yield fund", "Close", (80 * WALK).round(2), True),
    ],
)
def test_prices_become_returns_and_rates_do_not(tmp_path, file, name, values, returns):
    data = prepared(tmp_path / f"{file}.csv", pd.Series(values, DAYS, name=name))
    np.testing.assert_allclose(data.y[name], 100 * np.diff(np.log(values)) if returns else values)


def test_a_panel_of_prices_by_its_ticker(tmp_path):
    long = pd.concat({"a": pd.Series(4 * WALK, DAYS).round(2), "b": pd.Series(WALK, DAYS)}, names=["ticker"])
    assert prepared(tmp_path / "a.csv", long.rename("close"), column=["a"]).recipe.returns


def test_gaps_are_kept_on_request(tmp_path, capsys):
    closes = pd.Series(100 * WALK, DAYS, name="Close").mask(DAYS[9] == DAYS)
    assert len(prepared(tmp_path / "a.csv", closes).y) == 298
    assert "pass --keep-gaps" in capsys.readouterr().err
    y = prepared(tmp_path / "a.csv", closes, keep_gaps=True).y["Close"]
    assert list(y.index[y.isna()]) == list(DAYS[9:11])
