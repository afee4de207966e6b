import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.outliers_influence import variance_inflation_factor

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    common = rng.standard_normal((300, 2)) @ rng.standard_normal((2, 4))
    x = pd.DataFrame((common + rng.standard_normal((300, 4))) * [1, 1e3, 1e-3, 5] + 7, columns=list("abcd"))
    return x["a"].rename("y") + rng.standard_normal(300), x


def components(y, x, pca):
    return bm.MAR(1, 1, pca=pca).fit_em(y, x).principal_components()


def test_components_match_the_correlation_matrix(data):
    y, x = data
    found, eigenvalues = components(y, x, 2), np.linalg.svd(stats.zscore(x.to_numpy()))[1] ** 2 / len(x)
    np.testing.assert_allclose(found.explained_variance["eigenvalue"], eigenvalues)
    np.testing.assert_allclose(found.explained_variance["cumulative"], eigenvalues.cumsum() / 4)
    assert found.explained_variance["used"].tolist() == [True, True, False, False]
    np.testing.assert_allclose(x.corr() @ found.weights, found.weights * eigenvalues[:2])
    np.testing.assert_allclose(found.loadings, np.corrcoef(x.T, found.scores.T)[:4, 4:])


def test_scores_are_the_regressors_that_the_model_used(data):
    y, x = data
    fit = bm.MAR(1, 1, pca=2).fit_em(y, x)
    assert bm.MAR(1, 1).fix(y, fit.params, fit.principal_components().scores).loglik == pytest.approx(fit.loglik)


def test_vif_kmo_and_bartlett_match_regressions(data):
    y, x = data
    found, z, correlation = components(y, x, 2), stats.zscore(x.to_numpy()), x.corr().to_numpy()
    np.testing.assert_allclose(found.vif, [variance_inflation_factor(z, i) for i in range(4)])
    plain = partial = 0.0
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        others = np.delete(z, [i, j], axis=1)
        left = z[:, [i, j]] - others @ np.linalg.lstsq(others, z[:, [i, j]])[0]
        plain, partial = plain + correlation[i, j] ** 2, partial + np.corrcoef(left.T)[0, 1] ** 2
    assert found.kmo == pytest.approx(plain / (plain + partial))
    statistic = -(299 - 13 / 6) * np.log(np.linalg.det(correlation))
    np.testing.assert_allclose(found.bartlett, [statistic, 6, stats.chi2.sf(statistic, 6)])


def test_later_values_leave_the_components_alone(data):
    y, x = data
    fit = bm.MAR(1, 1, pca=0.7).fit_em(y[:200], x[:200])
    assert repr(fit.update(y[200:], x[200:] * 9).principal_components()) == repr(fit.principal_components())


def test_without_pca_every_component_is_shown_and_none_used(data):
    found = components(*data, None)
    assert not found.explained_variance["used"].any()
    np.testing.assert_allclose(found.loadings @ found.loadings.T, data[1].corr())
    assert "uses none" in found._repr_html_()


def test_collinear_regressors_have_infinite_vif(data):
    y, x = data
    found = components(y, x.assign(e=x["a"] - x["d"]), 2)
    assert np.isinf(found.vif).tolist() == [True, False, False, True, True]
    np.testing.assert_allclose(found.vif[["b", "c"]], components(y, x, 2).vif[["b", "c"]])
    assert np.isnan(found.kmo)
    assert found.bartlett["p_value"] == 0


def test_one_regressor_is_its_own_component(data):
    found = components(data[0], data[1][["a"]], None)
    np.testing.assert_allclose([found.vif["a"], found.loadings.loc["a", "pc1"]], 1)
    assert np.isnan([found.kmo, found.bartlett["p_value"]]).all()


def test_no_regressors_is_a_clear_error(data):
    with pytest.raises(ValueError, match=r"no regressors.*exog="):
        bm.MAR(1, 1).fit_em(data[0]).principal_components()
