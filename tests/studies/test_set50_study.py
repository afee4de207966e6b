"""The SET50 study's conversions and timing, on made-up prices."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from studies import set50


@pytest.mark.parametrize("variance", ["egarch", "gjr"])
def test_converted_parameters_follow_the_thesis_recursion(variance, sp500):
    delta, a0, a1, beta, xi, *_ = set50.TABLE_3_10[variance, "normal"]
    fit = bm.GARCH(variance).fix(sp500, set50.converted(variance, delta, a0, a1, beta, xi))
    h, e = fit.volatility().to_numpy() ** 2, sp500.to_numpy() - delta
    if variance == "egarch":  # its (2.56) and (2.59)
        expected = np.exp(a0 + (a1 * np.abs(e) + xi * e) / np.sqrt(h) + beta * np.log(h))
    else:
        expected = a0 + np.where(e > 0, xi, a1) * e**2 + beta * h
    np.testing.assert_allclose(h[1:], expected[:-1])


def test_lagged_regressors_do_not_see_the_day_itself():
    names, days = set50.WESTERN + set50.OTHERS, pd.bdate_range("2012-01-02", periods=10)
    prices = pd.DataFrame(np.random.default_rng(0).uniform(90, 110, (10, 10)), days, names)
    jumped = prices.mul([1] * 9 + [2], axis=0)
    for lagged, moved in [(names, []), (set50.WESTERN, set50.OTHERS)]:
        one, other = (set50.regressors(table, days.delete(8), lagged).iloc[-1] for table in (prices, jumped))
        assert list(one.index[one != other]) == moved


def test_a_mixture_is_scored_on_dates_that_its_fit_has_not_seen():
    y = pd.Series(np.random.default_rng(0).normal(size=120))
    y.iloc[-20:] += 50
    row, train = set50.mixture_row(bm.GMAR(1, 1), y, 20), y.iloc[:-20].to_numpy()
    errors = y.iloc[-20:] - np.polyval(np.polyfit(train[:-1], train[1:], 1), y.iloc[-21:-1].to_numpy())
    assert float(row["MSE out"]) == pytest.approx((errors**2).mean(), rel=1e-3)
