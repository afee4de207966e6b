"""Sampling, and the tree that it gives ArviZ."""

import subprocess
import sys

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from cases import long_sp500
from numba.core import event

import bayesmix as bm
from bayesmix.inference import nuts, sampling
from bayesmix.inference.labels import relabel
from bayesmix.inference.laplace import find_mode
from bayesmix.inference.modes import find_modes, inside
from bayesmix.pymc.density import target_for
from bayesmix.results import tree

POSTERIORS = ["mar_posterior", "msgarch_posterior", "var_posterior", "break_posterior"]


@pytest.mark.parametrize("name", POSTERIORS)
def test_arviz_reads_the_tree(name, request):
    post = request.getfixturevalue(name)
    summary, ours = az.summary(post.idata, round_to="none"), post.summary()
    assert summary["r_hat"].max() < 1.01
    assert not post.idata["sample_stats"]["diverging"].any()
    shared = ours.index.intersection(summary.index)
    assert len(shared) >= post.em.n_params
    for column in ("mean", "ess_bulk", "r_hat"):
        np.testing.assert_allclose(ours.loc[shared, column], summary.loc[shared, column], rtol=1e-6)

    terms = post.idata["log_likelihood"]["y"]
    assert terms.dims == ("chain", "draw", "date")
    assert terms.indexes["date"].equals(post.regime_probabilities().index)
    draw = post.params.isel(chain=1, draw=7, drop=True)
    np.testing.assert_allclose(terms[1, 7], post.model.fix(post.data, draw).log_densities(), rtol=1e-9)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_loo_and_plots_just_work(break_posterior):
    tree = break_posterior.idata
    loo = az.loo(tree)
    assert loo.elpd == pytest.approx(break_posterior.em.loglik - break_posterior.em.n_params, abs=3)
    for plot in (az.plot_trace, az.plot_rank, az.plot_forest, az.plot_energy):
        assert plot(tree).viz["figure"].item().axes


def test_a_long_log_likelihood_is_computed_only_where_it_is_read(break_posterior, monkeypatch):
    whole = break_posterior.idata["log_likelihood"]["y"]
    monkeypatch.setattr(tree, "_KEPT_IN_MEMORY", 0)
    lazy = break_posterior.thin(1000).idata["log_likelihood"]["y"]
    assert not lazy.variable._in_memory
    part = {"chain": 2, "draw": slice(5, 50, 3), "date": [3, 70]}
    np.testing.assert_array_equal(lazy.isel(part), whole.isel(part))


def test_em_and_posterior_agree_where_the_data_are_clear(break_posterior):
    table = break_posterior.compare_em().loc[["intercept[0]", "intercept[1]", "sigma"]]
    assert table["shift"].abs().max() < 0.5
    np.testing.assert_allclose(table["sd"], table["se"], rtol=0.15)


def test_draws_depend_on_the_seed_but_not_on_cores_or_units(break_posterior, nile):
    model = break_posterior.model
    assert model.fit(nile, seed=1, cores=1, progress=False).params.equals(break_posterior.params)
    assert not model.fit(nile, seed=2, progress=False).params.equals(break_posterior.params)
    scaled = model.fit(1e-6 * nile - 4, seed=1, progress=False).params
    np.testing.assert_allclose(1e6 * scaled["sigma"].mean(), break_posterior.params["sigma"].mean(), rtol=0.01)
    np.testing.assert_allclose(
        1e6 * (scaled["intercept"] + 4).mean(), break_posterior.params["intercept"].mean(), rtol=0.01
    )


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_the_default_prior_keeps_the_variance_finite_and_says_when_the_data_object():
    y = np.random.default_rng(0).standard_t(1.2, 400)
    post = bm.MAR(2, 1, "t").fit(y, draws=200, chains=2, retries=0, seed=1, progress=False)
    assert np.isinf(post.em.forecast(1).variance).all()
    assert np.isfinite(post.forecast(1).variance).all()
    assert any("tails too light" in caution for caution in post.diagnose().cautions)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_a_new_series_size_or_prior_compiles_nothing(mar_posterior, sp500, monkeypatch):
    linked, link = [], pytensor.link.basic.JITLinker.make_all
    monkeypatch.setattr(pytensor.link.basic.JITLinker, "make_all", lambda *a, **k: linked.append(a) or link(*a, **k))
    with event.install_recorder("numba:compile") as compiled:
        model = bm.MAR(3, 2, "t", priors={"ar": pm.Laplace.dist(0, 0.2)})
        post = model.fit(3 * sp500.iloc[:333], draws=100, chains=2, retries=0, seed=1, progress=False)
    assert post.nobs == 331
    assert (len(compiled.buffer), len(linked)) == (0, 0)


