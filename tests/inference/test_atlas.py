"""Charts, good or bad, must leave the posterior as it is."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special

import bayesmix as bm
from bayesmix.inference import symmetry
from bayesmix.inference.atlas import Atlas
from bayesmix.inference.laplace import find_mode
from bayesmix.inference.nuts import Chains
from bayesmix.kernels import charts
from bayesmix.kernels.tables import table_of
from bayesmix.pymc.density import target_for


@pytest.fixture(scope="module")
def charted(mar_posterior):
    """The mixture's target, with deliberately poor charts: displaced, of wrong sizes, with wrong weights."""
    em = mar_posterior.em
    target = target_for(em._draws.layout, {}, em._draws.data)
    mode = find_mode(target, target.position(mar_posterior._draws.flats.mean(axis=0)), em.nobs)
    centers = mode.center + 0.6 * np.random.default_rng(0).standard_normal((2, target.size)) @ mode.root.T
    roots = np.array([0.7 * mode.root, 1.4 * mode.root])
    return target, Atlas(np.array([0.8, 0.2]), centers, roots, symmetry.mirrors(target, mode, [[0, 1]]))


def located(target, atlas, chart, z):
    """The sampler's state at a point of a chart."""
    arrays, n = [*atlas.arrays(), np.array([target.address]), *target.inputs], target.size
    state = np.zeros(charts.SCALARS + (charts.RESULT + 1) * n + 1 + target.layout.size)
    state[charts.SCALARS :][:n] = z
    charts.locate(table_of(arrays), chart, state)
    return state


def test_mirror_images_have_the_same_density(charted):
    target, atlas = charted
    same, swapped = atlas.mirrors @ atlas.centers[0]
    assert not np.allclose(same, swapped)
    assert target(swapped)[0] == pytest.approx(target(same)[0], abs=1e-8)


def test_the_gradient_matches_finite_differences(charted):
    target, atlas = charted
    n = target.size

    def at(z):
        state = located(target, atlas, 1, z)
        return state[charts.HEIGHT], state[charts.SCALARS + charts.SLOPE * n :][:n]

    z = np.random.default_rng(1).standard_normal(n)
    differences = [(at(z + step)[0] - at(z - step)[0]) / 2e-5 for step in 1e-5 * np.eye(n)]
    np.testing.assert_allclose(at(z)[1], differences, rtol=1e-5, atol=1e-6)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_an_infinite_density_is_no_place_for_a_chain():
    """A truncated prior's constant can underflow, and leave the log density at plus infinity."""
    model = bm.GARCH(priors={"beta": pm.Gamma.dist(400, 500)})
    em = model.fit_em(np.random.default_rng(0).standard_normal(50), seed=1)
    target = target_for(em._draws.layout, model._user_priors, em._draws.data)
    center = np.array([0.0, 0.0, 5.0, 0.0])  # alpha leaves beta almost no room
    assert target._run(center)[0] == np.inf
    state = located(target, Atlas.single(center, np.eye(target.size)), 0, 0.0)
    assert state[charts.HEIGHT] == state[charts.EXCESS] == -np.inf


def test_poor_charts_give_the_same_posterior(charted, mar_posterior):
    target, atlas = charted
    chains = Chains(target, atlas, np.random.default_rng(1).spawn(2), 2)
    stretch = chains.run(atlas, 1200, 0.3, 0.0, lambda _steps: None)
    ours, plain = np.vstack(list(stretch.flats[:, 200:])), mar_posterior._draws.flats
    for name in ("sigma", "intercept", "ar"):
        a, b = (np.sort(flats[:, target.layout.entries[name].ravel()], axis=1) for flats in (ours, plain))
        assert (np.abs(np.median(a, axis=0) - np.median(b, axis=0)) < 0.25 * b.std(axis=0)).all()


def test_separate_modes_are_found_shown_and_rightly_weighted(break_posterior):
    """A series that reads the same backwards has two equally good breaks: only the prior tells them apart."""
    half = np.random.default_rng(3).standard_normal(60) + np.r_[np.zeros(40), np.full(20, 5.0)]
    y, model = np.r_[half, half[::-1]], break_posterior.model
    post = model.fit(y, seed=1, progress=False)
    assert post.diagnose().checks.loc["modes", "status"] == "caution"
    # With stay ~ Beta(60, 1), a first segment of n dates has probability in proportion to B(60 + n - 1, 2).
    early, late = special.beta(60 + np.array([40, 80]) - 1, 2)
    np.testing.assert_allclose(post.modes().loc["share"], np.array([early, late]) / (early + late), atol=0.04)

    first_try = model.fit(y, seed=1, retries=0, progress=False)
    np.testing.assert_allclose(first_try.modes().loc["share"], post.modes().loc["share"], atol=0.06)

    draws, modes = post.params.stack(sample=("chain", "draw")), post.idata["sample_stats"]["mode"].to_numpy().ravel()
    chains = [draws.isel(sample=np.flatnonzero(modes == mode)[:200]) for mode in (0, 0, 1)]
    apart = xr.concat([one.drop_vars(["sample", "chain", "draw"]).rename(sample="draw") for one in chains], "chain")
    with pytest.warns(bm.FitWarning, match="several modes"):
        stuck = model.from_draws(y, apart)
    assert stuck.diagnose().modes.shape[1] == 2
