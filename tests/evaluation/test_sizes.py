"""Tests reject true nulls as often as they say, and false ones more often."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from arch.univariate import backtest as arch_tests
from scipy import linalg, stats
from statsmodels.tsa.stattools import acf

from bayesmix.evaluation import breaches
from bayesmix.results import dependence
from calibration import sizes


def test_breach_p_values_are_those_of_listing_every_sequence():
    days, tail = 9, 0.2
    every = np.array(list(product([False, True], repeat=days)))
    counts, limit = every.sum(axis=1), np.full(days, 0.5)
    chances = tail**counts * (1 - tail) ** (days - counts)
    miscount = np.array([arch_tests.kupiec_pof(-1.0 * hits, limit, tail).stat for hits in every])
    runs = np.array([arch_tests.christoffersen_independence(-1.0 * hits, limit).stat for hits in every])
    both = np.array([arch_tests.christoffersen_conditional_coverage(-1.0 * hits, limit, tail).stat for hits in every])
    for i, hits in enumerate(every):
        assert breaches.kupiec(hits, tail) == pytest.approx(chances[miscount > miscount[i] - 1e-9].sum())
        assert breaches.independence(hits) == pytest.approx(np.mean(runs[counts == counts[i]] > runs[i] - 1e-9))
        assert breaches.conditional_coverage(hits, tail) == pytest.approx(chances[both > both[i] - 1e-9].sum())


def test_comparisons_keep_their_size_on_overlapping_forecasts():
    rng = np.random.default_rng(0)
    size, power = (
        (pd.DataFrame([sizes.comparisons(250, 22, False, rng, wrong) for _ in range(count)]) < 0.05).mean()
        for wrong, count in [(False, 500), (True, 100)]
    )
    assert size.between(0.02, 0.085).all()
    assert (power > 0.4).all()


def test_clustered_volatility_is_not_taken_for_autocorrelation():
    rng = np.random.default_rng(0)
    series = [stats.zscore(rng.normal(size=500) * sizes.volatility(rng, 500)) for _ in range(300)]
    statistics, p_values = np.transpose([dependence.autocorrelation(z, 10) for z in series])
    assert np.mean(stats.chi2.sf(statistics, 10) < 0.05) > 0.15
    assert 0.02 < np.mean(p_values < 0.05) < 0.085


def test_two_outliers_that_fall_near_each_other_are_weak_evidence_of_clustering():
    z = np.random.default_rng(0).normal(size=300)
    z[[100, 106]] = 12
    for statistic, p_value in dependence.clustering(stats.zscore(z), 10):
        assert stats.chi2.sf(statistic, 10) < 1e-6
        assert 0.01 < p_value < 0.1  # they are within 10 lags in 1 order of 15


def test_the_explained_share_solves_the_yule_walker_equations():
    r = acf(np.random.default_rng(0).normal(size=50).cumsum(), nlags=4)
    assert dependence._explained(r[None, 1:]).item() == pytest.approx(r[1:] @ linalg.solve_toeplitz(r[:-1], r[1:]))
