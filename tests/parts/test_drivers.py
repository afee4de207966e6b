"""Regimes moved by columns of exog and by own lags. Likelihoods and gradients are checked with the other cases."""

import numpy as np
import pandas as pd
import pytest
from cases import Case, quiet
from scipy import special, stats
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import bayesmix as bm

OUTSIDE = Case(bm.MarkovAR(2, 1, drivers=["z"]))
THRESHOLD = {"weight": [0.5, 0.5], "effect": [[-2], [2]], "intercept": [1, -1], "ar": [[0.5], [0.2]], "sigma": [1, 2]}


def test_the_likelihood_is_that_of_statsmodels():
    case = Case(bm.MarkovAR(2, 0, drivers=["z"]))
    (y, exog), params = case.data(200), case.params
    (p00, p01), (p10, p11) = params["transition"]
    odds = [np.log(p00 / p01), np.log(p10 / p11), -params["effect"][0, 1, 0], params["effect"][1, 0, 0]]
    drivers = np.column_stack([np.ones(200), exog - exog.mean()])
    theirs = MarkovRegression(y.to_numpy(), 2, exog_tvtp=drivers, switching_variance=True)
    expected = theirs.loglike(np.r_[odds, params["intercept"], params["sigma"] ** 2])
    assert case.model.fix(y, params, exog).loglik == pytest.approx(expected, abs=1e-8)


def test_transitions_by_date_and_against_a_driver():
    fit, z = OUTSIDE.fixed(100), OUTSIDE.data(100)[1]["z"].iloc[1:]

    def expected(values):
        tilts = (np.asarray(values) - z.mean())[:, None, None] * OUTSIDE.params["effect"][..., 0]
        return special.softmax(np.log(OUTSIDE.params["transition"]) + tilts, axis=2)

    by_date, against = fit.transition_probabilities(), fit.transition_probabilities("z")
    assert by_date.indexes["date"].equals(z.index)
    np.testing.assert_allclose(by_date["median"], expected(z))
    np.testing.assert_allclose(against["value"][[0, -1]], [z.min(), z.max()])
    np.testing.assert_allclose(fit.by_draw.transition_probabilities("z")[0, 0], expected(against["value"]))
    assert len(fit.plot_transitions().axes) == 2
    with pytest.raises(ValueError, match="driver"):
        fit.transition_probabilities("w")


@pytest.mark.parametrize("model", [OUTSIDE.model, bm.MSGARCH(2, shared=["intercept"], drivers=["z"])], ids=repr)
def test_exact_moments_under_future_drivers_are_those_of_the_paths(model):
    case, future = Case(model), [6.0, -5.0, 6.0, 6.0]
    (y, exog), params = case.data(200), case.params | {"effect": [[[0], [0.5]], [[-0.4], [0]]]}
    fit = model.fix(y, params, exog)
    forecast = fit.forecast(4, future, seed=0, paths=100_000)
    np.testing.assert_allclose(forecast.regime_probabilities[1], forecast.regimes.mean("sample"), atol=0.006)
    np.testing.assert_allclose(forecast.mean, forecast.draws.mean("sample"), atol=0.02)
    np.testing.assert_allclose(forecast.variance, forecast.draws.var("sample"), rtol=0.03)
    opposite = fit.forecast(4, np.negative(future), seed=0)
    assert np.abs(opposite.regime_probabilities - forecast.regime_probabilities).to_numpy().max() > 0.1


def test_own_lags_drive_each_path():
    model = bm.MAR(2, 1, drivers=[1])
    y = 100 + model.simulate(THRESHOLD, 300, seed=0)["y"].to_series()
    params = THRESHOLD | {"intercept": [51, 79]}
    forecast = model.fix(y, params).forecast(2, seed=0, paths=100_000)
    grid = np.linspace(80, 120, 4001)
    chances, second = forecast.one_step.pdf(grid) * 0.01, special.expit(4 * (grid - y.iloc[:-1].mean()))
    assert forecast.regime_probabilities.iloc[1, 1] == pytest.approx(chances @ second, abs=0.006)
    means = (1 - second) * (51 + 0.5 * grid) + second * (79 + 0.2 * grid)
    assert forecast.mean.iloc[1] == pytest.approx(chances @ means, abs=0.025)
    assert "imposed" in model.fix(y, params).forecast(2, seed=0, regime=1).notes[0]


def test_a_simulation_measures_own_lags_from_their_mean():
    simulated = bm.MAR(2, 1, drivers=[1]).simulate(THRESHOLD | {"intercept": [6, 7]}, 20_000, seed=0)
    y, regime = simulated["y"].to_numpy(), simulated["regime"].to_numpy()
    chances = special.expit(4 * (y[:-1] - y.mean()))
    assert abs(stats.ttest_1samp(regime[1:] - chances, 0).statistic) < 4


def test_perfect_separation_is_named_and_a_soft_one_is_not():
    rng = np.random.default_rng(0)
    exog, model = pd.DataFrame({"z": rng.normal(size=300)}), bm.MAR(2, 0, drivers=["z"])
    with pytest.warns(bm.FitWarning, match="separate the regimes"):
        model.fit_em(rng.normal(size=300) + 6 * (exog["z"] > 0.3), exog, seed=0)
    soft = model.fit_em(rng.normal(size=300) + 6 * (exog["z"] > rng.logistic(0, 0.2, 300)), exog, seed=0)
    assert 3 < np.ptp(soft.params["effect"].to_numpy()) < 8


@quiet
def test_select_varies_the_regimes_under_the_same_drivers():
    y, exog = OUTSIDE.data(300)
    table = bm.select(bm.MarkovAR, y, exog=exog, k=[1, 2], p=1, drivers=["z"], seed=0, executor=1, progress=False).table
    assert sorted(table["n_params"]) == [3, 10]


def test_fixed_effects_hold_and_a_mixtures_sum_to_zero():
    y, exog = OUTSIDE.data(300)
    none = OUTSIDE.model.replace(fixed={"effect": 0}).fit_em(y, exog, seed=0)
    assert none.loglik == pytest.approx(bm.MarkovAR(2, 1).fit_em(y, seed=0).loglik, abs=1e-4)
    held = bm.MAR(2, 1, drivers=["z"], fixed={"effect[0, z]": 0.3}).fit_em(y, exog, seed=0)
    np.testing.assert_allclose(held.params["effect"], [[0.3], [-0.3]])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y, x: OUTSIDE.model.fit_em(y), "needs exog"),
        (lambda y, x: OUTSIDE.model.fit_em(y, x.rename(columns={"z": "w"})), "columns of exog are"),
        (lambda y, x: OUTSIDE.model.fit_em(y, x * 0 + 1), "constant or collinear"),
        (lambda y, x: OUTSIDE.model.fit_em(y, (x > 0).astype("category")), "holds categories"),
        (lambda y, x: OUTSIDE.fixed().forecast(2), "future regressors"),
        (lambda y, x: bm.MAR(2, 1, drivers=[1]).fix(y, THRESHOLD | {"effect": [[1], [2]]}), "sum to 0"),
        (lambda y, x: OUTSIDE.model.fix(y, OUTSIDE.params | {"effect": 1.0}, x), "where a regime stays"),
        (lambda y, x: bm.MAR(2, 1, drivers=[0]), "lag in drivers"),
        (lambda y, x: bm.ChangePointAR(2, 1, drivers=[1]), "Markov or mixture"),
        (lambda y, x: bm.GARCH(drivers=[1]), "one regime"),
    ],
)
def test_bad_drivers_get_a_clear_error(call, words):
    with pytest.raises(ValueError, match=words):
        call(*OUTSIDE.data(100))
