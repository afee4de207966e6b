"""Regimes that are named, put in order, and held at given values."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from cases import every_family, quiet
from scipy import optimize, stats

import bayesmix as bm

pytestmark = quiet
NAN = np.nan


@every_family
def test_holding_an_entry_at_its_estimate_changes_only_the_count(case, tmp_path):
    y, exog = case.data(400)
    y = 3 * y + 50
    free = case.model.fit_em(y, exog, seed=0)
    rows = free.summary().loc[lambda table: ~table.index.str.startswith(("sd", "cov")) & (table["note"] == "")]
    if case.model.arguments.get("variance") == "aparch":  # these can be held only together with the power
        rows = rows[~rows.index.str.startswith(("omega", "alpha", "variance_coef"))]
    for label in rows.index.to_series().groupby(lambda label: label.partition("[")[0]).first():
        held = case.model.replace(fixed={label: rows.loc[label, "estimate"]}).fit_em(
            y, exog, seed=0, starts=0, init=free.params
        )
        assert held.loglik == pytest.approx(free.loglik, abs=1e-4)
        assert held.n_params == free.n_params - 1
        assert held.summary().loc[label, ["estimate", "note"]].tolist() == [
            rows.loc[label, "estimate"],
            "fixed, not estimated",
        ]
    held.save(tmp_path / "fit.nc")
    for again in (bm.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(held))):
        assert again.model == held.model
        assert again.summary().equals(held.summary())


def test_a_zero_coefficient_is_a_smaller_model(sp500):
    x = pd.DataFrame(np.random.default_rng(0).normal(5, 2, (1000, 2)), sp500.index, ["a", "b"])
    for held, smaller, exog in [
        (bm.MarkovAR(2, 0, fixed={"coef": [NAN, 0]}), bm.MarkovAR(2, 0), x[["a"]]),
        (bm.MAR(2, 1, fixed={"intercept": 0}), bm.MAR(2, 1, intercept=False), x),
        (bm.GARCH("gjr", fixed={"gamma": 0}), bm.GARCH(), x),
    ]:
        one, other = held.fit_em(sp500, x, seed=1), smaller.fit_em(sp500, exog, seed=1)
        assert (one.loglik, one.n_params) == (pytest.approx(other.loglik, abs=1e-3), other.n_params)
        both = other.summary().index.intersection(one.summary().index)
        np.testing.assert_allclose(one.summary().loc[both, "se"], other.summary().loc[both, "se"], rtol=0.02)


def test_a_held_beta_leaves_alpha_the_rest_of_the_persistence(sp500):
    fit = bm.GARCH(fixed={"beta": 0.95, "intercept": 0}).fit_em(sp500, seed=1)

    def loss(point):
        return -bm.GARCH().fix(sp500, {"intercept": 0, "omega": point[0], "alpha": point[1], "beta": 0.95}).loglik

    best = optimize.minimize(loss, [0.01, 0.03], bounds=[(1e-6, 1), (0, 0.05)], method="Nelder-Mead")
    assert fit.loglik == pytest.approx(-best.fun, abs=2e-3)
    assert float(fit.persistence().iloc[0]) < 1


def test_the_posterior_with_a_held_entry_is_the_exact_one(nile):
    model = bm.MAR(1, 1, fixed={"intercept": 400.0, "sigma": 150.0}, priors={"ar": pm.Normal.dist(0.3, 0.05)})
    post = model.fit(nile, seed=1, progress=False)
    lagged, rest = nile.to_numpy()[:-1], nile.to_numpy()[1:] - 400
    precision = lagged @ lagged / 150**2 + 1 / 0.05**2
    exact = stats.norm((lagged @ rest / 150**2 + 0.3 / 0.05**2) / precision, precision**-0.5)
    assert stats.kstest(post.params["ar"][:, ::8].to_numpy().ravel(), exact.cdf).pvalue > 0.001
    assert (post.params["intercept"] == 400).all()
    assert post.diagnose().ok


def test_a_forbidden_move_never_happens(sp500):
    model = bm.MarkovAR(
        3, 0, regimes=["low", "mid", "high"], fixed={"transition[low, high]": 0, "transition[high,low]": 0}
    )
    post = model.fit(sp500, draws=500, seed=1, progress=False)
    assert (post.params["transition"].sel(regime="low", next_regime="high") == 0).all()
    assert post.diagnose().ok
    assert post.params["sigma"].median(("chain", "draw")).to_series().is_monotonic_increasing
    path = model.simulate(post.em.params, 5000, seed=1)["regime"].to_series()
    assert not ((path == "low") & (path.shift() == "high")).any()
    assert ((path == "mid") & (path.shift() == "high")).any()


def test_an_order_decides_which_regime_a_held_entry_belongs_to(macro):
    y, held = macro["realgdp"], {"transition[0, 1]": 0.25}
    rising, falling = (
        bm.MarkovAR(2, 0, shared=["sigma"], sort_by=by, fixed=held) for by in ("intercept", "-intercept")
    )
    low_first, high_first = rising.fit_em(y, seed=1), falling.fit_em(y, seed=1)
    assert np.diff(low_first.params["intercept"]) > 0 > np.diff(high_first.params["intercept"])
    assert low_first.loglik > high_first.loglik + 1
    assert "order" in falling.fix(y, low_first.params).diagnose().verdict
    prior = rising.replace(fixed=None).prior_predictive(y, seed=1, draws=50)["prior"]
    assert (prior["intercept"].diff("regime") > 0).all()


def test_names_follow_the_calmness_of_the_draws_where_it_is_not_that_of_em(sp500):
    """The draws give the calm dates to a regime with the larger scale, as a posterior far from EM can."""
    model = bm.MAR(2, 0, regimes=["calm", "wild"])
    y = np.r_[0.5 * sp500[:100], 20 + sp500[100:200]]
    params = model.fix(y, {"weight": [0.5, 0.5], "intercept": [0, 20], "sigma": [2, 1]}).params
    post = model.from_draws(y, params.expand_dims(chain=[0], draw=range(5)))
    for fit in (post, post.em):
        assert (fit.params["sigma"].diff("regime") > 0).all()


def test_named_regimes_are_ordered_in_every_draw(macro, tmp_path):
    model = bm.MarkovVAR(2, 1, regimes=["boom", "slump"], sort_by="-intercept[realcons]")
    post = model.fit(macro, draws=200, chains=2, retries=0, seed=1, progress=False)
    post.save(tmp_path / "fit.nc")
    for fit in (post, post.em, post.em.optimum(1), bm.load(tmp_path / "fit.nc"), post.assimilate([[0.5, 0.5]], seed=1)):
        level = fit.params["intercept"].sel(series="realcons")
        assert (level.sel(regime="boom") > level.sel(regime="slump")).all()
        assert list(fit.regimes().index) == list(fit.forecast(1).regime_probabilities) == ["boom", "slump"]
        assert "transition[boom, slump]" in fit.summary().index


@every_family
def test_names_and_an_order_change_no_number(case):
    y, exog = case.data(400)
    k, plain = case.model.k, case.model.fit_em(y, exog, seed=0, starts=4)
    name, entry = ("corr", 1) if "corr" in plain.params else ("intercept", 0)
    order = f"-{name}" if len(plain._draws.layout.exchangeable) == 1 else None
    named = case.model.replace(regimes=list("xyz"[:k]), sort_by=order).fit_em(y, exog, seed=0, starts=4)
    assert named.loglik == pytest.approx(plain.loglik)
    assert list(named.regime_probabilities()) == list("xyz"[:k])
    if order and k > 1:
        assert (np.diff(named.params[name].to_numpy().reshape(k, -1)[:, entry]) < 0).all()
        assert case.model.replace(regimes=list("xyz"[:k])).fix(
            y, named.params.isel(regime=slice(None, None, -1)), exog
        ).loglik == pytest.approx(plain.loglik)


def test_given_parameters_may_leave_out_held_ones_but_not_contradict_them(sp500):
    model, params = bm.MAR(1, 0, "t", fixed={"nu": 5}), {"intercept": 0, "sigma": 1}
    assert model.fix(sp500, params).loglik == pytest.approx(stats.t(5).logpdf(sp500).sum())
    assert model.simulate(params, 9, seed=1).equals(bm.MAR(1, 0, "t").simulate(params | {"nu": 5}, 9, seed=1))
    assert model.replace(fixed=params | {"nu": 5}).fit_em(sp500).summary()["se"].isna().all()
    assert "fixed at 5" in str(model)
    with pytest.raises(ValueError, match="fixes nu at 5"):
        model.fix(sp500, params | {"nu": 6})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bm.MAR(2, 1, regimes=["a"]), "each of the 2 regimes"),
        (lambda: bm.MAR(2, 1, regimes=["a", "a"]), "different name"),
        (lambda: bm.MAR(2, 1, regimes="ab"), "list of names"),
        (lambda: bm.MAR(2, 1, sort_by="sigm"), "Did you mean 'sigma'"),
        (lambda: bm.MAR(2, 1, sort_by="sigma", shared=["sigma"]), "Unknown parameter in sort_by"),
        (lambda: bm.MAR(2, [1, 2], sort_by="sigma"), "swap places"),
        (lambda: bm.ChangePointAR(2, 1, sort_by="sigma"), "swap places"),
        (lambda: bm.MAR(2, 1, fixed={"nu": 5}), "Unknown parameter in fixed"),
        (lambda: bm.MAR(2, 1, fixed={"sigma": [1, 2, 3]}), r"shape \(2,\)"),
        (lambda: bm.MAR(2, 1, fixed={"sigma[2]": 1}), "Unknown entry"),
        (lambda: bm.MAR(2, 1, fixed={"sigma": -1}), "sigma must lie"),
        (lambda: bm.MAR(3, 1, fixed={"weight": [0.7, 0.6, NAN]}), "sum to 1"),
        (lambda: bm.GARCH(fixed={"alpha": 0.3, "beta": 0.8}), "impossible"),
        (lambda: bm.MAR(1, 0, fixed={"sigma": 1}, priors={"sigma": pm.HalfNormal.dist()}), "takes no prior"),
        (
            lambda: bm.MVAR(1, 0, fixed={"cov[y0, y1]": 0}).fit_em(np.random.default_rng(0).normal(size=(50, 2))),
            "whole",
        ),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
