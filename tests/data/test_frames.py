"""Polars and Arrow input give what pandas gives."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import bayesmix as bm

RNG = np.random.default_rng(3)
DAYS = pd.DatetimeIndex(pd.bdate_range("2023-01-02", periods=130), freq=None, name="day").as_unit("us")
X = pd.DataFrame({"u": RNG.normal(size=130), "sky": np.resize(["sun", "rain", "fog", "sun"], 130)}, DAYS)
Y = pd.DataFrame(RNG.normal(size=(130, 2)), DAYS, ["a", "b"]).add(X["u"], axis=0)
A, MODEL, QUIET = Y[["a"]], bm.MAR(1, 1), {"seed": 1, "progress": False}


def polars(frame):
    return pl.from_pandas(frame.reset_index()).with_columns(pl.col("day").cast(pl.Date))


def arrow(frame):
    return polars(frame).to_arrow()


KINDS = {
    "polars": polars,
    "text dates": lambda frame: polars(frame).with_columns(pl.col("day").cast(pl.String)),
    "arrow": arrow,
    "batch": lambda frame: arrow(frame).combine_chunks().to_batches()[0],
    "arrow from pandas": pa.Table.from_pandas,
}
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
both = pytest.mark.parametrize("kind", [polars, arrow])


def undated(frame):
    return polars(frame).drop("day")


@every_kind
@pytest.mark.parametrize(("model", "y"), [(MODEL, A), (bm.MVAR(1, 1), Y)])
def test_fit_update_and_forecast(kind, model, y, tmp_path):
    def run(given):
        model.fit_em(given(y[:120]), given(X), seed=1).save(tmp_path / "fit.nc")
        fit = bm.load(tmp_path / "fit.nc").update(given(y[120:125]), given(X[120:125]))
        return fit, fit.forecast(3, given(X[["sky", "u"]][::-1]), seed=1)

    (fit, forecast), (expected, expected_forecast) = run(kind), run(pd.DataFrame)
    assert fit.params.identical(expected.params)
    assert_frame_equal(pd.DataFrame(fit.data), pd.DataFrame(expected.data))
    assert_frame_equal(forecast.to_frame(), expected_forecast.to_frame())


def test_rows_without_dates_go_by_position():
    expected = MODEL.fit_em(A, X, seed=1)
    for y, x in [(A, undated(X)), (polars(A), undated(X).to_arrow()), (undated(A)["a"], X), (undated(A), polars(X))]:
        fit = MODEL.fit_em(y, x, seed=1)
        assert fit.params.identical(expected.params)
        assert_series_equal(fit.forecast(2, undated(X[["sky", "u"]][:2])).mean, expected.forecast(2, X[:2].values).mean)
    with pytest.raises(bm.DataError, match="129 rows for 130 dates"):
        MODEL.fit_em(A, undated(X[1:]))


@pytest.mark.parametrize("column", [pl.Series, pa.array, lambda values: pa.chunked_array([values])])
def test_columns_and_their_nulls(column):
    values = A["a"].tolist()
    assert MODEL.fit_em(column([None, *values]), seed=1).loglik == MODEL.fit_em(values, seed=1).loglik
    with pytest.raises(bm.DataError, match="1 missing value"):
        MODEL.fit_em(column([*values, None]))
    later = pd.to_datetime(["2024-01-03", "2024-01-08"])
    assert list(MODEL.fit_em(A, seed=1).forecast(2, dates=column(list(later.date))).dates) == list(later)
    np.testing.assert_array_equal(bm.log_returns(column([4.0, 5.0, 4.5])), bm.log_returns([4.0, 5.0, 4.5]))


@pytest.mark.parametrize(
    ("dtype", "levels"),
    [(pl.Categorical, ["fog", "rain", "sun"]), (pl.Enum(["sun", "fog", "rain"]), ["sun", "fog", "rain"])],
)
def test_categories_keep_a_declared_order_only(dtype, levels):
    given = polars(X).with_columns(pl.col("sky").cast(dtype))
    expected = MODEL.fit_em(A, X.astype({"sky": pd.CategoricalDtype(levels)}), seed=1)
    assert MODEL.fit_em(A, given, seed=1).params.identical(expected.params)


@both
def test_functions_of_a_series(kind):
    prices = np.exp(Y.cumsum() / 100)
    assert_frame_equal(bm.log_returns(kind(prices)), bm.log_returns(prices))
    assert repr(bm.describe(kind(Y))) == repr(bm.describe(Y))
    ours, theirs = (bm.select(MODEL, f(A), exog=f(X), p=[0, 1], **QUIET) for f in (kind, pd.DataFrame))
    assert_frame_equal(ours.table, theirs.table)


@both
def test_fit_many(kind):
    ragged = Y.assign(b=Y["b"].iloc[10:])
    expected = bm.fit_many(MODEL, ragged, exog=X, **QUIET).params
    for frame, x in [
        (kind(ragged), kind(X[::-1])),
        (kind(ragged), undated(X)),
        (undated(ragged), kind(X)),
        ({name: kind(ragged[[name]]) for name in ragged}, kind(X)),
    ]:
        assert_frame_equal(bm.fit_many(MODEL, frame, exog=x, **QUIET).params, expected)


@both
def test_backtest_and_trade(kind):
    result, expected = (bm.backtest(MODEL, f(A), -12, exog=f(X), paths=100, **QUIET) for f in (kind, pd.DataFrame))
    assert_frame_equal(result.forecasts, expected.forecasts)
    table = pl.from_pandas(result.forecasts)
    assert_frame_equal(bm.Backtest(table if kind is polars else table.to_arrow()).scores(), expected.scores())
    bars = pd.DataFrame({"open": 100.0, "high": 103.0, "low": 97.0, "close": 100 + A["a"].clip(-2, 2)})
    assert_frame_equal(result.trade(kind(bars)).daily, expected.trade(bars).daily)
    with pytest.raises(bm.DataError, match="no column of dates"):
        result.trade(undated(bars))


@both
def test_simulate(kind):
    params = {"intercept": 0.0, "ar": 0.3, "coef": [1.0, 2.0, 3.0], "sigma": 1.0}
    given = MODEL.simulate(params, 130, 1, exog=kind(X), dates=kind(X)["day"])
    assert given.equals(MODEL.simulate(params, 130, 1, exog=X))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (polars(A).lazy(), r"lazy frame.*collect\(\)"),
        (polars(A).with_columns(paid=pl.col("day")), r"several columns of dates, \['day', 'paid'\]"),
        (polars(A).reverse(), "not sorted"),
        (polars(A).with_columns(pl.col("day").shift()), "missing date at row 0"),
        (polars(A).select("day"), "no columns"),
        (pl.DataFrame({"a": [[1.0, 2.0]]}), "one value to a cell"),
        (pa.table([[1.0], [2.0]], names=["a", "a"]), "its own name"),
        (pl.col("a"), "a table or a column of values"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_says_why(y, message):
    with pytest.raises(bm.DataError, match=message):
        MODEL.fit_em(y)


def test_polars_is_not_needed():
    code = (
        "import sys; sys.modules['polars'] = None; import pyarrow, bayesmix;"
        "print(len(bayesmix.log_returns(pyarrow.table({'p': [4.0, 5.0, 4.5]}))))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "2\n"


@pytest.mark.parametrize("dtype", [pl.Int128, pl.Decimal(10, 2), pl.UInt8])
def test_every_type_of_number(dtype):
    np.testing.assert_array_equal(bm.log_returns(pl.Series([40, 50, 45]).cast(dtype)), bm.log_returns([40, 50, 45]))
