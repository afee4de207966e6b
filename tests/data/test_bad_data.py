"""Bad input gets an error that names the cause and the place."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import Case, parameters, quiet

import bayesmix as bm

MODEL, VECTOR = bm.MAR(1, 1), bm.MVAR(1, 1)
Y, X = Case(MODEL, regressors=2).data(60)
FRAME, _ = Case(VECTOR, series=3).data(60)
DAY = "2001-01-15"  # row 10


def changed(table, value, row=10):
    table = table.astype(float if isinstance(value, float) else object)
    table.iloc[row if table.ndim == 1 else (row, -1)] = value
    return table


BAD_SERIES = {
    "missing": (changed(Y, np.nan), f"1 missing value, at {DAY} .row 10.*dropna"),
    "missing after a leading gap": (changed(Y.diff(), np.nan), f"1 missing value, at {DAY} .row 10"),
    "missing last": (changed(Y, np.nan, -1), "missing.*row 59"),
    "None in a list": ([*Y[:10], None, *Y[10:]], "missing.*position 10"),
    "nullable": (changed(Y, np.nan).astype("Float64"), f"missing.*{DAY}"),
    "masked": (np.ma.masked_array(Y.to_numpy(), np.arange(60) == 10), "missing.*position 10"),
    "all missing": (Y * np.nan, "60 missing"),
    "infinite": (changed(Y, -np.inf), f"infinite.*{DAY}"),
    "huge": (changed(Y, 1e308), f"huge.*{DAY}"),
    "tiny": (Y * 1e-200, "larger units"),
    "constant": (Y * 0 + 3, "constant.* 3"),
    "constant but for rounding": (Y + 0.3 - Y, "constant"),
    "a straight line": (np.arange(60), "exact function"),
    "empty": ([], "too short"),
    "one value": ([1.0], "too short"),
    "text": (changed(Y, "n/a"), f"text, 'n/a', at {DAY}"),
    "text in a list": ([*Y[:10], "1,5", *Y[10:]], "text, '1,5', at position 10"),
    "a list in a cell": (pd.Series([*Y[:10], [1, 2]]), "row 10"),
    "a path": ("prices.csv", "read_series"),
    "complex": (Y + 1j, "complex"),
    "complex in a cell": (changed(Y, 1j), "complex"),
    "dates as values": (Y.index.to_series(), "set_index"),
    "None": (None, "NoneType"),
    "a number": (3.0, "float"),
    "ragged": ([[1, 2], [3]], "different lengths"),
    "three dimensions": (np.ones((9, 2, 2)), "3 dimensions"),
    "three labelled dimensions": (xr.DataArray(np.ones((9, 2, 2))), "dimensions"),
    "several columns": (FRAME, "3 columns .a, b, c.*MVAR"),
    "no columns": (FRAME[[]], "no columns"),
    "newest first": (Y[::-1], "not sorted.*row 1.*sort_index"),
    "unsorted periods": (Y.to_period("D")[::-1], "not sorted"),
    "unsorted date strings": (Y.set_axis(Y.index.astype(str))[::-1], "not sorted"),
    "repeated date": (Y.iloc[[*range(11), *range(10, 60)]], f"repeated date, {DAY}"),
    "missing date": (Y.set_axis(Y.index.where(Y.index != DAY)), "missing date at row 10"),
}


@pytest.mark.parametrize(("y", "message"), BAD_SERIES.values(), ids=BAD_SERIES)
def test_bad_series(y, message):
    for call in (MODEL.fit_em, MODEL.fit, lambda y: MODEL.fix(y, parameters(MODEL))):
        with pytest.raises(bm.DataError, match=message):
            call(y)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (changed(FRAME, np.nan), f"missing.*column 'c' at {DAY}"),
        (changed(FRAME, "-"), f"text.*column 'c' at {DAY}"),
        (FRAME.assign(b=1.0), r"constant columns, \['b'\]"),
        (FRAME.assign(d=2 * FRAME["a"] - FRAME["c"] + 1), r"collinear columns, \['a', 'c', 'd'\]"),
        (FRAME.assign(d=FRAME["a"].shift())[1:], r"\['d'\] is an exact function"),
        (FRAME.assign(d=FRAME["a"].shift() + FRAME["b"])[1:], r"\['b', 'd'\] is an exact function"),
        (FRAME[:8], r"too short: 8 rows of \['a', 'b', 'c'\].*18 parameters"),
        (FRAME.set_axis(list("aba"), axis=1), r"several columns named \['a'\]"),
        (FRAME.reset_index(), "'day'.*set_index"),
        (np.ones((5, 101)), "limit is 100"),
    ],
)
def test_bad_frames(y, message):
    with pytest.raises(bm.DataError, match=message):
        VECTOR.fit_em(y)


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (X[:-5].to_numpy(), "misaligned: it has 55 rows for 60"),
        (X.drop(DAY), f"misaligned: it lacks 1 .*{DAY}"),
        (X.reset_index(drop=True), "misaligned.*pass an array"),
        (X.tz_localize("UTC"), "misaligned"),
        (X.to_period("D"), "misaligned"),
        (X.set_axis(pd.MultiIndex.from_product([["x"], X.index])), "misaligned"),
        (pd.concat([X, X[10:11]]), f"repeated date, {DAY}"),
        (changed(X, np.nan), f"exog has 1 missing value, in column 'v' at {DAY}"),
        (changed(X, "up"), "exog holds text"),
        (X.assign(one=1.0), r"\['one'\] are constant"),
        (X.assign(w=X["u"] + X["v"]), r"\['u', 'v', 'w'\] are collinear.*pca"),
        (X.assign(w=Y), "exact function"),
        (np.random.default_rng(0).normal(size=(60, 70)), "too short"),
    ],
)
def test_bad_regressors(exog, message):
    with pytest.raises(bm.DataError, match=message):
        MODEL.fit_em(Y, exog)


@pytest.mark.parametrize(
    ("new", "exog", "message"),
    [
        (changed(Y, np.nan, 55)[50:], X, "missing.*row 5"),
        ([np.inf], X[50:51], "infinite"),
        (["x"], X[50:51], "text"),
        (Y[49:], X, "already runs to 2001-03-12"),
        (Y[:5], X, "already runs to"),
        (Y[50:][::-1], X, "not sorted"),
        (Y[50:].tz_localize("UTC"), X, "same kind"),
        (Y[50:].to_period("D"), X, "same kind"),
        (Y[50:].set_axis(range(50, 60)), X, "same kind"),
        (FRAME[50:][["b", "c"]], X, r"needs the columns \['a'\]"),
        (Y[50:], None, r"shape \(10, 2\)"),
        (Y[50:], X[:55], "lacks 5"),
        (Y[50:], X[["u"]], r"needs the columns \['u', 'v'\]"),
        (Y[50:51], X["u"][50:52], r"needs the columns \['u', 'v'\]"),
    ],
)
def test_bad_updates(new, exog, message):
    fit = MODEL.fit_em(Y[:50], X)
    with pytest.raises(bm.DataError, match=message):
        fit.update(new, exog)
    assert fit.nobs == 49


def test_a_column_is_not_mistaken_for_a_row():
    fit = VECTOR.fit_em(FRAME[:57])
    for column in (FRAME["a"][57:], FRAME[["a"]][57:], FRAME[["a"]][57:].to_numpy()):
        with pytest.raises(bm.DataError, match="needs the columns"):
            fit.update(column)


def test_earlier_years_cannot_be_appended(nile):
    with pytest.raises(bm.DataError, match="starts at 1871, but the fit already runs to 1970"):
        MODEL.fit_em(nile.iloc[10:]).update(nile.iloc[:10])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exog": None}, r"shape \(3, 2\).*\['u', 'v'\]"),
        ({"exog": np.ones((2, 2))}, r"shape \(3, 2\).*It has shape \(2, 2\)"),
        ({"exog": np.ones((3, 3))}, r"shape \(3, 2\)"),
        ({"exog": X[:3].rename(columns={"v": "w"})}, r"has \['u', 'w'\]"),
        ({"exog": np.full((3, 2), np.nan)}, "missing"),
        ({"dates": ["2030-01-01"]}, "1 entries for 3"),
        ({"dates": "2030-01-01"}, "1 entries for 3"),
        ({"dates": Y.index[-3:]}, "already runs to"),
        ({"dates": ["2030-01-03", "2030-01-02", "2030-01-01"]}, "not sorted"),
        ({"dates": [1, 2, 3]}, "same kind"),
    ],
)
def test_bad_forecasts(arguments, message):
    with pytest.raises(bm.DataError, match=message):
        MODEL.fit_em(Y, X).forecast(3, **{"exog": np.ones((3, 2))} | arguments)


def test_regressors_that_the_fit_never_had():
    fit = MODEL.fit_em(Y[:50])
    for call in (lambda: fit.forecast(3, X[:3]), lambda: fit.update(Y[50:], X)):
        with pytest.raises(bm.DataError, match="without regressors"):
            call()


@pytest.mark.parametrize("model", [bm.GARCH(), bm.GARCH(ar=1), bm.MSGARCH(2)], ids=repr)
@quiet
def test_garch_on_prices_points_to_log_returns(model, sp500):
    with pytest.warns(bm.FitWarning, match="log_returns"):
        model.fix(2000 * np.exp(sp500.cumsum() / 100), parameters(model))


@pytest.mark.filterwarnings("error")
def test_garch_on_gross_returns_does_not_warn(sp500):
    assert bm.GARCH().fit_em(1 + sp500 / 100, seed=0).converged
