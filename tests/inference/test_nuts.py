"""The chains against densities whose quantiles are known."""

import numba
import numpy as np
import pytest
from scipy import stats

from bayesmix.inference.atlas import Atlas
from bayesmix.kernels import charts, nuts
from bayesmix.kernels.tables import table_of
from bayesmix.kernels.targets import TARGET


@numba.njit
def _funnel(_inputs, position, result):
    """Neal's: v ~ Normal(0, 2), and each of two more given v ~ Normal(0, exp(v / 2))."""
    v, x, y = position[0], position[1], position[2]
    precision = np.exp(-v)
    square = 0.5 * precision * (x * x + y * y)
    result[0], result[1] = -v * v / 8 - v - square, -v / 4 - 1 + square
    result[2], result[3] = -precision * x, -precision * y


def exact_draws(n):
    z = np.random.default_rng(0).standard_normal((n, 3))
    return np.c_[2 * z[:, 0], np.exp(z[:, :1]) * z[:, 1:]]


def moved(starts, atlas, finest):
    """Where each start is after ten iterations with a step far too long for the neck, and their statistics."""
    arrays = [*atlas.arrays(), np.array([TARGET.address(_funnel)]), np.zeros(1)]
    table, rng, width = table_of(arrays), np.random.default_rng(1), charts.SCALARS + charts.RESULT * 3 + 4
    states, records = np.zeros((len(starts), 10, width)), np.zeros((len(starts), 10, len(nuts.STATISTICS)))
    for start, own, record in zip((starts - atlas.centers[0]) / np.diag(atlas.roots[0]), states, records, strict=True):
        state = np.r_[np.zeros(charts.SCALARS), start, np.zeros(width - charts.SCALARS - 3)]
        nuts.run_chain(table, state, 0.7, 0.0, finest, 5, own, record, np.zeros(3, np.int64), rng)
    return states[:, -1, charts.SCALARS + charts.POSITION * 3 :][:, :3], records


def least_p_value(positions):
    """Of the laws of the three independent normals that a position is made from, and of the mass in each end."""
    z = np.c_[positions[:, 0] / 2, positions[:, 1:] * np.exp(-positions[:, :1] / 2)]
    ends = [stats.binomtest((side * z[:, 0] > stats.norm.isf(0.01)).sum(), len(z), 0.01) for side in (-1, 1)]
    return min(test.pvalue for test in [*ends, *(stats.kstest(column, "norm") for column in z.T)])


ONE = Atlas.single(np.zeros(3), np.diag([2.0, 1.0, 1.0]))
TWO = Atlas(
    np.array([0.2, 0.8]),
    np.array([[-1.0, 0.1, 0.0], [2.0, 0.0, 0.5]]),
    np.array([np.diag([1.0, 0.5, 0.5]), np.diag([1.5, 3.0, 2.0])]),
    np.eye(3)[None],
)


@pytest.mark.parametrize("atlas", [ONE, TWO], ids=["one chart", "two"])
def test_iterations_leave_a_funnel_as_it_is(atlas):
    starts = exact_draws(30_000)
    ends, records = moved(starts, atlas, 64)
    assert records[..., nuts.SPLIT].any()
    assert records[..., nuts.JUMPED].any()
    assert records[..., nuts.DIVERGING].mean() < 1e-4
    assert np.corrcoef(starts[:, 0], ends[:, 0])[0, 1] < 0.4
    assert least_p_value(ends) > 0.002
    assert least_p_value(ends * [0.96, 1, 1]) < 0.002


def test_without_splitting_the_same_steps_diverge():
    assert moved(exact_draws(1000), ONE, 1)[1][..., nuts.DIVERGING].mean() > 0.01


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_the_shortest_warm_up_still_gives_draws(break_posterior, nile):
    post = break_posterior.model.fit(nile, draws=10, tune=20, chains=1, retries=0, seed=1, progress=False)
    assert np.isfinite(post.params["sigma"]).all()
