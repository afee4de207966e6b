"""Every kind of container and index gives the same numbers, and keeps its labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import Case, trading_days

import bayesmix as bm

CASE = Case(bm.MarkovAR(2, 1), regressors=1)
Y, X = (table.to_numpy() for table in CASE.data(55))
DAYS = trading_days(55)  # the last holiday is at row 17
CONTINUED = {
    "positions": pd.RangeIndex(55),
    "years": pd.Index(np.arange(1900, 2010, 2), name="year"),
    "decimal years": pd.Index(1990 + np.arange(55) / 4),
    "elapsed time": pd.to_timedelta(np.arange(55), unit="s"),
    "trading days": DAYS,
    "trading days in a time zone": DAYS.tz_localize("America/New_York"),
    "Sunday to Thursday": DAYS - pd.Timedelta(days=1),
    "a midnight that summer time skips": pd.date_range("2023-03-06", periods=55).tz_localize(
        "Africa/Cairo", nonexistent="shift_forward"
    ),
    "hours across summer time": pd.date_range("2021-03-26", periods=55, freq="h", tz="Europe/Berlin"),
    "weeks with a gap, across summer time": pd.date_range("2020-03-06", periods=56, freq="W-FRI", tz="CET").delete(9),
    "month ends": pd.DatetimeIndex(list(pd.date_range("2000-01-31", periods=55, freq="ME"))),
    "months with a gap": pd.date_range("2000-01-01", periods=56, freq="MS").delete(9),
    "month ends with a gap": pd.date_range("2000-07-31", periods=56, freq="ME").delete(9),
    "last trading days": pd.date_range("2000-01-31", periods=55, freq="BME")
    - pd.to_timedelta(1 * (np.arange(55) == 49), "D"),
    "quarters": pd.period_range("1990Q1", periods=55, freq="Q"),
    "daily periods": DAYS.to_period("D"),
    "ISO strings": DAYS.astype(str),
    "datetime.date": pd.Index(DAYS.date),
}
NO_RULE = {
    "names": pd.Index([f"week {i}" for i in range(55)]),
    "categories": pd.CategoricalIndex([f"week {i}" for i in range(55)]),
    "MultiIndex": pd.MultiIndex.from_product([range(2000, 2011), list("abcde")], names=["year", "part"]),
}
INDEXES = CONTINUED | NO_RULE
EXPECTED = CASE.model.fix(Y[:50], CASE.params, X[:50]).update(Y[50:], X[50:])


def assert_same_labels(found, expected):
    assert (list(found), found.dtype, found.names) == (list(expected), expected.dtype, expected.names)


def fixed(index):
    y, exog = pd.Series(Y, index), pd.DataFrame(X, index)
    return CASE.model.fix(y.iloc[:50], CASE.params, exog.iloc[::-1]), y, exog


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_labels_are_kept(index):
    fit, y, exog = fixed(index)
    fit = fit.update(y.iloc[50:], exog)
    assert fit.loglik == pytest.approx(EXPECTED.loglik)
    for result in (fit.regime_probabilities(), fit.residuals(), fit.volatility(), fit.most_likely_path()):
        assert_same_labels(result.index, index[1:])
    table = fit.forecast(2, [1, 2], seed=0, paths=10).to_frame()
    np.testing.assert_allclose(table["mean"], EXPECTED.forecast(2, [1, 2], paths=10).mean)
    assert fit.posterior_predictive(2, seed=0)["observed_data"].sizes["date"] == 54
    assert bm.MAR(1, 1).fit_em(y, exog).nobs == 54
    assert list(CASE.model.simulate(CASE.params, 55, exog=X, dates=index).indexes["date"]) == list(index)


@pytest.mark.parametrize("index", CONTINUED.values(), ids=CONTINUED)
def test_labels_are_continued(index):
    fit, *_ = fixed(index)
    assert_same_labels(fit.forecast(5, X[50:], paths=2).dates, index[50:])
    assert_same_labels(fit.update(Y[50:], X[50:]).data.index, index)


@pytest.mark.parametrize("index", NO_RULE.values(), ids=NO_RULE)
def test_labels_with_no_rule_are_not_invented(index):
    fit, *_ = fixed(index)
    assert fit.forecast(5, X[50:], paths=2).dates is None
    with pytest.raises(bm.DataError, match="no rule"):
        fit.update(Y[50:], X[50:])


@pytest.mark.parametrize(
    ("index", "later"),
    [
        (DAYS.tz_localize("Asia/Bangkok"), DAYS.tz_localize("Asia/Bangkok").tz_convert("UTC")),
        (DAYS, DAYS.astype(str)),
        (DAYS, pd.Index(DAYS.date)),
        (DAYS.astype(str), DAYS),
        (DAYS.to_period("D"), DAYS),
    ],
)
def test_new_dates_take_the_form_of_the_old(index, later):
    fit, *_ = fixed(index)
    updated = fit.update(pd.Series(Y, later).iloc[50:], X[50:])
    assert (list(updated.data.index), updated.data.index.name) == (list(index), "day")
    assert str(updated.data.index.dtype).split(",")[-1] == str(index.dtype).split(",")[-1]


@pytest.mark.parametrize("name", ["trading days", "trading days in a time zone", "daily periods", "ISO strings"])
def test_a_forecast_takes_its_dates_from_the_user_or_from_exog(name):
    index = INDEXES[name]
    fit, _, exog = fixed(index)
    assert list(fit.forecast(2, exog.iloc[[51, 54]], paths=2).dates) == list(index[[51, 54]])
    assert list(fit.forecast(2, [1, 2], paths=2, dates=list(DAYS[[51, 54]].astype(str))).dates) == list(index[[51, 54]])
    assert list(fit.forecast(2, exog.iloc[48:50], paths=2).dates) == list(index[50:52])


@pytest.mark.parametrize(
    "wrap",
    [list, tuple, pd.Series, pd.DataFrame, pd.Index, xr.DataArray, np.vstack, lambda y: pd.Series(y, dtype="Float64")],
)
def test_containers(wrap):
    assert bm.MAR(1, 1).fit_em(wrap(Y), wrap(X[:, 0])).loglik == bm.MAR(1, 1).fit_em(Y, X).loglik


def test_whole_numbers_are_numbers():
    counts = np.random.default_rng(0).poisson(200, 50).astype(np.uint8)
    assert bm.MAR(1, 1).fit_em(counts).loglik == bm.MAR(1, 1).fit_em(counts.astype(float)).loglik


def test_leading_gaps_from_differencing_are_dropped():
    y, model = pd.Series(Y, DAYS).diff(2), bm.MAR(1, 1)
    expected = model.fit_em(y[2:], X[2:]).loglik
    for exog in (X, X[2:], pd.DataFrame(X, DAYS), np.r_[[[np.nan]], X[1:]]):
        assert model.fit_em(y, exog).loglik == expected
    assert model.fit_em(y.tolist(), X).loglik == expected


def test_one_new_row_in_any_form():
    case = Case(bm.MVAR(2, 1), series=2, regressors=2)
    y, exog = case.data(30)
    fit, row, x = case.model.fix(y[:-1], case.params, exog), y.iloc[-1], exog.iloc[-1]
    expected = case.model.fix(y, case.params, exog)
    for new, regressors in [
        (y[-1:][["b", "a"]], exog[-1:][["v", "u"]]),
        (row[::-1], x[::-1]),
        (row.to_dict(), x.to_dict()),
        (row.tolist(), x.tolist()),
        (y[-1:].to_numpy(), exog[-1:].to_numpy()),
    ]:
        updated = fit.update(new, regressors)
        pd.testing.assert_frame_equal(updated.data, y)
        assert updated.loglik == pytest.approx(expected.loglik)
        np.testing.assert_allclose(fit.forecast(1, regressors, paths=2).mean, expected.fitted()[-1:])
    assert fit.update([]).loglik == fit.loglik


def test_one_new_number():
    fit, y, exog = fixed(DAYS)
    expected = fit.update(y[50:51], exog).loglik
    assert fit.update(Y[50], X[50, 0]).loglik == fit.update(y.iloc[50], X[50]).loglik == expected


def test_a_fit_does_not_share_memory_with_the_user():
    y, exog = Y.copy(), X.copy()
    fit = CASE.model.fix(y, CASE.params, exog)
    y[:], exog[:] = 0, 0
    np.testing.assert_allclose(fit.fitted(), EXPECTED.fitted())
