"""The PyMC model and its priors, evaluated without Numba's compiler wherever that can be done."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from cases import FAMILIES
from pytensor.graph import ancestors
from pytensor.scan.op import Scan
from scipy import stats

import bayesmix as bm
from bayesmix.core.draws import Draws
from bayesmix.core.layout import layout_for
from bayesmix.core.reading import read_data
from bayesmix.families.model import spec_of
from bayesmix.inference.modes import inside
from bayesmix.inference.recording import UnrecordableError
from bayesmix.pymc.density import Density, target_for
from bayesmix.pymc.model import log_priors
from bayesmix.pymc.standardised import build
from bayesmix.pymc.tensors import INTERPRETED, value_shape

RNG = np.random.default_rng(0)
SERIES = 300 + 20 * RNG.standard_t(6, (80, 3))
EXOG = 5 + RNG.standard_normal((80, 2))
LKJ = pm.LKJCholeskyCov.dist(n=3, eta=3, sd_dist=pm.Gamma.dist(4, 0.2, shape=3), compute_corr=False)
MODELS = {
    "mixed": bm.MAR(3, [2, 1, 0], ["t", "normal", "aep"]),
    "hamilton": bm.MarkovAR(2, 2, form="mean", shared=["ar"]),
    "egarch": bm.GARCH("egarch", "ged", ar=1, ma=1),
    "klaassen": bm.MSGARCH(2, "gjr", "t", shared=["beta"]),
    "vector": bm.MVAR(2, [1, 0], "t"),
    "breaks": bm.ChangePointAR(3, 1),
    "own priors": bm.MAR(
        2,
        1,
        "t",
        priors={
            "intercept": pm.Normal.dist([250, 350], 100),
            "ar": pm.Uniform.dist(-1, 1),
            "sigma": pm.Normal.dist(20, 10),
            "nu": pm.Gamma.dist(2, 0.2),
            "weight": pm.Dirichlet.dist([2, 5]),
        },
    ),
    "own garch priors": bm.MSGARCH(2, priors={"beta": pm.Beta.dist(8, 2), "omega": pm.LogNormal.dist(3, 1)}),
    "own covariance prior": bm.MarkovVAR(2, 1, priors={"cov": LKJ, "ar": pm.Normal.dist(0, 0.3)}),
    "held": bm.MarkovAR(
        3, 1, "t", fixed={"transition[0, 2]": 0, "transition[1, 1]": 0.8, "intercept[1]": 290, "nu": 5}
    ),
    "held, own priors": bm.MSGARCH(
        2, "gjr", fixed={"beta[0]": 0.9, "coef[1, x1]": 0}, priors={"beta": pm.Beta.dist(8, 2)}
    ),
    "stationary": bm.GMVAR(2, 2, ["t", "normal"]),
    "stationary, own priors": bm.GMVAR(2, 1, priors={"ar": pm.Normal.dist(0, 0.3)}, fixed={"intercept[0, y1]": 290}),
    "stationary, held": bm.GMAR(2, 2, fixed={"ar[0, 2]": 0, "intercept[1]": 290}),
    "held matrix": bm.MVAR(2, 0, fixed={"cov": [400 * np.eye(3), np.full((3, 3), np.nan)]}),
    **{str(case): case.model for case in FAMILIES if repr(case.model).startswith(("Mixture", "MarkovVAR"))},
}


@pytest.fixture(autouse=True)
def _no_c_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


def data_for(model):
    return SERIES if "cov" in model.priors else SERIES[:, 0]


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_graph_is_the_likelihood_with_a_right_gradient(name):
    model = MODELS[name]
    y = data_for(model)
    exog = EXOG if "coef" in model.priors else None
    data = read_data(spec_of(model), y, exog)
    built, layout = build(model._spec, model._user_priors, data), layout_for(spec_of(model), data)
    graph = model.to_pymc(y, exog)
    assert not graph.discrete_value_vars
    assert not graph.potentials
    assert not any(node.owner and isinstance(node.owner.op, Scan) for node in ancestors([graph.logp()]))
    assert set(built.model.named_vars) <= set(graph.named_vars)

    named = graph.replace_rvs_by_values([graph[parameter] for parameter in layout.names])
    at = of_position(graph, [graph.logp(), graph.dlogp(), graph.logp(graph["y"], sum=False)[0], *named])
    target = Density(layout, built).taped(layout, data)
    em = model.fit_em(y, exog, seed=1, starts=1, max_iterations=3)
    position = target.position(inside(layout, em._draws.flats[0])).clip(-4, 4)
    position += 0.01 * np.random.default_rng(1).standard_normal(position.size)

    stretch = units_of_position(built)
    density, gradient, terms, *values = at(stretch * position)
    fit = model.fix(y, dict(zip(layout.names, values, strict=True)), exog)
    np.testing.assert_allclose(terms, fit.log_densities(), rtol=1e-9)
    for direction in np.random.default_rng(2).standard_normal((2, position.size)):
        above, below = (at(stretch * position + step * direction)[0] for step in (1e-6, -1e-6))
        assert gradient @ direction == pytest.approx((above - below) / 2e-6, rel=1e-5)
    # The sampler's tape is the same function, and it starts from EM's values by the inverse map.
    (sampled_density, sampled_gradient), flat = target(position), target.flat(position)
    assert sampled_density == pytest.approx(density, rel=1e-10)
    np.testing.assert_allclose(sampled_gradient, stretch * gradient, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(flat, fit._draws.flats[0], atol=1e-9)
    if not model.arguments["fixed"]:
        np.testing.assert_allclose(target.flat(target.position(flat)), flat, atol=1e-9)


@pytest.mark.parametrize("case", FAMILIES, ids=str)
def test_the_tape_has_pymcs_prior_and_the_kernels_likelihood_in_every_family(case):
    y, exog = case.data(80)
    data = read_data(spec_of(case.model), y, exog)
    layout, built = layout_for(spec_of(case.model), data), build(spec_of(case.model), {}, data)
    target = Density(layout, built).taped(layout, data)
    at = of_position(built.model, [built.model.logp(), *built.model.replace_rvs_by_values([built.flat])])
    position, direction = 0.3 * np.random.default_rng(0).standard_normal((2, target.size))
    (density, gradient), (expected, flat) = target(position), at(position)
    assert density == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(target.flat(position), flat, atol=1e-10)
    difference = (at(position + 1e-5 * direction)[0] - at(position - 1e-5 * direction)[0]) / 2e-5
    assert gradient @ direction == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize(
    "prior",
    [
        pm.Cauchy.dist(20, 5),
        pm.HalfStudentT.dist(4, 30),
        pm.Exponential.dist(0.05),
        pm.InverseGamma.dist(3, 40),
        pm.Weibull.dist(2, 25),
        pm.Laplace.dist(20, 5),
        pm.TruncatedNormal.dist(20, 10, lower=5, upper=60),
        pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(5, 1), pm.Gamma.dist(20, 1)]),
    ],
    ids=lambda prior: type(prior.owner.op).__name__,
)
def test_usual_priors_go_on_the_tape(prior):
    model = bm.MAR(2, 0, priors={"sigma": prior})
    data = read_data(spec_of(model), SERIES[:, 0], None)
    layout, built = layout_for(spec_of(model), data), build(spec_of(model), model._user_priors, data)
    target, at = Density(layout, built).taped(layout, data), of_position(built.model, [built.model.logp()])
    position, direction = 0.5 * np.random.default_rng(0).standard_normal((2, target.size))
    assert target(position)[0] == pytest.approx(at(position)[0], rel=1e-10)
    difference = (at(position + 1e-5 * direction)[0] - at(position - 1e-5 * direction)[0]) / 2e-5
    assert target(position)[1] @ direction == pytest.approx(difference, rel=1e-5)


def test_a_prior_that_the_tape_lacks_is_compiled():
    """The von Mises law needs a cosine."""
    model = bm.MAR(1, 1, priors={"ar": pm.VonMises.dist(0, 20), "intercept": pm.Normal.dist(300, 50)})
    data = read_data(spec_of(model), SERIES[:, 0], None)
    layout, built = layout_for(spec_of(model), data), build(spec_of(model), model._user_priors, data)
    with pytest.raises(UnrecordableError):
        Density(layout, built).taped(layout, data)
    target = target_for(layout, model._user_priors, data)
    position, stretch = np.full(target.size, 0.1), units_of_position(built)
    density, gradient = of_position(built.model, [built.model.logp(), built.model.dlogp()])(stretch * position)
    assert target(position)[0] == pytest.approx(density)
    np.testing.assert_allclose(target(position)[1], stretch * gradient, rtol=1e-7)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("unit", [1e-7, 1e6])
def test_the_sampler_does_not_see_the_units_of_a_users_priors(unit):
    def target_in(unit):
        priors = {
            "intercept": pm.Normal.dist(0, 5 * unit),
            "coef": pm.Laplace.dist(0, unit),
            "cov": pm.LKJCholeskyCov.dist(n=2, eta=2, sd_dist=pm.HalfNormal.dist(5 * unit), compute_corr=False),
        }
        model = bm.MVAR(2, 1, priors=priors)
        em = model.fit_em(unit * SERIES[:, :2], EXOG, seed=1, starts=1, max_iterations=3)
        target = target_for(em._draws.layout, model._user_priors, em._draws.data)
        return target(target.position(em._draws.flats[0]))[1]

    np.testing.assert_allclose(target_in(unit), target_in(1.0), rtol=1e-4, atol=1e-6)


def units_of_position(built):
    """By how much each value of the PyMC model exceeds the sampler's."""
    pieces = [built.stretches[free] * pt.ones(value_shape(built.model, free)) for free in built.model.free_RVs]
    return np.concatenate([piece.eval(mode=INTERPRETED).ravel() for piece in pieces])


