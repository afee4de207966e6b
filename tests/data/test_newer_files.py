"""The command line carries on a fit whose dates are text or digits."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.cli.options import Reading
from bayesmix.cli.updating import carry_on
from bayesmix.errors import collect_warnings

DAYS = pd.bdate_range("2019-09-02", periods=200)
MONTHS = pd.date_range("2000-01-01", periods=200, freq="MS")
INDEXES = {
    "timestamps": DAYS,
    "text": DAYS.strftime("%d.%m.%Y"),
    "YYYYMMDD": DAYS.strftime("%Y%m%d").astype(int),
    "YYYYMM": MONTHS.strftime("%Y%m").astype(int),
    "years": pd.Index(np.arange(1820, 2020)),
}


@pytest.mark.parametrize(("first", "gaps"), [(50, 0), (100, 0), (180, 1)])
@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_new_rows_are_found_by_date(index, first, gaps, tmp_path):
    y = pd.Series(np.random.default_rng(0).normal(size=200), index.rename("date"), name="growth")
    fit = bm.MAR(1, 0).fix(y.iloc[:100], {"intercept": 0.0, "sigma": 1.0})
    y.iloc[first:].to_csv(tmp_path / "new.csv")
    with collect_warnings() as warnings:
        updated, _ = carry_on(fit, None, tmp_path / "new.csv", Reading(returns=False))
    assert list(updated.data.index) == [*index[:100], *index[max(first, 100) :]]
    assert ["gap is taken as one step" in warning for warning in warnings] == [True] * gaps
