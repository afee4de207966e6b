"""Prices that move in ticks: no spike over the unchanged days is chosen in silence, and plain rounding is no alarm."""

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.data.ties import resolution

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")


@pytest.fixture(scope="module")
def prices(sp500):
    """The index, as a share of about 30 that is quoted in steps of 0.1."""
    return (25 * np.exp(sp500.iloc[:750].cumsum() / 100)).round(1)


@pytest.fixture(scope="module")
def returns(prices):
    found = bm.log_returns(prices)
    assert 0.15 < (found == 0).mean() < 0.35
    return found


def test_the_resolution_is_the_step_at_tied_dates_alone():
    rng = np.random.default_rng(0)
    smooth = rng.normal(size=400)
    assert not resolution(smooth).any()
    assert not resolution(np.full(30, np.nan)).any()
    walk = (smooth.cumsum() * 2).round() / 2
    walk[::50] = np.nan
    found = resolution(walk)
    assert set(found) == {0.0, 0.5}
    assert (found[1:][np.diff(walk) == 0] == 0.5).all()
    assert not found[::50].any()


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("recursion", ["haas", "klaassen"])
def test_a_regime_on_the_ties_is_never_chosen_though_its_tails_keep_its_variance_up(returns, recursion):
    spike = {"transition": [[0.3, 0.7], [0.25, 0.75]], "intercept": [0, 0], "omega": [2e-4, 0.1], "nu": [2.05, 7]}
    spike |= {"alpha": [0, 0.1], "gamma": [0.01, 0], "beta": [0, 0.8]}
    fit = bm.MSGARCH(2, "gjr", "t", recursion).fit_em(returns, seed=1, init=spike)
    assert fit.optima.query("status == 'collapsed'")["loglik"].max() > fit.loglik + 100
    assert np.exp(fit.log_densities()[returns == 0]).median() < 2  # a tick is about 0.4


def test_a_cusp_over_the_ties_warns_and_a_smooth_law_does_not(returns):
    with pytest.warns(bm.FitWarning, match="spike over .* tied values"):
        bm.GARCH("gjr", "ged").fit_em(returns, seed=1)
    assert "spike" not in str(bm.GARCH("gjr", "t").fit_em(returns, seed=1).diagnose())


def test_a_calm_regime_of_rounded_values_stands():
    sds = np.tile(np.repeat([0.4, 8.0], 100), 3)
    fit = bm.MarkovAR(2, 0).fit_em(np.random.default_rng(0).normal(0, sds).round(), seed=1)
    assert fit.params["sigma"].to_numpy() == pytest.approx([0.47, 8], rel=0.15)


def test_whole_numbers_that_a_regressor_explains_are_no_spike():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 300, (3000, 1))
    fit = bm.MAR(1, 0).fit_em((x[:, 0] + rng.normal(size=3000)).round(), x, seed=1)
    assert fit.params["sigma"].item() == pytest.approx(1.04, rel=0.05)


def test_auto_holds_the_shapes_that_could_make_a_spike(returns):
    pool = bm.Auto().fit_em(returns, seed=1)
    assert not pool.dropped
    assert pool.members["peaked"].params["shape"] == 1.25
