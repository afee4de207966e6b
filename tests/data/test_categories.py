"""Categorical regressors give what dummies made by hand give."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2021-01-04", periods=160)
CODES = RNG.integers(3, size=160)
TEXT = np.array(["a", "b", "c"])[CODES]
X = pd.DataFrame({"shop": TEXT, "u": RNG.normal(size=160), "v": RNG.normal(size=160)}, DAYS)
BY_HAND = pd.get_dummies(X, prefix_sep="=", drop_first=True, dtype=float)
Y = np.array([0.0, 5.0, 1.0])[CODES] + X["u"] + RNG.normal(size=160)
MODEL = bm.MAR(1, 1)


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit_em(Y[:150], X[:150], seed=1)


@pytest.mark.parametrize(
    "exog",
    [TEXT, list(TEXT), X["shop"], X["shop"].astype(object), pd.Categorical(CODES), pd.cut(CODES, [-1, 0, 1, 2, 9])],
    ids=["array", "list", "text", "objects", "integers", "intervals"],
)
def test_each_level_gets_its_own_mean(exog, tmp_path):
    bm.MAR(1, 0).fit_em(Y, exog, seed=1).save(tmp_path / "fit.nc")
    forecast = bm.load(tmp_path / "fit.nc").forecast(5, pd.Series(exog).iloc[:5].reset_index(drop=True))
    np.testing.assert_allclose(forecast.mean, Y.groupby(CODES).mean()[CODES[:5]], atol=1e-5)


def test_update_and_forecast_use_the_levels_of_the_fit(fit):
    plain = MODEL.fit_em(Y[:150], BY_HAND[:150], seed=1)
    assert list(fit.params["regressor"]) == list(BY_HAND)
    ours, theirs = fit.update(Y[150:159], X), plain.update(Y[150:159], BY_HAND)
    assert ours.loglik == pytest.approx(theirs.loglik)
    expected = theirs.forecast(1, BY_HAND).mean
    for row in (
        X,
        X.iloc[-1],
        X.iloc[-1].to_dict(),
        list(X.iloc[-1]),
        X[-1:].to_numpy(),
        X[-1:].astype({"shop": "category"}),
    ):
        np.testing.assert_allclose(ours.forecast(1, row).mean, expected)


@pytest.mark.parametrize("weekdays", [False, True])
def test_dummies_stand_in_for_a_missing_intercept(weekdays):
    x = X.assign(half=np.where(X["v"] > 0, "up", "down"))
    fits = [bm.MAR(1, 0, intercept=own, weekdays=weekdays).fit_em(Y, x, seed=1) for own in (True, False)]
    assert fits[0].loglik == pytest.approx(fits[1].loglik)


def test_components_are_of_the_numbers_alone(fit):
    reduced = MODEL.replace(pca=2).fit_em(Y[:150], X[:150], seed=1)
    assert list(reduced.params["regressor"]) == ["pc1", "pc2", "shop=b", "shop=c"]
    assert list(reduced.principal_components().vif.index) == list(fit.principal_components().vif.index) == ["u", "v"]
    np.testing.assert_allclose(reduced.forecast(3, X).mean, fit.forecast(3, X).mean, atol=1e-6)


@pytest.mark.parametrize("absent", ["a", "b"])
def test_given_parameters_apply_to_rows_that_lack_a_level(fit, absent):
    rows = absent != TEXT
    assert MODEL.fix(Y[rows], fit.params, X[rows]).loglik == pytest.approx(
        MODEL.fix(Y[rows], fit.params, BY_HAND[rows]).loglik
    )
    ours, theirs = (MODEL.simulate(fit.params, int(rows.sum()), 1, exog=x[rows])["y"] for x in (X, BY_HAND))
    np.testing.assert_allclose(ours, theirs)


def test_select_and_fit_many_take_categories():
    expected = MODEL.fit_em(Y, BY_HAND, seed=1).loglik
    assert bm.select(bm.MAR, Y, k=[1], p=[1], exog=X, seed=1, progress=False).best.loglik == pytest.approx(expected)
    many = bm.fit_many(MODEL, Y.to_frame("y"), 1, exog=X.to_numpy(), seed=1, progress=False)
    assert many["y"].loglik == pytest.approx(expected)


def test_an_unseen_level_is_named(fit):
    later = X.assign(shop=X["shop"].mask(DAYS[152] <= DAYS, "z"))
    assert len(fit.forecast(2, later).mean) == 2
    for job in (lambda: fit.forecast(3, later), lambda: fit.update(Y[150:], later)):
        with pytest.raises(bm.DataError, match=r"level 'z'.*never saw.*\['a', 'b', 'c'\]"):
            job()


def test_numbers_written_as_text_are_numbers():
    text, numbers = (MODEL.fit_em(Y, x, seed=1) for x in (CODES.astype(str), CODES))
    assert text.loglik == pytest.approx(numbers.loglik)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([*CODES[1:], "n/a"], "holds text, 'n/a'"),
        ([*map(str, CODES[1:]), "n/a"], "holds text, 'n/a'"),
        ([f"{code},5%" for code in CODES], "looks like a column of numbers"),
        ([f"order {i}" for i in range(160)], "160 different values"),
        ([*TEXT[1:], None], "missing"),
        ([*TEXT[1:], " "], "missing"),
        (["a"] * 160, "constant"),
    ],
)
def test_what_is_no_usable_category_is_refused(column, message):
    with pytest.raises(bm.DataError, match=message):
        MODEL.fit_em(Y, pd.DataFrame({"x": column}, DAYS))
