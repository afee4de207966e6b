"""The PyMC model and its priors, evaluated without Numba's compiler wherever that can be done."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pytensor.graph import ancestors
from pytensor.scan.op import Scan
from scipy import stats

import bayesmix as bm
from bayesmix.core.layout import layout_for
from bayesmix.core.reading import read_data
from bayesmix.families.model import spec_of
from bayesmix.inference.modes import inside
from bayesmix.pymc.compiled import position_function, value_shape
from bayesmix.pymc.model import build, constants_of
from bayesmix.pymc.priors import INTERPRETED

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
    history = read_data(spec_of(model), y, EXOG)
    built, layout = build(model._spec, model._user_priors, history), layout_for(spec_of(model), history)
    graph = built.model
    assert not graph.discrete_value_vars
    assert not graph.potentials
    assert not any(node.owner and isinstance(node.owner.op, Scan) for node in ancestors([graph.logp()]))

    named = graph.replace_rvs_by_values([built.flat, *(graph[parameter] for parameter in layout.names)])
    outputs = [graph.logp(), graph.datalogp, graph.dlogp(), *named]
    function = pytensor.function(graph.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore")
    shapes = [value_shape(graph, variable) for variable in graph.free_RVs]
    em = model.fit_em(y, EXOG, seed=1, starts=1, max_iterations=3)
    position = position_function(layout, built)(inside(layout, em._draws.flats[0]), constants_of(history))
    position = np.nan_to_num(position) + 0.01 * np.random.default_rng(1).standard_normal(position.size)

    def at(position):
        pieces = np.split(position, np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1])
        return function(*(piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)))

    _, loglik, gradient, flat, *values = at(position)
    assert loglik == pytest.approx(model.fix(y, dict(zip(layout.names, values, strict=True)), EXOG).loglik, rel=1e-10)
    for direction in np.random.default_rng(2).standard_normal((3, position.size)):
        difference = (at(position + 1e-6 * direction)[0] - at(position - 1e-6 * direction)[0]) / 2e-6
        assert gradient @ direction == pytest.approx(difference, rel=1e-5)
    # The sampler starts from EM's values by the inverse map.
    again = position_function(layout, built)(flat, constants_of(history))
    np.testing.assert_allclose(at(np.nan_to_num(again))[3], flat, atol=1e-9)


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
