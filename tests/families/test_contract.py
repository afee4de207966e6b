"""What every family promises of a fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, every_combination, every_family, quiet, rows
from scipy import stats

import bayesmix as bm
from bayesmix import registry

pytestmark = quiet


def forecast_of(case, fit, h=3, seed=1):
    return fit.forecast(h, case.future(fit, h), seed, paths=50)


@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_every_registered_family_is_exported_and_held_to_the_contract(name):
    family = registry.family(name)
    assert getattr(bm, name) is family
    assert name in bm.__all__
    assert not issubclass(family, bm.Model) or family in {type(case.model) for case in FAMILIES}


@every_family
def test_a_fit_is_at_least_as_good_as_the_truth_and_reports_everything(case):
    y, exog = case.data(400)
    fit = case.model.fit_em(y, exog, seed=0)
    assert fit.converged
    assert 0 <= fit.loglik - case.model.fix(y, case.params, exog).loglik < stats.chi2.isf(1e-4, fit.n_params) / 2
    assert case.model.fix(y, fit.params, exog).loglik == pytest.approx(fit.loglik, abs=1e-8)
    assert fit.trace.iloc[-1] == fit.optima["loglik"].iloc[0] == pytest.approx(fit.loglik, abs=1e-6)
    assert np.diff(fit.trace).min(initial=0) > -1e-9
    summary = fit.summary()
    assert ((summary["se"] > 0) != (summary["note"] != "")).all()
    assert fit.regimes()["dates"].sum() == pytest.approx(fit.nobs)
    assert fit.diagnose().ok
    assert f"{fit.loglik:.3f}" in repr(fit)
    assert pickle.loads(pickle.dumps(fit)).forecast(2, case.future(fit, 2)).mean.shape[0] == 2

    again = case.model.fit_em(y, exog, seed=0)
    assert again.params.identical(fit.params)
    assert forecast_of(case, again).draws.identical(forecast_of(case, fit).draws)
    assert not forecast_of(case, fit, seed=2).draws.identical(forecast_of(case, fit).draws)


@every_family
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0.0), (1e6, -3e8)])
def test_units_never_change_a_result(case, scale, shift):
    y, exog = case.data(400)
    scale = scale * np.array([1, 1000])[: case.series] if case.series else scale
    plain = case.model.fit_em(y, exog, seed=0, starts=4)
    offset = 0 if case.model.arguments.get("variance_regressors") else 500  # omega >= 0 ties those to their zero
    moved = case.model.fit_em(y * scale + shift, None if exog is None else exog * 1e3 + offset, seed=0, starts=4)
    assert moved.loglik + plain.nobs * np.log(scale).sum() == pytest.approx(plain.loglik, abs=1e-4)
    np.testing.assert_allclose(moved.regime_probabilities(), plain.regime_probabilities(), atol=2e-3)
    np.testing.assert_allclose(moved.residuals(), plain.residuals(), atol=2e-3)
    np.testing.assert_allclose(moved.volatility() / scale, plain.volatility(), rtol=2e-3)
    future = case.future(plain, 3)
    one, other = plain.forecast(3, future, 1), moved.forecast(3, None if exog is None else future * 1e3 + offset, 1)
    np.testing.assert_allclose((other.mean - shift) / scale, one.mean, atol=2e-3)
    np.testing.assert_allclose(other.variance / scale**2, one.variance, rtol=5e-3)
    np.testing.assert_allclose((other.value_at_risk() - shift)[:1] / scale, one.value_at_risk()[:1], atol=5e-3)


def known_at_the_time(fit):
    tables = [fit.regime_probabilities("filtered"), fit.regime_probabilities("predicted"), fit.residuals()]
    return pd.concat([*tables, fit.fitted(), fit.volatility()], axis=1)


@every_family
def test_update_keeps_the_past_whatever_comes_next(case):
    y, exog = case.data(100)
    before = case.model.fix(y[:90], case.params, exog)
    for later in (y[90:], -5 * y[90:]):
        after = before.update(later, exog)
        assert after.params.identical(before.params)
        assert after.nobs == before.nobs + 10
        pd.testing.assert_frame_equal(known_at_the_time(after)[:-10], known_at_the_time(before), atol=1e-10)
    one_by_one = before
    for t in range(90, 100):
        one_by_one = one_by_one.update(y[t : t + 1], exog)
    assert forecast_of(case, one_by_one).draws.identical(forecast_of(case, before.update(y[90:], exog)).draws)


@every_combination
def test_the_first_step_is_the_likelihoods_next_term(case):
    y, exog = case.data(120)
    before = case.model.fix(y[:-1], case.params, exog)
    after, forecast = before.update(y[-1:], exog), before.forecast(1, rows(exog, [-1]), paths=2)
    if isinstance(case.model, bm.ChangePointAR):  # a forecast takes it as given that the last break is past
        last = after.params.isel(regime=-1, drop=True).drop_dims("break")
        options = case.model.arguments
        model = bm.MAR(1, last.sizes.get("lag", 0), options["dist"])
        after = model.fix(y, last, exog)
        assert "no new break" in forecast.notes[0]
    else:
        np.testing.assert_allclose(forecast.regime_probabilities, after.regime_probabilities("predicted")[-1:])
    observed = y.iloc[-1] if case.series > 1 else y.to_numpy().flat[-1]
    assert forecast.one_step.logpdf(observed) == pytest.approx(after.log_densities().iloc[-1], abs=1e-9)
    np.testing.assert_allclose(forecast.mean, after.fitted()[-1:], atol=1e-9)
    np.testing.assert_allclose(forecast.variance**0.5, after.volatility()[-1:], rtol=1e-9)
    first, pit = np.ravel(y[-1:])[0], np.ravel(after.residuals("pit")[-1:])[0]
    assert forecast["a"].one_step.cdf(first) == pytest.approx(pit, abs=1e-10)


@every_combination
def test_quantile_residuals_of_simulated_data_are_independent_standard_normals(case):
    """This ties the simulator to the likelihood."""
    fit = case.fixed(5000)
    z = np.asarray(fit.residuals()).reshape(fit.nobs, -1)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-4
    assert abs(z.var() - 1) < 4 * np.sqrt(2 / z.size)
    for values in (z, np.abs(z)):
        pairs = np.corrcoef(np.hstack([values[2:], values[1:-1], values[:-2]]).T)
        assert np.abs(np.tril(pairs, -1)).max() < 4.2 / np.sqrt(fit.nobs)
    standardized = np.asarray(fit.residuals("standardized"))
    assert abs(standardized.mean()) < 0.06
    assert abs(standardized.std() - 1) < 0.08


@every_family
def test_posterior_predictive_series_resemble_the_data(case):
    fit = case.fixed(400)
    simulated = fit.posterior_predictive(200, seed=0)["posterior_predictive"]["y"]
    assert simulated.indexes["date"].equals(fit.residuals().index)
    observed = np.asarray(fit.data)[-fit.nobs :]
    for statistic in (np.mean, np.std):
        replicated = statistic(simulated.to_numpy()[0], axis=1)
        assert (np.abs(replicated.mean(axis=0) - statistic(observed, axis=0)) < 4 * replicated.std(axis=0)).all()
