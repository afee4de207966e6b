"""The size and power of the calibration study's test, on normal means whose posterior is known."""

import numpy as np
import pytest
from scipy import signal

from calibration import uniformity
from calibration.ranks import NARROWED, REPLICATIONS, SAMPLING

QUANTITIES = 6


def study(rng, autocorrelation, correlation=0.5):
    """Correlated truths from N(0, C), each seen once with noise N(0, C), and AR(1) chains of N(seen / 2, C / 2)."""
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(QUANTITIES))
    truths, noise = rng.standard_normal((2, REPLICATIONS, QUANTITIES)) @ root.T
    shocks = rng.standard_normal((REPLICATIONS, 2, SAMPLING["draws"], QUANTITIES)) @ root.T
    shocks[:, :, 1:] *= np.sqrt(1 - autocorrelation**2)
    chains = np.moveaxis(signal.lfilter([1], [1, -autocorrelation], shocks, axis=2), -1, 1)
    return truths, ((truths + noise) / 2)[..., None, None] + chains / np.sqrt(2)


def share_failing(studies, autocorrelation, spoil=lambda draws: draws):
    rng = np.random.default_rng(1)
    made = (study(rng, autocorrelation) for _ in range(studies))
    return np.mean([uniformity.fails(uniformity.positions(truths, spoil(draws))) for truths, draws in made])


@pytest.mark.parametrize("autocorrelation", [0.0, 0.95])
def test_a_right_posterior_seldom_fails(autocorrelation):
    """At 0.95 a chain is worth about three draws, and the plain square of a position would be far too large."""
    assert share_failing(500, autocorrelation) <= 0.02


@pytest.mark.parametrize("autocorrelation", [0.0, 0.8])
def test_a_narrow_posterior_is_caught_nine_times_in_ten(autocorrelation):
    assert share_failing(100, autocorrelation, lambda draws: uniformity.narrowed(draws, NARROWED)) >= 0.9


def test_a_wide_posterior_is_caught():
    assert share_failing(100, 0.5, lambda draws: uniformity.narrowed(draws, 1 / NARROWED)) >= 0.9


def test_one_shifted_quantity_is_caught_and_named():
    truths, draws = study(np.random.default_rng(1), 0.5)
    draws[:, 2] += 0.5
    p_values = uniformity.adjusted_p_values(uniformity.positions(truths, draws))
    assert p_values.min() < uniformity.LEVEL
    assert uniformity.check_names(list("abcdef"))[p_values.argmin()] == "centre of c"


def test_one_study_measures_its_own_size_and_power():
    rng = np.random.default_rng(1)
    truths, draws = study(rng, 0.5)
    too_narrow = uniformity.positions(truths, uniformity.narrowed(draws, NARROWED))
    assert uniformity.false_alarms(draws, rng, 500) <= 0.02
    assert uniformity.share_failing(too_narrow, rng, 200) >= 0.9
