"""EM and the search around it."""

import numpy as np
import pytest
from cases import COMBINATIONS, Case, long_sp500, quiet

import bayesmix as bm
from bayesmix.kernels import em
from bayesmix.kernels.space import constrain, unconstrain

WITH_EM = [case for case in COMBINATIONS if case.model._spec.ascent.em_steps]


@pytest.mark.parametrize("case", WITH_EM, ids=str)
def test_em_alone_never_decreases_and_passes_the_truth(case):
    fit = case.fixed(400)
    run, layout = fit._draws.likelihood(), fit._draws.layout
    u, trace = unconstrain(layout.space, fit._draws.flats[0], 0.0), np.empty(300)
    u[layout.free] += np.random.default_rng(0).normal(0, 0.02, layout.n_free)
    trace = trace[: em.iterate(run.problem, u, 1e-6, trace)]
    assert (np.diff(trace) >= 0).all()
    assert trace[-1] == pytest.approx(run.run(layout.expand(constrain(layout.space, u))))
    assert trace[-1] > run.run(fit._draws.thetas[0]) > trace[0] - 5


@pytest.mark.parametrize("model", [bm.MAR(2, 1, "t"), bm.MarkovAR(2, 1), bm.GARCH(), bm.MSGARCH(2)], ids=repr)
def test_an_iteration_cap_is_not_convergence(model, sp500):
    with pytest.warns(bm.FitWarning, match="without converging"):
        fit = model.fit_em(sp500, seed=0, starts=3, max_iterations=2)
    assert not fit.converged
    assert len(fit.trace) <= 3
    assert not fit.diagnose().ok
    assert set(fit.summary()["note"]) == {"the search did not converge"}


@quiet
@pytest.mark.parametrize(
    "chain",
    [
        [bm.MAR(1, 1), bm.MAR(2, 1), bm.MAR(2, 2), bm.MAR(3, 2)],
        [bm.MAR(2, 1, "laplace"), bm.MAR(2, 1, "ged"), bm.MAR(2, 1, "aep")],
        [bm.MixtureInnovationAR(2, 1), bm.MAR(2, 1, "t"), bm.MarkovAR(2, 1, "t"), bm.MarkovAR(3, 1, "t")],
        [bm.GARCH(), bm.GARCH("gjr"), bm.MSGARCH(2, "gjr"), bm.MSGARCH(2, "gjr", "ged")],
        [bm.GARCH(), bm.MSGARCH(2, recursion="haas", switching="independent"), bm.MSGARCH(2, recursion="haas")],
        [bm.GARCH(ar=1), bm.GARCH(ar=1, ma=1), bm.GARCH(ar=2, ma=1)],
        [bm.MVAR(1, 1), bm.MVAR(2, 1), bm.MarkovVAR(2, 1), bm.MarkovVAR(2, 2)],
    ],
    ids=lambda chain: repr(chain[-1]),
)
def test_a_model_never_scores_below_one_that_it_nests(chain, sp500, macro):
    y = macro if isinstance(chain[0], bm.MVAR) else sp500[-600:]
    logliks = [model.fit_em(y, seed=0, hold_back=2).loglik for model in chain]
    assert np.diff(logliks).min() > -1e-4, logliks


@quiet
def test_a_start_that_fails_does_not_end_the_fit(sp500):
    model, hopeless = bm.GARCH(ma=1), {"intercept": 0, "ma": 50.0, "omega": 1, "alpha": 0.1, "beta": 0.8}
    assert model.fit_em(sp500, seed=0, init=hopeless).loglik == pytest.approx(model.fit_em(sp500, seed=0).loglik)


@quiet
def test_optima_are_distinct_and_each_can_be_read():
    y = np.random.default_rng(0).normal(np.tile([-8, 0, 8], 80))  # two regimes can split three clusters in two ways
    splits = [{"weight": [0.33, 0.67], "intercept": [8 * side, -4 * side], "sigma": [1, 4]} for side in (1, -1)]
    fit = bm.MAR(2, 0).fit_em(y, starts=0, init=splits)
    assert bm.MAR(2, 0).fit_em(y, seed=0).loglik == pytest.approx(fit.loglik)
    fine = fit.optima.query("status == 'ok'")["loglik"]
    assert len(fine) == 2
    assert (np.diff(fine) < -0.01).all()
    np.testing.assert_allclose([fit.optimum(i).loglik for i in fine.index], fine, atol=1e-6)


