"""The plain PyMC models in models/ against bayesmix: the same likelihood, and the same priors."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from pytensor.compile import Mode
from scipy import stats

import bayesmix as bm
from bayesmix.core.stationary import largest_root
from benchmarks.sampling import CASES
from benchmarks.twins import free_values
from models import (
    change_point_ar,
    driven,
    garch,
    gmar,
    gmvar,
    mar,
    markov_ar,
    markov_var,
    mixture_innovation_ar,
    msgarch,
    mvar,
    mvgarch,
)

FOLDER = Path(mar.__file__).parent
PYTHON = Mode("py", None)
TWINS = {
    bm.MAR: mar,
    bm.MixtureInnovationAR: mixture_innovation_ar,
    bm.MarkovAR: markov_ar,
    bm.GARCH: garch,
    bm.MSGARCH: msgarch,
    bm.MVAR: mvar,
    bm.MarkovVAR: markov_var,
    bm.ChangePointAR: change_point_ar,
    bm.GMAR: gmar,
    bm.GMVAR: gmvar,
    bm.MVGARCH: mvgarch,
}
# Between them these have every prior of every file.
EVERY_PRIOR = [
    bm.MAR(2, 2, "skewt"),
    bm.MAR(2, 1, "aep"),
    bm.MixtureInnovationAR(2, 2),
    bm.MarkovAR(3, 2, "t"),
    bm.MarkovAR(2, 2, form="mean", shared=["ar", "sigma"]),
    bm.GARCH("gjr", "t", ar=2, ma=1),
    bm.GARCH("gjr", order=(2, 3), variance_regressors=["u", "v"]),
    bm.GARCH("egarch", "aep"),
    bm.GARCH("egarch", order=(2, 3), variance_regressors=["u"]),
    bm.GARCH("aparch", "skewt", ar=1, order=(2, 0), variance_regressors=["v"]),
    bm.MSGARCH(2, "aparch", "skewt", "haas"),
    bm.MVGARCH(2, "gjr", "t", ar=1),
    bm.MSGARCH(2, "gjr", "t"),
    bm.MSGARCH(2, "egarch", "ged", "haas", switching="independent"),
    bm.MVAR(2, 2, "t"),
    bm.MarkovVAR(2, 1, "t"),
    bm.ChangePointAR(3, 1, "t"),
    bm.MAR(3, 2, drivers=[1, 2]),
    bm.MarkovAR(2, 1, drivers=[1]),
]
MODELS = [
    *EVERY_PRIOR,
    bm.MAR(3, 0),
    bm.MAR(2, 2, "t"),
    bm.MAR(3, 1, "laplace"),
    bm.MAR(2, 3, "ged"),
    bm.MixtureInnovationAR(3, 1, "normal"),
    bm.MixtureInnovationAR(2, 0, "laplace"),
    bm.MarkovAR(2, 0),
    bm.MarkovAR(3, 2, "t", "mean", shared=["nu"]),
    bm.GARCH(),
    bm.GARCH("garch", "ged", ma=2),
    bm.GARCH("egarch", "laplace", ar=1),
    bm.GARCH("egarch", order=(2, 0)),
    bm.GARCH("aparch", order=(1, 2)),
    bm.MVGARCH(3),
    bm.MSGARCH(2, dist="skewt"),
    bm.MSGARCH(3),
    bm.MSGARCH(2, dist="ged", switching="independent"),
    bm.MSGARCH(2, dist="t", recursion="haas"),
    bm.MSGARCH(3, "gjr", recursion="haas"),
    bm.MSGARCH(2, "egarch", "t", "haas"),
    bm.GMAR(2, 3, "t"),
    bm.GMAR(3, 1),
    bm.GMVAR(2, 1, "t"),
    bm.MVAR(3, 0),
    bm.MarkovVAR(3, 2),
    bm.ChangePointAR(2, 0, shared=["sigma"]),
    bm.ChangePointAR(4, 2, shared=["ar"]),
]


def data_for(model):
    """Forty dates away from mean 0 and scale 1, so that a slip in the units shows."""
    noise = np.random.default_rng(0).standard_t(6, (41, 3))
    values = (noise[1:] + 0.6 * noise[:-1, ::-1] + 0.5 * noise[:-1]) * [3.0, 0.4, 10.0] + [4.0, -1.0, 0.0]
    several = isinstance(model, bm.MVAR | bm.MarkovVAR | bm.GMVAR | bm.MVGARCH)
    return pd.DataFrame(values, columns=list("abc")) if several else values[:, 0]


def exog_for(model):
    names = list(model.arguments.get("variance_regressors", ()))
    return (
        pd.DataFrame(np.random.default_rng(1).gamma(2, [0.1, 30], (40, 2)), columns=["u", "v"])[names]
        if names
        else None
    )


def twin_of(model):
    defaults = {name: given.default for name, given in inspect.signature(type(model)).parameters.items()}
    options = {name: value for name, value in model.arguments.items() if value != defaults[name]}
    if "drivers" in options:
        return driven.build(data_for(model), **options, markov=isinstance(model, bm.MarkovAR))
    if "variance_regressors" in options:
        options["exog"] = exog_for(model)
    return TWINS[type(model)].build(data_for(model), **options)


def parameter_names(model):
    return [name for name in model.priors if name != "coef"]


@pytest.fixture(autouse=True)
def _no_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_same_log_likelihood(model):
    twin, names, rng = twin_of(model), parameter_names(model), np.random.default_rng(1)
    outputs = [twin.datalogp, *twin.replace_rvs_by_values([twin[name] for name in names])]
    evaluate = pytensor.function(twin.value_vars, outputs, mode=PYTHON)
    middle = twin.initial_point()
    for _ in range(4):
        point = {name: value + rng.normal(0, 0.3, value.shape) for name, value in middle.items()}
        loglik, *values = evaluate(**point)
        ours = model.fix(data_for(model), dict(zip(names, values, strict=True)), exog_for(model))
        assert loglik == pytest.approx(ours.loglik, 1e-9)


@pytest.mark.parametrize("model", EVERY_PRIOR, ids=repr)
def test_same_priors(model):
    names, n = parameter_names(model), 1000
    ours, theirs = (
        pm.draw([built[name] for name in names], n, seed, mode=PYTHON)
        for seed, built in enumerate([model.to_pymc(data_for(model), exog_for(model)), twin_of(model)])
    )
    for name, one, other in zip(names, ours, theirs, strict=True):
        assert one.shape == other.shape, name
        entries = (draws.reshape(n, -1).round(12) for draws in (one, other))  # a correlation of 1 is only nearly so
        assert stats.ks_2samp(*entries, method="asymp").pvalue.min() > 1e-5, name


@pytest.mark.parametrize("model", [bm.GMAR(2, 2, "t"), bm.GMVAR(2, 1, "t")], ids=repr)
def test_same_priors_where_every_regime_is_stationary(model):
    """These twins leave it to the likelihood to cut the prior."""
    names, y = parameter_names(model), data_for(model)
    ours, twin = model.prior_predictive(y, seed=0, draws=600)["prior"], twin_of(model)
    theirs = dict(zip(names, pm.draw([twin[name] for name in names], 600, 1, mode=PYTHON), strict=True))
    series = np.size(y) // len(y)
    kept = largest_root(theirs["ar"].reshape(600, model.k, -1, series, series)).max(axis=1) < 1
    for name in names:
        one, other = ours[name].to_numpy().reshape(600, -1), theirs[name].reshape(600, -1)[kept]
        assert stats.ks_2samp(one, other, method="asymp").pvalue.min() > 1e-5, name


@pytest.mark.parametrize("model", [case.twin.ours for case in CASES], ids=repr)
def test_benchmarks_start_a_twin_where_they_mean_to(model):
    twin, names = twin_of(model), parameter_names(model)
    drawn = pm.draw([*twin.free_RVs, *(twin[name] for name in names)], random_seed=1, mode=PYTHON)
    found = free_values(twin, data_for(model), dict(zip(names, drawn[-len(names) :], strict=True)))
    for variable, value in zip(twin.free_RVs, drawn, strict=False):
        np.testing.assert_allclose(found[variable.name], value, atol=1e-9, err_msg=variable.name)


@pytest.mark.parametrize("module", [*TWINS.values(), driven], ids=lambda module: module.__name__)
def test_stands_alone(module):
    nodes = list(ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))))
    imported = [node.module or "models" for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert "pymc" in imported
    assert not {name.split(".")[0] for name in imported} & {"bayesmix", "models"}


def test_the_index_lists_every_file():
    linked = set(re.findall(r"\]\((\w+\.(?:md|py))\)", (FOLDER / "README.md").read_text(encoding="utf-8")))
    assert linked == {path.name for path in FOLDER.glob("[a-z]*.*")}


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("page", sorted({path.stem for path in FOLDER.glob("[a-z]*.py")} - {"change_point_ar"}))
def test_the_example_runs(page):
    (example,) = re.findall(r"```python\n(.*?)```", (FOLDER / f"{page}.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec(example, names)
    assert names["fit"].converged
