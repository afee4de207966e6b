"""Parts and families from a user's file get all that built-in ones have, and the right numbers."""

import importlib
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import Case, quiet
from families import test_contract as contract
from kernels import test_gradients as gradients
from scipy import special, stats

import bayesmix as bm
from bayesmix import registry
from bayesmix.extend import Family, Law, Parameter, Recursion, Rule, register

pytestmark = quiet


@pytest.fixture(scope="module", autouse=True)
def own(registrations_undone):
    return importlib.import_module("own_parts")


CASES = {
    "law": lambda own: Case(bm.MAR(2, 1, ("johnson", "t")), regressors=1),
    "recursion": lambda own: Case(bm.GARCH("nagarch", "t", ar=1, ma=1)),
    "rule": lambda own: Case(own.LadderAR(3, 1)),
    "all three": lambda own: Case(own.LadderNAGARCH(2, 0, "johnson", shared=["tails"])),
    "with Klaassen's": lambda own: Case(bm.MSGARCH(2, dist="johnson", switching="ladder")),
}


@pytest.fixture(params=CASES)
def case(request, own):
    return CASES[request.param](own)


def test_they_keep_the_contract(case):
    gradients.test_gradient_in_the_optimisers_coordinates(case)
    contract.test_the_first_step_is_the_likelihoods_next_term(case)
    contract.test_quantile_residuals_of_simulated_data_are_independent_standard_normals(case)
    contract.test_update_keeps_the_past_whatever_comes_next(case)
    contract.test_posterior_predictive_series_resemble_the_data(case)


@pytest.mark.parametrize("name", ["recursion", "rule"])
def test_their_fits_keep_the_contract(own, name):
    contract.test_a_fit_is_at_least_as_good_as_the_truth_and_reports_everything(CASES[name](own))
    contract.test_units_never_change_a_result(CASES[name](own), 1e6, -3e8)


def test_the_likelihood_of_all_three_is_that_of_a_plain_filter(own):
    case = Case(own.LadderNAGARCH(3, 0, "johnson"))
    y, p = case.data(60)[0].to_numpy(), case.params
    transition = np.array([[own.ladder_odds(i, j, 3, p["leave"][i]) for j in range(3)] for i in range(3)])
    law, chances = stats.johnsonsu(p["tilt"], p["tails"]), np.linalg.matrix_power(transition, 10_000)[0]
    h, expected = p["omega"] + (p["alpha"] * (1 + p["shift"] ** 2) + p["beta"]) * y.var(), 0.0
    for errors in y[:, None] - p["intercept"]:
        joint = chances * law.pdf(law.mean() + law.std() * errors / np.sqrt(h)) * law.std() / np.sqrt(h)
        expected, chances = expected + np.log(joint.sum()), joint / joint.sum() @ transition
        h = p["omega"] + p["alpha"] * (errors - p["shift"] * np.sqrt(h)) ** 2 + p["beta"] * h
    fit = case.model.fix(y, p)
    assert fit.loglik == pytest.approx(expected, abs=1e-8)
    np.testing.assert_allclose(fit.persistence(), p["alpha"] * (1 + p["shift"] ** 2) + p["beta"], rtol=1e-6)
    np.testing.assert_allclose(fit.expected_durations(), 1 / p["leave"])


def test_copies_of_built_in_parts_give_their_estimates_errors_and_risk(own, sp500):
    def t_logpdf(z, df):
        return (
            math.lgamma((df + 1) / 2)
            - math.lgamma(df / 2)
            - math.log(df * math.pi) / 2
            - (df + 1) / 2 * math.log1p(z * z / df)
        )

    register(Law("own t", t_logpdf, lambda df: (0, math.sqrt(df / (df - 2))), stats.t, [Parameter("df", 8, lower=2)]))
    register(Recursion("own garch", lambda e, h, o, a, b: o + a * e * e + b * h, [own.OMEGA, own.ALPHA, own.BETA]))
    y = bm.GARCH(dist="t").simulate({"intercept": 0, "omega": 0.2, "alpha": 0.1, "beta": 0.8, "nu": 6}, 2000, 1)["y"]
    ours, theirs = (bm.GARCH(*parts).fit_em(y, seed=1) for parts in (("garch", "t"), ("own garch", "own t")))
    assert theirs.loglik == pytest.approx(ours.loglik, abs=1e-5)
    np.testing.assert_allclose(*(fit.summary()[["estimate", "se"]] for fit in (theirs, ours)), rtol=5e-3, atol=1e-4)
    np.testing.assert_allclose(*(fit.forecast(1).expected_shortfall() for fit in (theirs, ours)), rtol=1e-3)
    np.testing.assert_allclose(*(fit.forecast(9, seed=1).variance for fit in (theirs, ours)), rtol=0.03)
    ladder, markov = (family(2, 0).fit_em(sp500, seed=1) for family in (own.LadderAR, bm.MarkovAR))
    assert ladder.loglik == pytest.approx(markov.loglik, abs=1e-5)
    assert ladder.summary().loc["leave[0]", "se"] == pytest.approx(markov.summary().loc["transition[0, 1]", "se"], 0.01)


