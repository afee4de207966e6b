"""The stated Monte Carlo error against the spread over seeds."""

import numpy as np
import pytest
from cases import Case

import bayesmix as bm

MEASURES = {
    "mean": lambda f: f.mean,
    "variance": lambda f: f.variance,
    "median": lambda f: f.quantile(0.5),
    "value at risk": lambda f: f.value_at_risk(0.99),
    "expected shortfall": lambda f: f.expected_shortfall(0.975),
}


def assert_errors_match_the_spread(forecasts):
    for name, measure in MEASURES.items():
        values = np.array([measure(forecast) for forecast in forecasts])
        stated = np.sqrt(np.mean([measure(forecast.mc_error) ** 2 for forecast in forecasts], axis=0))
        np.testing.assert_allclose(stated, (values - values[0]).std(axis=0, ddof=1), rtol=0.3, err_msg=name)


@pytest.mark.parametrize("view", [lambda f: f, lambda f: f.cumulative(), lambda f: f.to_prices(100.0)])
def test_of_a_point_fit(view):
    fit = Case(bm.MSGARCH(2)).fixed()
    assert_errors_match_the_spread([view(fit.forecast(3, seed=seed, paths=3000)) for seed in range(80)])


def test_of_a_posterior(var_posterior):
    post = var_posterior.thin(50)
    assert_errors_match_the_spread([post.forecast(2, seed=seed, paths=3000) for seed in range(80)])


def test_of_each_draw(mar_posterior):
    post = mar_posterior.thin(4)
    found = [post.forecast(2, seed=seed, paths=10).by_draw.with_paths(20_000).quantile(0.1) for seed in range(10)]
    spread = np.sqrt(np.var(found, axis=0, ddof=1).mean(axis=(0, 1)))
    np.testing.assert_allclose(found[0].attrs["mc_error"], spread, rtol=0.25, atol=1e-12)


def test_it_is_shown_and_admits_too_few_paths():
    fit = Case(bm.MarkovAR(2, 1)).fixed()
    forecast = fit.forecast(3, seed=1)
    largest = forecast.mc_error.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).max(axis=None)
    for shown in (repr(forecast), forecast._repr_html_()):
        assert f"Monte Carlo error: up to {largest:.2g} in the quantiles" in shown
    assert "no Monte Carlo error" in repr(fit.forecast(1))
    few = fit.forecast(2, seed=1, paths=20)
    np.testing.assert_array_equal(few.mc_error.value_at_risk(), [0, np.nan])
    assert "too few" in repr(few)
