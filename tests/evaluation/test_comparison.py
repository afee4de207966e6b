from dataclasses import replace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cases import as_posterior
from scipy import optimize, special

import bayesmix as bm
from bayesmix.evaluation import validation
from bayesmix.evaluation.comparison import Comparison
from bayesmix.evaluation.validation import Job, Score, log_densities

pytestmark = pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
QUICK = {"seed": 1, "progress": False, "draws": 100, "chains": 2, "tune": 100, "retries": 0, "starts": 4}


def loo(posteriors, **options):
    return bm.compare(posteriors, "loo", progress=False, **options)


def with_series(posterior, **changes):
    """The same draws on other data. Leave-future-out must not use them."""
    history = posterior._draws.data
    return posterior._on(replace(history, series=replace(history.series, **changes)))


def weighted(fits, weights):
    """A comparison whose stacking weights are these: each model alone predicts its share of the dates."""
    owner = np.repeat(range(len(fits)), np.round(10 * np.array(weights)).astype(int))
    scores = {
        name: Score(np.where(owner == i, 0.0, -40), np.zeros(10), 0.7, 0.0, [], []) for i, name in enumerate(fits)
    }
    return Comparison(fits, scores, pd.RangeIndex(10), "loo")


@pytest.fixture(scope="module")
def pair(mar_posterior, msgarch_posterior):
    return {"mar": mar_posterior.thin(100), "msgarch": msgarch_posterior.thin(100)}


@pytest.fixture(scope="module")
def left_out(pair):
    return loo(pair)


def test_loo_is_arvizs_on_the_common_dates(pair, left_out, sp500):
    assert left_out.pointwise.index.equals(sp500.index[1:])
    for name, posterior in pair.items():
        theirs = az.loo(posterior.idata, pointwise=True).elpd_i.to_numpy()[-999:]
        np.testing.assert_allclose(left_out.pointwise[name], theirs, atol=1e-8)
    table, gaps = left_out.table, left_out.pointwise["mar"] - left_out.pointwise["msgarch"]
    assert left_out.best is pair["msgarch"]
    np.testing.assert_allclose(table["elpd"], left_out.pointwise.sum())
    np.testing.assert_allclose(
        table.loc["mar", ["elpd_diff", "dse"]].astype(float), [gaps.sum(), gaps.std(ddof=0) * 999**0.5]
    )


def test_weights_maximise_the_log_score_of_the_mixture(left_out):
    densities = np.exp(left_out.pointwise[["mar", "msgarch"]].to_numpy())
    best = optimize.minimize_scalar(lambda w: -np.log(densities @ [w, 1 - w]).sum(), bounds=(0, 1)).x
    assert left_out.weights["mar"] == pytest.approx(best, abs=1e-3)
    assert left_out.weights.sum() == pytest.approx(1)


def test_weights_survive_a_date_that_no_model_expected(pair):
    terms = {"mar": [-900.0, 0, 0, -40], "msgarch": [-900.0, -40, -40, 0]}
    scores = {name: Score(np.array(elpd), np.zeros(4), 0.7, 0.0, [], []) for name, elpd in terms.items()}
    assert Comparison(pair, scores, pd.RangeIndex(4), "loo").weights["mar"] == pytest.approx(2 / 3, abs=1e-3)


def test_loo_in_pieces_from_a_start_and_after_an_update(pair, left_out, monkeypatch):
    monkeypatch.setattr(validation, "_CELLS", 15_000)
    later = {name: posterior.update([0.5, -3.0]) for name, posterior in pair.items()}
    pd.testing.assert_frame_equal(loo(later, start="2018-09").pointwise, left_out.pointwise.loc["2018-09":])


def test_a_high_pareto_k_warns_with_its_date(break_posterior):
    values = break_posterior._draws.data.series.values.copy()
    values[60] = 6000
    spoilt = with_series(break_posterior.thin(100), values=values)
    with pytest.warns(bm.FitWarning, match="Pareto k is above .* the worst being 1931"):
        found = loo({"a": spoilt, "b": spoilt})
    assert set(found.table["status"]) == {"doubtful"}


