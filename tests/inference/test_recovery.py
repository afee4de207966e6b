"""The true parameters of the papers' simulations are recovered, within their standard errors.

The series come from a plain loop, and are longer than the papers' so that the test is sharp.
"""

import itertools

import numpy as np
import pytest
from cases import renumbered
from scipy import stats

import bayesmix as bm


def by_column(*entries):
    size = int(len(entries) ** 0.5)
    return np.reshape(entries, (size, size)).T


def unit_variance_t(sd, nu):
    return {"sigma": np.array(sd) * np.sqrt(1 - 2 / np.array(nu)), "nu": nu}


AEP_PAPER = {"weight": [0.5, 0.5], "ar": [[0.6, -0.9], [0.1, 0.7]]}
TRUTHS = {
    # Suthichayapipat (2023), Tables 3.17, 3.18, 4.1, 4.2 and 4.9
    "TMAR(2;2)": (
        bm.MAR(2, 2, "t"),
        {"weight": [0.6, 0.4], "intercept": [0, 0], "ar": [[0.33, -0.36], [-0.21, -0.1]]}
        | unit_variance_t([1.2, 1.5], [8.68, 6.37]),
    ),
    "TMAR(3;3)": (
        bm.MAR(3, 3, "t"),
        {"weight": [0.3, 0.3, 0.4], "intercept": [0, 0, 0], "ar": [[0.5, 0.24, 0], [-0.9, 0, 0], [1.5, -0.74, 0.12]]}
        | unit_variance_t([2, 1, 0.5], [4, 6, 10]),
    ),
    "MVAR(3:2;2)": (
        bm.MVAR(2, 2),
        {
            "weight": [0.4, 0.6],
            "intercept": [[0, 0, 0], [2, 1, 0]],
            "ar": [
                [by_column(0.5, 0.1, 0, 0, 0.1, 0.2, 0, 0.3, 0.3), np.zeros((3, 3))],
                [by_column(0.7, 0, 0.9, 0.1, -0.4, 0, 0, 0.1, 0.8), by_column(-0.2, 0, 0, 0, 0.1, 0, 0, 0.1, 0)],
            ],
            "cov": [
                by_column(2.25, 0, 0, 0, 1, 0.5, 0, 0.5, 0.74),
                by_column(0.26, 0.03, 0, 0.03, 0.09, 0, 0, 0, 0.81),
            ],
        },
    ),
    "TMVAR(2:2;1)": (
        bm.MVAR(2, 1, "t"),
        {
            "weight": [0.834, 0.166],
            "intercept": [[0.545, 0.116], [1.598, 0.483]],
            "ar": [[by_column(0.331, 0.054, -0.042, 0.709)], [by_column(0.126, -0.031, -0.613, 0.723)]],
            "cov": [by_column(0.418, 0.002, 0.002, 0.041), by_column(1.212, -0.036, -0.036, 0.138)],
            "nu": [7.568, 9.33],
        },
    ),
    # Axioms 12, 196, model (7): its standard normal and standard Laplace errors, written as AEP laws
    "AEP-MAR, normal errors": (
        bm.MAR(2, 2, "aep", intercept=False),
        AEP_PAPER | {"sigma": [0.5**0.5] * 2, "shape": [2, 2], "skew": [0.5, 0.5]},
    ),
    "AEP-MAR, Laplace errors": (
        bm.MAR(2, 2, "aep", intercept=False),
        AEP_PAPER | {"sigma": [0.5, 0.5], "shape": [1, 1], "skew": [0.5, 0.5]},
    ),
    # The study of t-mixture innovations. The second model's weights, as printed, sum to 0.9.
    "two t innovations": (
        bm.MixtureInnovationAR(2, 1),
        {"weight": [0.21, 0.79], "intercept": [2.956, 0.089], "ar": [0.489], "sigma": [2, 3], "nu": [1.412, 3.042]},
    ),
    "three t innovations": (
        bm.MixtureInnovationAR(3, 1),
        {
            "weight": [0.3, 0.4, 0.3],
            "intercept": [1.2, 3.2, 0.33],
            "ar": [0.35],
            "sigma": [1, 2, 3],
            "nu": [1.5, 3.5, 5],
        },
    ),
}


def simulated(model, truth, n, rng):
    k, p = model.k, model.arguments["p"]
    regimes = rng.choice(k, n, p=truth["weight"])
    factors = np.linalg.cholesky(truth["cov"]) if "cov" in truth else np.reshape(truth["sigma"], (k, 1, 1))
    d = factors.shape[-1]
    z = rng.normal(size=(n, d))
    if "nu" in truth:
        nu = np.array(truth["nu"])[regimes, None]
        z *= np.sqrt(nu / rng.chisquare(nu))
    if "shape" in truth:  # with skew 0.5, twice a GED
        z = 2 * stats.gennorm.rvs(np.array(truth["shape"])[regimes, None], random_state=rng)
    y = np.reshape(truth.get("intercept", np.zeros(k)), (k, d))[regimes] + np.einsum("tij,tj->ti", factors[regimes], z)
    ar = np.broadcast_to(np.reshape(truth["ar"], (-1, p, d, d)), (k, p, d, d))
    for t, lag in itertools.product(range(p, n), range(p)):
        y[t] += ar[regimes[t], lag] @ y[t - 1 - lag]
    return y


def worst_miss(model, truth, seed):
    """In standard errors, under the best numbering of the regimes."""
    y = simulated(model, truth, 10_000, np.random.default_rng(seed))
    fit, true = model.fit_em(y, seed=0, starts=12), model.fix(y, truth)
    assert 0 < 2 * (fit.loglik - true.loglik) < stats.chi2.isf(1e-3, fit.n_params)
    table = fit.summary()
    table = table[~table.index.str.startswith("sd")]
    misses = []
    for order in itertools.permutations(range(model.k)):
        values = model.fix(y[:100], renumbered(true.params, order)).summary()["estimate"][table.index]
        misses.append(((table["estimate"] - values) / table["se"]).fillna(np.inf).abs().max())
    return min(misses)


@pytest.mark.parametrize(("model", "truth"), TRUTHS.values(), ids=TRUTHS)
def test_the_truth_lies_within_the_standard_errors(model, truth):
    """Every series must pass the likelihood-ratio test. Overlapping components can leave a curved ridge, along
    which standard errors are too small, so they are judged on the middle series of three.
    """
    misses = [worst_miss(model, truth, seed) for seed in range(3)]
    assert np.median(misses) < 3.5, misses
