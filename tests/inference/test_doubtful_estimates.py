"""Estimates that the data cannot support are named, and those that they can are right."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmix.FitWarning")


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


@pytest.mark.parametrize("level", [0.0, 4.0])
@pytest.mark.parametrize(("p", "dist"), [(0, "normal"), (0, "t"), (1, "normal"), (2, "laplace")])
def test_a_constant_stretch_is_a_segment_with_the_right_dates(level, p, dist):
    y = np.r_[noise(70, 2), np.full(35, level), 1 + noise(80, 3)]
    with pytest.warns(bm.FitWarning, match="constant at .* for 35 dates, from 70 to 104"):
        fit = bm.ChangePointAR(3, p, dist).fit_em(y, seed=1)
    assert list(fit.change_points().dates) == [69, 104]


def test_a_peg_at_the_start_and_a_later_break_are_both_dated():
    y = np.r_[np.full(40, 25.0), 26 + noise(80), 33 + noise(80, 1)]
    with pytest.warns(bm.FitWarning, match="constant"):
        assert list(bm.ChangePointAR(3, 0).fit_em(y, seed=1).change_points().dates) == [39, 119]


@pytest.mark.parametrize("model", [bm.MAR(1, 1), bm.MarkovAR(2, 0, shared=["sigma"]), bm.GARCH()], ids=repr)
def test_every_family_names_a_constant_stretch(model):
    with pytest.warns(bm.FitWarning, match="constant at 0.5 for 20 dates"):
        model.fit_em(np.r_[noise(150), np.full(20, 0.5), noise(150, 1)], seed=1)


def test_update_names_a_stretch_once_and_rounding_is_no_stretch():
    fit = bm.MAR(1, 1).fit_em(noise(200), seed=1).update(np.zeros(5))
    with pytest.warns(bm.FitWarning, match="constant at 0 for 12 dates"):
        stuck = fit.update(np.zeros(7))
    assert "constant stretch" in stuck.update([0.0]).diagnose().verdict
    assert bm.MAR(1, 1).fit_em(np.round(0.6 * noise(5000)), seed=1).diagnose().ok


@pytest.mark.parametrize("family", [bm.MarkovAR, bm.ChangePointAR])
@pytest.mark.parametrize("late", [0.0, 1.0])
def test_an_effect_that_a_regime_never_saw_is_borrowed_and_named(family, late):
    event = np.abs(late - np.r_[np.arange(200) % 20 == 5, np.zeros(200)])
    y = np.repeat([0, 12], 200) + 3 * event + np.repeat([1, 1.5], 200) * noise(400)
    with pytest.warns(bm.FitWarning, match="do not identify the effect of 'event' in regime 1"):
        fit = family(2, 0).fit_em(y, pd.DataFrame({"event": event}), seed=1)
    on, off = (fit.forecast(1, [value]).mean[1] for value in (late, late - 1))
    assert on == pytest.approx(12 + 3 * late, abs=0.4)
    assert on - off == pytest.approx(3, abs=0.8)
    assert fit.summary().loc["coef[1, event]", "note"].startswith("not identified")
    assert family(2, 0, shared=["coef"]).fit_em(y, event, seed=1).diagnose().ok


def test_effects_that_every_regime_saw_raise_no_alarm():
    x = np.column_stack([np.arange(400), np.arange(400) % 50 == 7, noise(400, 5)])
    y = np.repeat([0, 12], 200) + x @ [0.01, 3, 1] + noise(400)
    assert bm.ChangePointAR(2, 1).fit_em(y, x, seed=1).diagnose().ok


def test_intervals_are_those_of_the_truncated_normal(macro, sp500):
    table = bm.MarkovAR(2, 0).fit_em(macro["realgdp"], seed=1).summary(0.99)
    for label, (least, greatest) in {
        "transition[0, 0]": (0, 1),
        "transition[1, 0]": (0, 1),
        "sigma[0]": (0, 99),
    }.items():
        mean, sd = table.loc[label, ["estimate", "se"]]
        expected = stats.truncnorm.interval(0.99, (least - mean) / sd, (greatest - mean) / sd, mean, sd)
        assert tuple(table.loc[label, ["lower", "upper"]]) == pytest.approx(expected)
    garch = bm.GARCH(dist="t").fit_em(sp500.iloc[250:550], seed=1).summary(0.9999)
    assert garch.loc["nu", "lower"] > 2
    assert (garch.loc[["omega", "alpha", "beta"], "lower"] > 0).all()
    assert garch.loc["beta", "upper"] < 1


def test_thinning_keeps_the_verdict_of_the_whole_run(break_posterior, nile, tmp_path):
    thinned = break_posterior.thin(100).thin(5)
    thinned.save(tmp_path / "fit.nc")
    assert thinned.diagnose().ok
    assert bm.load(tmp_path / "fit.nc").diagnose().ok
    with pytest.warns(bm.FitWarning, match="effective draws"):
        brief = break_posterior.model.fit(nile, draws=20, seed=1, progress=False)
    assert not brief.thin(10).diagnose().ok


def test_an_updated_fit_says_which_dates_its_parameters_saw(break_posterior):
    updated = break_posterior.update([800.0, 900.0])
    assert updated.trained_on.equals(break_posterior.data.index)
    for text in (repr(updated), updated._repr_html_(), repr(updated.em), updated.idata.posterior.attrs["trained_on"]):
        assert "saw 100 dates, 1871 to 1970, and not the 2 added by update" in text
    assert updated.idata.log_likelihood["trained"].to_numpy().tolist() == [True] * 100 + [False] * 2
    assert "update" not in repr(break_posterior)
