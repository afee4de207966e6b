"""What each figure draws is read back from its artists and compared with the fit's own numbers."""

import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.text import Text
from scipy import signal, stats

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
STICKY = [[0.95, 0.05], [0.1, 0.9]]


@pytest.fixture(autouse=True)
def _figures():
    mpl.get_backend()
    before = dict(mpl.rcParams)
    yield
    plt.close("all")
    assert dict(mpl.rcParams) == before


def drawn(figure):
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figure


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def artist(ax, label):
    (found,) = (child for child in ax.get_children() if child.get_label() == label)
    return found


def edges(band):
    """The lower and upper edge of an area, from left to right."""
    heights = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    return heights.min().to_numpy(), heights.max().to_numpy()


def switching(y, **changes):
    return bm.MarkovAR(2, 0).fix(y, {"transition": STICKY, "intercept": [0, 0], "sigma": [0.5, 1.5]} | changes)


def test_the_fan_follows_the_history_with_the_forecasts_quantiles(sp500):
    forecast = switching(sp500).forecast(5, seed=1)
    (ax,) = drawn(forecast.plot(history=30)).axes
    np.testing.assert_array_equal(artist(ax, "observed").get_ydata(), sp500[-30:])
    np.testing.assert_array_equal(artist(ax, "median").get_xdata()[1:], forecast.dates)
    np.testing.assert_allclose(np.array(edges(artist(ax, "95%")))[:, 1:], forecast.quantile([0.025, 0.975]).T)
    assert artist(forecast.to_prices(2500).plot().axes[0], "observed").get_ydata()[-1] == pytest.approx(2500)
    assert "running sum of sp500" in words(forecast.cumulative().plot())


def test_a_fan_counts_steps_where_labels_do_not_follow_on(sp500):
    named = switching(pd.Series(sp500.to_numpy(), [f"day {i}" for i in range(1000)]))
    for forecast in (named.forecast(2), named.forecast(2, dates=["next", "last"])):
        (ax,) = forecast.plot().axes
        assert (ax.get_xlabel(), list(artist(ax, "median").get_xdata())) == ("steps ahead", [0, 1, 2])


def test_a_single_step_has_bars_and_its_note(nile):
    forecast = bm.ChangePointAR(2, 0).fit_em(nile, seed=1).forecast(1)
    figure = drawn(forecast.plot())
    (bar,) = artist(figure.axes[0], "80%").get_segments()
    np.testing.assert_allclose(bar, [[1971, forecast.quantile(0.1)[1]], [1971, forecast.quantile(0.9)[1]]])
    assert "no new break" in words(figure)


def test_the_first_steps_density_is_exact_and_keeps_a_narrow_hump(sp500):
    weights, centres, sds = [0.1, 0.9], [5, 0], [0.002, 1]
    forecast = bm.MAR(2, 0).fix(sp500, {"weight": weights, "intercept": centres, "sigma": sds}).forecast(2, seed=1)
    x, height = artist(drawn(forecast.plot_density()).axes[0], "exact density").get_data()
    np.testing.assert_allclose(height, stats.norm.pdf(x[:, None], centres, sds) @ weights)
    np.testing.assert_allclose(x[signal.find_peaks(height)[0]], [0, 5], atol=0.01)
    heights, bins, _ = artist(forecast.plot_density(2).axes[0], "simulated paths").get_data()
    assert heights @ np.diff(bins) == pytest.approx(1, abs=0.005)


def test_regimes_and_volatility_show_the_fits_numbers(sp500):
    fit = switching(sp500)
    top, bottom = drawn(fit.plot_regimes("filtered")).axes
    probabilities = fit.regime_probabilities("filtered")
    for regime, line in enumerate(top.lines):
        own = probabilities.idxmax(axis=1) == regime
        np.testing.assert_array_equal(line.get_ydata()[::2], sp500.where(own))
    rarest = probabilities.sum().idxmin()
    assert np.isin(probabilities[rarest], artist(bottom, f"regime {rarest}").get_paths()[0].vertices[:, 1]).all()
    (ax,) = drawn(fit.plot_volatility()).axes
    np.testing.assert_allclose(artist(ax, "one-step sd").get_ydata(), fit.volatility())
    np.testing.assert_allclose(artist(ax, "sd in regime 1").get_ydata(), 1.5)


def test_the_residual_panel_shows_their_order_and_autocorrelation(sp500):
    fit = switching(sp500[:300])
    panels = {ax.get_title("left"): ax for ax in drawn(fit.plot_residuals()).axes}
    residuals = fit.residuals().to_numpy()
    np.testing.assert_allclose(panels["Q-Q plot"].lines[1].get_ydata(), np.sort(residuals))
    for name, values in {"ACF": residuals, "ACF of squares": residuals**2}.items():
        gaps = values - values.mean()
        assert panels[name].containers[0][2].get_height() == pytest.approx(gaps[3:] @ gaps[:-3] / (gaps @ gaps))


