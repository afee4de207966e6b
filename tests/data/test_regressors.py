"""Weekday effects and principal components."""

import numpy as np
import pandas as pd
import pytest
from cases import trading_days

import bayesmix as bm

DAYS = trading_days(400)
RNG = np.random.default_rng(0)
EFFECTS = np.array([0.0, 1, 2, -3, 4])
WEEKLY = pd.Series(EFFECTS[DAYS.day_of_week] + RNG.normal(size=400), DAYS)
EXOG = pd.DataFrame(
    RNG.normal(size=(400, 2)) @ RNG.normal(size=(2, 4)) + RNG.normal(0, 0.1, (400, 4)), DAYS, list("pqrs")
)
Y = EXOG["p"] - EXOG["s"] + RNG.normal(size=400)


@pytest.mark.parametrize("intercept", [True, False])
def test_weekday_effects_come_from_the_future_dates(intercept):
    fit = bm.MAR(1, 0, weekdays=True, intercept=intercept).fit_em(WEEKLY)
    means = WEEKLY.groupby(DAYS.day_of_week).mean()
    assert list(fit.params["regressor"])[-4:] == ["Tuesday", "Wednesday", "Thursday", "Friday"]
    after_a_holiday = pd.DatetimeIndex(["2030-01-03", "2030-01-07", "2030-01-09"])
    for forecast in (fit.forecast(7), fit.forecast(3, dates=after_a_holiday), fit.update([0.0, 0.0]).forecast(4)):
        np.testing.assert_allclose(forecast.mean, means[forecast.dates.day_of_week], atol=1e-6)


def test_weekday_effects_are_simulated():
    params = {"intercept": 0, "coef": EFFECTS[1:], "sigma": 1e-9}
    y = bm.MAR(1, 0, weekdays=True).simulate(params, 400, seed=0, dates=DAYS)["y"]
    np.testing.assert_allclose(y, EFFECTS[DAYS.day_of_week], atol=1e-7)


def test_weekday_effects_beside_regressors():
    fit = bm.MAR(1, 1, weekdays=True).fit_em(WEEKLY[:390], EXOG)
    dummies = pd.get_dummies(DAYS.day_name()).set_axis(DAYS)[["Tuesday", "Wednesday", "Thursday", "Friday"]]
    every = EXOG.join(dummies)
    by_hand = bm.MAR(1, 1).fit_em(WEEKLY[:390], every)
    np.testing.assert_allclose(fit.forecast(10, EXOG[390:]).mean, by_hand.forecast(10, every[390:]).mean, atol=1e-6)


@pytest.mark.parametrize("pca", [2, 0.95])
def test_components_are_learnt_on_the_training_window_and_kept(pca):
    later = EXOG.mul(np.where(np.arange(400) < 300, 1, 10), axis=0)  # the future looks nothing like the past
    scaled = (later - EXOG[:300].mean()) / EXOG[:300].std()
    scores = scaled @ np.linalg.svd(scaled[:300], full_matrices=False).Vh[:2].T
    fit, by_hand = bm.MAR(1, 1, pca=pca).fit_em(Y[:300], later), bm.MAR(1, 1).fit_em(Y[:300], scores)
    assert list(fit.params["regressor"]) == ["pc1", "pc2"]
    assert fit.loglik == pytest.approx(by_hand.loglik)
    fit, by_hand = fit.update(Y[300:395], later), by_hand.update(Y[300:395], scores)
    np.testing.assert_allclose(fit.fitted(), by_hand.fitted(), atol=1e-5)
    np.testing.assert_allclose(fit.forecast(5, later[395:]).mean, by_hand.forecast(5, scores[395:]).mean, atol=1e-5)


@pytest.mark.filterwarnings("error")
def test_components_cure_exact_collinearity_and_ignore_units():
    repeated = (EXOG * [1e-6, 1, 1e6, 3] + 5).assign(t=EXOG["p"] + EXOG["q"])
    assert bm.MAR(1, 0, pca=4).fit_em(Y, repeated).loglik == pytest.approx(bm.MAR(1, 0).fit_em(Y, EXOG).loglik)
    with pytest.raises(bm.DataError, match="than the 4"):
        bm.MAR(1, 0, pca=5).fit_em(Y, repeated)


@pytest.mark.filterwarnings("error")
def test_components_of_more_columns_than_rows():
    wide = np.random.default_rng(1).normal(size=(30, 50))
    assert bm.MAR(1, 0, pca=3).fit_em(Y[:30], wide).n_params == 5
