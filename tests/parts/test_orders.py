"""Higher orders, APARCH, regressors in the variance and gaps, against arch and against plain loops."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import nasdaq
from cases import long_sp500, quiet
from plain_variances import mean_news, plain_variances

import bayesmix as bm
from bayesmix.inference.estimate import given_starts
from bayesmix.kernels.space import constrain, objective, unconstrain

Y = 3 * long_sp500().iloc[1000:1400]  # away from scale 1, so that a slip in the units shows
X = pd.DataFrame(np.random.default_rng(0).gamma(2, [0.1, 30], (len(Y) + 8, 2)), columns=["u", "v"])
PAST, FUTURE = X.iloc[: len(Y)].set_axis(Y.index), X.iloc[len(Y) :]
ARCH_NAMES = ("intercept", "omega", "alpha", "gamma", "beta", "power", "nu", "lean")
ORDERS = [
    ("garch", (1, 2)),
    ("garch", (3, 0)),
    ("gjr", (2, 1)),
    ("gjr", (3, 4)),
    ("egarch", (2, 0)),
    ("egarch", (3, 3)),
    ("aparch", (1, 1)),
    ("aparch", (2, 3)),
]
every_order = pytest.mark.parametrize(("variance", "order"), ORDERS, ids=str)


def parameters(variance, order, regressors=False):
    (p, q), shares = order, np.array([0.4, 0.1, 0.3, 0.2])
    params = {"intercept": 0.1, "omega": 0.3, "alpha": 0.2 * shares[:p]}
    params |= {"beta": 0.7 * shares[:q] / shares[:q].sum()} if q else {}
    params |= {} if variance == "garch" else {"gamma": np.array([0.1, -0.01, 0.05])[:p]}
    params |= {"gamma": 6 * params["gamma"], "power": 1.3} if variance == "aparch" else {}
    return params | ({"variance_coef": [0.4, 0.002]} if regressors else {})


def in_arch(y, variance, order, dist="normal"):
    vol = variance.upper().replace("GJR", "GARCH")
    model = arch_model(y, vol=vol, p=order[0], o=order[0] * (variance != "garch"), q=order[1], dist=dist, rescale=False)
    model.volatility.backcast = lambda _: model.volatility.backcast_transform(y.var(ddof=0))
    return model


def arch_vector(params):
    return np.concatenate([np.ravel(params[name]) for name in ARCH_NAMES if name in params])


def with_gaps(y):
    """Single ones, a run longer than any order, and one near each end."""
    return y.mask(np.isin(np.arange(len(y)), [1, 20, 22, *range(40, 47), len(y) - 2]))


def innovations(steps):
    """Those of the first of two paths, in any model with one normal regime."""
    return bm.MAR(1, 0).fix(Y, {"intercept": 0, "sigma": 1}).forecast(steps, seed=0, paths=2).draws[0]


def assert_gradient(fit):
    run, layout = fit._draws.likelihood(), fit._draws.layout
    u, slope = unconstrain(layout.space, fit._draws.flats[0], 0.0), np.empty(layout.size)
    np.testing.assert_allclose(constrain(layout.space, u), fit._draws.flats[0], atol=1e-9)
    objective(run.problem, u, slope)
    ends = [
        [run.run(layout.expand(constrain(layout.space, u + side * step))) for side in (-1, 1)]
        for step in 1e-6 * np.eye(len(u))[layout.free]
    ]
    np.testing.assert_allclose(slope[layout.free], np.diff(ends)[:, 0] / 2e-6, rtol=1e-5, atol=1e-5)


@every_order
def test_likelihood_and_forecast_equal_archs(variance, order):
    params = parameters(variance, order) | {"nu": 7, "lean": -0.2}
    ours = bm.GARCH(variance, "skewt", order=order).fix(Y, params)
    theirs = in_arch(Y, variance, order, "skewt").fix(arch_vector(params))
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-7)
    steps = 8 if variance == "garch" else 1  # arch takes half of GJR's squared error to lie below 0, whatever the law
    expected = theirs.forecast(horizon=steps).variance.iloc[-1]
    np.testing.assert_allclose(ours.forecast(steps, seed=0, paths=2).variance, expected, rtol=1e-9)


@every_order
@pytest.mark.parametrize("regressors", [False, True])
def test_paths_follow_the_likelihoods_recursion(variance, order, regressors):
    """So a path's standardised residuals are its innovations. The series is shorter than some orders."""
    y, names, params = Y.to_numpy()[:3], ["u", "v"] * regressors, parameters(variance, order, regressors)
    past, future = (X[:3], X[3:11]) if regressors else (None, None)
    fit = bm.GARCH(variance, order=order, variance_regressors=names).fix(y, params, past)
    path = fit.forecast(8, exog=future, seed=0, paths=2).draws.to_numpy()[0]
    errors = np.r_[y, path] - params["intercept"]
    h = plain_variances(variance, params, errors, y.var(), X.to_numpy()[:11])
    np.testing.assert_allclose((errors / np.sqrt(h))[3:], innovations(8), rtol=1e-9)


