"""The same numbers as arch and statsmodels, wherever they have the model."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from cases import Case, long_sp500, parameters, quiet
from statsmodels.tsa.api import VAR, AutoReg, MarkovAutoregression, MarkovRegression

import bayesmix as bm

ARCH_NAMES = ("intercept", "ar", "coef", "omega", "alpha", "gamma", "beta", "nu", "shape")
VARIANCES = ("garch", "gjr", "egarch")


def in_arch(y, variance, dist, lags=0, exog=None):
    vol = "EGARCH" if variance == "egarch" else "GARCH"
    model = arch_model(y, exog, "ARX", lags, vol, o=int(variance != "garch"), dist=dist, rescale=False)
    v = AutoReg(y.to_numpy(), lags, exog=None if exog is None else np.asarray(exog)).fit().resid.var()
    model.volatility.backcast = lambda _: model.volatility.backcast_transform(v)
    return model


def arch_vector(params):
    return np.concatenate([np.ravel(params[name]) for name in ARCH_NAMES if name in params])


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("dist", ["normal", "t", "ged"])
def test_garch_likelihood_equals_archs(sp500, variance, dist):
    case = Case(bm.GARCH(variance, dist, ar=2), regressors=1)
    exog = case.exog(sp500.index)
    ours = case.model.fix(sp500, case.params, exog)
    theirs = in_arch(sp500, variance, dist, 2, exog).fix(arch_vector(case.params))
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-6)
    np.testing.assert_allclose(ours.volatility(), theirs.conditional_volatility.dropna(), rtol=1e-8)
    np.testing.assert_allclose(ours.residuals("standardized"), theirs.std_resid.dropna(), atol=1e-8)


@pytest.mark.parametrize("variance", ["garch", "gjr"])
def test_garch_forecast_equals_archs(sp500, variance):
    model = bm.GARCH(variance, "t", ar=2)
    params = parameters(model)
    ours = model.fix(sp500, params).forecast(22, seed=0, paths=2)
    theirs = in_arch(sp500, variance, "t", 2).fix(arch_vector(params)).forecast(horizon=22)
    np.testing.assert_allclose(ours.mean, theirs.mean.iloc[-1], rtol=1e-8)
    np.testing.assert_allclose(ours.variance, theirs.variance.iloc[-1], rtol=1e-8)
    np.testing.assert_allclose(ours.summed_variance(), theirs.variance.iloc[-1].cumsum().iloc[[0, 4, 9, 21]], rtol=1e-8)


def test_egarch_forecast_agrees_with_archs_simulation(sp500):
    model, rng = bm.GARCH("egarch"), np.random.default_rng(0)
    params = parameters(model)
    theirs = in_arch(sp500, "egarch", "normal").fix(arch_vector(params))
    simulated = theirs.forecast(horizon=10, method="simulation", simulations=20_000, rng=rng.standard_normal)
    ours = model.fix(sp500, params).forecast(10, seed=0)
    np.testing.assert_allclose(ours.variance, simulated.variance.iloc[-1], rtol=0.01)


@pytest.mark.parametrize("variance", ["garch", "egarch"])
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_garch_estimates_and_standard_errors_equal_archs(variance, dist):
    y = long_sp500().iloc[2000:4000]
    ours = bm.GARCH(variance, dist).fit_em(y, seed=0)
    theirs = in_arch(y, variance, dist).fit(disp="off", cov_type="classic", tol=1e-10)
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-3)
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic), abs=1e-2)
    np.testing.assert_allclose(ours.summary()["estimate"], theirs.params, rtol=5e-3, atol=5e-4)
    if variance == "garch":  # arch's differences straddle EGARCH's kinks: see test_standard_errors.py
        np.testing.assert_allclose(ours.summary()["se"], theirs.std_err, rtol=0.01)


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("recursion", ["klaassen", "haas"])
def test_msgarch_with_one_regime_is_garch(sp500, variance, recursion):
    one, plain = (m.fit_em(sp500, seed=0) for m in (bm.MSGARCH(1, variance, "t", recursion), bm.GARCH(variance, "t")))
    pd.testing.assert_frame_equal(one.summary(), plain.summary())


@pytest.mark.parametrize("recursion", ["klaassen", "haas"])
def test_msgarch_with_equal_regimes_is_garch(sp500, recursion):
    plain = bm.GARCH("gjr", "t", ar=1)
    params = parameters(plain)
    twice = bm.MSGARCH(2, "gjr", "t", recursion, ar=1).fix(sp500, params | {"transition": [[0.9, 0.1], [0.3, 0.7]]})
    assert twice.loglik == pytest.approx(plain.fix(sp500, params).loglik, abs=1e-8)


def markov_vector(params):
    """statsmodels' order. Its transition matrix is by column, and its scale is the variance."""
    pieces = [params["transition"].T[:-1], params["intercept"], params["sigma"] ** 2]
    pieces.insert(*((2, params["coef"].T) if "coef" in params else (3, params["ar"].T)))
    return np.concatenate([np.ravel(piece) for piece in pieces])


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("form", ["intercept", "mean"])
def test_markov_ar_equals_statsmodels(sp500, k, form):
    model, y = bm.MarkovAR(k, 2, form=form, shared=["sigma"] * (form == "mean")), sp500.to_numpy()
    params = parameters(model)
    if form == "mean":
        theirs = MarkovAutoregression(y, k, 2).smooth(markov_vector(params), cov_type="none")
    else:
        peer = MarkovRegression(y[2:], k, exog=np.c_[y[1:-1], y[:-2]], switching_variance=True)
        theirs = peer.smooth(markov_vector(params | {"coef": params["ar"]}), cov_type="none")
    ours = model.fix(y, params)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-6)
    for kind in ("predicted", "filtered", "smoothed"):
        expected = getattr(theirs, f"{kind}_marginal_probabilities")
        np.testing.assert_allclose(ours.regime_probabilities(kind), expected, atol=1e-8)
    np.testing.assert_allclose(ours.fitted(), theirs.predict(probabilities="predicted"), atol=1e-8)
    np.testing.assert_allclose(ours.expected_durations(), theirs.expected_durations)


