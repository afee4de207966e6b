"""The tree for ArviZ, and posteriors that learn from later values."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from cases import as_posterior, every_family
from scipy import stats

import bayesmix as bm
from bayesmix.inference.reweighting import _log_weights
from bayesmix.results.workflow import one_step_draws

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning", "ignore::FutureWarning")


@every_family
def test_one_step_draws_have_the_fits_own_predictive_law(case):
    fit = case.fixed(40)
    drawn = one_step_draws(fit._draws.at([0] * 600), np.random.default_rng(0))
    below = (drawn < np.asarray(fit.data).reshape(40, -1)[-fit.nobs :]).mean(axis=0)
    np.testing.assert_allclose(below, np.asarray(fit.residuals("pit")).reshape(fit.nobs, -1), atol=0.085)


def test_arviz_finds_a_prior_in_conflict_and_no_other(break_posterior, nile):
    tree = break_posterior.update([700.0]).to_arviz(seed=1)
    assert tree["log_likelihood"]["y"].sizes["date"] == tree["posterior_predictive"]["y"].sizes["date"] == len(nile)
    assert az.psense_summary(tree, var_names=["sigma", "intercept"])["prior"].max() < 0.05
    tight = bm.MAR(1, 0, priors={"intercept": pm.Normal.dist(700, 20)}).fit(nile, seed=1, progress=False).to_arviz(1)
    assert "conflict" in az.psense_summary(tight).loc["intercept", "diagnosis"]
    np.testing.assert_allclose(
        tight["log_prior"]["intercept"], stats.norm(700, 20).logpdf(tight["posterior"]["intercept"])
    )


def test_loo_pit_is_uniform_for_a_model_that_fits(msgarch_posterior):
    pit = az.loo_pit(msgarch_posterior.thin(100).to_arviz(seed=1))["y"]
    assert np.corrcoef(pit, msgarch_posterior.residuals("pit"))[0, 1] > 0.99
    assert stats.kstest(pit, "uniform").pvalue > 0.001


def test_arviz_takes_several_series_by_period(var_posterior):
    post = var_posterior.thin(100)
    tree = post.to_arviz(seed=1)
    terms = tree["log_likelihood"]["y"]
    np.testing.assert_allclose(terms.sum("series"), post.idata["log_likelihood"]["y"])
    first = post.model.fix(post.data[:-1], post.params.isel(chain=0, draw=0, drop=True)).forecast(1)["realgdp"]
    assert float(terms[0, 0, -1, 0]) == pytest.approx(first.one_step.logpdf(post.data.iloc[-1, 0]))
    assert np.corrcoef(np.ravel(az.loo_pit(tree)["y"]), np.ravel(post.residuals("pit")))[0, 1] > 0.99
    assert np.isfinite(az.psense_summary(tree)["prior"]).all()


def test_marma_assimilates_by_running_again(nile):
    post = bm.MARMA(d=0).fit(nile[:-3], chains=2, seed=1, progress=False)
    again = post.model.fit(nile, chains=2, seed=2, progress=False)
    assert post.assimilate(nile[-3:], seed=2).params.equals(again.params)
    assert "log_prior" in post.to_arviz(seed=1).children


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000Q1", periods=30, freq="Q"),
        pd.date_range("2021-10-30 20:00", periods=30, freq="h", tz="Europe/Paris"),
        pd.Index(pd.date_range("2000", periods=30).date),
        pd.MultiIndex.from_product([range(2000, 2008), [1, 2, 3, 4]])[:30],
        pd.CategoricalIndex([f"row {i}" for i in range(30)]),
        pd.timedelta_range(0, periods=30, freq="s"),
        pd.Index(range(30), dtype="Int64"),
    ],
    ids=lambda index: type(index).__name__,
)
def test_the_tree_keeps_any_index_and_can_be_written(index, tmp_path):
    y = pd.Series(np.random.default_rng(0).normal(size=30), index)
    tree = as_posterior(bm.MAR(1, 0).fit_em(y)).idata
    assert list(tree["observed_data"].indexes["date"]) == list(index)
    tree.copy().to_netcdf(tmp_path / "tree.nc")
    with xr.open_datatree(tmp_path / "tree.nc") as read:
        np.testing.assert_array_equal(read["observed_data"]["y"], y)
        assert read["observed_data"].indexes["date"].is_unique


@every_family
def test_a_draws_weight_is_the_ratio_of_its_likelihoods(case):
    y, exog = case.data(900)
    before = case.model.fix(y[:-4], case.params, exog)
    after = before.update(y[-4:], exog)
    assert _log_weights(after._draws)[0] == pytest.approx(after.loglik - before.loglik, abs=2e-4)


def agree(*posteriors):
    """But for `stay`, whose prior a refit scales to the new length."""
    one, other = (post.summary().drop("stay[0]") for post in posteriors)
    gaps = (one["mean"] - other["mean"]) / other["sd"]
    return gaps.abs().max() < 0.15 and np.allclose(one["sd"], other["sd"], rtol=0.12)


def test_reweighting_agrees_with_a_refit_where_update_does_not(break_posterior, nile, monkeypatch, tmp_path):
    new = pd.Series([960.0, 1010, 930, 990, 900, 1000], range(1971, 1977))
    whole = break_posterior.model.fit(pd.concat([nile, new]), seed=2, progress=False)
    monkeypatch.setattr("bayesmix.results.assimilation._sampled_again", None)
    moved = break_posterior.update(new[:2]).assimilate(new[2:4], seed=1).assimilate(new[4:], seed=2)
    assert agree(moved, whole)
    assert not agree(break_posterior.update(new), whole)
    assert moved.em.loglik == pytest.approx(whole.em.loglik, abs=1e-4)
    assert moved.trained_on.equals(whole.trained_on)
    moved.save(tmp_path / "fit.nc")
    assert bm.load(tmp_path / "fit.nc").to_arviz(1)["log_prior"].equals(moved.to_arviz(1)["log_prior"])


def test_a_surprise_is_sampled_again(break_posterior, nile):
    new = pd.Series(np.random.default_rng(0).normal(1000, 250, 40), range(1971, 2011))
    moved = break_posterior.thin(500).assimilate(new, seed=1)
    assert moved.params.sizes["draw"] == 500
    assert agree(moved, break_posterior.model.fit(pd.concat([nile, new]), seed=2, progress=False))
