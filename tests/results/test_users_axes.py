"""Every plot draws on the user's axes, and a posterior's plots have bands."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from cases import every_family, quiet
from matplotlib import pyplot as plt

import bayesmix as bm

pytestmark = quiet


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


def assert_draws_on_given_axes(plot):
    """As many as its own figure has, and nowhere else."""
    count = len(plot().axes)
    plt.close("all")
    figure, axes = plt.subplots(1, count + 2, figsize=(3 * count + 6, 3))
    figure.suptitle("mine")
    before = [ax.get_position().bounds for ax in axes]
    assert plot(ax=axes[:count] if count > 1 else axes[0]) is figure
    assert [ax.has_data() or bool(ax.texts) for ax in axes] == [True] * count + [False] * 2
    assert [ax.get_position().bounds for ax in figure.axes] == before
    assert (figure.get_suptitle(), figure.legends, figure.get_layout_engine()) == ("mine", [], None)
    with pytest.raises(ValueError, match=f"must be {count} Axes, not {count + 2}"):
        plot(ax=axes)
    assert plt.get_fignums() == [figure.number]
    return figure


@every_family
def test_of_every_family(case):
    fit = case.fixed(100)
    forecast = fit.forecast(3, case.future(fit, 3), seed=1, paths=200)
    for plot in (fit.plot_regimes, fit.plot_volatility, fit.plot_impulse_responses, forecast.plot):
        assert_draws_on_given_axes(plot)


def test_of_a_posterior(var_posterior):
    post = var_posterior.thin(25)
    plots = [post.plot_correlations, post.plot_residuals, post.em.plot_search, post.forecast(2).plot_density]
    plots += [
        lambda **ax: post.plot_posterior_predictive(10, **ax),
        lambda **ax: post.plot_em_vs_posterior("cov", **ax),
    ]
    for plot in plots:
        assert_draws_on_given_axes(plot)


def test_of_evaluations(sp500, break_posterior):
    models = {"walk": bm.RandomWalk(), "ar": bm.PlainAR(1)}
    backtest = bm.backtest(models, sp500[-150:], start=100, executor=1, progress=False)
    bars = pd.DataFrame({"Open": 100.0, "High": 103.0, "Low": 97.0, "Close": 101.0}, sp500.index)
    comparison = bm.compare({"fewer": break_posterior.thin(100), "more": break_posterior.thin(200)})
    selection = bm.select(bm.MAR, sp500, k=[1], p=[0, 1], executor=1, progress=False)
    plots = [backtest.plot_score_differences, backtest.plot_calibration, backtest.plot_var_breaches]
    for plot in [*plots, backtest.trade(bars).plot, comparison.plot, selection.plot]:
        assert_draws_on_given_axes(plot)


def test_one_axes_gets_the_main_panel(nile, break_posterior):
    post = break_posterior.thin(25)
    titles = {
        post.plot_regimes: "Smoothed probability",
        post.change_points().plot: "1 change point",
        post.plot_residuals: "Quantile residuals",
        post.em.plot_search: "The winning start",
        bm.describe(nile).plot: "volume",
        bm.MARMA(d=1).fit_em(nile).plot_regimes: "volume: clusters",
    }
    for plot, title in titles.items():
        assert_draws_on_given_axes(plot)
        figure = plt.figure()
        ax = figure.subfigures(1, 2)[0].subplots()
        assert plot(ax=ax) is figure
        assert re.match(title, ax.get_title("left"))
        figure.savefig(io.BytesIO(), format="raw", dpi=30)
    with pytest.raises(TypeError, match="not Figure"):
        post.plot_volatility(ax=figure)


def test_bands_hold_the_middle_of_the_draws(var_posterior):
    post = var_posterior.thin(25)
    rarer = post.regime_probabilities().sum().idxmin()
    bands = {
        post.plot_volatility().axes[1]: post.by_draw.volatility().sel(series="realcons"),
        post.plot_correlations().axes[0]: post.by_draw.correlations("date")[..., 0, 1],
        post.plot_regimes().axes[-1]: post.by_draw.regime_probabilities().sel(regime=rarer),
    }
    for ax, by_draw in bands.items():
        (band,) = (area for area in ax.collections if area.get_label() == "90% of the posterior")
        edges = by_draw.quantile([0.05, 0.95], ["chain", "draw"])
        np.testing.assert_allclose(np.unique(band.get_paths()[0].vertices[:, 1]), np.unique(edges))
    assert not post.em.plot_volatility().axes[0].collections
