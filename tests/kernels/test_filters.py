"""The filter, the smoother and the most likely path against enumeration and plain loops."""

import itertools

import numpy as np
import pandas as pd
import pytest
from cases import COMBINATIONS, FAMILIES, Case
from plain import Plain
from scipy import stats

import bayesmix as bm

KLAASSEN = [case for case in COMBINATIONS if case.model.arguments.get("recursion") == "klaassen"]


@pytest.mark.parametrize("case", [case for case in COMBINATIONS if case not in KLAASSEN], ids=str)
def test_against_every_path(case):
    y, exog = case.data({1: 40, 2: 11, 3: 8, 4: 7}[case.model.k])
    fit = case.model.fix(y, case.params, exog)
    expected = Plain(fit, exog).enumerated()
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-9)
    np.testing.assert_allclose(fit.log_densities(), expected.terms, atol=1e-9)
    for kind in ("predicted", "filtered", "smoothed"):
        np.testing.assert_allclose(fit.regime_probabilities(kind), getattr(expected, kind), atol=1e-10, err_msg=kind)
    np.testing.assert_array_equal(fit.most_likely_path(), expected.best)


@pytest.mark.parametrize("case", KLAASSEN, ids=str)
def test_klaassen_against_a_plain_loop(case):
    y, exog = case.data(60)
    fit = case.model.fix(y, case.params, exog)
    plain = Plain(fit, exog)
    terms, filtered, variances = plain.klaassen()
    np.testing.assert_allclose(fit.log_densities(), terms, atol=1e-9)
    np.testing.assert_allclose(fit.regime_probabilities("filtered"), filtered, atol=1e-10)
    np.testing.assert_allclose(fit.volatility(by_regime=True) ** 2, variances, rtol=1e-9)
    smoothed = filtered.copy()  # Kim's smoother
    for t in range(len(terms) - 2, -1, -1):
        smoothed[t] *= plain.moves[t + 1] @ (smoothed[t + 1] / (filtered[t] @ plain.moves[t + 1]))
    np.testing.assert_allclose(fit.regime_probabilities(), smoothed, atol=1e-10)


@pytest.mark.parametrize("n", [2, 3, 5, 9, 1001])
@pytest.mark.parametrize("beta", [[0.0, 0.0], [0.6, 0.7], [0.9999, 0.9998]], ids=["none", "short", "endless"])
def test_lanes_give_the_sequential_recursion_whatever_its_memory(beta, n):
    params = {"transition": [[0.98, 0.02], [0.1, 0.9]], "intercept": [0.1, -0.3], "omega": [0.05, 0.4], "beta": beta}
    y = Case(bm.GARCH(dist="t")).data(1001)[0].iloc[:n]
    fit = bm.MSGARCH(2, dist="t").fix(y, params | {"alpha": (1 - np.array(beta)) / 4, "nu": [6, 9]})
    terms, filtered, variances = Plain(fit).klaassen()
    np.testing.assert_allclose(fit.log_densities(), terms, atol=1e-11)
    np.testing.assert_allclose(fit.regime_probabilities("filtered"), filtered, atol=1e-11)
    np.testing.assert_allclose(fit.volatility(by_regime=True) ** 2, variances, rtol=1e-11)


def segmentations(n, k):
    breaks = np.array(list(itertools.combinations(range(1, n), k - 1)))
    return (np.arange(n) >= breaks[:, :, None]).sum(axis=1)


@pytest.mark.parametrize(("k", "n"), [(2, 300), (3, 90), (4, 30)])
def test_change_points_against_every_set_of_break_dates(k, n):
    fit = Case(bm.ChangePointAR(k, 1, "t")).fixed(n)
    expected = Plain(fit).enumerated(segmentations(fit.nobs, k))
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-8)
    np.testing.assert_allclose(fit.regime_probabilities(), expected.smoothed, atol=1e-9)
    np.testing.assert_array_equal(fit.most_likely_path(), expected.best)


def test_a_segment_that_looked_impossible_can_still_be_entered():
    y = np.random.default_rng(0).normal(np.repeat([0.0, 60, 0, 60], [20, 10, 40, 5]))
    fit = bm.ChangePointAR(2, 0).fix(y, {"stay": [0.9], "intercept": [0, 60], "sigma": [1, 1]})
    assert fit.loglik == pytest.approx(Plain(fit).enumerated(segmentations(75, 2)).loglik, rel=1e-12)


def test_simulated_break_dates_follow_the_chain_given_its_ending():
    stay, paths = np.array([0.8, 0.5, 0.9]), segmentations(7, 4)
    transition = np.diag([*stay, 1]) + np.diag(1 - stay, 1)
    chances = transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    drawn = bm.ChangePointAR(4, 0)._spec.switching.draw(np.tile(transition, (4000, 1, 1)), 7, np.random.default_rng(0))
    counts = (drawn[:, None] == paths).all(axis=2).sum(axis=0)
    assert stats.chisquare(counts, 4000 * chances / chances.sum()).pvalue > 1e-3


@pytest.mark.parametrize("case", FAMILIES, ids=str)
@pytest.mark.parametrize("sigmas", [20, 1000])
def test_a_long_series_with_a_huge_return_stays_finite(case, sigmas):
    n = 100_000 if sigmas == 20 else 500
    exog = case.exog(pd.RangeIndex(n))
    y = case.model.simulate(case.params, n, seed=0, exog=exog)["y"].to_numpy().copy()
    y[[n // 2, -1]] = sigmas * y.std()
    fit = case.model.fix(y, case.params, exog)
    assert np.isfinite(fit.loglik)
    for kind in ("filtered", "smoothed"):
        np.testing.assert_allclose(fit.regime_probabilities(kind).to_numpy().sum(axis=1), 1, atol=1e-8)
    assert np.isfinite(np.asarray([fit.residuals(), fit.volatility()])).all()
    forecast = fit.forecast(2, case.exog(range(2)), seed=0, paths=200)
    assert np.isfinite(forecast.to_frame().drop(columns="date").to_numpy()).all()


def test_an_outlier_costs_exactly_its_density():
    y = np.r_[np.random.default_rng(0).normal(size=9), 200.0, 0.3]
    params = {"transition": [[0.9, 0.1], [0.2, 0.8]], "intercept": [0, 1], "sigma": [1, 2]}
    fit = bm.MarkovAR(2, 0).fix(y, params)
    np.testing.assert_allclose(fit.log_densities(), Plain(fit).enumerated().terms, rtol=1e-9)
