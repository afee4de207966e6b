"""missing="skip": which dates are scored, and what follows from that by date."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayesmix as bm
from bayesmix.pymc.standardised import build
from bayesmix.results.fit import draws_of
from bayesmix.results.pooling import pooled_forecast

RNG = np.random.default_rng(2)
DAYS = pd.bdate_range("2021-01-04", periods=90)
WHOLE = pd.Series(np.exp(1 + 0.1 * RNG.normal(size=90).cumsum()), DAYS)
Y = WHOLE.mask(np.isin(np.arange(90), [7, 30, 31, 32, 60, 89]))
X = pd.DataFrame({"rain": RNG.normal(size=90), "shift": RNG.choice(["day", "night"], 90)}, DAYS)
PAIR = pd.DataFrame(RNG.normal(size=(40, 3)), columns=list("abc")).mask(RNG.random((40, 3)) < 0.15)
COV = np.array([[1.0, 0.5, 0.2], [0.5, 2.0, -0.6], [0.2, -0.6, 1.5]])


def test_the_default_is_an_error_that_names_the_option():
    with pytest.raises(bm.DataError, match=r'6 missing values, the first at 2021-01-13.*missing="skip"'):
        bm.MAR(1, 1).fit_em(Y)
    with pytest.raises(bm.DataError, match='missing="skip"'):
        bm.MAR(1, 1).fit_em(WHOLE).update([np.nan])


def test_an_autoregression_is_least_squares_on_the_complete_dates():
    fit = bm.MAR(1, 2, missing="skip").fit_em(Y, seed=1)
    rows = pd.concat([Y, Y.shift(1), Y.shift(2)], axis=1).dropna()
    x = np.column_stack([np.ones(len(rows)), rows.iloc[:, 1:]])
    errors = rows.iloc[:, 0] - x @ np.linalg.lstsq(x, rows.iloc[:, 0])[0]
    assert fit.loglik == pytest.approx(stats.norm.logpdf(errors, 0, errors.std(ddof=0)).sum(), abs=1e-5)
    assert fit.bic == pytest.approx(-2 * fit.loglik + 4 * np.log(len(rows)))
    assert f"on {len(rows)} of 88 dates" in repr(fit)
    np.testing.assert_allclose(fit.residuals("raw"), errors.reindex(DAYS[2:]), atol=1e-5)
    for by_date in (fit.residuals(), fit.log_densities(), fit.by_draw.residuals()[0, 0].to_series()):
        assert by_date.dropna().index.equals(rows.index)
    assert fit.fitted().notna().equals((Y.shift(1) + Y.shift(2))[2:].notna())
    assert fit.volatility().notna().all()
    assert np.isfinite(fit.diagnose().residual_tests).all(axis=None)
    data = draws_of(fit).data
    assert data.backcast * data.units.scale**2 == pytest.approx(errors.var(ddof=0))


def test_update_and_loading_give_what_the_whole_series_does(tmp_path):
    model = bm.MAR(1, 1, missing="skip", transform=0.5, difference=1)
    x = X.mask(Y.isna() | (DAYS[0] == DAYS), axis=0)
    fit = model.fit_em(Y[:30], x[:30], seed=1)
    fit.update(Y[30:31]).update(Y[31:], x[31:].dropna()).save(tmp_path / "fit.nc")
    later, whole = bm.load(tmp_path / "fit.nc"), model.fix(Y, fit.params, x)
    pd.testing.assert_series_equal(later.log_densities(), whole.log_densities(), check_freq=False)
    ahead = [own.forecast(2, X[:2].to_numpy(), seed=1, paths=200).draws for own in (later, whole)]
    np.testing.assert_allclose(*ahead)
    with pytest.raises(bm.DataError, match="exog has 2 missing"):
        model.fit_em(Y, x.mask(pd.Series(DAYS[5] == DAYS, DAYS), axis=0))


def test_some_of_several_series_are_scored_on_their_margin():
    fit = bm.MVAR(1, 0, "t", missing="skip").fix(PAIR, {"intercept": 0, "cov": COV, "nu": 5})
    for date, row in PAIR.iterrows():
        seen = np.flatnonzero(row.notna())
        values, cov = row.to_numpy()[seen], COV[np.ix_(seen, seen)]
        assert fit.log_densities()[date] == pytest.approx(stats.multivariate_t(None, cov, 5).logpdf(values))
        z = np.linalg.solve(np.linalg.cholesky(cov), values)
        nu = 5 + np.arange(len(z))
        pits = stats.t.cdf(z * np.sqrt(nu / (5 + (z**2).cumsum() - z**2)), nu)
        np.testing.assert_allclose(fit.residuals("pit").loc[date].dropna(), pits)


def test_a_last_segment_is_still_required_when_the_last_value_is_missing():
    params = {"stay": 0.99, "intercept": [3.0, 9.0], "sigma": 1.0}
    fit = bm.ChangePointAR(2, 0, missing="skip").fix(Y, params)
    assert fit.log_densities().sum() == pytest.approx(fit.loglik)
    assert np.isnan(fit.log_densities().iloc[-1])


def test_too_many_gaps_are_refused():
    with pytest.raises(bm.DataError, match="too many gaps: at most 0 dates"):
        bm.MAR(1, 1, missing="skip").fit_em(WHOLE.mask(np.arange(90) % 2 == 1))
    with pytest.raises(bm.DataError, match="too many gaps"):
        bm.MAR(1, 0, missing="skip", difference=1).fit_em(WHOLE.mask(np.arange(90) % 2 == 1))


@pytest.mark.parametrize(
    ("model", "y", "params"),
    [
        (bm.MAR(1, 1, missing="skip", transform="log", difference=1), Y, {"intercept": 0.1, "ar": 0.2, "sigma": 0.3}),
        (bm.MVAR(1, 0, missing="skip", transform="sqrt"), PAIR.abs(), {"intercept": 0.5, "cov": COV}),
    ],
    ids=["one", "several"],
)
def test_pymc_observes_the_scored_dates_on_the_scale_of_the_series(model, y, params):
    expected = model.fix(y, params).log_densities().dropna()
    with pm.Model() as own:
        variable = model.likelihood("y", y, **params)
    assert len(own.coords["y_date"]) == len(expected)
    np.testing.assert_allclose(own.logp(sum=False)[0].eval(mode="FAST_COMPILE"), expected)
    simulated = pm.draw(variable, 2, random_seed=1, mode="FAST_COMPILE")
    assert simulated.shape == (2, len(expected), *y.shape[1:])
    assert (simulated >= 0).all()


def test_the_samplers_model_has_the_jacobian():
    model = bm.MAR(1, 0, missing="skip", transform="log", difference=1)
    draws = draws_of(model.fit_em(Y, seed=1))
    built = build(draws.spec, {}, draws.data)
    outputs = built.model.replace_rvs_by_values([built.flat, built.model["y"]])
    point = {variable: np.zeros(variable.type.shape) for variable in built.model.value_vars}
    flat, potential = (one.eval(point, mode="FAST_COMPILE") for one in outputs)
    values = draws.layout.to_user(flat, draws.data.units)
    assert potential == pytest.approx(model.fix(Y, {name: own.item() for name, own in values.items()}).loglik)


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_arviz_and_compare_get_the_dates_that_are_scored():
    def posterior(model, **means):
        rng = np.random.default_rng(1)
        draws = {name: rng.normal(mean, 0.005, (2, 100)) for name, mean in means.items()}
        return model.from_draws(Y, {name: xr.DataArray(own, dims=("chain", "draw")) for name, own in draws.items()})

    logs = posterior(bm.MAR(1, 0, missing="skip", transform="log", difference=1), intercept=0.0, sigma=0.1)
    levels = posterior(bm.MAR(1, 2, missing="skip", fixed={"ar": [1.0, 0.0]}), intercept=0.0, sigma=0.25)
    terms = logs.by_draw.log_densities().dropna("date")
    np.testing.assert_allclose(logs.idata["log_likelihood/y"], terms)
    tree = logs.to_arviz(seed=1)
    np.testing.assert_allclose(tree["observed_data/y"], Y[terms.date])
    np.testing.assert_allclose(tree["posterior_predictive/y"].median(["chain", "draw"]), Y.shift()[terms.date], 0.04)

    ranking = bm.compare({"logs": logs, "levels": levels}, "loo", progress=False)
    assert ranking.pointwise.index.equals(levels.em.log_densities().dropna().index)
    np.testing.assert_allclose(
        ranking.pointwise["logs"], terms.sel(date=ranking.pointwise.index.to_numpy()).mean(["chain", "draw"]), atol=0.1
    )
    pooled = pooled_forecast(
        {"logs": logs, "levels": levels}, pd.Series({"logs": 0.6, "levels": 0.4}), 1, None, 1, 20_000, None
    )
    first = np.sort(pooled.draws.to_numpy().ravel())
    assert pooled.quantile(0.1)[1] == pytest.approx(first[2000], rel=0.01)
    assert pooled.expected_shortfall(0.9)[1] == pytest.approx(first[:2000].mean(), rel=0.01)


def test_plots_draw_a_series_with_gaps():
    import matplotlib.pyplot as plt

    fit = bm.MAR(1, 1, missing="skip", transform="log").fit_em(Y, seed=1)
    for figure in (fit.plot_residuals(), fit.plot_posterior_predictive(20, 1), fit.forecast(3, seed=1).plot_density()):
        assert all(np.isfinite(ax.dataLim.bounds).all() for ax in figure.axes)
    np.testing.assert_array_equal(fit.forecast(3, seed=1).plot().axes[0].lines[0].get_ydata(), Y[-40:])
    plt.close("all")
