"""What GMAR and GMVAR promise beyond the contract of every family."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import Case, quiet
from plain_gmar import weights_and_log_densities
from scipy import integrate, special

import bayesmix as bm
from bayesmix.families.model import spec_of
from bayesmix.inference.nesting import contains
from bayesmix.kernels.space import evaluate

PARAMS = {"weight": [0.3, 0.7], "intercept": [1.0, -0.5], "ar": [[0.9, -0.3], [0.2, 0.3]], "sigma": [1.0, 0.5]}
MIXED, MIXED_PARAMS = bm.GMAR(2, 2, ["normal", "t"]), PARAMS | {"nu": [np.nan, 9.0]}
PAIR = Case(bm.GMVAR(2, 2, ("t", "normal")), series=2)


@pytest.fixture(scope="module")
def long():
    return MIXED.simulate(MIXED_PARAMS, 100_000, seed=1)


@pytest.fixture(scope="module")
def y(long):
    return long["y"].to_numpy()[:300]


@pytest.mark.parametrize("series", [0, 2])
def test_gaps_against_scipy_and_differences(series):
    case = Case((bm.GMVAR if series else bm.GMAR)(2, 2, ("t", "normal"), missing="skip"), series)
    gappy = case.data(40)[0]
    gappy.iloc[[9, 12, 13]] = np.nan  # date 12 has its lags, and so its weights
    if series:
        gappy.iloc[25, 0] = gappy.iloc[31, 1] = np.nan
    fit = case.model.fix(gappy, case.params)
    weights, densities = weights_and_log_densities(fit)
    assert fit.loglik == pytest.approx(special.logsumexp(densities, b=weights, axis=1).sum(), abs=1e-9)
    np.testing.assert_allclose(fit.regime_probabilities("predicted"), weights, atol=1e-10)
    np.testing.assert_allclose(weights[11 - 2], case.params["weight"])

    run, theta = fit._draws.likelihood(), fit._draws.thetas[0]
    gradient, used = np.empty_like(theta), np.flatnonzero(fit._draws.layout.space.sign)
    evaluate(run.problem, theta, gradient)
    numeric = [(run.run(theta + step) - run.run(theta - step)) / 2e-6 for step in 1e-6 * np.eye(len(theta))[used]]
    np.testing.assert_allclose(gradient[used], numeric, rtol=1e-5, atol=1e-5)


def test_a_regime_whose_weight_underflows_still_explains_a_jump():
    params = {"weight": [0.5, 0.5], "intercept": [0.0, 60.0], "ar": [[0.0], [0.0]], "sigma": [1.0, 1.0]}
    terms = bm.GMAR(2, 1).fix([0.0, 0.0, 70.0], params).log_densities()
    assert terms.iloc[-1] == pytest.approx(-(60**2 + 10**2 + np.log(2 * np.pi)) / 2)


def test_the_stationary_law_is_that_of_a_long_series(long, y):
    fit, values, regimes = MIXED.fix(y, MIXED_PARAMS), long["y"].to_series(), long["regime"].to_numpy()
    moments = fit.stationary_moments()
    simulated = [values.mean(), values.std(), values.autocorr(1), values.autocorr(2)]
    np.testing.assert_allclose(moments.loc["all"], simulated, atol=0.06)
    by_regime = values.groupby(regimes).agg(["mean", "std"])
    np.testing.assert_allclose(moments.loc[[0, 1], ["mean", "sd"]], by_regime, atol=0.05)
    grid = np.linspace(-12, 12, 961)
    below = integrate.cumulative_trapezoid(fit.stationary_density(grid), grid, initial=0)
    np.testing.assert_allclose(below[::40], [(values < point).mean() for point in grid[::40]], atol=0.015)
    spells = [(regimes == i).sum() / ((regimes[:-1] == i) & (regimes[1:] != i)).sum() for i in (0, 1)]
    np.testing.assert_allclose(fit.expected_durations(), spells, rtol=0.08)
    np.testing.assert_allclose(fit.long_run_shares(), PARAMS["weight"])


def test_the_stationary_law_of_several_series():
    fit, values = PAIR.fixed(), PAIR.data(40_000)[0]
    moments, (a, b) = fit.stationary_moments().loc["all"], values.columns
    assert moments[f"sd[{b}]"] == pytest.approx(values[b].std(), rel=0.03)
    assert moments[f"correlation[{a}, {b}]"] == pytest.approx(values[a].corr(values[b]), abs=0.03)
    assert moments[f"autocorrelation[2, {b}]"] == pytest.approx(values[b].autocorr(2), abs=0.03)
    grid = values[a].mean() + values[a].std() * np.linspace(-12, 12, 801)
    joint = fit.stationary_density(pd.DataFrame({b: values[b].mean(), a: grid}))
    margin = fit.stationary_density(values[b].mean(), b)
    assert integrate.trapezoid(joint, grid) == pytest.approx(margin.item(), rel=1e-4)
    with pytest.raises(ValueError, match=r"a column for each.*series="):
        fit.stationary_density(grid)


@quiet
def test_a_posterior_has_intervals_and_each_draws_own(y):
    point = MIXED.fix(y, MIXED_PARAMS)
    draws = point.params.expand_dims(chain=[0], draw=range(9))
    draws["sigma"] = draws["sigma"] * xr.DataArray(np.linspace(0.8, 1.2, 9), dims="draw")
    post = MIXED.from_draws(y, draws)
    each, band = post.by_draw.stationary_density([0, 2]), post.stationary_density([0, 2], level=0.9)
    np.testing.assert_allclose(each[0, 4], point.stationary_density([0, 2]))
    np.testing.assert_allclose(band["density"], each.mean(["chain", "draw"]))
    np.testing.assert_allclose(band["upper"], each.quantile(0.95, ["chain", "draw"]))
    np.testing.assert_allclose(post.by_draw.stationary_moments()[0, 4], point.stationary_moments())
    moments = post.stationary_moments()
    assert ((moments["sd_lower"] < moments["sd"]) & (moments["sd"] < moments["sd_upper"])).all()


def test_other_families_have_no_stationary_law(y):
    fit = bm.MAR(2, 2).fix(y, PARAMS)
    for ask in (fit.stationary_moments, lambda: fit.stationary_density(0), fit.by_draw.stationary_moments):
        with pytest.raises(ValueError, match="only GMAR and GMVAR"):
            ask()


def test_one_normal_regime_and_no_lags_are_the_plain_models(y):
    assert bm.GMAR(1, 2).fit_em(y).loglik == pytest.approx(bm.MAR(1, 2).fit_em(y).loglik, abs=1e-6)
    params = {name: value for name, value in PARAMS.items() if name != "ar"}
    assert bm.GMAR(2, 0).fix(y, params).loglik == pytest.approx(bm.MAR(2, 0).fix(y, params).loglik)


def test_fewer_lags_are_not_nested_but_fewer_regimes_and_normal_laws_are():
    for small, nested in [(bm.GMAR(2, 1), False), (bm.GMAR(1, 1), True), (bm.GMAR(2, 2), True), (bm.MAR(2, 2), False)]:
        assert contains(spec_of(MIXED), spec_of(small)) == nested


def test_parameters_must_be_stationary(y):
    explosive = PARAMS | {"ar": [[0.9, 0.3], [0.2, 0.3]]}
    with pytest.raises(ValueError, match=r"each regime stationary \(its largest root is 1.159\)"):
        bm.GMAR(2, 2).fix(y, explosive)
    with pytest.raises(ValueError, match="each regime stationary"):
        bm.GMAR(2, 2).simulate(explosive, 10)
    with pytest.raises(ValueError, match=r"impossible.*stationary"):
        bm.GMAR(2, 2, fixed={"ar[0, 2]": 1.1})
    with pytest.raises(ValueError, match="nu must lie between 2"):
        MIXED.fix(y, PARAMS | {"nu": 1.9})


@quiet
def test_the_search_finds_the_room_that_a_held_coefficient_leaves(y):
    fit = bm.GMAR(1, 2, fixed={"ar[1]": 1.5}).fit_em(y, seed=1)
    assert -1 < float(fit.params["ar"][1]) < -0.5


@quiet
def test_a_regime_of_unchanged_prices_is_passed_over():
    prices = np.round(3 * np.random.default_rng(1).normal(0, 0.3, 200).cumsum()) / 3
    fit = bm.GMAR(2, 1, "t").fit_em(prices, seed=0)
    assert fit.params["sigma"].min() > 0.1
    assert fit.optima.query("status == 'collapsed'")["loglik"].max() > fit.loglik + 100


def test_an_explosive_series_ends_at_the_edge_and_says_so():
    growing = 1.03 ** np.arange(150) + np.random.default_rng(0).normal(0, 0.1, 150)
    with pytest.warns(bm.FitWarning, match="edge of stationarity"):
        fit = bm.GMAR(1, 1).fit_em(growing, seed=1)
    assert 0.9999 < fit.persistence().item() < 1
    assert fit.summary()["se"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weekdays": True}, "take no weekdays"),
        ({"season": 12}, "take no season"),
        ({"extra_lags": [12]}, "take no extra_lags"),
        ({"pca": 1}, "take no pca"),
        ({"drivers": [1]}, "take no drivers"),
        ({"p": (1, 2)}, "one order for all regimes"),
        ({"dist": "laplace"}, "dist"),
    ],
)
def test_what_has_no_meaning_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bm.GMAR(**{"k": 2, "p": 1} | arguments)


def test_regressors_are_refused(y):
    with pytest.raises(ValueError, match="take no regressors"):
        MIXED.fit_em(y, np.cos(np.arange(len(y))))


def test_the_search_can_disturb_a_regime_that_has_reached_a_unit_root():
    values = {"ar": np.array([np.eye(2), 0.5 * np.eye(2)])[:, None], "intercept": np.ones((2, 2))}
    bm.GMVAR(2, 1)._spec.mean.vary(values, 0, np.random.default_rng(0))
    assert np.isfinite(values["intercept"]).all()
    assert np.abs(np.linalg.eigvals(values["ar"])).max() < 1
