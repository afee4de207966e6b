"""A pool's numbers, against plain computations of them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from scipy import optimize, stats

import bayesmix as bm
from bayesmix.auto.weights import Rule

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")

MEMBERS = {"noise": bm.MAR(1, 0), "AR": bm.MAR(1, 1), "walk": bm.MAR(1, 0, intercept=False, difference=1)}
TRAINED, TRIAL = 90, 30


@pytest.fixture(scope="module")
def y():
    """Its memory grows, so that each member has its turn."""
    rng, values = np.random.default_rng(3), [0.0]
    for memory in np.linspace(0, 1, 119):
        values.append(memory * values[-1] + rng.normal())
    return pd.Series(values, pd.period_range("2001-01", periods=120, freq="M"), name="y")


@pytest.fixture(scope="module")
def pool(y):
    return bm.Auto(MEMBERS).fit_em(y[:TRAINED], seed=1)


def plain_laws(seen, before):
    """Least squares on `seen`; the laws of the values that follow those `before`, with a last axis of members."""
    slope, level = np.polyfit(seen[:-1], seen[1:], 1)
    means = np.stack(np.broadcast_arrays(seen.mean(), level + slope * before, before), axis=-1)
    return stats.norm(means, [seen.std(), np.std(seen[1:] - slope * seen[:-1]), np.sqrt(np.mean(np.diff(seen) ** 2))])


def plain_weights(values):
    """Before each date from the trial's first, and after the last: the filter of a Markov chain over the members."""
    moves, history = 0.99 * np.eye(3) + 0.01 / 3, [np.full(3, 1 / 3)]
    for date in range(TRAINED - TRIAL, len(values)):
        seen = values[: TRAINED - TRIAL if date < TRAINED else TRAINED]
        joint = history[-1] * plain_laws(seen, values[date - 1]).pdf(values[date])
        history.append(joint / joint.sum() @ moves)
    return np.array(history)


def test_the_weights_come_from_forecasts_out_of_sample_and_go_on_learning(pool, y):
    expected, later = plain_weights(y.to_numpy()), pool.update(y[TRAINED:])
    assert np.ptp(expected, axis=0).min() > 0.3
    np.testing.assert_allclose(pool.weights, expected[TRIAL], atol=1e-5)
    np.testing.assert_allclose(later.weight_history(), expected[1:], atol=1e-5)
    assert later.weight_history().index.equals(y.index[TRAINED - TRIAL :])
    assert later.members["AR"].params.identical(pool.members["AR"].params)
    in_steps = pool.update(y[TRAINED:100]).update(y[:0]).update(y.iloc[100]).update(y[101:])
    pd.testing.assert_series_equal(in_steps.weights, later.weights)


def test_the_forecast_is_the_mixture(pool, y):
    values, grid = y.to_numpy(), np.linspace(-6, 6, 9)
    weights, laws = plain_weights(values)[TRIAL], plain_laws(values[:TRAINED], values[TRAINED - 1])
    forecast = pool.forecast(3, seed=1)
    np.testing.assert_allclose(forecast.one_step.pdf(grid), laws.pdf(grid[:, None]) @ weights, rtol=1e-3)
    assert forecast.mean[1] == pytest.approx(laws.mean() @ weights, abs=1e-4)
    assert forecast.variance[1] == pytest.approx(laws.moment(2) @ weights - (laws.mean() @ weights) ** 2, rel=1e-4)
    assert forecast.value_at_risk(0.99)[1] == pytest.approx(
        optimize.brentq(lambda x: laws.cdf(x) @ weights - 0.01, -20, 20), abs=1e-3
    )
    assert forecast.draws.sel(step=3).var() == pytest.approx(forecast.variance[3], rel=0.06)
    assert forecast.regime_probabilities.loc[3, "AR: 0"] == pytest.approx(pool.weights["AR"])