def test_regimes_are_numbered_calmest_first():
    y, _ = Case(bm.MarkovAR(3, 0)).data(800)
    assert (np.diff(bm.MarkovAR(3, 0).fit_em(y, seed=0).params["sigma"]) > 0).all()
    assert (np.diff(bm.MarkovAR(3, 0, shared=["sigma"]).fit_em(y, seed=0).params["intercept"]) > 0).all()


@quiet
def test_a_garch_variance_that_vanishes_after_tied_values_is_never_chosen(sp500):
    y = sp500.where(np.random.default_rng(0).random(len(sp500)) > 0.3, 0.0)
    spike = {"transition": [[0.3, 0.7], [0.6, 0.4]], "intercept": [0, 0], "omega": [1e-7, 1], "alpha": [0.5, 0.05]}
    fit = bm.MSGARCH(2).fit_em(y, seed=0, starts=8, init=spike | {"beta": [0, 0.1]})
    assert fit.optima.query("status == 'collapsed'")["loglik"].max() > fit.loglik + 100
    assert fit.volatility(by_regime=True).min(axis=None) > 1e-3 * y.std()


@quiet
@pytest.mark.parametrize("first", range(0, 3000, 500))
def test_a_lone_garch_finds_its_best_optimum_despite_a_split(first):
    y = long_sp500().iloc[first : first + 400].copy()
    y.iloc[40 + first // 10] = -40.0
    assert bm.GARCH().fit_em(y, seed=0).loglik > bm.GARCH().fit_em(y, seed=0, starts=60).loglik - 0.01


def test_no_covariance_collapses_silently(recwarn):
    y = np.random.default_rng(0).normal(size=(300, 2))
    y[::3, 1] = y[::3, 0]  # a third of the dates lie on a line
    fit = bm.MVAR(2, 0).fit_em(y, seed=0)
    assert recwarn.list or np.linalg.eigvalsh(fit.params["cov"]).min() > 0.01


@quiet
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("model", "stride"),
    [
        (bm.GARCH(dist="t"), 50),
        (bm.GARCH("gjr", "ged", ar=1), 100),
        (bm.GARCH("egarch"), 50),
        (bm.MarkovAR(2, 1), 100),
        (bm.MSGARCH(2, dist="t"), 200),
        (bm.MSGARCH(2, "gjr", recursion="haas"), 200),
        (bm.MSGARCH(2, "egarch", "t", "haas"), 400),
    ],
    ids=repr,
)
def test_rolling_100_day_windows_each_give_a_finite_forecast(model, stride):
    returns = long_sp500().to_numpy()
    for start in range(0, len(returns) - 100, stride):
        window = returns[start : start + 100]
        forecast = model.fit_em(window, seed=0).forecast(5, seed=0, paths=500)
        assert np.isfinite([forecast.mean, forecast.variance, forecast.value_at_risk()]).all(), start
        assert forecast.variance.min() > 0, start


@pytest.mark.parametrize("start", [450, 1350, 1800])
def test_an_egarch_optimum_that_magnifies_errors_gives_way_to_a_stable_one(start):
    returns, model = long_sp500().to_numpy()[start : start + 300], bm.GARCH("egarch", "t")
    fit = model.fit_em(returns[:250], seed=0)
    best = fit.optima["loglik"].idxmax()
    assert fit.optima.loc[best, "status"] == "unstable"
    assert "unstable" in str(fit.optimum(best).diagnose())

    def effect_of_a_nudge(params):
        """On the last log variance, of moving the second value."""
        ends = [model.fix(returns[:250] + step * np.eye(250)[1], params).volatility().iloc[-1] for step in (0, 1e-9)]
        return abs(np.log(ends[1] / ends[0])) / 1e-9

    assert effect_of_a_nudge(fit.params) < 1 < effect_of_a_nudge(fit.optimum(best).params)
    assert fit.converged
    assert fit.summary().loc["alpha", ["estimate", "note"]].tolist() == [0, "on a boundary"]
    assert 0.5 < fit.update(returns[250:]).residuals()[-50:].std() < 2
    assert model.fit_em(1000 * returns[:250], seed=0).loglik + 250 * np.log(1000) == pytest.approx(fit.loglik, abs=1e-3)