@pytest.mark.parametrize("name", ["mar_posterior", "msgarch_posterior", "var_posterior", "break_posterior"])
def test_later_densities_are_those_of_the_forecasts(name, request):
    fit = request.getfixturevalue(name).thin(5)
    n, new = len(fit.data), fit.data.to_numpy()[[3, 1, 2]]
    terms = log_densities(fit.update(new)._record, range(n, n + 3), as_forecast=True).to_numpy().reshape(-1, 3)
    expected = [(fit.update(new[:i]) if i else fit).forecast(1, paths=2).one_step.logpdf(new[i]) for i in range(3)]
    np.testing.assert_allclose(special.logsumexp(terms, axis=0, b=1 / len(terms)), expected, atol=1e-8)


def test_the_ending_condition_is_no_part_of_the_last_density(break_posterior):
    fit = break_posterior.thin(5)
    short = fit._on(
        replace(fit._draws.data, series=fit._draws.data.series.rows(slice(20)))
    )  # which ends before the break
    ours, whole = log_densities(short._record, range(20), as_forecast=False), fit.idata.log_likelihood["y"][..., :20]
    np.testing.assert_allclose(ours, whole, atol=1e-9)
    ending = np.exp(short.idata.log_likelihood["y"][..., -1].to_numpy() - ours[..., -1].to_numpy())
    assert ending.mean() == pytest.approx(short.regime_probabilities("filtered").iloc[-1, -1])
    assert ending.mean() < 0.5


def test_changing_the_future_leaves_earlier_scores_alone(pair):
    values = pair["mar"]._draws.data.series.values.copy()
    values[-10:] = 3 - 8 * values[-10:]
    changed = {name: with_series(posterior.thin(50), values=values) for name, posterior in pair.items()}
    before = bm.compare(pair, start=-25, executor=1, **QUICK)
    after = bm.compare(changed, start=-25, executor=2, **QUICK)
    pd.testing.assert_frame_equal(
        before.pointwise.iloc[:15], after.pointwise.iloc[:15], check_exact=True, check_like=True
    )
    assert (before.pointwise.iloc[15] != after.pointwise.iloc[15]).all()
    assert after.table["refits"].sum() > before.table["refits"].sum()
    assert after.pareto_k.isna().sum().to_dict() == after.table["refits"].to_dict()
    assert after.pareto_k.max(axis=None) <= 0.7


def test_refits_learn_scaling_components_and_backcast_from_the_past(pair, sp500, monkeypatch):
    """`fix` stands in for the sampler: it reads the data as `fit` does, and compiles nothing."""
    exog = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 3)).cumsum(axis=0), sp500.index)
    model = bm.GARCH(pca=1)
    full = model.fit_em(sp500, exog, seed=1)

    def fit(self, y, exog, hold_back, **_):
        point = self.fix(y, full.params, exog, hold_back=hold_back)
        return as_posterior(point)

    monkeypatch.setattr(bm.GARCH, "fit", fit)
    refits = validation._Refits(Job(fit(model, sp500, exog, 0), range(30, 1000), 1, False, {}))
    cut, later = refits.sel_observations(np.arange(970))
    refits.sample(cut)
    expected = model.fix(sp500.iloc[:30], full.params, exog.iloc[:30]).update(sp500.iloc[30:], exog.iloc[30:])
    terms = refits.log_likelihood__i(later, None).squeeze()
    np.testing.assert_allclose(terms, expected.log_densities().iloc[30:], atol=1e-9)
    assert np.abs(terms - full.log_densities().iloc[30:].to_numpy()).max() > 0.01


def test_importance_sampling_agrees_with_refitting_at_every_date(break_posterior):
    rows, options = range(92, 97), {"draws": 3000, "chains": 2, "tune": 150, "retries": 0}
    approximate, exact = (validation.leave_future_out(Job(break_posterior, rows, 1, e, options)) for e in (False, True))
    assert (approximate.refits, exact.refits) == ([0], list(range(5)))
    np.testing.assert_allclose(approximate.elpd, exact.elpd, atol=0.04)


def test_the_combined_forecast_is_the_mixture(pair):
    pooled = weighted(pair, [0.3, 0.7]).forecast(5, seed=1, paths=100_000)
    own, x = [posterior.forecast(5, seed=2) for posterior in pair.values()], np.linspace(-5, 5, 7)
    assert isinstance(pooled, bm.Forecast)
    np.testing.assert_allclose(
        pooled.one_step.pdf(x), 0.3 * own[0].one_step.pdf(x) + 0.7 * own[1].one_step.pdf(x), rtol=5e-3
    )
    np.testing.assert_allclose(pooled.mean, 0.3 * own[0].mean + 0.7 * own[1].mean, atol=1e-3)
    assert pooled.quantile(0.05)[1] == pytest.approx(pooled.draws[:, 0].quantile(0.05).item(), rel=0.03)
    np.testing.assert_allclose(pooled.regime_probabilities.sum(axis=1), 1)
    assert pooled.dates.equals(own[0].dates)
    assert "msgarch (0.7), mar (0.3)" in pooled.notes[0]


