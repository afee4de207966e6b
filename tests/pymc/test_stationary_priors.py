"""Priors that keep each regime stationary, and the coordinates in which they are sampled."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.core.stationary import largest_root
from bayesmix.kernels import lattice
from bayesmix.pymc.tensors import INTERPRETED

Y = 5 + np.random.default_rng(0).standard_normal((60, 2)) * [1, 50]


@pytest.fixture(autouse=True)
def _no_c_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


@pytest.mark.parametrize(("p", "d"), [(1, 1), (4, 1), (1, 3), (3, 2)])
def test_the_lattice_is_one_to_one_with_the_jacobian_and_gradient_of_differences(p, d):
    rng = np.random.default_rng(p)
    u, pull, weights = rng.normal(0, 0.7, (2, p, d, d)), rng.normal(size=(2, p, d, d)), rng.normal(size=2)
    ar, jacobians = lattice.coefficients(u)
    assert (largest_root(ar) < 1).all()
    np.testing.assert_allclose(lattice.coordinates(ar), u, atol=1e-8)
    assert np.isnan(lattice.coordinates(ar / largest_root(ar).min() * 10)).any(axis=(1, 2, 3)).all()

    def both(point):
        return np.concatenate([part.ravel() for part in lattice.coefficients(point)])

    slopes = np.array([both(u + step) - both(u - step) for step in 1e-6 * np.eye(u.size).reshape(-1, *u.shape)]) / 2e-6
    assert np.linalg.slogdet(slopes[:, : u.size])[1] == pytest.approx(jacobians.sum(), abs=1e-5)
    back = lattice.coefficients_back(u, pull, weights)
    np.testing.assert_allclose(back.ravel(), slopes @ np.r_[pull.ravel(), weights], atol=1e-6)


def test_an_own_prior_is_cut_and_the_default_intercept_is_a_prior_on_the_mean():
    model, y = bm.GMAR(2, 1, priors={"ar": pm.Normal.dist(0.8, 0.5)}), Y[:, 1]
    prior = model.prior_predictive(y, seed=1, draws=400)["prior"]
    ar, intercept = prior["ar"].to_numpy().ravel(), prior["intercept"].to_numpy().ravel()
    assert stats.kstest(ar, stats.truncnorm(-3.6, 0.4, 0.8, 0.5).cdf).pvalue > 0.001
    assert stats.kstest(intercept / (1 - ar), stats.norm(y.mean(), y.std()).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "arguments",
    [{"priors": {"ar": pm.Normal.dist(0, [[0.6, 0.01], [30, 0.6]])}}, {"fixed": {"ar[0, 1, y0, y0]": 0.95}}],
)
def test_prior_draws_of_several_series_are_stationary(arguments):
    model = bm.GMVAR(2, 2, **arguments)
    tree = model.prior_predictive(Y, seed=1, draws=30)
    assert largest_root(tree["prior"]["ar"].to_numpy()).max() < 1
    assert np.isfinite(tree["prior_predictive"]["y"]).all()
    assert largest_root(pm.draw(model.to_pymc(Y)["ar"], 30, random_seed=1, mode=INTERPRETED)).max() < 1


def test_a_prior_that_is_never_stationary_is_refused():
    with pytest.raises(ValueError, match="Use a narrower prior"):
        bm.GMAR(1, 1, priors={"ar": pm.Normal.dist(5, 0.1)}).prior_predictive(Y[:, 0], seed=1, draws=2)


def test_the_likelihood_in_an_own_model_is_0_outside_the_stationary_region():
    with pm.Model() as own:
        bm.GMAR(1, 1, "t").likelihood("y", Y[:, 0], intercept=0, ar=pm.Normal("ar"), sigma=1, nu=5)
    logp = own.compile_logp(mode=INTERPRETED)
    assert np.isfinite(logp({"ar": 0.99}))
    assert logp({"ar": 1.01}) == -np.inf
