"""Unknown names list the valid ones, impossible parameters name their rule, and limits refuse at once."""

import numpy as np
import pandas as pd
import pytest
from cases import Case, parameters

import bayesmix as bm

Y = np.random.default_rng(0).normal(size=50)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bm.MAR(2, 1, "student"), "'aep', 'ged', 'laplace', 'normal', 'skewt', 't'"),
        (lambda: bm.MVAR(2, 1, "ged"), "Valid names: 'normal', 't'"),
        (lambda: bm.GARCH("GJR"), "Did you mean 'gjr'"),
        (lambda: bm.MSGARCH(2, recursion="gray"), "'klaassen', 'haas'"),
        (lambda: bm.MSGARCH(2, "egarch"), 'recursion="haas"'),
        (lambda: bm.MarkovAR(2, 1, form="hamilton"), "'intercept', 'mean'"),
        (lambda: bm.MAR(2, 1, shared=["nu"]), "'intercept', 'ar', 'coef', 'sigma'"),
        (lambda: bm.MAR(2, (1, 2), shared=["ar"]), "same order"),
        (lambda: bm.MAR(2, (1, 2, 3)), "one for each of the 2"),
        (lambda: bm.MAR(0, 1), "k must be a whole number of at least 1"),
        (lambda: bm.MAR(2, 1.5), "p must be a whole number"),
        (lambda: bm.MAR(2, 1, pca=1.5), "pca"),
        (lambda: bm.MAR(33, 1), "limit of 32"),
        (lambda: bm.MAR(2, 401), "limit of 400"),
        (lambda: bm.MarkovAR(4, 6, form="mean"), "limit of 4,096"),
        (lambda: bm.MVAR(4, 4).fit_em(np.ones((50, 30))), "limit of 5,000"),
        (lambda: bm.MAR(1, 1).fit_em(np.zeros(10_000_001, np.int8)), "limit of 10,000,000"),
        (lambda: bm.MarkovAR(2, 11, form="mean").fit_em(np.tile(Y, 500)), "limit of 100,000,000"),
        (lambda: bm.MAR(1, 3).fit_em(Y, hold_back=2), "hold_back"),
        (lambda: bm.MAR(2, 1).fit_em(Y, starts=0), "needs init"),
        (lambda: bm.MAR(1, 1, weekdays=True).fit_em(Y), "needs dates"),
        (lambda: bm.MAR(1, 1, pca=2).fit_em(Y), "no exog"),
        (lambda: bm.MAR(1, 1, pca=2).fit_em(Y, Y[::-1]), "more components than the 1"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (bm.MAR(2, 1), {"mu": 0}, "Valid names: 'weight', 'intercept', 'ar', 'sigma'"),
        (bm.MAR(2, 1), {"sigma": None}, r"lacks \['sigma'\]"),
        (bm.MAR(2, 1), {"sigma": [1, 0]}, "sigma must lie between 0"),
        (bm.MAR(2, 1), {"sigma": [1, 2, 3]}, r"shape \(2,\), by regime"),
        (bm.MAR(2, 1), {"sigma": "wide"}, "sigma must be"),
        (bm.MAR(2, 1), {"intercept": [0, np.nan]}, "intercept must be finite"),
        (bm.MAR(2, 1), {"weight": [0.5, 0.6]}, "sum to 1"),
        (bm.MAR(2, (1, 2)), {"ar": [[0.1, 0.1], [0.1, 0.1]]}, "0 past each regime's order"),
        (bm.MAR(2, 1, "t"), {"nu": 1}, "nu must lie between 1"),
        (bm.MAR(2, 1, "aep"), {"skew": 1.1}, "skew must lie between 0 and 1"),
        (bm.MarkovAR(2, 1), {"transition": [[0.9, 0.2], [0.1, 0.8]]}, "each row"),
        (bm.MarkovAR(2, 1), {"transition": np.eye(2)}, "stationary"),
        (bm.GARCH(dist="t"), {"nu": 2}, "nu must lie between 2"),
        (bm.GARCH(), {"beta": 0.99}, "below 1"),
        (bm.ChangePointAR(2, 0), {"stay": 1.5}, "stay must lie between 0 and 1"),
        (bm.MVAR(1, 1), {"cov": [[-1.0]]}, "positive definite"),
    ],
)
def test_bad_parameters(model, change, message):
    params = {name: value for name, value in (parameters(model) | change).items() if value is not None}
    for call in (lambda: model.fix(Y, params), lambda: model.simulate(params, 10)):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be"),
        ({"n": 10**8}, "limit"),
        ({"burn_in": -1}, "burn_in"),
        ({"exog": None}, "needs exog with 5 rows"),
        ({"exog": np.ones(4)}, "4 rows for 5"),
        ({"dates": ["2020-01-01"]}, "1 entries for 5"),
        ({"dates": ["2020-01-01"] * 5}, "repeated date"),
    ],
)
def test_bad_simulations(arguments, message):
    case = Case(bm.MAR(2, 1), regressors=1)
    with pytest.raises(ValueError, match=message):
        case.model.simulate(case.params, **{"n": 5, "exog": np.ones(5)} | arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(0), "h must be"),
        (lambda fit: fit.forecast(2.5), "h must be"),
        (lambda fit: fit.forecast(100_001), "limit of 100,000"),
        (lambda fit: fit.forecast(50_000), "fewer paths or steps"),
        (lambda fit: fit.forecast(2).quantile(95), "between 0 and 1"),
        (lambda fit: fit.forecast(2).value_at_risk(1), "between 0 and 1"),
        (lambda fit: fit.forecast(2).summed_variance([5]), "2 steps"),
        (lambda fit: fit.forecast(2).to_prices([10, -1]), "positive"),
        (lambda fit: fit.forecast(2).to_prices({"a": 10}), "one number for each"),
        (lambda fit: fit.forecast(2).portfolio([1, 2, 3]), r"each of \['a', 'b'\]"),
        (lambda fit: fit.forecast(2).portfolio({"c": 1}), "Valid names: 'a', 'b'"),
        (lambda fit: fit.forecast(2).portfolio([0, 0]), "all 0"),
        (lambda fit: fit.forecast(2).one_step.cdf(0), "needs one series"),
        (lambda fit: fit.forecast(2).to_prices([1, 1]).one_step, "transformed"),
        (lambda fit: fit.residuals("pearson"), "'quantile', 'pit'"),
        (lambda fit: fit.regime_probabilities("smooth"), "Did you mean 'smoothed'"),
    ],
)
def test_bad_requests_to_a_fit(call, message):
    with pytest.raises(ValueError, match=message):
        call(Case(bm.MVAR(2, 1), series=2).fixed(30))


@pytest.mark.parametrize("argument", ["drivers", "variance_regressors"])
def test_values_in_place_of_names_are_sent_to_exog(argument):
    with pytest.raises(TypeError, match=f"{argument} takes names.*exog"):
        bm.MSGARCH(2, **{argument: pd.Series([1, 2, 1])})