def of_position(graph, outputs):
    function = pytensor.function(graph.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore")
    shapes = [value_shape(graph, variable) for variable in graph.free_RVs]
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])

    def at(position):
        pieces = np.split(position, ends[:-1])
        return function(*(piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)))

    at.size = ends[-1]
    return at


@pytest.mark.parametrize(
    "model",
    [
        bm.MarkovVAR(2, 1, "t"),
        bm.MVAR(1, 0, priors={"cov": LKJ}),
        MODELS["klaassen"],
        MODELS["egarch"],
        bm.GMVAR(2, 1),
        bm.GMAR(2, 3),
    ],
    ids=repr,
)
def test_the_log_prior_is_a_density_in_the_datas_units(model):
    """Against the density of the unconstrained variables, over a Jacobian by finite differences."""
    y = data_for(model) * ([1, 10, 0.1] if "cov" in model.priors else 1)
    data, graph = read_data(spec_of(model), y, None), model.to_pymc(y)
    layout = layout_for(spec_of(model), data)
    at = of_position(graph, [graph.varlogp, *graph.replace_rvs_by_values([graph[name] for name in layout.parameters])])

    def values(position):
        found = zip(layout.parameters.items(), at(position)[1:], strict=True)
        return {name: value.reshape(1, *parameter.shape) for (name, parameter), value in found}

    def free(position):
        return layout.flatten(values(position))[0, layout.free]

    position = 0.3 * np.random.default_rng(0).standard_normal(at.size)
    jacobian = [(free(position + step) - free(position - step)) / 2e-5 for step in 1e-5 * np.eye(at.size)]
    found = sum(log_priors(Draws(spec_of(model), data, values(position)), model._user_priors).values())
    assert found[0] == pytest.approx(at(position)[0] - np.linalg.slogdet(jacobian)[1], abs=1e-5)


