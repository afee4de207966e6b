"""GARCH starts from the variance of its errors, so the mean equation does not leak into the variance."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.errors import collect_warnings

PARAMS = {"intercept": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}


@pytest.mark.parametrize(
    ("options", "hold_back"),
    [({}, None), ({"weekdays": True}, None), ({"pca": 2}, None), ({"ar": 1}, 5), ({"variance": "egarch"}, 3)],
)
def test_adding_a_regressors_effect_leaves_the_fit_alone(sp500, options, hold_back):
    """With a lag, the shift passes through the regressor's own lag, which is therefore a regressor too."""
    y, noise = sp500.iloc[:400], np.random.default_rng(0).normal(size=401)
    x = pd.DataFrame({"x": noise[1:], "lagged": noise[:-1]}, y.index)
    shift = 10 * x["x"] + 7 * (y.index.day_of_week == 2) * ("weekdays" in options)
    plain, shifted = (bm.GARCH(**options).fit_em(v, x, seed=1, hold_back=hold_back) for v in (y, y + shift))
    assert shifted.loglik == pytest.approx(plain.loglik, abs=1e-3)
    np.testing.assert_allclose(shifted.volatility(), plain.volatility(), rtol=2e-3)


def test_the_first_variance_is_that_of_the_training_windows_residuals(sp500):
    y = sp500.cumsum().iloc[:300] - 500
    fit = bm.GARCH(ar=1).fix(y.iloc[:200], PARAMS | {"ar": [1.0]}).update(y.iloc[200:])
    before, after = y.to_numpy()[:199], y.to_numpy()[1:200]
    v = np.var(after - np.polyval(np.polyfit(before, after, 1), before))
    assert fit.volatility().iloc[0] ** 2 == pytest.approx(0.1 + 0.9 * v)


def test_too_few_rows_for_residuals_start_from_their_own_variance():
    fit = bm.GARCH(ar=1).fix([1.0, 3.0, 2.0], PARAMS | {"ar": [0.5]})
    assert fit.volatility().iloc[0] ** 2 == pytest.approx(0.1 + 0.9 * np.var([1, 3, 2]))


def test_a_series_that_follows_a_regressor_is_not_taken_for_prices(sp500):
    level = 500 + np.random.default_rng(0).normal(size=len(sp500)).cumsum()
    for y, like_prices in ((sp500 + level, False), (500 + sp500.cumsum(), True)):
        with collect_warnings() as said:
            bm.GARCH().fix(y, PARAMS | {"coef": [1.0]}, level)
        assert any("price levels" in text for text in said) == like_prices
