"""Dates in any notation are checked, joined and continued as timestamps are, and other labels are left alone."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")

N = 240
Y = np.random.default_rng(0).normal(size=N)
DAYS = pd.bdate_range("2019-04-01", periods=N)
MONTHS = pd.date_range("1985-01-01", periods=N, freq="MS")
QUARTERS = pd.period_range("1960Q1", periods=N, freq="Q")
WEEKS = pd.date_range("2016-06-06", periods=N, freq="W-MON")
HOURS = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in DAYS[:40] for hour in range(10, 16)])

CONTINUED = {
    **{form: DAYS.strftime(form) for form in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d")},
    **{form: DAYS.strftime(form) for form in ("%d-%b-%y", "%B %d, %Y", "%a %d %b %Y", "%m/%d/%y")},
    **{form: MONTHS.strftime(form) for form in ("%b %Y", "%Y-%m", "%YM%m", "%b-%y", "%m/%Y", "%Y.%m.%d")},
    "unpadded": pd.Index([f"{day.month}/{day.day}/{day.year}" for day in DAYS]),
    "hours as text": HOURS.strftime("%d.%m.%Y %H:%M"),
    "2020Q1": QUARTERS.astype(str),
    "Q1 2020": QUARTERS.strftime("Q%q %Y"),
    "YYYYMMDD": DAYS.strftime("%Y%m%d").astype(int),
    "YYYYMMDD as floats": DAYS.strftime("%Y%m%d").astype(float),
    "DDMMYYYY": DAYS.strftime("%d%m%Y").astype(int),
    "DDMMYYYY as text": DAYS.strftime("%d%m%Y"),
    "MMDDYYYY": DAYS.strftime("%m%d%Y").astype(int),
    "months as DDMMYYYY": MONTHS.strftime("%d%m%Y").astype(int),
    "YYMMDD": DAYS.strftime("%y%m%d").astype(int),
    "YYYYDDD": DAYS.strftime("%Y%j").astype(int),
    "YYYYMMDDHH": HOURS.strftime("%Y%m%d%H").astype(int),
    "YYYYMM": MONTHS.strftime("%Y%m").astype(int),
    "YYYY.MM": MONTHS.strftime("%Y.%m").astype(float),
    "YYYYWW": WEEKS.strftime("%G%V").astype(int),
    "YYYYQ": QUARTERS.strftime("%Y%q").astype(int),
    "YYYYQQ": QUARTERS.strftime("%Y0%q").astype(int),
    "half years": pd.Index([10 * year + half for year in range(1900, 2020) for half in (1, 2)]),
    "years": pd.Index(np.arange(1780, 1780 + N)),
    "a range of years": pd.RangeIndex(1700, 1700 + N, name="year"),
    "decimal years": pd.Index(1960 + np.arange(N) / 4),
    "datetime.date": pd.Index(DAYS.date),
    "periods": QUARTERS,
    "hourly periods": HOURS.to_period("h"),
}
DATED = CONTINUED | {
    "years as text": pd.Index(np.arange(1780, 1780 + N)).astype(str),
    "Unix times": pd.Index(DAYS.as_unit("s").asi8),
    "text with two offsets": DAYS.tz_localize("Europe/Berlin").astype(str),
    "categories": pd.CategoricalIndex(DAYS.strftime("%m/%d/%Y")),
    "year and quarter": pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]),
    "year and half": pd.MultiIndex.from_product([range(1900, 2020), (1, 2)], names=["year", "H"]),
    "quarter and year": pd.MultiIndex.from_arrays([QUARTERS.quarter, QUARTERS.year], names=["quarter", "year"]),
    "year and month, unnamed": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.strftime("%b")]),
    "date and hour": pd.MultiIndex.from_arrays([HOURS.normalize(), HOURS.hour], names=["date", "hour"]),
    "date and hour, unnamed": pd.MultiIndex.from_arrays([HOURS.date, HOURS.hour]),
    "date and time": pd.MultiIndex.from_arrays([HOURS.strftime("%m/%d/%Y"), HOURS.time]),
    "one id and date": pd.MultiIndex.from_product([["a"], DAYS]),
}
UNDATED = {
    "a reversed file's row numbers": pd.RangeIndex(N)[::-1],
    "later row numbers": pd.RangeIndex(1600, 1600 + N)[::-1],
    "shuffled ids": pd.Index(np.random.default_rng(0).permutation(N) + 20_000_000),
    "ids that end as years do": pd.Index(np.arange(1_011_900, 1_011_900 + N)[::-1]),
    "six-digit ids": pd.Index(np.arange(200_001, 200_001 + N)[::-1]),
    "account numbers": pd.Index(np.random.default_rng(0).integers(10**9, 2 * 10**9, N)),
    "names": pd.Index([f"sample {i}" for i in range(N, 0, -1)]),
    "days with no year": pd.date_range("2019-10-01", periods=N).strftime("%b %d"),
    "a year for each month": pd.Index(MONTHS.year),
    "fiscal years": pd.MultiIndex.from_arrays([MONTHS.year, (MONTHS.month + 5) % 12 + 1], names=["year", "month"]),
    "contracts in turn": pd.MultiIndex.from_arrays([np.repeat(["M", "H"], N // 2), DAYS]),
    "blocks and trials": pd.MultiIndex.from_product([range(20), range(12)]),
}
PARAMS = {"intercept": 0.0, "ar": 0.5, "sigma": 1.0}


def fixed(y):
    return bm.MAR(1, 1).fix(y, PARAMS)


@pytest.mark.parametrize("index", DATED.values(), ids=DATED)
def test_only_oldest_first_is_accepted(index):
    y = pd.Series(Y, index)
    assert fixed(y).loglik == fixed(Y).loglik
    for disordered in (y.iloc[::-1], y.sample(frac=1, random_state=0)):
        with pytest.raises(bm.DataError, match=r"not sorted|repeated date"):
            fixed(disordered)


@pytest.mark.parametrize("index", UNDATED.values(), ids=UNDATED)
def test_other_labels_are_taken_as_they_come(index):
    assert fixed(pd.Series(Y, index)).loglik == fixed(Y).loglik


@pytest.mark.parametrize(
    "use",
    [
        bm.GARCH().fit,
        bm.MARMA().fit_em,
        bm.describe,
        bm.log_returns,
        lambda y: bm.MVAR(1, 1).fit_em(pd.DataFrame({"a": y, "b": y**2})),
        lambda y: bm.backtest(bm.MAR(1, 1), y, -5),
    ],
)
def test_every_entry_point_refuses_newest_first(use):
    with pytest.raises(bm.DataError, match=r"not sorted: 02/27/2020 \(row 1\) follows 02/28/2020.*iloc\[::-1\]"):
        use(pd.Series(100 + Y, DATED["%m/%d/%Y"]).iloc[::-1])


def test_a_stray_label_does_not_hide_the_order():
    with pytest.raises(bm.DataError, match="not sorted"):
        fixed(pd.Series(Y, [*DATED["%d.%m.%Y"][:0:-1], "Total"]))


def test_two_digit_years_may_span_more_than_a_century():
    labels = pd.date_range("1901-01-31", periods=N, freq="6ME").strftime("%m/%d/%y")
    assert fixed(pd.Series(Y, labels)).nobs == N - 1


@pytest.mark.parametrize("index", CONTINUED.values(), ids=CONTINUED)
def test_labels_continue_by_the_calendar(index):
    fit = fixed(pd.Series(Y, index).iloc[:180])
    assert list(fit.forecast(60, paths=2).dates) == list(index[180:])
    assert list(fit.update(Y[180:]).data.index) == list(index)


@pytest.mark.parametrize("index", DATED.values(), ids=DATED)
def test_update_takes_what_follows_and_nothing_else(index):
    y = pd.Series(Y, index)
    fit = fixed(y.iloc[60:120])
    assert list(fit.update(y.iloc[120:121]).update(y.iloc[121:130]).data.index) == list(index[60:130])
    with pytest.warns(bm.FitWarning, match="gap is taken as one step") as caught:
        fit.update(y.iloc[230:])
    assert len(caught) == 1
    for wrong in (y.iloc[:10], y.iloc[119:125], y.iloc[120:140].iloc[::-1]):
        with pytest.raises(bm.DataError, match=r"already runs|not sorted|repeated date"):
            fit.update(wrong)


def test_a_gap_is_measured_in_quarters_where_the_index_has_them():
    y = pd.Series(Y, DATED["year and quarter"])
    with pytest.warns(bm.FitWarning, match=r"ends at \(1985, 1\) and the new data start at \(1986, 4\)"):
        fixed(y.iloc[:101]).update(y.iloc[107:])


@pytest.mark.parametrize("name", ["%d.%m.%Y", "YYYYMMDD"])
def test_timestamps_are_written_as_the_fit_writes_its_dates(name):
    fit = fixed(pd.Series(Y, DATED[name]).iloc[:200]).update(pd.Series(Y, DAYS).iloc[200:])
    assert list(fit.data.index) == list(DATED[name])


def test_weekday_effects_are_read_in_the_notation_of_the_series():
    """The steps are 02/03/2020 to 02/05/2020, which could also be in March, April and May."""
    model = bm.MAR(1, 0, weekdays=True)
    fits = [model.fit_em(pd.Series(Y, index).iloc[:220]) for index in (DAYS, DATED["%m/%d/%Y"])]
    np.testing.assert_allclose(*(fit.forecast(3, paths=2).mean for fit in fits))


@pytest.mark.parametrize(
    ("name", "start"),
    [("%d.%m.%Y", "03.02.2020"), ("%d.%m.%Y", "02.02.2020"), ("YYYYMMDD", 20200201), ("YYYYMMDD", "2020-02-01")],
)
def test_a_backtest_starts_on_or_after_a_date(name, start):
    result = bm.backtest(bm.RandomWalk(), pd.Series(Y, DATED[name]), start, paths=100, executor=1, progress=False)
    assert list(result.forecasts["date"]) == list(DATED[name][220:])


@pytest.mark.parametrize("time", ["%m/%d/%Y", "YYYYMM", "years", "periods", "datetime.date", "year and quarter"])
@pytest.mark.parametrize("ids", [("a", "b", "c"), (0, 1, 2), (10107, 14593, 93436)])
def test_a_stacked_panel_is_refused(time, ids):
    panel = pd.concat({name: pd.Series(Y, DATED[time]) for name in ids})
    by_date = panel.iloc[np.arange(3 * N).reshape(3, N).T.ravel()]
    for y in (panel, by_date, by_date.reorder_levels([*range(1, panel.index.nlevels), 0]), panel.droplevel(0)):
        with pytest.raises(bm.DataError, match=r"stacked panel.*unstack.*fit_many"):
            fixed(y)


@pytest.mark.parametrize("time", ["years", "YYYYMM", "%m/%d/%Y"])
def test_a_panel_sorted_by_date_is_refused_without_its_ids(time):
    with pytest.raises(bm.DataError, match="stacked panel"):
        fixed(pd.Series(Y, DATED[time][: N // 3].repeat(3)))


def test_the_remedy_for_a_panel_works():
    panel = pd.concat({"a": pd.Series(Y, DAYS), "b": pd.Series(-Y, DAYS)}, names=["firm", "date"])
    with pytest.raises(bm.DataError, match=r"y\.unstack\('firm'\)"):
        fixed(panel)
    assert fixed(panel.unstack("firm")["b"]).loglik == pytest.approx(fixed(Y).loglik)
    with pytest.raises(bm.DataError, match="stacked panel"):
        fixed(panel.iloc[:N]).update(panel.iloc[N:])
