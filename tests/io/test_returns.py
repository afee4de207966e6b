import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def prices():
    steps = np.random.default_rng(0).normal(0, 0.01, 60)
    return pd.Series(50 * np.exp(steps.cumsum()), pd.bdate_range("2024-01-01", periods=60), name="ACME")


def test_labels_and_shapes_are_kept(prices):
    expected, frame = 100 * np.log(prices).diff().iloc[1:], pd.DataFrame({"a": prices, 7: 2 * prices})
    pd.testing.assert_series_equal(bm.log_returns(prices), expected, check_freq=False)
    pd.testing.assert_frame_equal(bm.log_returns(frame), pd.DataFrame({"a": expected, 7: expected}), check_freq=False)
    np.testing.assert_allclose(bm.log_returns(list(prices)), expected)
    assert bm.log_returns(frame.to_numpy()).shape == (59, 2)


@pytest.mark.parametrize("bad", [0, -1, np.inf])
def test_prices_must_be_positive(prices, bad):
    prices.iloc[2] = bad
    with pytest.raises(bm.DataError, match=r"positive.*2024-01-03"):
        bm.log_returns(prices)


def test_too_few_and_unsorted_prices(prices):
    with pytest.raises(bm.DataError, match="at least two"):
        bm.log_returns(prices[:1])
    with pytest.raises(bm.DataError, match="not sorted"):
        bm.log_returns(prices[::-1])


def test_a_return_spans_a_gap(prices):
    prices.iloc[[0, 5]] = np.nan
    with pytest.warns(bm.FitWarning, match="missing at 2024-01-08"):
        returns = bm.log_returns(prices)
    pd.testing.assert_series_equal(returns, bm.log_returns(prices.dropna()))


def test_a_split_warns_but_a_wild_series_does_not(prices):
    prices.iloc[30:] /= 2
    with pytest.warns(bm.FitWarning, match=r"factor of 0\.(49|5).*2024-02-12.*split"):
        bm.log_returns(prices)
    assert len(bm.log_returns(np.exp(np.random.default_rng(0).normal(size=100)))) == 99


def test_a_stale_run_warns(prices):
    prices.iloc[10:19] = 50.0
    bm.log_returns(prices)
    prices.iloc[19] = 50.0
    with pytest.warns(bm.FitWarning, match="stays at 50 for 10 dates, starting at 2024-01-15"):
        bm.log_returns(prices)
