"""Every analytic gradient against central differences."""

import numpy as np
import pytest
from cases import every_combination

from bayesmix.kernels.space import constrain, evaluate, objective, unconstrain


def assert_gradient(function, point, gradient, entries):
    steps = 1e-6 * np.eye(len(point))[entries]
    numeric = [(function(point + step) - function(point - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient[entries], numeric, rtol=1e-5, atol=1e-5)


@every_combination
def test_gradient_in_theta(case):
    fit = case.fixed(80)
    run, theta = fit._draws.likelihood(), fit._draws.thetas[0]
    gradient = np.empty_like(theta)
    evaluate(run.problem, theta, gradient)
    assert_gradient(run.run, theta, gradient, np.flatnonzero(fit._draws.layout.space.sign))


@every_combination
def test_gradient_in_the_optimisers_coordinates(case):
    fit = case.fixed(80)
    run, layout = fit._draws.likelihood(), fit._draws.layout
    u, slope = unconstrain(layout.space, fit._draws.flats[0], 0.0), np.empty(layout.size)
    np.testing.assert_allclose(constrain(layout.space, u), fit._draws.flats[0], atol=1e-9)
    assert objective(run.problem, u, slope) == pytest.approx(run.run(fit._draws.thetas[0]))
    assert_gradient(lambda point: run.run(layout.expand(constrain(layout.space, point))), u, slope, layout.free)
