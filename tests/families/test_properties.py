"""Properties that hold for any model in the table, at any parameters, on any series."""

import numpy as np
import pandas as pd
import pytest
from cases import COMBINATIONS, parameters, quiet, renumbered
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bayesmix as bm

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
cases, seeds = st.sampled_from(COMBINATIONS), st.integers(0, 2**32)


def some_fit(case, seed, n=40):
    """Parameters that did not make the data."""
    y, exog = case.data(n, seed)
    return case.model.fix(y, parameters(case.model, case.series or 1, case.regressors, seed), exog), exog


@seeded
@given(cases, seeds)
def test_probabilities_and_terms_add_up(case, seed):
    fit, _ = some_fit(case, seed)
    assert fit.log_densities().sum() == pytest.approx(fit.loglik)
    for kind in ("predicted", "filtered", "smoothed"):
        np.testing.assert_allclose(fit.regime_probabilities(kind).sum(axis=1), 1)


@seeded
@given(
    st.sampled_from([case for case in COMBINATIONS if len(case.model._spec.exchangeable) == 1 < case.model.k]), seeds
)
def test_the_numbering_of_regimes_does_not_matter(case, seed):
    fit, exog = some_fit(case, seed)
    order = np.random.default_rng(seed).permutation(case.model.k)
    other = case.model.fix(fit.data, renumbered(fit.params, order), exog)
    assert other.loglik == pytest.approx(fit.loglik)
    np.testing.assert_allclose(other.regime_probabilities(), fit.regime_probabilities()[order], atol=1e-9)


@seeded
@given(cases, seeds, st.floats(1e-9, 0.49))
def test_quantiles_invert_the_cdf_and_shortfall_lies_below_them(case, seed, q):
    fit, _ = some_fit(case, seed)
    forecast = fit.forecast(2, case.future(fit, 2), seed, paths=100)["a"]
    low, high = forecast.one_step.ppf([q, 1 - q])
    np.testing.assert_allclose(forecast.one_step.cdf([low, high]), [q, 1 - q], rtol=1e-6)
    assert (forecast.expected_shortfall(q) <= forecast.value_at_risk(q)).all()


@quiet
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(seeded, max_examples=150)
@given(
    st.sampled_from([bm.MAR(2, 1, "t"), bm.MarkovAR(2, 0), bm.GARCH("gjr"), bm.MSGARCH(2), bm.ChangePointAR(2, 0)]),
    arrays(float, st.integers(15, 40), elements=st.floats(-1e6, 1e6) | st.sampled_from([0.0, 1.0])),
)
def test_any_series_gives_a_usable_fit_or_a_data_error(model, y):
    try:
        fit = model.fit_em(y, seed=0, starts=4)
    except bm.DataError:
        return
    assert np.isfinite(fit.loglik)
    assert np.isfinite(fit.forecast(2, seed=0, paths=20).quantile(0.05)).all()
    assert fit.diagnose().verdict


@seeded
@given(st.lists(st.none() | st.floats() | st.integers() | st.text(max_size=3) | st.dates() | st.booleans(), max_size=9))
def test_any_cells_give_a_fit_or_a_data_error(cells):
    for y in (cells, pd.Series(cells)):
        try:
            fit = bm.MAR(1, 0).fit_em(y)
        except bm.DataError:
            continue
        assert np.isfinite(fit.loglik)
