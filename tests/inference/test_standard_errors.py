"""Standard errors against the likelihood's curvature and the spread of estimates, and the reasons for none."""

import numpy as np
import pytest
from cases import Case, long_sp500, quiet
from statsmodels.tools.numdiff import approx_hess3

import bayesmix as bm


def notes(fit):
    table = fit.summary()
    assert (table["se"].isna() == (table["note"] != "")).all()
    return {name: note for name, note in table["note"].items() if note}


@quiet
@pytest.mark.parametrize(
    "case",
    [Case(bm.MAR(1, 1, "aep"), regressors=1), Case(bm.MarkovAR(2, 1, form="mean")), Case(bm.MVAR(2, 0), series=2)],
    ids=str,
)
def test_errors_match_the_spread_of_estimates(case):
    scores = []
    for seed in range(40):
        true = case.fixed(1500, seed)
        table = case.model.fit_em(true.data, case.exog(true.data.index, seed), starts=0, init=true).summary()
        scores.append((table["estimate"] - true.summary()["estimate"]) / table["se"])
    spread = np.sqrt(np.mean(np.square(scores), axis=0))
    assert ((spread > 0.65) & (spread < 1.45)).all(), spread
    assert spread.mean() == pytest.approx(1, abs=0.15)


def test_an_egarch_maximum_on_a_kink_has_the_curvature_seen_from_afar():
    y, model = long_sp500().iloc[3750:4750], bm.GARCH("egarch")
    fit = model.fit_em(y, seed=0)
    assert fit.residuals("raw").abs().min() < 1e-5
    table = fit.summary()

    def loglik(point):
        return model.fix(y, dict(zip(table.index, point, strict=True))).loglik

    hessian = approx_hess3(table["estimate"].to_numpy(), loglik, np.array([0.01, 1e-4, 1e-4, 1e-4, 1e-4]))
    assert table["se"]["intercept"] == pytest.approx(np.sqrt(np.linalg.inv(-hessian)[0, 0]), rel=0.2)


def test_a_response_of_zero_is_on_a_boundary():
    assert notes(bm.GARCH("gjr").fit_em(long_sp500(), seed=0)) == {"alpha": "on a boundary"}


def test_an_integrated_variance_is_on_a_boundary():
    y = np.random.default_rng(0).normal(size=1000) * np.exp(np.linspace(0, 5, 1000))
    fit = bm.GARCH().fit_em(y, seed=0)
    assert notes(fit) == {"beta": "on a boundary"}
    assert fit.diagnose().checks.loc[["boundaries", "persistence"], "status"].eq("caution").all()


def test_only_the_move_that_never_happens_is_on_a_boundary():
    transition = [[0.9, 0.1, 0], [0, 0.9, 0.1], [0.1, 0, 0.9]]
    model = bm.MarkovAR(3, 0, shared=["sigma"])
    y = model.simulate({"transition": transition, "intercept": [0, 20, 40], "sigma": 1}, 600, seed=0)["y"]
    never = ["transition[0, 2]", "transition[1, 0]", "transition[2, 1]"]
    assert notes(model.fit_em(y, seed=0)) == dict.fromkeys(never, "on a boundary")


def test_light_and_heavy_tails():
    rng, model = np.random.default_rng(0), bm.MAR(1, 0, "t")
    assert notes(model.fit_em(rng.uniform(size=500))) == {"nu": "on a boundary"}
    assert notes(model.fit_em(rng.standard_t(1.5, 2000))) == {"sd": "infinite: nu is at most 2"}


@quiet
def test_the_weights_of_equal_regimes_are_not_identified():
    y = np.random.default_rng(0).uniform(size=200)
    fit = bm.MAR(2, 0, shared=["intercept"]).fit_em(y, starts=0, init=bm.MAR(1, 0).fit_em(y))
    assert "not identified" in notes(fit)["weight[0]"]
    assert fit.summary()["se"]["intercept"] == pytest.approx(y.std() / np.sqrt(200), rel=1e-3)


def test_fixed_parameters_have_none_and_update_changes_none(sp500):
    fit = bm.MAR(1, 1, "t").fit_em(sp500[:900])
    assert set(notes(fit.model.fix(sp500, fit.params)).values()) == {"fixed, not estimated"}
    assert fit.update(sp500[900:]).summary().equals(fit.summary())
