"""Results call the regimes by their names."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import Case, every_family, quiet
from matplotlib import pyplot as plt
from matplotlib.text import Text

import bayesmix as bm
from bayesmix.results.fit import draws_of, record_of
from bayesmix.results.pooling import pooled_forecast
from bayesmix.results.simulation import simulate

pytestmark = quiet
NAMES = ("wild", "calm", "odd")  # not in alphabetical order


def named(fit):
    draws = draws_of(fit)
    spec = replace(draws.spec, regimes=NAMES[: draws.spec.k])
    return bm.PointFit(fit.model, replace(record_of(fit), draws=replace(draws, spec=spec)))


@every_family
def test_names_take_the_place_of_numbers(case):
    plain = case.fixed(100)
    fit, names, exog = named(plain), np.array(NAMES[: case.model.k]), case.future(plain, 2)
    forecast = fit.forecast(2, exog, seed=1)
    labels = [fit.regime_probabilities().columns, fit.regimes().index, forecast.regime_probabilities.columns]
    labels += [fit.volatility(True).columns.unique("regime"), fit.by_draw.volatility(True).indexes["regime"]]
    assert [list(one) for one in labels] == [list(names)] * 5
    np.testing.assert_array_equal(fit.most_likely_path(), names[plain.most_likely_path()])
    np.testing.assert_array_equal(fit.by_draw.most_likely_path()[0, 0], fit.most_likely_path())
    np.testing.assert_array_equal(fit.regime_paths(5, seed=1), names[plain.regime_paths(5, seed=1)])
    np.testing.assert_array_equal(forecast.regimes, names[plain.forecast(2, exog, seed=1).regimes])
    scenario = fit.forecast(2, exog, seed=1, regime=names[-1])
    np.testing.assert_array_equal(scenario.draws, plain.forecast(2, exog, seed=1, regime=len(names) - 1).draws)
    assert f"regime {names[-1]} at every step" in scenario.notes[0]


def test_in_rows_legends_and_checks():
    fit = named(Case(bm.MVAR(2, 1, "t"), series=2).fixed())
    assert "sd[calm, b]" in fit.summary().index
    plots = fit.plot_regimes, fit.plot_volatility, fit.plot_correlations, fit.plot_impulse_responses
    for plot in (*plots, fit.forecast(1).plot_density):
        words = " ".join(text.get_text() for text in plot().findobj(Text))
        assert "calm" in words
        assert "regime 1" not in words
    plt.close("all")
    twins = bm.MAR(2, 0).fix(fit.data["a"], {"weight": [0.5, 0.5], "intercept": [0, 0], "sigma": [1, 1]})
    assert "Regimes wild and calm are the same" in repr(named(twins).diagnose())
    with pytest.raises(ValueError, match="Did you mean 'calm'"):
        fit.forecast(1, regime="Calm")


def test_in_simulations_and_pools():
    case = Case(bm.MarkovAR(2, 1))
    fit = named(case.fixed())
    simulated = simulate(draws_of(fit).spec, case.params, 200, 1, None, None, 0)
    assert set(simulated["regime"].to_numpy()) == {"wild", "calm"}
    pool = pooled_forecast({"a": fit, "b": case.fixed()}, pd.Series({"a": 0.3, "b": 0.7}), 2, None, 1, 1000, None)
    assert list(pool.regime_probabilities) == ["a: wild", "a: calm", "b: 0", "b: 1"]
    assert pool.regimes.isin(["a: wild", "a: calm"]).mean() == pytest.approx(0.3)
