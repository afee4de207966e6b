"""Seasonal effects and single further lags, against statsmodels and against the same model written another way."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")

EFFECTS = 3 * np.sin(2 * np.pi * np.arange(12) / 12)
TRUTH = {"intercept": 1.0, "ar": [0.5, 0.25], "seasonal": EFFECTS, "sigma": 1.0}
MODEL = bm.MAR(1, 1, extra_lags=[9], season=12)
MONTHS = pd.date_range("1990-04-01", periods=260, freq="MS")
WHOLE = MODEL.simulate(TRUTH, len(MONTHS), seed=1, dates=MONTHS)["y"].to_series()
Y = WHOLE.iloc[:245]


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit_em(Y, seed=1)


@pytest.fixture(scope="module")
def peer():
    return AutoReg(Y.asfreq("MS"), [1, 9], seasonal=True, period=12).fit()


def test_estimates_are_those_of_statsmodels(fit, peer):
    assert fit.loglik == pytest.approx(peer.llf, abs=1e-6)
    assert fit.aic == pytest.approx(peer.aic, abs=1e-5)
    np.testing.assert_allclose(fit.params["ar"].sel(lag=[1, 9]), peer.params.iloc[-2:], atol=1e-6)
    levels = np.roll(peer.params.iloc[0] + np.r_[0, peer.params.iloc[1:12]], 3)  # its first season is April
    np.testing.assert_allclose(fit.params["intercept"] + fit.params["seasonal"], levels, atol=1e-5)
    np.testing.assert_allclose(fit.params["seasonal"], EFFECTS, atol=0.7)
    errors = fit.summary()["se"]
    assert errors["ar[9]"] == pytest.approx(peer.bse.iloc[-1], rel=1e-3)
    assert errors["seasonal[December]"] == pytest.approx(errors["seasonal[June]"], rel=0.2)


@pytest.mark.parametrize(
    "index",
    [MONTHS, MONTHS.to_period(), MONTHS.strftime("%Y%m").astype(int), MONTHS.strftime("%b %Y"), pd.RangeIndex(260)],
    ids=["dates", "periods", "digits", "text", "positions"],
)
def test_seasons_carry_into_forecasts_updates_and_saved_fits(index, peer, tmp_path):
    fit = MODEL.fit_em(Y.set_axis(index[:245]), seed=1)
    expected = peer.get_prediction(245, 259)
    np.testing.assert_allclose(fit.forecast(15, paths=2).mean, expected.predicted_mean, atol=1e-5)
    np.testing.assert_allclose(fit.forecast(15, paths=2).variance, expected.var_pred_mean, rtol=1e-5)
    fit.update(WHOLE.to_numpy()[245:250]).save(tmp_path / "fit.nc")
    later = bm.load(tmp_path / "fit.nc").update(WHOLE.to_numpy()[250:])
    np.testing.assert_allclose(later.forecast(7, paths=2).mean, peer.apply(WHOLE.asfreq("MS")).forecast(7), atol=1e-5)


def test_a_backtest_keeps_the_seasons(peer):
    result = bm.backtest({"own": MODEL}, WHOLE.to_numpy(), start=245, refit_every=20, seed=1)
    expected = peer.apply(WHOLE.asfreq("MS")).fittedvalues.iloc[-15:]
    np.testing.assert_allclose(result.forecasts.query("model == 'own'")["mean"], expected, atol=1e-5)


HOURS = pd.date_range("2024-03-01 05:00", periods=900, freq="h", tz="Europe/Paris")
BARS = HOURS[(HOURS.day_of_week < 5) & HOURS.hour.isin(range(10, 17))]
DAYS = pd.date_range("2019-12-20", periods=1200)


@pytest.mark.parametrize(
    ("index", "season", "label"),
    [
        (pd.period_range("2000Q3", periods=60, freq="Q"), 4, lambda date: f"Q{date.quarter}"),
        (MONTHS.delete([50, 51]), 12, lambda date: date.month_name()),
        (MONTHS[MONTHS.month.isin([2, 8])], 2, lambda date: date.month_name()),
        (pd.date_range("2014-06-01", periods=400, freq="W"), 52, lambda date: f"W{min(date.week, 52):02}"),
        (DAYS, 7, lambda date: date.day_name()),
        (DAYS[DAYS.day_of_week < 5].delete([7, 30, 90]), 5, lambda date: date.day_name()),
        (DAYS, 12, lambda date: date.month_name()),
        (HOURS, 24, lambda date: f"{date.hour:02}:00"),
        (HOURS, 168, lambda date: f"{date.day_name()} {date.hour:02}:00"),
        (BARS, 7, lambda date: f"{date.hour:02}:00"),
    ],
)
def test_each_seasons_effect_is_its_mean_by_the_calendar(index, season, label):
    y = pd.Series(np.random.default_rng(0).normal(size=len(index)), index)
    means = y.groupby([label(date) for date in index]).mean()
    fit = bm.MAR(1, 0, season=season).fit_em(y, seed=1)
    np.testing.assert_allclose(fit.params["seasonal"].sel(season=list(means.index)), means - means.mean(), atol=1e-5)
    forecast = fit.forecast(9, paths=2)
    np.testing.assert_allclose(forecast.mean, means[[label(date) for date in forecast.dates]], atol=1e-5)


def contrasts(index):
    months = pd.get_dummies(index.month).set_axis(index).astype(float)
    return months.iloc[:, :-1].sub(months.iloc[:, -1], axis=0).rename(columns=str)


MOVES = [[0.9, 0.1], [0.2, 0.8]]
TWO = {"intercept": [0.5, 1.5], "sigma": [0.8, 1.5]}


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (bm.MAR(2, 1), TWO | {"weight": [0.4, 0.6]}),
        (bm.MarkovAR(2, 1, form="mean"), TWO | {"transition": MOVES}),
        (bm.ChangePointAR(2, 1), TWO | {"stay": 0.99}),
        (bm.GARCH(ar=1), {"intercept": 1.0, "omega": 0.2, "alpha": 0.1, "beta": 0.7}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_mean_is_the_one_with_dummies_and_lags_of_zero(model, params):
    own = model.replace(extra_lags=[3], season=12)
    order = "ar" if isinstance(model, bm.GARCH) else "p"
    full = model.replace(**{order: 3}, shared=["coef"])
    one = own.fix(Y, params | {"ar": [0.5, 0.2], "seasonal": EFFECTS})
    other = full.fix(Y, params | {"ar": [0.5, 0.0, 0.2], "coef": EFFECTS[:-1]}, contrasts(Y.index))
    assert one.loglik == pytest.approx(other.loglik, abs=0.05 if order == "ar" else 1e-8)  # the first variance
    later = contrasts(MONTHS).iloc[245:]
    np.testing.assert_allclose(one.forecast(15, paths=2).mean, other.forecast(15, later, paths=2).mean, atol=1e-8)


def test_several_series_with_a_regressor_are_least_squares():
    rng = np.random.default_rng(2)
    x = pd.DataFrame({"x": 50 + 4 * rng.normal(size=len(Y))}, Y.index)
    y = pd.DataFrame({"a": Y + x["x"], "b": 100 * (rng.normal(size=len(Y)) + Y.index.month)})
    fit = bm.MVAR(1, 1, extra_lags=[4], season=12).fit_em(y, x, seed=1)
    design = pd.concat([y.shift(1), y.shift(4), x, contrasts(y.index)], axis=1).assign(one=1.0).to_numpy()
    expected = np.linalg.lstsq(design[4:], y.iloc[4:])[0]
    found = [fit.params["ar"].to_numpy().swapaxes(1, 2).reshape(4, 2), fit.params["coef"], fit.params["seasonal"][:-1]]
    np.testing.assert_allclose(np.vstack([*found, fit.params["intercept"]]), expected, rtol=1e-4, atol=1e-5)


def test_orders_by_regime_beside_an_extra_lag():
    params = TWO | {"weight": [0.4, 0.6]}
    one = bm.MAR(2, [0, 2], extra_lags=5).fix(Y, params | {"ar": [[0, 0, 0.3], [0.4, 0.1, 0.2]]})
    other = bm.MAR(2, 5).fix(Y, params | {"ar": [[0, 0, 0, 0, 0.3], [0.4, 0.1, 0, 0, 0.2]]})
    assert list(one.params["lag"]) == [1, 2, 5]
    assert one.loglik == pytest.approx(other.loglik)


def test_held_entries(fit):
    held = MODEL.replace(fixed={"seasonal": fit.params["seasonal"], "ar[9]": fit.params["ar"].sel(lag=9).item()})
    again = held.fit_em(Y, seed=1)
    assert again.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert again.aic == pytest.approx(fit.aic - 2 * 12, abs=1e-5)


def test_a_smaller_fit_is_embedded_by_its_lags(fit):
    from bayesmix.core.layout import layout_for
    from bayesmix.core.likelihood import Likelihood
    from bayesmix.families.model import spec_of
    from bayesmix.inference.estimate import given_starts
    from bayesmix.inference.nesting import contains
    from bayesmix.results.fit import draws_of, record_of

    larger, data = spec_of(bm.MAR(2, 3, extra_lags=[5, 9], season=12)), draws_of(fit).data
    layout = layout_for(larger, data)
    for small in (fit, bm.MAR(1, 1, extra_lags=[9]).fit_em(Y, seed=1)):
        assert contains(larger, spec_of(small.model))
        start = given_starts(layout, data, record_of(small))[0]
        loglik = Likelihood.of(layout, data).run(layout.expand(start)) + data.log_jacobian * data.nobs
        assert loglik == pytest.approx(small.loglik)
    for other in (bm.MAR(1, 4), bm.MAR(1, 1, extra_lags=[8]), bm.MAR(1, 1, season=4)):
        assert not contains(larger, spec_of(other))


def test_a_simulation_starts_in_its_season():
    params = {"intercept": 0.0, "ar": 0.9, "seasonal": EFFECTS, "sigma": 1e-9}
    y = bm.MAR(1, 1, season=12).simulate(params, 24, seed=1, burn_in=300)["y"].to_numpy()
    np.testing.assert_allclose(y[:12], y[12:], atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bm.MAR(1, 1, season=1), "season must"),
        (lambda: bm.MAR(1, 1, extra_lags=[0]), "extra_lags must"),
        (lambda: MODEL.fix(Y, TRUTH | {"seasonal": EFFECTS + 1}), "sum to 0 over the seasons"),
        (lambda: MODEL.replace(fixed={"seasonal[May]": 0}).fit_em(Y), "all seasons or in none"),
        (lambda: MODEL.fit_em(Y[Y.index.month != 7]), "no modelled value is in July.*season=11"),
        (lambda: MODEL.fit_em(Y, pd.Series(Y.index.month == 5, Y.index, name="may") * 1.0), "cannot be told from"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_gap_costs_only_the_dates_that_use_it():
    y = Y.mask(np.isin(np.arange(len(Y)), [60, 130]))
    fit = MODEL.replace(missing="skip").fit_em(y, seed=1)
    rows = pd.concat([y, y.shift(1), y.shift(9), contrasts(y.index)], axis=1).assign(one=1.0).dropna().to_numpy()
    assert np.isfinite(fit.residuals()).sum() == len(rows) == len(y) - 9 - 2 * 3
    np.testing.assert_allclose(fit.params["ar"], np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0][:2], atol=1e-6)
