"""The dates of breaks, against enumeration and on the Nile; and how many there are, by BIC."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bayesmix as bm


def enumerated(y, params):
    """(date, break): the probability of being a segment's last date, over every placement of the breaks."""
    n, k = len(y), len(params["intercept"])
    chances = np.zeros((n, k - 1))
    densities = stats.norm.pdf(y[:, None], params["intercept"], params["sigma"])
    for firsts in combinations(range(1, n), k - 1):
        lengths, stay = np.diff([0, *firsts, n]), np.asarray(params["stay"])
        prior = np.prod(stay ** (lengths[:-1] - 1) * (1 - stay))
        chances[np.array(firsts) - 1, range(k - 1)] += prior * densities[range(n), np.repeat(range(k), lengths)].prod()
    return chances / chances.sum(axis=0)


@pytest.mark.parametrize("k", [2, 3, 4])
def test_probabilities_and_intervals_equal_enumeration(k):
    rng = np.random.default_rng(k)
    y = pd.Series(rng.normal(size=14) + np.linspace(0, 3, 14), pd.period_range("2020-01", periods=14, freq="M"))
    params = {"stay": rng.uniform(0.6, 0.9, k - 1), "intercept": np.linspace(0, 3, k), "sigma": rng.uniform(1, 2, k)}
    found = bm.ChangePointAR(k, 0).fix(y, params, hold_back=2).change_points(level=0.8)
    expected = pd.DataFrame(enumerated(y.to_numpy()[2:], params), y.index[2:])
    np.testing.assert_allclose(found.probabilities, expected, atol=1e-12)
    assert found.probabilities.index.equals(expected.index)
    assert found.dates.tolist() == expected.idxmax().tolist()
    for i, row in found.table.iterrows():
        assert row["first_of_new"] == row["last_of_old"] + 1
        assert row["lower"] <= row["last_of_old"] <= row["upper"]
        assert row["probability"] == pytest.approx(expected[i].max())
        assert expected[i][: row["lower"] - 1].sum() <= 0.1 < expected[i][: row["lower"]].sum()
        assert expected[i][row["upper"] + 1 :].sum() <= 0.1 < expected[i][row["upper"] :].sum()


def test_the_niles_first_segment_ends_in_1898(break_posterior):
    for fit in (break_posterior, break_posterior.em):
        (row,) = fit.change_points().table.itertuples()
        assert (row.last_of_old, row.first_of_new) == (1898, 1899)
        assert 1894 <= row.lower < row.upper <= 1901
        assert 0.6 < row.probability < 0.9
        assert "no new break" in fit.forecast(1).notes[0]


def test_a_posterior_averages_its_draws(break_posterior, nile):
    fit = break_posterior.thin(4)
    draws = fit.params.stack(sample=("chain", "draw"))
    each = [enumerated(nile.to_numpy(), {n: v.to_numpy() for n, v in draws.isel(sample=i).items()}) for i in range(16)]
    np.testing.assert_allclose(fit.change_points().probabilities, np.mean(each, axis=0), atol=1e-10)


def test_one_segment_has_no_break_and_other_families_say_so(nile):
    found = bm.ChangePointAR(1, 1).fit_em(nile).change_points()
    assert (len(found), found.table.empty, found.probabilities.shape) == (0, True, (99, 0))
    assert repr(found) == "No change point in volume"
    plt.close(found.plot())
    with pytest.raises(ValueError, match="ChangePointAR or MARMA"):
        bm.MAR(1, 1).fit_em(nile).change_points()


def test_they_are_shown_with_names_as_text(nile):
    found = bm.ChangePointAR(2, 0).fit_em(nile.rename("<b>$a_$"), seed=1).change_points()
    assert "1898" in repr(found)
    assert "&lt;b&gt;" in found._repr_html_()
    figure = found.plot()
    figure.canvas.draw()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["after 1898"]
    plt.close(figure)


@pytest.mark.parametrize(("seed", "factor"), [(0, 1e-6), (0, 1.0), (0, 1e6), (1, 1e-3), (2, 1.0), (3, 1e3)])
def test_bic_finds_no_break_in_a_stationary_series_and_two_where_there_are_two(seed, factor):
    noise = signal.lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=300))
    calm, broken = (
        bm.select(bm.ChangePointAR, factor * y, k=range(1, 6), p=1, seed=1, executor=1).best.change_points()
        for y in (noise, noise + np.repeat([0, 6, -1], 100))
    )
    assert len(calm) == 0
    assert broken.dates.tolist() == pytest.approx([99, 199], abs=3)
