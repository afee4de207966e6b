"""`fit` against posteriors computed with NumPy and SciPy alone, by listing every path of two regimes.

Given a path, a regime's intercept is conjugate, and its sigma and the chain's parameters are integrated on grids.
Each posterior has two modes of unequal mass: either regime may be the low one, or the break at either end of a bump.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayesmix as bm

LEVELS = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
DRAWS, EFFECTIVE = 5000, 8000  # in each of 4 chains; what they must be worth, so that poor mixing earns no slack
LIMIT = 4  # standard errors

# Each grid is the midpoints of its cells.
SHARE_EDGES, SIGMA_EDGES = np.linspace(0, 1, 201), np.geomspace(0.05, 10, 151)
SHARES, SIGMAS = (SHARE_EDGES[1:] + SHARE_EDGES[:-1]) / 2, np.sqrt(SIGMA_EDGES[1:] * SIGMA_EDGES[:-1])
INTERCEPTS = np.linspace(-6, 6, 401)

# The intercepts' priors differ by regime, so swapping the regimes gives another mode and not a mirror image.
CENTRES, SPREADS = np.array([-0.3, 0.3]), np.array([1.5, 2.0])
PRIORS = {"intercept": pm.Normal.dist(CENTRES, SPREADS), "sigma": pm.LogNormal.dist(-0.5, 0.5)}
SIGMA_PRIOR = np.diff(stats.lognorm(0.5, scale=np.exp(-0.5)).cdf(SIGMA_EDGES))

CLUSTERS = np.array([-2.3, -1.6, -2.1, -1.2, 1.7, 2.6, 2.1, 0.1, -2.6, -1.5, -1.9, 1.4])
BUMP = np.repeat([-1.0, 2.0, -1.0], [9, 8, 10]) + np.random.default_rng(0).normal(0, 0.4, 27)


class Chain(NamedTuple):
    """The prior of paths and the chain's parameters, which is exp(counts @ log_terms) * prior on a grid."""

    paths: np.ndarray  # (path, date)
    counts: np.ndarray  # (path, term)
    log_terms: np.ndarray  # (term, *grid)
    prior: np.ndarray
    axes: list[tuple]  # the parameter along each axis of the grid, as its name and index


def every_path(dates):
    return np.array(list(product([0, 1], repeat=dates)))


def mixture(dates):
    paths = every_path(dates)
    counts = np.stack([(paths == regime).sum(axis=1) for regime in (0, 1)], axis=1)
    return Chain(paths, counts, np.log([SHARES, 1 - SHARES]), stats.beta.pdf(SHARES, 3, 4), [("weight", 0)])


def markov(dates):
    paths, (a, b) = every_path(dates), np.meshgrid(SHARES, SHARES, indexing="ij")
    first = [paths[:, 0] == regime for regime in (0, 1)]
    moves = [((paths[:, :-1] == i) & (paths[:, 1:] == j)).sum(axis=1) for i, j in product((0, 1), repeat=2)]
    terms = [(1 - b) / (2 - a - b), (1 - a) / (2 - a - b), a, 1 - a, 1 - b, b]
    prior = stats.beta.pdf(a, 4, 2) * stats.beta.pdf(b, 5, 2)
    axes = [("transition", 0, 0), ("transition", 1, 1)]
    return Chain(paths, np.stack(first + moves, axis=1), np.log(terms), prior, axes)


def one_break(dates):
    lengths = np.arange(1, dates)
    paths, counts = 1 * (np.arange(dates) >= lengths[:, None]), np.stack([lengths - 1, np.ones(dates - 1)], axis=1)
    return Chain(paths, counts, np.log([SHARES, 1 - SHARES]), stats.beta.pdf(SHARES, 8, 2), [("stay", 0)])


CASES = {
    "mixture": (bm.MAR(2, 0, priors=PRIORS | {"weight": pm.Dirichlet.dist([3, 4])}), CLUSTERS, mixture),
    "Markov": (
        bm.MarkovAR(2, 0, priors=PRIORS | {"transition": pm.Dirichlet.dist([[4, 2], [2, 5]])}),
        CLUSTERS,
        markov,
    ),
    "change point": (bm.ChangePointAR(2, 0, priors=PRIORS | {"stay": pm.Beta.dist(8, 2)}), BUMP, one_break),
}
# A parameter, and a value of it that divides the two modes.
TROUGHS = {"mixture": (("intercept", 0), 0), "Markov": (("intercept", 0), 0), "change point": (("sigma", 0), 0.9)}


class Exact(NamedTuple):
    cdfs: dict[tuple, tuple[np.ndarray, np.ndarray]]  # values and their probabilities, by name and index
    in_regime_1: np.ndarray  # by date