def test_the_free_entries_of_a_row_have_a_dirichlet_prior():
    model = bm.MAR(4, 0, fixed={"weight": [np.nan, 0.2, np.nan, np.nan]})
    weights = model.prior_predictive(SERIES[:, 0], seed=1, draws=1000)["prior"]["weight"][0]
    assert (weights[:, 1] == 0.2).all()
    assert stats.kstest(weights[:, 0] / 0.8, stats.beta(3, 6).cdf).pvalue > 0.001
    fit = model.fix(SERIES[:, 0], {"weight": [0.1, 0.2, 0.3, 0.4], "intercept": 300, "sigma": 20})
    expected = stats.dirichlet([3, 3, 3]).logpdf(np.array([0.1, 0.3, 0.4]) / 0.8) - 2 * np.log(0.8)
    assert log_priors(fit._draws, {})["weight"][0] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("name", ["mixed", "klaassen", "vector", "held"])
def test_pymc_scores_and_simulates_given_draws(name):
    """The draws are one set of parameters, far from the prior's, on an index that PyMC cannot hold as it is."""
    model, dates = MODELS[name], pd.period_range("2000Q1", periods=80, freq="Q")
    y = pd.DataFrame(data_for(model), dates)
    fit = model.fit_em(y, seed=1, starts=1, max_iterations=3)
    tree = xr.DataTree.from_dict({"posterior": fit.params.expand_dims(chain=[0], draw=range(60))})
    slow = {"progressbar": False, "compile_kwargs": {"mode": INTERPRETED}}
    with model.to_pymc(y):
        terms = pm.compute_log_likelihood(tree, extend_inferencedata=False, **slow)["y"]
        priors = pm.stats.compute_log_prior(tree.isel(draw=[0]), extend_inferencedata=False, **slow)
        simulated = pm.sample_posterior_predictive(tree, random_seed=1, **slow)["posterior_predictive"]["y"]
    np.testing.assert_allclose(terms[0, 0], fit.log_densities())
    assert terms.dims == ("chain", "draw", "date")
    for parameter, density in log_priors(fit._draws, {}).items():
        assert float(priors[parameter].sum()) == pytest.approx(density[0])
    ours = fit.posterior_predictive(60, seed=1)["posterior_predictive"]["y"]
    assert simulated.shape == ours.shape
    np.testing.assert_allclose(simulated.quantile([0.1, 0.5, 0.9]), ours.quantile([0.1, 0.5, 0.9]), atol=4)


