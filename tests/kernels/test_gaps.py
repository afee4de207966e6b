"""The likelihood kernels on series with gaps, against enumeration, a plain loop and central differences."""

import numpy as np
import pytest
from cases import Case, quiet
from plain import Plain
from scipy import stats
from statsmodels.tsa.statespace.varmax import VARMAX

import bayesmix as bm
from bayesmix.kernels.space import evaluate

CONSTANT_SCALES = [
    Case(bm.MAR(2, 1, ("t", "aep")), regressors=1),
    Case(bm.MarkovAR(2, 1, form="mean")),
    Case(bm.MarkovAR(2, 0, drivers=["z"])),
    Case(bm.ChangePointAR(2, 0)),
    Case(bm.MarkovVAR(2, 0, ("normal", "t")), series=3),
    Case(bm.MVAR(2, 1, "t"), series=2),
]
KLAASSEN = [Case(bm.MSGARCH(2, "gjr", "t")), Case(bm.MSGARCH(3, drivers=["z"]))]


def with_gaps(case, n):
    """Some of the series are missing at four dates, and all of them at one."""
    y, exog = case.data(n)
    values = np.array(y).reshape(n, -1)
    values[3, 0] = values[6, -1] = values[7, 1:] = values[8] = np.nan
    y[:] = values.reshape(y.shape)
    return case.model.replace(missing="skip").fix(y, case.params, exog), exog


class WithGaps(Plain):
    def log_densities(self, regime):
        if not self.vector:
            return np.nan_to_num(super().log_densities(regime))
        own, found = self.own[regime], np.zeros(self.n)
        for t, errors in enumerate(self.errors(regime)):
            if (seen := ~np.isnan(errors)).any():
                nu = float(own["nu"]) if self.dists[regime] == "t" else np.inf
                found[t] = stats.multivariate_t(shape=own["cov"][np.ix_(seen, seen)], df=nu).logpdf(errors[seen])
        return found

    def _hamilton_densities(self, paths):
        return np.nan_to_num(super()._hamilton_densities(paths))


@pytest.mark.parametrize("case", CONSTANT_SCALES, ids=str)
def test_against_every_path(case):
    fit, exog = with_gaps(case, 12)
    expected = WithGaps(fit, exog).enumerated()
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-9)
    for kind in ("predicted", "filtered", "smoothed"):
        np.testing.assert_allclose(fit.regime_probabilities(kind), getattr(expected, kind), atol=1e-10, err_msg=kind)


@pytest.mark.parametrize("case", KLAASSEN, ids=str)
def test_klaassen_expects_the_error_that_is_missing(case):
    fit, exog = with_gaps(case, 30)
    plain, params = Plain(fit, exog), {name: value.to_numpy() for name, value in fit.params.items()}
    m, omega, alpha, beta = (params[name] for name in ("intercept", "omega", "alpha", "beta"))
    gamma, nu = params.get("gamma", 0.0), params.get("nu", 1e12)
    predicted, h, loglik = plain.first, omega + (alpha + gamma / 2 + beta) * fit.data.var(ddof=0), 0.0
    for value, move in zip(fit.data, np.roll(plain.moves, -1, axis=0), strict=True):
        joint = predicted * (1.0 if np.isnan(value) else stats.t.pdf(value, nu, m, np.sqrt(h * (nu - 2) / nu)))
        loglik, flows = loglik + np.log(joint.sum()), joint[:, None] / joint.sum() * move
        predicted = flows.sum(axis=0)
        level = m @ flows / predicted
        spread, e = (m**2 + h) @ flows / predicted - level**2, value - level
        news = (alpha + gamma / 2) * spread if np.isnan(value) else (alpha + gamma * (e < 0)) * e**2
        h = omega + news + beta * spread
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)


@pytest.mark.parametrize("case", [*CONSTANT_SCALES, *KLAASSEN, Case(bm.MSGARCH(2, ar=1, ma=2))], ids=str)
def test_gradient(case):
    draws = with_gaps(case, 40)[0]._draws
    run, theta, entries = draws.likelihood(), draws.thetas[0], np.flatnonzero(draws.layout.space.sign)
    gradient = np.empty_like(theta)
    evaluate(run.problem, theta, gradient)
    directions, k = np.eye(len(theta)), case.model.k
    if isinstance(case.model, bm.MSGARCH):  # a gap is not normalised, so each row of transitions must sum to 1
        directions[: k * k, : k * k] -= np.kron(np.eye(k), np.full((k, k), 1 / k))
    numeric = [(run.run(theta + step) - run.run(theta - step)) / 2e-6 for step in 1e-6 * directions[entries]]
    np.testing.assert_allclose(directions[entries] @ gradient, numeric, rtol=1e-5, atol=1e-5)


@quiet
def test_the_estimate_from_ragged_series_is_the_kalman_filters():
    y, _ = Case(bm.MVAR(1, 0), series=3).data(150)
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.25).iloc[1:].dropna(how="all")
    fit = bm.MVAR(1, 0, missing="skip").fit_em(y, seed=0)
    theirs = VARMAX(y.to_numpy(), order=(1, 0))
    intercept, cov = (fit.params[name].to_numpy().squeeze() for name in ("intercept", "cov"))
    point = np.r_[intercept, np.zeros(9), np.linalg.cholesky(cov)[np.tril_indices(3)]]
    assert fit.loglik == pytest.approx(theirs.loglike(point), abs=1e-8)
    assert np.abs(np.delete(theirs.score(point), np.s_[3:12])).max() < 0.02
