"""A family inside the user's own PyMC model, and its draws back as a posterior."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from cases import every_family, quiet, renumbered

import bayesmix as bm
from bayesmix.pymc.tensors import INTERPRETED

pytestmark = quiet
Y = np.random.default_rng(0).normal(size=50)
MIXTURE = {"weight": [0.3, 0.7], "intercept": 0.0, "sigma": [1.0, 2.0]}


@pytest.fixture(autouse=True)
def _no_c_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


@every_family
def test_the_likelihood_and_its_gradient_follow_the_users_tensors(case):
    y, exog = case.data(60)

    def moved(factor):
        factors = dict.fromkeys(["weight", "transition", "stay"], 1)
        factors["corr"] = 1 + (factor - 1) * (1 - np.eye(case.series))
        return {name: factors.get(name, factor) * value for name, value in case.params.items()}

    with pm.Model() as own:
        factor = pm.Flat("factor")
        for name in ("first", "second"):
            case.model.likelihood(name, y, exog, **moved(factor))
    value, slope = pytensor.function(own.value_vars, [own.logp(), own.dlogp()], mode=INTERPRETED)(1.0)
    below, at, above = (2 * case.model.fix(y, moved(1 + step), exog).loglik for step in (-1e-6, 0, 1e-6))
    assert value == pytest.approx(at)
    assert slope[0] == pytest.approx((above - below) / 2e-6, rel=1e-4)


def test_parameters_outside_the_model_have_no_likelihood_and_held_ones_stay():
    with pm.Model() as own:
        beta = pm.Flat("beta")
        bm.GARCH(fixed={"omega": 0.1}).likelihood("y", Y, intercept=0, alpha=0.2, beta=beta)
    logp = pytensor.function(own.value_vars, own.logp(), mode=INTERPRETED)
    assert logp(0.7) == pytest.approx(
        bm.GARCH().fix(Y, {"intercept": 0, "omega": 0.1, "alpha": 0.2, "beta": 0.7}).loglik
    )
    assert logp(0.81) == logp(-0.1) == -np.inf


def test_nested_models_may_use_one_name_for_series_of_other_lengths():
    with pm.Model() as own:
        for prefix, y in {"long": Y, "short": Y[:20]}.items():
            with pm.Model(prefix):
                bm.MAR(2, 0).likelihood("y", y, **MIXTURE)
    assert {dim: len(labels) for dim, labels in own.coords.items()} == {"long::y_date": 50, "short::y_date": 20}


def test_the_gradient_of_unequally_weighted_dates_is_refused():
    sigma = pt.dscalar()
    with pm.Model():
        terms = pm.logp(bm.MAR(1, 0).likelihood("y", Y, intercept=0, sigma=sigma), Y)
    assert pt.grad(0.5 * terms.sum(), sigma).eval({sigma: 1.0}, mode=INTERPRETED) == pytest.approx((Y**2 - 1).sum() / 2)
    with pytest.raises(NotImplementedError, match="sum over dates"):
        pt.grad(terms[:10].sum(), sigma).eval({sigma: 1.0}, mode=INTERPRETED)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"sgima": 1}, "Did you mean 'sigma'"),
        (lambda: {"sigma": pm.HalfNormal("s", shape=3)}, r"shape \(2,\), by regime, not a tensor of shape \(3,\)"),
        (lambda: {"sigma": [1, -1]}, "sigma must lie between"),
        (lambda: {"weight": [0.5, 0.6]}, "sum to 1"),
    ],
)
def test_a_wrong_parameter_is_named(changes, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        bm.MAR(2, 0).likelihood("y", Y, **MIXTURE | changes())


def test_the_likelihood_needs_a_model_and_every_parameter():
    with pytest.raises(TypeError, match=r"inside `with pm\.Model"):
        bm.MAR(2, 0).likelihood("y", Y, **MIXTURE)
    with pm.Model(), pytest.raises(ValueError, match=r"lacks \['weight'\]"):
        bm.MAR(2, 0).likelihood("y", Y, intercept=0, sigma=1)


@every_family
def test_draws_come_back_as_a_posterior_that_does_everything(case, tmp_path):
    y, exog = case.data(120)
    params = case.model.fix(y, case.params, exog).params.expand_dims(chain=range(2), draw=range(6))
    params["intercept"] = params["intercept"] + xr.DataArray(
        np.linspace(0, 1e-3, 12).reshape(2, 6), dims=("chain", "draw")
    )
    post = case.model.from_draws(y, xr.DataTree.from_dict({"posterior": params}), exog)
    point = case.model.fix(y, case.params, exog)
    future = case.future(post, 2)
    one, other = post.forecast(2, future, seed=1), point.forecast(2, future, seed=2)
    noise = np.hypot(one.mc_error.mean, other.mc_error.mean)  # 0 unless the weights depend on the path
    assert np.all(np.abs(one.mean - other.mean) < 5e-3 + 4 * noise)
    assert post.em.loglik >= point.loglik
    assert "R-hat" in post.diagnose().checks.index
    post.save(tmp_path / "fit.nc")
    assert bm.load(tmp_path / "fit.nc").params.equals(post.params)
    tree = post.to_arviz(seed=1)
    assert "prior" not in tree.children
    assert tree["posterior_predictive"]["y"].shape[2:] == tree["observed_data"]["y"].shape
    later, more = case.data(121)
    assert len(post.assimilate(later[-1:], more).trained_on) == post.nobs + 1


def test_chains_with_swapped_regimes_are_relabelled_unless_priors_tell_them_apart(var_posterior, macro):
    params, model = var_posterior.params, var_posterior.model
    swapped = xr.concat([renumbered(params.isel(chain=[c]), [c % 2, 1 - c % 2]) for c in range(4)], "chain")
    post = model.from_draws(macro, swapped[["cov", "ar", "intercept", "transition"]].isel(series=[1, 0]))
    assert post.diagnose().ok
    np.testing.assert_allclose(post.summary()["mean"], var_posterior.summary()["mean"], atol=0.02)
    assert not model.from_draws(macro, swapped, relabel=False).diagnose().ok
    named = model.replace(priors={"intercept": pm.Normal.dist([[0], [1]], 1)})
    np.testing.assert_allclose(named.from_draws(macro, swapped).params["cov"], swapped["cov"])


def test_constants_do_not_count_as_stuck_and_bad_draws_are_named():
    sigma = xr.DataArray(np.random.default_rng(0).lognormal(0, 0.1, (4, 500)), dims=("chain", "draw"))
    model = bm.MAR(1, 0)
    post = model.from_draws(Y, {"intercept": 0.0, "sigma": sigma})
    assert post.diagnose().ok
    assert "intercept" in post.to_arviz(seed=1)["constant_data"]
    with pytest.raises(ValueError, match="other priors"):
        post.assimilate(5 * Y)
    for draws, message in [
        ({"intercept": 0, "sigma": -sigma}, "sigma must lie"),
        ({"intercept": 0, "sigma": sigma.to_numpy()}, "dimensions chain and draw"),
        ({"intercept": sigma[:2], "sigma": sigma}, "same sizes"),
        ({"intercept": 0, "sigma": sigma.expand_dims(stock=3)}, "one number"),
        ({"sigma": sigma}, "lacks"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.from_draws(Y, draws)
