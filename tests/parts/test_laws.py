"""Elementary functions and innovation laws against SciPy and quadrature."""

from functools import partial

import numpy as np
import pytest
from arch.univariate import SkewStudent
from plain import aep_logpdf
from scipy import integrate, special, stats

from bayesmix.kernels import vectormath
from bayesmix.parts.catalogue import LAWS


def skewt_logpdf(z, nu, lean):
    values = np.atleast_1d(z)
    return SkewStudent().loglikelihood([nu, lean], values, np.ones_like(values), individual=True).reshape(np.shape(z))


SHAPES = [
    ("normal", 0.0, 0.0, stats.norm.logpdf),
    ("laplace", 0.0, 0.0, stats.laplace.logpdf),
    *(("t", nu, 0.0, stats.t(nu).logpdf) for nu in (3.5, 1000.0)),
    *(("ged", a, 0.0, stats.gennorm(a).logpdf) for a in (0.6, 1.5, 6.0)),
    ("aep", 0.8, 0.3, lambda z: aep_logpdf(z, 0.8, 0.3)),
    ("aep", 2.5, 0.85, lambda z: aep_logpdf(z, 2.5, 0.85)),
    *(("skewt", nu, lean, partial(skewt_logpdf, nu=nu, lean=lean)) for nu, lean in [(4.5, -0.4), (30.0, 0.8)]),
]
every_law = pytest.mark.parametrize(
    ("law", "a", "b", "logpdf"),
    [pytest.param(LAWS[name], np.float64(a), np.float64(b), f, id=f"{name}-{a}-{b}") for name, a, b, f in SHAPES],
)
Z = np.array([-7.0, -1.3, -0.01, 0.0, 0.4, 2.0, 9.0])


def integral(function, logpdf, upper=np.inf):
    pieces = [(-np.inf, min(upper, 0)), (0, max(upper, 0))]
    return sum(integrate.quad(lambda z: function(z) * np.exp(logpdf(z)), *piece)[0] for piece in pieces)


def test_every_law_is_in_the_table():
    assert {name for name, *_ in SHAPES} == set(LAWS)


def test_log_exp_and_digamma():
    x = np.random.default_rng(0).uniform(-1, 1, 2000)
    for ours, theirs, points, atol in [
        (vectormath.log, np.log, np.r_[np.exp(700 * x), 1 + x / 2, 1 + x * 1e-9, 1.0], 0),
        (vectormath.exp, np.exp, np.r_[700 * x, x, 0.0], 0),
        (vectormath.digamma, special.digamma, np.exp(10 * x), 1e-14),
    ]:
        np.testing.assert_allclose([ours(point) for point in points], theirs(points), rtol=2e-14, atol=atol)


def test_log_and_exp_at_the_extremes():
    assert np.isnan([vectormath.log(np.nan), vectormath.log(np.inf), vectormath.exp(np.nan)]).all()
    assert vectormath.log(0.0) < -700
    assert 0 < vectormath.exp(-np.inf) < 1e-300
    assert 1e300 < vectormath.exp(np.inf) < np.inf


@every_law
def test_densities(law, a, b, logpdf):
    density, constants, point = law.kernels
    out, table = np.zeros((4, len(Z))), np.zeros((3, 3))
    density(Z, a, b, *out)
    constants(a, b, table)
    for values in (law.logpdf(Z, a, b), out[0] + table[0, 0], [point(z, a, b) + table[0, 0] for z in Z]):
        np.testing.assert_allclose(values, logpdf(Z), rtol=1e-10)
    np.testing.assert_allclose(table[1:, 0], law.moments(a, b), rtol=1e-10)


@every_law
def test_moments(law, a, b, logpdf):
    mass, mean, square = (integral(lambda z, power=power: z**power, logpdf) for power in range(3))
    np.testing.assert_allclose([1, *law.moments(a, b)], [mass, mean, np.sqrt(square - mean**2)], atol=1e-6)


@every_law
def test_tails_and_partial_means(law, a, b, logpdf):
    below, above = law.cdf_and_sf(Z, a, b)
    np.testing.assert_allclose(below, [integral(np.ones_like, logpdf, z) for z in Z], atol=1e-7)
    np.testing.assert_allclose(below + above, 1)
    np.testing.assert_allclose(law.partial_mean(Z, a, b), [integral(lambda z: z, logpdf, z) for z in Z], atol=1e-7)


def test_far_tails_keep_their_digits():
    for name, a, frozen in [("normal", 0, stats.norm), ("t", 30, stats.t(30)), ("ged", 1.5, stats.gennorm(1.5))]:
        assert LAWS[name].cdf_and_sf(np.array(30.0), a, 0)[1] == pytest.approx(frozen.sf(30), rel=1e-9, abs=0)


@every_law
def test_samplers(law, a, b, logpdf):
    draws = law.sample(np.random.default_rng(0), np.full(50_000, a), np.full(50_000, b), 1)[:, 0]
    assert stats.kstest(draws, lambda z: law.cdf_and_sf(z, a, b)[0]).pvalue > 1e-3


def test_vector_t_draws_share_one_scale():
    draws = LAWS["t"].sample(np.random.default_rng(0), np.full(20_000, 5.0), np.zeros(20_000), 3)
    assert stats.kstest((draws**2).mean(axis=1), stats.f(3, 5).cdf).pvalue > 1e-3


def test_t_has_no_variance_up_to_two_degrees_of_freedom():
    assert np.isinf(LAWS["t"].moments(np.array([1.1, 2.0]), np.zeros(2))[1]).all()


@every_law
def test_variance_below_the_mean(law, a, b, logpdf):
    share, (mean, sd) = law.variance_below(a, b), law.moments(a, b)
    assert share is None or share == pytest.approx(integral(lambda z: (z - mean) ** 2, logpdf, mean) / sd**2, abs=1e-6)
