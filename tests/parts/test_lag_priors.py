"""Priors on lags that share a persistence: proper densities, within the model's range."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from pytensor.compile import Mode

import bayesmix as bm
from bayesmix.pymc.model import log_priors

PYTHON = Mode("py", None)
RNG = np.random.default_rng(0)
Y, X = 300 + 20 * RNG.standard_t(6, 60), pd.DataFrame({"u": RNG.gamma(2, 5, 60)})


@pytest.fixture(autouse=True)
def _no_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def test_the_density_is_that_of_the_unconstrained_variables():
    model = bm.GARCH("aparch", order=(2, 2), variance_regressors=["u"], priors={"alpha": pm.Gamma.dist(2, [10, 20])})
    graph = model.to_pymc(Y, X)
    names = [variable.name for variable in graph.free_RVs]
    outputs = [graph.varlogp, graph.datalogp, *graph.replace_rvs_by_values(graph.free_RVs)]
    evaluate = pytensor.function(graph.value_vars, outputs, mode=PYTHON)
    shapes = [value.type.shape for value in graph.value_vars]
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])

    def at(position):
        return evaluate(*(piece.reshape(shape) for piece, shape in zip(np.split(position, ends), shapes, strict=False)))

    position = np.random.default_rng(1).normal(0, 0.7, ends[-1])
    density, loglik, *values = at(position)
    fit = model.fix(Y, dict(zip(names, values, strict=True)), X)
    assert loglik == pytest.approx(fit.loglik)
    steps = 1e-6 * np.eye(len(position))
    jacobian = [(np.hstack(at(position + step)[2:]) - np.hstack(at(position - step)[2:])) / 2e-6 for step in steps]
    found = sum(log_priors(fit._draws, model._user_priors).values())
    assert found == pytest.approx(density - np.linalg.slogdet(jacobian)[1], abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        bm.GARCH(order=(2, 2), priors={"beta": pm.Uniform.dist(0, 1)}, fixed={"alpha[2]": 0.4}),
        bm.MSGARCH(2, "gjr", recursion="haas", order=(2, 2), shared=["beta"], fixed={"gamma[1, 2]": -0.1}),
    ],
    ids=["own", "default"],
)
def test_draws_fill_the_range_and_stay_within_it(model):
    graph = model.to_pymc(Y)
    names = [name for name in ("alpha", "gamma", "beta") if name in graph.named_vars]
    drawn = dict(zip(names, pm.draw([graph[name] for name in names], 200, 0, mode=PYTHON), strict=True))
    alpha, gamma, beta = drawn["alpha"], drawn.get("gamma", 0.0), drawn["beta"]
    assert min(alpha.min(), (alpha + gamma).min(), beta.min()) >= 0
    persistence = (alpha + gamma / 2).sum(axis=-1).T + beta.sum(axis=-1)
    assert 0.95 < persistence.max() < 1