def test_results_by_date_use_the_weights_held_before_it(pool, y):
    values, later = y.to_numpy(), pool.update(y[TRAINED:])
    weights, laws = plain_weights(values)[TRIAL:-1], plain_laws(values[:TRAINED], values[TRAINED - 1 : -1])
    mean, observed = (weights * laws.mean()).sum(axis=1), values[TRAINED:, None]
    expected = [
        (later.log_densities(), np.log((weights * laws.pdf(observed)).sum(axis=1))),
        (later.residuals("pit"), (weights * laws.cdf(observed)).sum(axis=1)),
        (later.residuals("raw"), values[TRAINED:] - mean),
        (later.volatility(), np.sqrt((weights * laws.moment(2)).sum(axis=1) - mean**2)),
    ]
    for found, plain in expected:
        assert found.index.equals(y.index)
        assert found.notna().all()
        np.testing.assert_allclose(found[TRAINED:], plain, atol=1e-4)


def test_a_member_without_a_score_keeps_its_weight_and_none_is_lost_for_good():
    scores = np.array([[np.nan] * 3, [np.nan, np.log(3), 0.0], [0.0, -np.inf, -1e4], [-np.inf] * 3])
    np.testing.assert_allclose(Rule(1.0, 0.0).weights(scores[:2])[-1], [1 / 3, 1 / 2, 1 / 6])
    np.testing.assert_allclose(Rule(0.5, 0.03).weights(scores)[3], [0.98, 0.01, 0.01])
    assert np.isfinite(Rule(0.5, 0.03).weights(scores)).all()


def test_posteriors_are_pooled_and_scored_by_their_predictive_densities(y):
    pool = bm.Auto(MEMBERS).fit(y[:TRAINED], draws=500, chains=2, seed=1, progress=False, cores=1).thin(50)
    assert [fit.params.sizes["draw"] for fit in pool.members.values()] == [50] * 3
    value = y.iloc[TRAINED]
    densities = pd.Series({name: fit.forecast(1, paths=10).one_step.pdf(value) for name, fit in pool.members.items()})
    joint, later = pool.weights * densities, pool.update(value)
    assert pool.forecast(1, paths=10).one_step.pdf(value) == pytest.approx(joint.sum())
    assert later.log_densities().iloc[-1] == pytest.approx(np.log(joint.sum()))
    np.testing.assert_allclose(later.weights, 0.99 * joint / joint.sum() + 0.01 / 3)


def test_fits_keep_their_parameters_and_are_weighed_as_their_models_are(pool, y):
    whole = bm.Auto(pool.members).fit_em(y[:TRAINED], seed=1)
    np.testing.assert_allclose(whole.weights, pool.weights, atol=1e-6)
    later = bm.Auto(pool.members).fit_em(y, seed=1)
    assert later.members["AR"].params.identical(pool.members["AR"].params)
    assert later.data.equals(y)
    shorter = bm.Auto({"recent": bm.MAR(1, 1).fit_em(y[50:]), "all": bm.MAR(1, 1)}).fit_em(y, seed=1)
    values = y.to_numpy()
    recent, every = (plain_laws(seen, values[79]).pdf(values[80])[1] for seen in (values[50:80], values[:80]))
    assert shorter.weight_history()["recent"].iloc[0] == pytest.approx(0.99 * recent / (recent + every) + 0.005)
    assert len(shorter.members["recent"].data) == 70
    for other in (y[:80], y + 1):
        with pytest.raises(bm.DataError, match="'noise' is a fit of other data"):
            bm.Auto(pool.members).fit_em(other)


def test_failed_and_doubtful_members_are_dropped_and_named(y):
    members = {"sound": bm.MAR(1, 1), "logs": bm.MAR(1, 1, transform="log"), "slow": bm.MarkovAR(3, 1)}
    with pytest.warns(bm.FitWarning, match="logs is left out.*slow is left out") as said:
        pool = bm.Auto(members).fit_em(y, seed=1, max_iterations=8)
    assert len(said) == 1
    assert pool.weights.to_dict() == {"sound": 1.0}
    assert "cannot take" in pool.dropped["logs"]
    assert "without converging" in pool.dropped["slow"]
    assert "Left out: slow" in repr(pool)
    assert "logs; slow" in pool.diagnose().cautions[0]
    with pytest.warns(bm.FitWarning, match="No member is free of doubt"):
        assert not bm.Auto([members["slow"]]).fit_em(y, seed=1, max_iterations=8).diagnose().ok
    with pytest.raises(bm.DataError, match="cannot take"):
        bm.Auto([members["logs"]]).fit_em(y)