@every_order
def test_regressors_and_their_gradient(variance, order):
    params = parameters(variance, order, regressors=True)
    fit = bm.GARCH(variance, order=order, variance_regressors=["u", "v"]).fix(Y, params, PAST)
    expected = plain_variances(variance, params, Y.to_numpy() - params["intercept"], Y.var(ddof=0), PAST.to_numpy())
    np.testing.assert_allclose(fit.volatility() ** 2, expected, rtol=1e-9)
    assert_gradient(fit)


@pytest.mark.parametrize(("variance", "order"), [*ORDERS, ("gjr", (1, 1)), ("egarch", (1, 1))], ids=str)
def test_a_recursion_runs_through_gaps(variance, order):
    y, params = with_gaps(Y), parameters(variance, order)
    fit = bm.GARCH(variance, order=order, missing="skip").fix(y, params)
    errors = np.r_[y, fit.forecast(4, seed=0, paths=2).draws[0]] - params["intercept"]
    z = errors / np.sqrt(h := plain_variances(variance, params, errors, y.var(ddof=0)))
    assert fit.loglik == pytest.approx(-np.nansum((z**2 + np.log(2 * np.pi * h))[:-4]) / 2, abs=1e-8)
    np.testing.assert_allclose(z[-4:], innovations(4), rtol=1e-9)
    assert_gradient(fit)


def test_exact_forecast_of_switching_skewed_gjr_agrees_with_its_paths():
    model = bm.MSGARCH(2, "gjr", "skewt", "haas", order=(2, 2), variance_regressors=["u", "v"], shared=["intercept"])
    params = parameters("gjr", (2, 2), regressors=True) | {"transition": [[0.8, 0.2], [0.3, 0.7]], "omega": [0.1, 2]}
    params |= {"gamma": [[0.3, 0.1], [0.1, 0.2]], "nu": [12, 30], "lean": [-0.8, 0.3], "alpha": [[0.01, 0.02]] * 2}
    forecast = model.fix(Y, params, PAST).forecast(8, exog=FUTURE, seed=0, paths=200_000)
    np.testing.assert_allclose(forecast.variance, forecast.draws.var("sample"), rtol=0.02)
    assert forecast.variance.equals(model.fix(Y, params, PAST).forecast(8, exog=FUTURE, seed=1, paths=2).variance)


@pytest.mark.parametrize(
    ("variance", "order", "dist"), [("garch", (2, 1), "normal"), ("gjr", (1, 1), "skewt"), ("aparch", (1, 1), "t")]
)
def test_estimates_and_standard_errors_equal_archs(variance, order, dist):
    y = 100 * np.log(nasdaq.load()["Adj Close"]).diff().dropna()
    ours = bm.GARCH(variance, dist, order=order).fit_em(y, seed=0)
    theirs = in_arch(y, variance, order, dist).fit(disp="off", cov_type="classic", tol=1e-10)
    assert ours.loglik >= theirs.loglikelihood - 1e-3
    if variance != "aparch":  # arch stops where alpha + beta = 1, though the persistence is less
        np.testing.assert_allclose(ours.summary()["estimate"], theirs.params, rtol=5e-3, atol=5e-4)
        np.testing.assert_allclose(ours.summary()["se"], theirs.std_err, rtol=0.02)
    assert ours.loglik == pytest.approx(in_arch(y, variance, order, dist).fix(arch_vector(ours.params)).loglikelihood)