def given_paths(y, own, regime):
    """By (path, sigma): the joint probability of sigma and the regime's values, and its intercept's mean and sd."""
    count, total, squares = ((own @ (y - CENTRES[regime]) ** power)[:, None] for power in (0, 1, 2))
    precision = count / SIGMAS**2 + 1 / SPREADS[regime] ** 2
    shift = total / SIGMAS**2 / precision
    exponent = (precision * shift**2 - squares / SIGMAS**2) / 2
    joint = SIGMA_PRIOR * np.exp(exponent) / (SIGMAS**count * SPREADS[regime] * np.sqrt(precision))
    return joint, CENTRES[regime] + shift, 1 / np.sqrt(precision)


def from_cells(edges, masses):
    return edges, np.append(0, masses.cumsum() / masses.sum())


@cache
def exact(case):
    _, y, kind = CASES[case]
    chain = kind(len(y))
    distinct, group = np.unique(chain.counts, axis=0, return_inverse=True)
    on_grid = np.exp(np.tensordot(distinct, chain.log_terms, 1)) * chain.prior
    regimes = [given_paths(y, chain.paths == regime, regime) for regime in (0, 1)]
    evidence = np.prod([joint.sum(axis=1) for joint, _, _ in regimes], axis=0)
    by_path = evidence * on_grid.reshape(len(distinct), -1).sum(axis=1)[group]
    by_path /= by_path.sum()

    cdfs, cells = {}, np.tensordot(np.bincount(group, evidence), on_grid, 1)
    for axis, key in enumerate(chain.axes):
        cdfs[key] = from_cells(SHARE_EDGES, np.moveaxis(cells, axis, 0).reshape(len(SHARES), -1).sum(axis=1))
    for regime, (joint, mean, sd) in enumerate(regimes):
        mass = by_path[:, None] * joint / joint.sum(axis=1, keepdims=True)
        cdfs["sigma", regime] = from_cells(SIGMA_EDGES, mass.sum(axis=0))
        rising = np.sort(mass, axis=None)
        kept = mass >= rising[np.searchsorted(rising.cumsum(), 1e-5)]  # for speed, drop that much mass in all
        mass, mean, sd = mass[kept], mean[kept], sd[kept]
        below = [mass @ special.ndtr((value - mean) / sd) for value in INTERCEPTS]
        cdfs["intercept", regime] = INTERCEPTS, np.array(below)
    return Exact(cdfs, by_path @ chain.paths)


@cache
def posterior(case):
    model, y, _ = CASES[case]
    return model.fit(y, draws=DRAWS, seed=1, progress=False)


def draws(case):
    params = posterior(case).params
    return {(name, *index): params[name].to_numpy()[:, :, *index].ravel() for name, *index in exact(case).cdfs}


def standard_errors(share, probability):
    return np.abs(share - probability) / np.sqrt(probability * (1 - probability) / EFFECTIVE)


def quantile_errors(case, key, values):
    """At each level, how far the share of values below the exact quantile is from that level."""
    places = np.interp(values, *exact(case).cdfs[key])
    return standard_errors((places[:, None] < LEVELS).mean(axis=0), LEVELS)


def mode_mass(case):
    key, trough = TROUGHS[case]
    return np.interp(trough, *exact(case).cdfs[key])


def in_mode(case):
    key, trough = TROUGHS[case]
    return draws(case)[key] < trough


@pytest.mark.parametrize("case", CASES)
class TestAgainstTheExactPosterior:
    def test_every_parameter_has_the_exact_quantiles_out_to_the_tails(self, case):
        errors = {key: quantile_errors(case, key, values).max() for key, values in draws(case).items()}
        assert max(errors.values()) < LIMIT, errors

    def test_the_modes_have_their_exact_weights(self, case):
        assert 0.1 < mode_mass(case) < 0.9
        assert standard_errors(in_mode(case).mean(), mode_mass(case)) < LIMIT

    def test_each_date_has_its_exact_regime_probability(self, case):
        """These are averages over 1,000 draws, with a standard error of at most 0.016."""
        found = posterior(case).regime_probabilities().to_numpy()[:, 1]
        assert found == pytest.approx(exact(case).in_regime_1, abs=LIMIT * 0.016)

    def test_draws_narrowed_by_three_tenths_would_fail(self, case):
        for key, values in draws(case).items():
            assert quantile_errors(case, key, values.mean() + 0.7 * (values - values.mean())).max() > LIMIT, key

    def test_draws_without_their_outer_hundredths_would_fail(self, case):
        for key, values in draws(case).items():
            assert quantile_errors(case, key, values.clip(*np.quantile(values, [0.01, 0.99]))).max() > LIMIT, key

    def test_a_mode_that_lost_a_third_of_its_draws_would_fail(self, case):
        inside = in_mode(case)
        lost = inside & (np.arange(len(inside)) % 3 == 0)
        assert standard_errors(inside[~lost].mean(), mode_mass(case)) > LIMIT