def test_a_moving_average_that_would_run_away_is_dropped(y):
    given = {"intercept": 0.0, "omega": 1.0, "alpha": 0.1, "beta": 0.5}
    fits = {str(ma): bm.GARCH(ma=1).fix(y, given | {"ma": ma}) for ma in (0.98, 1.02)}
    assert [fit.diagnose().ok for fit in fits.values()] == [True, False]
    with pytest.warns(bm.FitWarning, match="1.02 is left out.*not invertible"):
        assert list(bm.Auto(fits).fit_em(y).members) == ["0.98"]


def test_a_value_that_a_transform_cannot_take_costs_only_that_member(y):
    pool = bm.Auto({"plain": bm.MAR(1, 1), "logs": bm.MAR(1, 1, transform="log")}).fit_em(y + 20, seed=1)
    with pytest.raises(bm.DataError, match="missing"):
        pool.update([np.nan])
    with pytest.warns(bm.FitWarning, match="too low for the transform"):
        later = pool.update([20.0, -1.0])
    assert list(later.members) == ["plain"]
    assert list(later.dropped) == ["logs"]
    assert len(pool.members) == 2


def test_only_the_members_with_regressors_get_them(y):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 2)), y.index, ["a", "b"])
    driven = y + 3 * x["a"]
    fits = {"with": bm.MAR(1, 1).fit_em(driven[:100], x[["a"]][:100]), "without": bm.MAR(1, 1).fit_em(driven[:100])}
    pool = bm.Auto(fits).fit_em(driven[:110], x[:110], seed=1).update(driven[110:115], x[110:115])
    assert pool.forecast(2, x[115:117], seed=1).mean.shape == (2,)
    with pytest.raises(bm.DataError, match="need their regressors"):
        pool.update(driven[115:])
    with pytest.raises(bm.DataError, match="'with' has regressors"):
        bm.Auto(fits).fit_em(driven[:100])


@pytest.mark.parametrize("of_fits", [False, True])
def test_a_saved_pool_forecasts_and_learns_as_before(pool, y, of_fits, tmp_path):
    pool = (bm.Auto(pool.members).fit_em(pool.data, seed=1) if of_fits else pool).update(y[TRAINED:100])
    pool.save(tmp_path / "pool.nc")
    for again in (bm.load(tmp_path / "pool.nc"), pickle.loads(pickle.dumps(pool))):
        assert repr(again) == repr(pool)
        expected, found = (own.update(y[100:]).forecast(3, seed=1, paths=200).draws for own in (pool, again))
        assert found.identical(expected)
    assert bm.load(tmp_path / "pool.nc").model == bm.Auto(MEMBERS)


def test_it_plots_and_shows(pool):
    (ax,) = pool.plot_weights().axes
    assert ax.get_legend_handles_labels()[1] == list(MEMBERS)
    np.testing.assert_allclose(pool.plot_volatility().axes[0].lines[-1].get_ydata(), pool.volatility())
    assert len(pool.plot_residuals().axes) == 5
    assert "against_pool" in pool._repr_html_()
    plt.close("all")


@pytest.mark.parametrize(
    ("members", "error", "words"),
    [
        (bm.MAR(1, 1), TypeError, "must be a list"),
        ([], ValueError, "is empty"),
        ([bm.MAR], TypeError, "cannot be a member"),
        ([bm.MARMA()], TypeError, "cannot be a member"),
        ([bm.MAR(1, 1), bm.MAR(1, 1)], ValueError, "a name for each"),
        ([bm.MAR(1, 1), bm.MVAR(1, 1)], ValueError, "some of several"),
    ],
)
def test_unusable_members_are_refused(members, error, words):
    with pytest.raises(error, match=words):
        bm.Auto(members)
