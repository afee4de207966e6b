"""MARMA against its plain version, and as a model like any other."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plain_marma as plain
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy import signal, stats
from statsmodels.datasets import sunspots
from statsmodels.tsa.seasonal import seasonal_decompose

import bayesmix as bm
from bayesmix import MARMA
from bayesmix.marma import classical, search, shapiro

pytestmark = pytest.mark.filterwarnings("ignore:.*ends in a border")
SUNSPOTS = sunspots.load_pandas().data["SUNACTIVITY"].set_axis(pd.period_range("1700", "2008", freq="Y"))


def ar1(phi, n, seed):
    return signal.lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n))


def monthly(seasonal, n=180):
    level, wave = 200 + ar1(0.5, n, 3).cumsum(), np.sin(np.arange(n) * np.pi / 6)
    values = level + 20 * wave if seasonal == "additive" else level * (1 + 0.4 * wave)
    return pd.Series(values, pd.date_range("2001-01-01", periods=n, freq="MS"), name="sales")


def awkward_series():
    rng = np.random.default_rng(5)
    return {
        "heavy tails": np.random.default_rng(1).standard_t(2, 110),
        "ticks": (ar1(0.3, 100, 1) * 1.5).round() / 10,
        "stale stretch": np.r_[rng.normal(size=45), np.zeros(24), rng.normal(size=40)],
        "distant level": np.r_[ar1(0.4, 55, 2) + 1e7, ar1(0.4, 55, 3)],
        "ends in an outlier": np.r_[ar1(-0.5, 70, 4), 30.0],
        "random walk": ar1(1.0, 70, 1),
        "sunspots": SUNSPOTS.to_numpy()[:130],
        "calm then rough": np.r_[ar1(0.6, 80, 6) + 6, 4 * ar1(-0.6, 80, 7)],
    }


@pytest.mark.parametrize("x", awkward_series().values(), ids=awkward_series())
def test_the_search_gives_the_plain_versions_answer(x):
    expected, fit = plain.clusters(x), MARMA(d=0).fit_em(x)
    table = fit.clusters()
    assert list(zip(table["first"], table["last"] + 1, strict=True)) == expected
    for cluster in table.itertuples():
        own = x[cluster.first : cluster.last + 1]
        own = own - own.mean()
        assert cluster.order == len(plain.autoregression(own))
        found = cluster.shapiro_p, cluster.adf_p, cluster.tsay_p
        assert found == pytest.approx((plain.shapiro_p(own), plain.adf_p(own), plain.tsay_p(own)), rel=1e-4)
    assert fit.change_points().dates.tolist() == plain.change_points(x, expected)
    assert table["dates"].sum() + fit.borders()["dates"].sum() == len(x)
    for correction in ("zlema", None):
        mean = MARMA(d=0, correction=correction).fit_em(x).forecast(1, paths=2).mean[1]
        assert mean == pytest.approx(plain.next_value(x, expected[-1], correction is not None))


def test_the_bound_on_the_tails_only_rules_out_what_scipy_rejects(sp500):
    x = classical.standardised(sp500.to_numpy()[-400:])
    windows = search._Windows(x)
    windows.longest_cluster(len(x))
    ruled_out = [n for n in range(20, len(x) + 1) if np.isnan(windows.statistics[n])]
    assert len(ruled_out) > 100
    assert max(plain.shapiro_p(x[-n:]) for n in ruled_out) < 0.05


@pytest.mark.parametrize("n", [12, 13, 50, 601, 5000])
def test_the_misfit_is_scipys_statistic(n):
    for seed in range(20):
        x = np.random.default_rng(seed).standard_t(3 + n / 40, n)
        statistic, p_value = stats.shapiro(x)
        assert shapiro.misfit(x) == pytest.approx(2 * (1 - np.sqrt(statistic)), rel=1e-3)
        if 1e-6 < p_value < 0.999:
            assert shapiro.allowed_misfit(np.array(n), p_value) == pytest.approx(shapiro.misfit(x), rel=3e-3)


def test_tsays_test_has_its_size_and_finds_a_threshold():
    p_values = [classical.tsay_p_value(ar1(0.5, 150, seed)) for seed in range(300)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    x = np.random.default_rng(0).normal(size=300)
    for t in range(1, 300):
        x[t] += (0.7 if x[t - 1] < 0 else -0.6) * x[t - 1]
    assert classical.tsay_p_value(x) < 1e-4


def test_a_change_point_is_the_boundary_of_two_linear_clusters():
    fit = MARMA(d=1).fit_em(np.r_[0, awkward_series()["calm then rough"]].cumsum())
    found, table = fit.change_points(), fit.clusters()
    assert found.table["first_of_new"].tolist() == table["first"][table["follows_change"]].tolist()
    assert len(found) == 1
    assert found.dates[0] == pytest.approx(80, abs=10)
    with pytest.raises(ValueError, match="no probabilities"):
        _ = found.probabilities


@pytest.mark.parametrize("times", [0, 1, 2])
def test_it_differences_until_adf_rejects(times):
    x = ar1(0.3, 200, 0)
    for _ in range(times):
        x = x.cumsum()
    fit = MARMA().fit_em(x)
    assert fit.d == times
    np.testing.assert_allclose(fit.adjusted, np.diff(x, times))


@pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
@pytest.mark.parametrize("d", [1, 2])
def test_forecasts_undo_the_differences_and_the_season(seasonal, d):
    y = monthly(seasonal, 173)
    fit = MARMA(d, 12, None, seasonal=seasonal).fit_em(y)
    effects = seasonal_decompose(y, seasonal).seasonal.to_numpy()
    levels = y.to_numpy() - effects if seasonal == "additive" else y.to_numpy() / effects
    cluster = np.searchsorted(y.index, fit.clusters()[["first", "last"]].iloc[-1].tolist()) + np.array([-d, 1 - d])
    for _ in range(12):
        change = plain.next_value(np.diff(levels, d), cluster, corrected=False)
        levels = np.r_[levels, change + (levels[-1] if d == 1 else 2 * levels[-1] - levels[-2])]
    expected = levels[-12:] + effects[-12:] if seasonal == "additive" else levels[-12:] * effects[-12:]
    forecast = fit.forecast(12, paths=2)
    np.testing.assert_allclose(forecast.mean, expected)
    assert forecast.dates[0] == pd.Timestamp("2015-06-01")


@pytest.fixture(scope="module")
def point():
    return MARMA(1, 12, seasonal="multiplicative").fit_em(monthly("multiplicative")[:-12])


@pytest.fixture(scope="module")
def posterior(point):
    return point.model.fit(point.data, seed=1, progress=False)


@pytest.fixture(params=["point", "posterior"])
def fit(request):
    return request.getfixturevalue(request.param)


def test_exact_moments_agree_with_the_paths(fit):
    forecast = fit.forecast(8, seed=1, paths=60_000)
    for one in (forecast, forecast.cumulative()):
        assert (abs(one.draws.mean("sample").to_numpy() - one.mean) < 4 * np.sqrt(one.variance / 60_000)).all()
        np.testing.assert_allclose(one.draws.var("sample"), one.variance, rtol=0.025)
    assert stats.kstest(forecast.draws[::30, 0], forecast.one_step.cdf).pvalue > 0.001


def test_results_by_date_are_the_one_step_forecasts(fit):
    fit, later = fit.thin(100) if isinstance(fit, bm.Posterior) else fit, monthly("multiplicative")[-12:]
    whole = fit.update(later)
    assert whole.params.identical(fit.params)
    assert whole.clusters().equals(fit.clusters())
    np.testing.assert_allclose(whole.fitted()[:-12], fit.fitted())
    for date, value in later[:4].items():
        forecast = fit.forecast(1, paths=2)
        assert whole.fitted()[date] == pytest.approx(forecast.mean[1])
        assert whole.volatility()[date] ** 2 == pytest.approx(forecast.variance[1])
        assert whole.residuals("pit")[date] == pytest.approx(forecast.one_step.cdf(value))
        assert whole.residuals("raw")[date] == pytest.approx(value - forecast.mean[1])
        fit = fit.update(value)


@pytest.mark.parametrize("model", [MARMA(), MARMA(0, 11), MARMA(1, correction=None)], ids=repr)
def test_changing_the_future_never_changes_a_forecast(model):
    changed = SUNSPOTS.where(SUNSPOTS.index.year < 1930, SUNSPOTS * -5)
    first, second = (model.fit_em(y[:"1919"]).update(y["1920":]) for y in (SUNSPOTS, changed))
    np.testing.assert_allclose(first.fitted()[:"1930"], second.fitted()[:"1930"], atol=1e-9)
    assert first.fitted()["1931"] != pytest.approx(second.fitted()["1931"])
    before = model.fit_em(SUNSPOTS[:"1919"]).update(SUNSPOTS["1920":"1929"])
    assert before.forecast(1, paths=2).mean[1] == pytest.approx(second.fitted()["1930"])


@pytest.mark.parametrize("correction", ["zlema", None])
def test_intervals_are_calibrated_with_and_without_the_correction(correction):
    x = ar1(0.6, 21_500, 1)
    residuals = MARMA(0, correction=correction).fit_em(x[:1500]).update(x[1500:]).residuals()[-20_000:]
    assert residuals.std() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_do_not_matter(factor):
    columns = ["first", "last", "order", "follows_change"]
    one, other = (MARMA().fit_em(y) for y in (SUNSPOTS, (SUNSPOTS + 1000) * factor))
    assert one.clusters()[columns].equals(other.clusters()[columns])
    np.testing.assert_allclose(
        other.forecast(3, seed=1).draws / factor - 1000, one.forecast(3, seed=1).draws, atol=1e-6
    )


def test_the_summary_and_likelihood_are_the_last_clusters(point):
    fit = MARMA(0).fit_em(ar1(0.6, 400, 1) * 3 + 50)
    x, table = fit.adjusted[fit.clusters()["first"].iloc[-1] :].to_numpy(), fit.summary()
    ar = plain.autoregression(x)
    lags, y = sm.tsa.lagmat(x, len(ar), trim="both", original="sep")
    np.testing.assert_allclose(fit.params["ar"], ar)
    np.testing.assert_allclose(table["se"][:-1], sm.OLS(y, sm.add_constant(lags)).fit().bse, rtol=0.02)
    np.testing.assert_allclose(
        fit.loglik, stats.norm.logpdf(plain.residuals(x, ar, x.mean()), 0, fit.params["sigma"]).sum()
    )
    uncorrected = point.model.replace(correction=None).fit_em(point.data)
    density = uncorrected.forecast(1, paths=2).one_step.logpdf(150.0)
    assert uncorrected.update(150.0).log_densities().iloc[-1] == pytest.approx(density)


def test_the_posterior_surrounds_the_estimate_and_widens_the_forecast(point, posterior):
    import arviz as az

    assert posterior.em.params.identical(point.params)
    assert (posterior.compare_em()["shift"].abs() < 1).all()
    assert posterior.forecast(12).variance[12] > point.forecast(12).variance[12]
    assert az.loo(posterior.idata).elpd == pytest.approx(point.loglik - point.n_params, abs=2)


def test_a_fit_is_saved_whole(fit, tmp_path):
    fit = fit.update(monthly("multiplicative")[-12:])
    fit.save(tmp_path / "fit.nc")
    again = bm.load(tmp_path / "fit.nc")
    assert (type(again), again.model, repr(again)) == (type(fit), fit.model, repr(fit))
    assert again.clusters().equals(fit.clusters())
    assert again.residuals().equals(fit.residuals())
    xr.testing.assert_identical(again.forecast(5, seed=2).draws, fit.forecast(5, seed=2).draws)


def test_a_fit_reports_like_any_other(fit):
    assert fit.diagnose().ok
    assert "Clusters" in fit._repr_html_()
    assert fit.regime_probabilities().index.equals(fit.residuals().index)
    figures = [fit.plot_regimes(), fit.plot_residuals(), fit.forecast(6).plot(), fit.change_points().plot()]
    figures += [fit.plot_em_vs_posterior()] if isinstance(fit, bm.Posterior) else []
    assert "last cluster" in [text.get_text() for text in figures[0].legends[0].get_texts()]
    for figure in figures:
        plt.close(figure)


def test_a_series_that_ends_in_a_border_warns_and_forecasts_from_its_end():
    x = np.r_[ar1(0.7, 150, 4), 40.0]
    with pytest.warns(bm.FitWarning, match="ends in a border"):
        fit = MARMA(0, correction=None).fit_em(x)
    assert fit.borders()["last"].iloc[-1] == 150
    assert not fit.diagnose().ok
    assert fit.forecast(1).mean[1] > 15
    assert "border" in fit.forecast(1).notes[-1]


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (MARMA(0), 1.1 ** np.arange(40) + ar1(0, 40, 0) / 100, "no cluster.*unit root.*raise d"),
        (MARMA(0), np.arange(90) % 17 == 0, "no cluster.*not normal.*one number"),
        (MARMA(), np.arange(50) * 0.1, "exact trend"),
        (MARMA(period=4), np.tile([1.0, 5, 2, 7], 10), "exact trend or seasonal"),
        (MARMA(), np.ones(50), "constant"),
        (MARMA(), [], "too short"),
        (MARMA(1), ar1(0, 20, 0), "too short.*needs 21"),
        (MARMA(period=30), ar1(0, 50, 0), "too short.*two periods"),
        (MARMA(period=11, seasonal="multiplicative"), SUNSPOTS, "positive.*1711"),
        (MARMA(), SUNSPOTS.mask(SUNSPOTS.index.year == 1800), "missing.*1800"),
        (MARMA(), np.ones((50, 2)), "2 columns"),
        (MARMA(), np.zeros(100_001), "limit"),
    ],
)
def test_bad_data_is_named(model, y, message):
    with pytest.raises(bm.DataError, match=message):
        model.fit_em(y)


def test_bad_arguments_are_named(point):
    for arguments, message in [
        ({"d": -1}, "d must"),
        ({"period": 1}, "period must"),
        ({"correction": "ema"}, "'zlema'"),
        ({"seasonal": "multiplicative"}, "needs a period"),
    ]:
        with pytest.raises(ValueError, match=message):
            MARMA(**arguments)
    with pytest.raises(bm.DataError, match="no regressors"):
        MARMA().fit_em(SUNSPOTS, SUNSPOTS)
    with pytest.raises(bm.DataError, match="positive"):
        point.update(-1.0)