@quiet
@pytest.mark.parametrize(
    ("small", "large"),
    [
        (bm.GARCH("garch", "t"), bm.GARCH("aparch", "skewt", order=(2, 2), variance_regressors=["u", "v"])),
        (bm.GARCH(variance_regressors=["v"]), bm.GARCH("gjr", order=(1, 3), variance_regressors=["u", "v"])),
        (bm.GARCH("egarch", order=(1, 0)), bm.MSGARCH(2, "egarch", recursion="haas", order=(2, 2))),
        (bm.MAR(2, 1, "t", fixed={"nu": 4}), bm.MAR(2, 1, "skewt")),
    ],
    ids=repr,
)
def test_a_nested_fit_is_a_start_with_its_own_likelihood(small, large):
    def exog(model):
        names = list(model.arguments.get("variance_regressors", ()))
        return PAST[names] if names else None

    fit = small.fit_em(Y, exog(small), seed=0, starts=2)
    assert large.fit_em(Y, exog(large), init=fit, starts=0, max_iterations=1).loglik >= fit.loglik - 1e-6


@quiet
def test_select_ranks_each_variance_and_order_above_those_it_holds():
    grid = {"variance": ["garch", "gjr", "aparch"], "order": [(1, 1), (2, 1)]}
    table = bm.select(bm.GARCH, Y, **grid, seed=0, progress=False).table.set_index(list(grid))["loglik"].unstack()
    assert table.notna().all(axis=None)
    assert (table[2, 1] >= table[1, 1] - 1e-6).all()
    assert (table.loc["gjr"] >= table.loc["garch"] - 1e-6).all()


def test_aparch_holds_gjr_but_for_the_first_variance():
    gjr = bm.GARCH("gjr", order=(2, 1)).fix(Y, parameters("gjr", (2, 1)))
    layout = bm.GARCH("aparch", order=(2, 1)).fix(Y, parameters("aparch", (2, 1)))._draws.layout
    (flat,) = given_starts(layout, gjr._draws.data, gjr._record)
    values = {name: value[0] for name, value in layout.to_user(flat, gjr._draws.data.units).items()}
    aparch = bm.GARCH("aparch", order=(2, 1)).fix(Y, values)
    np.testing.assert_allclose(aparch.volatility().iloc[100:], gjr.volatility().iloc[100:], rtol=1e-9)
    persistence = (values["alpha"] * mean_news(values["gamma"], 2.0)).sum() + values["beta"]
    np.testing.assert_allclose([aparch.persistence().item(), gjr.persistence().item()], persistence)


@quiet
@pytest.mark.parametrize(
    ("variance", "fixed"),
    [
        ("gjr", {"beta[2]": 0.6, "gamma[2]": -0.05}),
        ("garch", {"alpha[2]": 0.3}),
        ("egarch", {"beta[2]": 0.3, "omega": 0.05}),
        ("aparch", {"power": 1.0, "omega": 0.2, "gamma": 0.5, "alpha[1]": 0.05}),
    ],
)
def test_fixed_lags_leave_the_persistence_below_one(variance, fixed):
    fit = bm.GARCH(variance, order=(2, 2), fixed=fixed).fit_em(Y, seed=0)
    layout, units = fit._draws.layout, fit._draws.data.units
    assert bm.GARCH(variance, order=(2, 2)).fix(Y, fit.params).loglik == pytest.approx(fit.loglik)
    for u in np.random.default_rng(0).uniform(0, np.pi / 2, (30, layout.size)):
        values = layout.to_user(constrain(layout.space, u), units)
        bm.GARCH(variance, order=(2, 2)).fix(Y, {name: value[0] for name, value in values.items()})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: bm.MSGARCH(2, order=(2, 1)), 'no order=.*recursion="haas"'),
        (lambda: bm.MSGARCH(2, "aparch"), 'no APARCH form.*recursion="haas"'),
        (lambda: bm.MSGARCH(2, "aparch", recursion="haas", shared=["alpha"]), "together with gamma and power"),
        (lambda: bm.GARCH("aparch", fixed={"omega": 0.1}).fit_em(Y), "Fix omega only together with power"),
        (lambda: bm.GARCH(variance_regressors=["u"]).fit_em(Y, PAST - 0.1), "'u' has negative values"),
        (lambda: bm.GARCH(order=(1, 2)).fix(Y, parameters("garch", (1, 2)) | {"beta": [0.5, 0.5]}), "over its lags"),
        (lambda: bm.GARCH("aparch").fix(Y, parameters("aparch", (1, 1)) | {"gamma": 1.5}), "between -1 and 1"),
        (lambda: bm.MAR(1, 0, "skewt").fix(Y, {"intercept": 0, "sigma": 1, "nu": 1.5, "lean": 0}), "between 2"),
    ],
)
def test_what_is_not_defined_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