def test_combined_moments_of_several_series_match_the_paths(var_posterior):
    fit = var_posterior.thin(50)
    values = fit._draws.values | {"intercept": fit._draws.values["intercept"] + 1}
    shifted = bm.Posterior(fit.model, replace(fit._record, draws=replace(fit._draws, values=values)))
    pooled = weighted({"a": fit, "b": shifted}, [0.6, 0.4]).forecast(3, seed=1, paths=100_000)
    for forecast in (pooled, pooled.cumulative(), pooled.portfolio([1, 2])):
        np.testing.assert_allclose(forecast.mean, forecast.draws.mean("sample"), atol=0.03)
        np.testing.assert_allclose(forecast.variance, forecast.draws.var("sample"), rtol=0.03)


def test_a_model_with_no_weight_is_left_out_of_the_forecast(pair):
    pooled = weighted(pair, [0, 1]).forecast(2, seed=1)
    pd.testing.assert_series_equal(pooled.mean, pair["msgarch"].forecast(2).mean)


def test_forecasts_from_different_dates_are_not_combined(pair):
    with pytest.raises(bm.DataError, match="end on different dates"):
        weighted(pair | {"mar": pair["mar"].update([0.1])}, [0.5, 0.5]).forecast(1)
    with pytest.raises(bm.DataError, match="no model was fitted with regressors"):
        weighted(pair, [0.5, 0.5]).forecast(1, exog=[1.0])


def test_series_of_different_lengths_are_matched_by_date(pair, sp500):
    series = pair["mar"]._draws.data.series.rows(slice(900, None))
    found = loo(pair | {"mar": with_series(pair["mar"], values=series.values, index=series.index)})
    assert found.pointwise.index.equals(sp500.index[901:])


def test_different_data_are_refused(pair, var_posterior, break_posterior):
    mar = pair["mar"]
    series, gappy = mar._draws.data.series, mar._draws.data.series.rows(np.arange(1000) != 500)
    for other, words in [
        (with_series(mar, values=series.values / 100), "different data: at 2015-01-"),
        (with_series(mar, values=gappy.values, index=gappy.index), "dates that another posterior lacks"),
        (break_posterior, "too few dates in common"),
    ]:
        with pytest.raises(bm.DataError, match=words):
            loo({"a": mar, "b": other})
    with pytest.raises(bm.DataError, match="same columns"):
        loo({"a": var_posterior, "b": with_series(var_posterior, names=("realcons", "realgdp"))})


def test_bad_arguments_are_named(pair, nile):
    mar = pair["mar"]
    marma = mar.thin(100)
    marma._model = bm.MARMA()
    for posteriors, options, error, words in [
        (list(pair.values()), {}, TypeError, "needs a dict"),
        ({"a": mar}, {}, ValueError, "at least two"),
        ({"a": mar, "b": mar.em}, {}, TypeError, "'b' is a PointFit.*select"),
        ({"a": mar, "b": marma}, {}, TypeError, "MARMA.*backtest"),
        ({"a": mar, "b": mar.thin(5)}, {}, ValueError, "20 draws"),
        (pair, {"method": "waic"}, ValueError, "Unknown method"),
        (pair, {"init": mar}, ValueError, "Unknown option for refits 'init'"),
        (pair, {"method": "loo", "exact": True}, ValueError, "refits nothing"),
        (pair, {"start": -1}, bm.DataError, "at least two to score"),
        (pair, {"start": 5}, bm.DataError, "later start.*mar: The series is too short"),
    ]:
        with pytest.raises(error, match=words):
            bm.compare(posteriors, progress=False, **options)


def test_it_prints_displays_and_plots(pair):
    found = weighted({"<b>": pair["mar"], "$x": pair["msgarch"]}, [0.3, 0.7])
    assert repr(found).startswith("Leave-one-out on 10 dates")
    assert "&lt;b&gt;" in found._repr_html_()
    figure = found.plot()
    figure.canvas.draw()
    assert "weight 0.70" in figure.axes[0].get_yticklabels()[0].get_text()
    plt.close(figure)