def test_a_family_of_all_three_is_sampled_diagnosed_saved_and_backtested(own, tmp_path):
    model = own.LadderNAGARCH(2, 0, "johnson", shared=["tilt", "tails", "alpha", "shift", "beta"])
    case = Case(model)
    y = case.data(400)[0]
    post = model.fit(y, draws=200, tune=200, chains=2, retries=0, starts=8, seed=1, progress=False)
    assert post.diagnose().checks.loc["regimes", "status"] == "ok"
    assert post.summary()["r_hat"].max() < 1.1
    for name, truth in case.params.items():
        draws = post.params[name]
        assert (abs(draws.mean(("chain", "draw")) - truth) < 4 * draws.std(("chain", "draw"))).all()
    post.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    assert loaded.model == model
    assert loaded.forecast(3, seed=1).to_frame().equals(post.forecast(3, seed=1).to_frame())
    walked = bm.backtest(
        {"own": model}, y, 360, refit_every=None, em_options={"starts": 8}, baselines=True, seed=1, progress=False
    )
    scores = walked.forecasts.groupby("model")["log_score"].agg(["size", "mean"])
    assert scores.loc["own", "size"] == 40
    assert scores["mean"].idxmin() == "own"

    script = f"import bayesmix; bayesmix.load({str(tmp_path / 'fit.nc')!r})"
    refused = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "import the file that registers" in refused.stderr


def test_breaks_in_several_series_are_dated(own):
    y = np.random.default_rng(0).normal(size=(200, 2)) + np.repeat([[0, 0], [4, -4]], [120, 80], axis=0)
    found = own.ChangePointVAR(2, 0).fit_em(y, seed=1).change_points()
    assert list(found.dates) == [119]
    assert len(found.plot().axes[0].lines) == 3
    assert registry.command_names()["change-point-var"] == "ChangePointVAR"


def test_only_regimes_that_the_rule_cannot_tell_apart_are_relabelled(own):
    assert own.LadderAR(2, 0)._spec.exchangeable == [[0, 1]]
    assert own.LadderAR(3, 0)._spec.exchangeable == [[0, 2], [1]]


def test_the_users_file_imports_nothing_private():
    source = (Path(__file__).parents[1] / "own_parts.py").read_text(encoding="utf-8")
    assert [line.split()[1] for line in source.splitlines() if "bayesmix" in line] == ["bayesmix.extend"]


SCALE = Parameter("scale", 0.5, lower=0)
MISTAKES = {
    "depends on the units": lambda: register(Recursion("x", lambda e, h, scale: scale + 0.5 * h, [SCALE])),
    "positive variance": lambda: register(Recursion("x", lambda e, h, scale: scale * e * e, [SCALE])),
    "could not be compiled": lambda: register(Recursion("x", lambda e, h, scale: special.expit(e), [SCALE])),
    "constant missing": lambda: register(Law("x", lambda z: -z * z / 2, lambda: (0, 1), stats.norm)),
    "mean and sd": lambda: register(Law("x", lambda z: -abs(z) - math.log(2), lambda: (0, 1), stats.laplace)),
    "at least 0": lambda: register(Rule("x", lambda i, j, k, scale: -scale, [SCALE])),
    "built-in part": lambda: register(Recursion("gjr", lambda e, h, scale: h, [SCALE])),
    "built-in family": lambda: register(type("MAR", (Family,), {})),
    "register takes": lambda: register(bm.MAR(1, 0)),
    "between its bounds": lambda: Parameter("x", 2, 0, 1),
    "only possible bound": lambda: Parameter("x", 0.5, 0, 1, units=2),
    "Unknown variance": lambda: type("X", (Family,), {}, variance="figarch"),
    "another family's parts": lambda: type("X", (bm.MAR,), {}, variance="gjr"),
    "no NAGARCH form": lambda: bm.MSGARCH(2, "nagarch"),
    "Unknown dist": lambda: bm.MVAR(2, 1, "johnson"),
    "Register it": lambda: type("X", (Family,), {})(1, 0).fix([1, 2, 4], {"intercept": 0, "sigma": 1}).save("x.nc"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_a_clear_error(message):
    with pytest.raises((TypeError, ValueError), match=message):
        MISTAKES[message]()