def test_failed_sampling_warns_and_is_diagnosed(break_posterior, nile, monkeypatch):
    with pytest.warns(bm.FitWarning, match="effective draws"):
        post = break_posterior.model.fit(nile, draws=20, seed=1, progress=False)
    assert not post.diagnose().ok
    monkeypatch.setattr(nuts, "FINEST", 1)
    with pytest.warns(bm.FitWarning, match="diverged"):
        break_posterior.model.fit(nile, target_accept=0.05, retries=0, seed=1, progress=False)


def test_a_repeat_that_stalls_is_given_up_and_the_run_before_it_is_kept(break_posterior, nile, monkeypatch):
    model, settings = break_posterior.model, {"target_accept": 0.05, "seed": 1, "progress": False}
    monkeypatch.setattr(nuts, "FINEST", 1)
    with pytest.warns(bm.FitWarning, match="diverged"):
        first = model.fit(nile, retries=0, **settings)
    monkeypatch.setattr(sampling, "_LEAPFROGS", 1)
    for cores in (1, 2):
        with pytest.warns(bm.FitWarning, match="diverged"):
            assert model.fit(nile, cores=cores, **settings).params.equals(first.params)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_a_first_run_that_stalls_starts_again_with_whole_steps(break_posterior, nile, monkeypatch):
    model, settings = break_posterior.model, {"target_accept": 0.5, "retries": 0, "seed": 1, "progress": False}
    assert model.fit(nile, **settings).idata["sample_stats"]["split_steps"].any()
    monkeypatch.setattr(sampling, "_FIRST_LEAPFROGS", 1)
    one, two = (model.fit(nile, cores=cores, **settings) for cores in (1, 2))
    assert not one.idata["sample_stats"]["split_steps"].any()
    assert one.params.equals(two.params)
    assert one.summary()["mean"].to_numpy() == pytest.approx(break_posterior.summary()["mean"], rel=0.02)


def test_failed_sampling_on_tied_values_names_them(mar_posterior, sp500):
    stale = sp500.iloc[:300].where(np.arange(300) % 5 > 0, 0.0)
    with pytest.warns(bm.FitWarning, match="20% of the values are exactly 0"):
        mar_posterior.model.fit(stale, draws=20, tune=50, retries=0, seed=1, progress=False)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_no_chain_starts_in_the_spike_over_tied_values(msgarch_posterior):
    rounded = long_sp500().iloc[500:900].round()
    em = msgarch_posterior.model.fit_em(rounded, seed=1)
    target = target_for(em._draws.layout, {}, em._draws.data)
    spike = find_mode(target, target.position(inside(em._draws.layout, em._draws.flats[0])), em.nobs)
    assert spike.log_density > em.loglik + 50
    found = find_modes(target, em._draws.likelihood(), em._draws.flats, em._draws.data.units, own_priors=False)
    assert all(mode.log_density < em.loglik for mode in found.modes)


@pytest.mark.parametrize(
    ("model", "name", "expected"),
    [
        (bm.MAR(2, 1, "t", priors={"nu": pm.Weibull.dist(5, 8)}), "nu", (5, 10)),
        (bm.MarkovAR(2, 1, priors={"ar": pm.Gumbel.dist(0.8, 0.02)}), "ar", (0.7, 0.85)),
    ],
)
def test_an_em_optimum_deep_in_a_priors_tail_still_starts_the_sampler(model, name, expected):
    post = model.fit(long_sp500().iloc[1200:1600], draws=300, seed=1, progress=False)
    assert post.summary()["r_hat"].max() < 1.02
    means = post.idata["posterior"][name].mean(["chain", "draw"])
    assert ((expected[0] < means) & (means < expected[1])).all()


def test_relabelling_undoes_any_permutation(var_posterior):
    layout, flats = var_posterior._draws.layout, var_posterior._draws.flats[::20]
    shuffled = flats.copy()
    shuffled[::3] = layout.permuted(flats[::3], np.array([1, 0]))
    restored = relabel(var_posterior._draws.likelihood(), shuffled, var_posterior.em._draws.flats[0], [[0, 1]])
    np.testing.assert_array_equal(restored, flats)


def test_progress_is_shown(break_posterior, nile, capsys):
    break_posterior.model.fit(nile, seed=1)
    shown = capsys.readouterr().err
    assert "EM starts" in shown
    assert "5,600/5,600" in shown


def test_import_is_lazy_and_em_needs_no_pymc():
    script = """
import sys, bayesmix as bm
assert not {"numpy", "numba", "pandas"} & set(sys.modules)
import numpy as np
bm.MAR(1, 1).fit_em(np.random.default_rng(0).normal(size=50)).forecast(2).to_frame()
assert not {"pymc", "pytensor", "nutpie"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_public_name_exists():
    assert all(getattr(bm, name).__name__ == name for name in bm.__all__)