def test_the_predictive_check_exposes_missed_clustering(sp500):
    ax = drawn(bm.MAR(1, 0).fit_em(sp500).plot_posterior_predictive(50, seed=1)).axes[3]
    assert (artist(ax, "observed").get_ydata() > edges(artist(ax, "95% of simulated series"))[1]).all()


def test_the_search_shows_its_trace_and_optima(sp500):
    fit = bm.MAR(2, 1).fit_em(sp500, seed=1)
    left, right = drawn(fit.plot_search()).axes
    assert {value for line in left.lines for value in line.get_ydata()} == set(fit.trace)
    assert [bar.get_width() for bar in right.containers[0]] == fit.optima["starts"].tolist()
    assert "did not come from a search" in words(switching(sp500).plot_search())


def test_em_is_drawn_over_the_chosen_posteriors(msgarch_posterior):
    table = msgarch_posterior.compare_em()
    axes = drawn(msgarch_posterior.plot_em_vs_posterior(["alpha", "beta[0]"])).axes
    assert [ax.get_title("left") for ax in axes] == ["alpha[0]", "alpha[1]", "beta[0]"]
    assert artist(axes[2], "EM estimate").get_xdata()[0] == table.loc["beta[0]", "estimate"]
    assert np.isnan(table.loc["alpha[1]", "se"])
    assert ["no standard error" in words(ax) for ax in axes] == [False, True, False]
    with pytest.raises(ValueError, match="Did you mean 'alpha'"):
        msgarch_posterior.plot_em_vs_posterior("alpah")


def test_vector_figures_put_each_series_in_its_place(var_posterior):
    fit = var_posterior.thin(25)
    expected = fit.impulse_responses(4).sel(regime=1, response="realgdp", shock="realcons")
    ax = drawn(fit.plot_impulse_responses(4)).axes[1]
    assert ax.get_title("left") == "Shock to realcons"
    np.testing.assert_allclose(artist(ax, "regime 1").get_ydata(), expected["median"])
    np.testing.assert_allclose(edges(ax.collections[1]), [expected["lower"], expected["upper"]])
    (ax,) = drawn(fit.plot_correlations()).axes
    np.testing.assert_allclose(artist(ax, "one step ahead").get_ydata(), fit.correlations("date")[:, 0, 1])
    by_regime = fit.volatility(by_regime=True)
    ax = fit.plot_volatility().axes[1]
    np.testing.assert_allclose(artist(ax, "sd in regime 0").get_ydata(), by_regime[0, "realcons"])
    assert "Forecast of realcons" in words(fit.forecast(2).plot().axes[1])
    assert len(fit.plot_posterior_predictive(10, seed=1).axes) == 8


def test_an_infinite_variance_is_explained(macro):
    params = {"intercept": [0, 0], "cov": [[1, 0.5], [0.5, 1]], "nu": 1.5}
    fit = bm.MVAR(1, 0, "t").fix(macro, params)
    assert "variance is infinite" in words(drawn(fit.plot_volatility()))
    assert "variance is infinite" in words(drawn(fit.plot_correlations()))
    assert "normal" not in words(drawn(fit.forecast(1).plot_density()))


def test_a_long_series_is_reduced_but_keeps_its_spike():
    y = np.random.default_rng(0).standard_normal(100_000)
    y[54_321] = 9
    lines = drawn(switching(y).plot_regimes()).axes[0].lines
    assert max(len(line.get_xdata()) for line in lines) < 15_000
    assert np.nanmax(lines[1].get_ydata()) == 9


def test_more_series_than_fit_are_announced():
    fit = bm.MVAR(1, 0).fit_em(np.random.default_rng(0).standard_normal((200, 11)))
    figure = fit.plot_volatility()
    assert len(figure.axes) == 10
    assert "first 10 of 11 series" in words(figure)


def test_a_description_is_drawn_under_the_series_own_name(sp500):
    assert "ราคา" in words(drawn(bm.describe(sp500.rename(r"_ราคา $\frac$")).plot()))


def test_a_refused_plot_leaves_no_empty_figure(sp500):
    fit = switching(sp500)
    for plot, message in {
        fit.plot_correlations: "at least two series",
        lambda: fit.plot_regimes("best"): "Unknown kind",
        lambda: fit.forecast(2).plot(history=-1): "history must be",
        lambda: fit.forecast(2).plot_density(3): "has only 2",
    }.items():
        with pytest.raises(ValueError, match=message):
            plot()
    assert not plt.get_fignums()