def test_markov_standard_errors_equal_statsmodels(sp500):
    fit, y = bm.MarkovAR(2, 1).fit_em(sp500, seed=0), sp500.to_numpy()
    params = {name: value.to_numpy() for name, value in fit.params.items()}
    peer = MarkovRegression(y[1:], 2, exog=y[:-1], switching_variance=True)
    expected = peer.smooth(markov_vector(params | {"coef": params["ar"]}), cov_type="approx").bse
    expected[-2:] /= 2 * params["sigma"]
    ours = fit.summary()["se"].drop(["transition[0, 1]", "transition[1, 1]"])
    np.testing.assert_allclose(ours, expected, rtol=1e-3)


def test_one_regime_is_least_squares(sp500):
    exog = Case(bm.MAR(1, 2), regressors=2).exog(sp500.index)
    ours = bm.MAR(1, 2).fit_em(sp500 + 50, exog)
    theirs = AutoReg(sp500.to_numpy() + 50, 2, exog=exog.to_numpy()).fit()
    assert (ours.loglik, ours.aic, ours.bic, ours.hqic) == pytest.approx(
        (theirs.llf, theirs.aic, theirs.bic, theirs.hqic), abs=1e-6
    )
    np.testing.assert_allclose(ours.summary()[["estimate", "se"]][:-1], np.c_[theirs.params, theirs.bse], rtol=1e-4)


def test_mvar_with_one_regime_is_statsmodels_var(macro):
    macro = macro * [1, 30]
    ours, theirs = bm.MVAR(1, 2).fit_em(macro), VAR(macro).fit(2)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-6)
    for name, expected in [("intercept", theirs.intercept), ("ar", theirs.coefs), ("cov", theirs.sigma_u_mle)]:
        np.testing.assert_allclose(ours.params[name], expected, rtol=1e-5)
    shrink = theirs.df_resid / theirs.nobs  # statsmodels divides by the degrees of freedom
    errors = ours.summary().loc["ar[1, realgdp, realcons]", "se"]
    assert errors == pytest.approx(theirs.stderr.loc["L1.realcons", "realgdp"] * shrink**0.5, rel=1e-4)
    forecast = ours.forecast(8, paths=2)
    np.testing.assert_allclose(forecast.mean, theirs.forecast(macro.to_numpy(), 8), rtol=1e-5)
    np.testing.assert_allclose(forecast.covariance, theirs.mse(8) * shrink, rtol=1e-5)
    for orthogonal, expected in [(True, theirs.orth_ma_rep(6) * shrink**0.5), (False, theirs.ma_rep(6))]:
        responses = ours.impulse_responses(6, orthogonal=orthogonal)["median"].sel(regime=0)
        np.testing.assert_allclose(responses, expected, rtol=1e-4, atol=1e-9)
    assert ours.persistence()[0] == pytest.approx(1 / np.abs(theirs.roots).min(), rel=1e-5)


@quiet
@pytest.mark.parametrize(("vector", "scalar"), [(bm.MVAR, bm.MAR), (bm.MarkovVAR, bm.MarkovAR)])
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_one_column_is_the_univariate_model(vector, scalar, dist):
    y, _ = Case(scalar(2, 1, dist)).data(600)
    one, plain = vector(2, 1, dist).fit_em(y.to_frame(), seed=0), scalar(2, 1, dist).fit_em(y, seed=0)
    assert (one.loglik, one.n_params) == pytest.approx((plain.loglik, plain.n_params), abs=1e-5)
    np.testing.assert_allclose(one.params["cov"].squeeze(), plain.params["sigma"] ** 2, rtol=1e-3)
    np.testing.assert_allclose(one.residuals()["a"], plain.residuals(), atol=1e-3)
    np.testing.assert_allclose(one.forecast(3).variance["a"], plain.forecast(3).variance, rtol=1e-3)