def test_do_reaches_the_likelihood_and_the_later_priors():
    with pm.do(bm.GARCH().to_pymc(SERIES[:, 0]), {"alpha": 0.7, "intercept": -1000.0}) as changed:
        beta, y = pm.draw([changed["beta"], changed["y"]], 50, random_seed=1, mode=INTERPRETED)
    assert 0.25 < beta.max() < 0.3
    assert np.median(y) == pytest.approx(-1000, abs=2)


@pytest.mark.parametrize("case", FAMILIES, ids=str)
def test_default_priors_simulate_series_on_the_scale_of_the_data(case):
    y, exog = case.data(200)
    series = case.model.prior_predictive(y, seed=1, exog=exog, draws=200)["prior_predictive"]["y"][0].to_numpy()
    largest = np.abs((series - np.asarray(y.mean())) / np.asarray(y.std())).reshape(200, -1).max(axis=1)
    assert np.quantile(largest, 0.8) < 100


def test_the_default_prior_allows_an_explosive_regime():
    slopes = bm.MAR(2, 1).prior_predictive(SERIES[:, 0], seed=1, draws=2000)["prior"]["ar"]
    assert 0.02 < float((abs(slopes) > 1).mean()) < 0.04


def test_a_users_prior_is_in_the_users_units_and_is_cut_to_the_models_range():
    prior = MODELS["own priors"].prior_predictive(SERIES[:, 0], seed=1, draws=1500)["prior"]
    assert stats.kstest(prior["intercept"][0, :, 1], stats.norm(350, 100).cdf).pvalue > 0.001
    assert stats.kstest(prior["sigma"][0, :, 0], stats.truncnorm(-2, np.inf, 20, 10).cdf).pvalue > 0.001
    assert prior["nu"].min() > 1
    garch = MODELS["own garch priors"].prior_predictive(SERIES[:, 0], seed=1)["prior"]
    assert (garch["alpha"] + garch["beta"]).max() < 1


def test_the_default_prior_on_correlations_is_lkj():
    cov = bm.MVAR(1, 0).prior_predictive(RNG.standard_normal((30, 4)), seed=1, draws=3000)["prior"]["cov"][0].to_numpy()
    for i, j in zip(*np.tril_indices(4, -1), strict=True):  # under LKJ(eta), each is Beta(eta - 1 + d / 2) on (-1, 1)
        correlation = cov[:, i, j] / np.sqrt(cov[:, i, i] * cov[:, j, j])
        assert stats.kstest(correlation, stats.beta(3, 3, -1, 2).cdf).pvalue > 0.001


def test_default_priors_follow_the_units():
    model = bm.MSGARCH(2, "egarch", recursion="haas", ar=1)
    plain, moved = (model.prior_predictive(y, seed=1, draws=20) for y in (SERIES[:, 0], 7 + 1e3 * SERIES[:, 0]))
    first = {"date": slice(3)}
    np.testing.assert_allclose(moved["prior_predictive"]["y"][first], 7 + 1e3 * plain["prior_predictive"]["y"][first])


def test_priors_can_be_read():
    assert MODELS["own priors"].priors["nu"] == "Gamma(alpha=2, beta=0.2)"
    assert "InverseGamma" in str(bm.MAR(2, 1))
    assert list(bm.GARCH().priors) == ["intercept", "coef", "omega", "alpha", "beta"]


@pytest.mark.parametrize(
    ("priors", "error", "message"),
    [
        ({"sigmaa": pm.HalfNormal.dist(1)}, ValueError, "Valid names.*'sigma'"),
        ({"sigma": 1.0}, TypeError, r"dist\(...\)"),
        ({"sigma": pm.HalfNormal.dist([1, 2, 3])}, ValueError, r"shape \(3,\)"),
        ({"sigma": pm.Uniform.dist(-2, -1)}, ValueError, "outside its range"),
        ({"sigma": pm.Poisson.dist(2)}, ValueError, "continuous"),
        ({"weight": pm.Beta.dist(2, 2)}, ValueError, "Dirichlet"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(priors, error, message):
    with pytest.raises(error, match=message):
        bm.MAR(2, 1, priors=priors).to_pymc(SERIES[:, 0])


def test_plain_pymc_samples_the_model_in_any_units():
    y = 1e-4 * SERIES[:, 0]
    with bm.MAR(1, 0).to_pymc(y):
        tree = pm.sample(400, tune=300, chains=2, random_seed=1, progressbar=False)
        simulated = pm.sample_posterior_predictive(tree, random_seed=1, progressbar=False)["posterior_predictive"]["y"]
    level = tree["posterior"]["intercept"]
    assert float(level.mean()) == pytest.approx(y.mean(), abs=0.2 * stats.sem(y))
    assert float(level.std()) == pytest.approx(stats.sem(y), rel=0.15)
    assert simulated.sizes["date"] == len(y)
    assert float(simulated.std()) == pytest.approx(y.std(), rel=0.1)
