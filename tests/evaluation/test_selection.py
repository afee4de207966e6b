from itertools import permutations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg

import bayesmix as bm
from bayesmix.evaluation.selection import _as_started_by
from bayesmix.inference.estimate import given_starts
from bayesmix.inference.nesting import contains

pytestmark = pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")


def select(*arguments, **options):
    return bm.select(*arguments, **{"seed": 1, "progress": False} | options)


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[:300]


@pytest.fixture(scope="module")
def chosen(y):
    return select(bm.MAR, y, k=[1, 2], p=range(3), dist=["normal", "t"])


def test_all_are_scored_on_the_same_dates_as_statsmodels_would(chosen, y):
    assert {fit.nobs for fit in chosen.fits.values()} == {298}
    for p in range(3):
        row, theirs = chosen.table.loc[f"MAR(k=1, p={p})"], AutoReg(y.to_numpy(), p, hold_back=2).fit()
        ours = row[["loglik", "aic", "bic", "hqic"]].astype(float)
        np.testing.assert_allclose(ours, [theirs.llf, theirs.aic, theirs.bic, theirs.hqic], rtol=1e-8)


@pytest.mark.parametrize("criterion", ["aic", "hqic"])
def test_the_table_is_ranked_by_the_criterion(y, criterion):
    found = select(bm.MAR, y, k=[1, 2], p=[0, 1], criterion=criterion)
    assert found.table[criterion].is_monotonic_increasing
    assert getattr(found.best, criterion) == found.table[criterion].min()
    assert found.table["delta"].iloc[0] == 0
    assert list(found.fits) == list(found.table.index)


def test_the_true_model_is_chosen():
    params = {"weight": [0.5, 0.5], "intercept": [0, 0], "ar": [[0.6, -0.9], [0.1, 0.7]], "sigma": [1, 1]}
    y = bm.MAR(2, 2).simulate(params, 400, seed=1)["y"].to_numpy()
    assert select(bm.MAR, y, k=range(1, 4), p=range(1, 4)).best.model == bm.MAR(2, 2)


def test_breaks_are_counted(nile):
    assert select(bm.ChangePointAR, nile, k=range(1, 4), p=0).best.model.k == 2


GRIDS = [
    (bm.MAR, {"k": [1, 2, 3], "p": [0, 2], "dist": ["normal", "t", "laplace", "ged", "aep"]}),
    (bm.MAR, {"k": 2, "p": [1, (1, 2), 2], "intercept": [False, True], "shared": [(), ["sigma"]]}),
    (bm.MixtureInnovationAR, {"k": [1, 2], "p": [0, 1]}),
    (bm.MarkovAR, {"k": [1, 2], "p": [0, 1], "form": ["intercept", "mean"]}),
    (bm.GARCH, {"variance": ["garch", "gjr", "egarch"], "dist": ["normal", "ged"], "ar": [0, 1], "ma": [0, 1]}),
    (bm.MSGARCH, {"k": [1, 2], "recursion": ["klaassen", "haas"], "switching": ["markov", "independent"]}),
    (bm.ChangePointAR, {"k": [1, 2, 3], "p": [0, 1]}),
    (bm.MVAR, {"k": [1, 2], "p": [0, 1], "dist": ["normal", "t"]}),
    (bm.MarkovVAR, {"k": [1, 2], "p": [0, 1]}),
]


@pytest.mark.parametrize(("family", "grid"), GRIDS, ids=[family.__name__ for family, _ in GRIDS])
def test_a_model_never_scores_below_one_it_contains_even_with_a_poor_search(family, grid, y, macro):
    found = select(family, macro if "VAR" in family.__name__ else y.iloc[:150], starts=1, **grid)
    assert len(found.fits) == len(found.table)
    pairs = [(a, b) for a, b in permutations(found.fits.values(), 2) if contains(a.model._spec, b.model._spec)]
    assert len(pairs) >= 4
    for large, small in pairs:
        assert large.loglik >= small.loglik - 1e-3, (large.model, small.model)
        if family is not bm.ChangePointAR:  # whose extra segment must be visited, at a cost that the search removes
            starts = given_starts(large._draws.layout, large._draws.data, small._record)
            heights = [large._draws.likelihood().run(large._draws.layout.expand(flat)) for flat in starts]
            gaps = np.array(heights) + large._draws.data.log_jacobian.sum() - _as_started_by(large, small)
            assert np.abs(gaps).min() < 1e-3, (large.model, small.model)


def test_t_keeps_up_with_normal_on_light_tails():
    y = np.random.default_rng(0).uniform(size=2000)
    table = select(bm.MAR, y, k=1, p=0, dist=["normal", "t"]).table.set_index("dist")
    assert table.loc["t", "loglik"] >= table.loc["normal", "loglik"] - 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_nesting_holds_where_regimes_are_nearly_empty(seed):
    y = np.random.default_rng(seed).standard_t(1.5, 60)
    found = select(bm.MAR, y, k=[1, 2, 3], p=[0, 1, 2], starts=4, seed=seed)
    for large, small in permutations(found.fits.values(), 2):
        if contains(large.model._spec, small.model._spec) and large.loglik < small.loglik - 1e-3:
            assert "collapsed regime" in found.table.loc[repr(large.model), "note"]
    for fit in found.fits.values():
        assert fit.optima["loglik"].iloc[0] == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.parametrize(
    ("large", "small", "expected"),
    [
        (bm.MAR(3, 2, "aep"), bm.MAR(2, 1, "laplace"), True),
        (bm.MAR(2, 1, ("normal", "t")), bm.MAR(1, 1), True),
        (bm.GARCH("gjr"), bm.GARCH(), True),
        (bm.MAR(2, 1), bm.MAR(1, 2), False),
        (bm.MAR(2, 1, "t"), bm.MAR(2, 1, "laplace"), False),
        (bm.MAR(3, 1, shared=["sigma"]), bm.MAR(2, 1), False),
        (bm.GARCH("egarch"), bm.GARCH(), False),
        (bm.MSGARCH(3), bm.MSGARCH(2, recursion="haas"), False),
    ],
    ids=repr,
)
def test_which_models_contain_which(large, small, expected):
    assert contains(large._spec, small._spec) is expected


def test_results_do_not_depend_on_the_workers_or_the_units(chosen, y):
    grid = {"k": [1, 2], "p": range(3), "dist": ["normal", "t"]}
    pd.testing.assert_frame_equal(select(bm.MAR, y, executor=1, **grid).table, chosen.table, check_exact=True)
    scaled = select(bm.MAR, y / 100, executor=3, **grid).table
    pd.testing.assert_series_equal(scaled["delta"], chosen.table["delta"], atol=0.05)


def test_a_model_keeps_its_other_arguments_and_its_regressors(y):
    exog = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(y))}, y.index)
    found = select(bm.MAR(2, 1, "t", shared=["sigma", "nu"]), y, p=np.array([0, 1, 1]), exog=exog, hold_back=5)
    assert {fit.model for fit in found.fits.values()} == {bm.MAR(2, p, "t", shared=["sigma", "nu"]) for p in (0, 1)}
    assert "coef" in found.best.params
    assert found.best.nobs == 295


def test_a_flat_list_of_shared_names_is_one_value_and_k_and_p_have_defaults(nile):
    table = select(bm.ChangePointAR, nile, shared=["sigma", "ar"], p=1).table
    assert sorted(table["k"]) == [1, 2, 3]


def test_failures_keep_their_rows(y):
    table = select(bm.MSGARCH, y.iloc[:15], k=[1, 2, 4], variance=["garch", "egarch"]).table
    notes = table.set_index(["k", "variance"])["note"]
    assert "Klaassen's recursion has no EGARCH form" in notes[2, "egarch"]
    assert "too short" in notes[4, "garch"]
    assert list(table["status"].iloc[-3:]) == ["failed"] * 3
    assert table["bic"].iloc[-3:].isna().all()


def test_a_doubtful_winner_warns_once(y):
    with pytest.warns(bm.FitWarning, match="lowest BIC, but is doubtful.*without converging") as caught:
        found = select(bm.MAR, y, k=[1, 2, 3], p=0, max_iterations=3)
    assert len(caught) == 1
    assert "not doubtful is MAR(k=1, p=0)" in str(caught[0].message)
    assert found.table["status"].iloc[0] == "doubtful"


@pytest.mark.parametrize(
    ("family", "options", "error", "words"),
    [
        (bm.MAR, {"dist": ["normal", "student"]}, ValueError, "Unknown dist 'student'"),
        (bm.MAR, {"k": [0, 1]}, ValueError, "k must be a whole number"),
        (bm.MAR, {"k": []}, ValueError, "k has no values"),
        (bm.MAR, {"k": range(1, 10**12)}, ValueError, "past the limit"),
        (bm.MAR, {"criterion": "BIC"}, ValueError, "Did you mean 'bic'"),
        (bm.MAR, {"p": [1, 3], "hold_back": 2}, ValueError, "hold_back must be .* at least 3"),
        (bm.GARCH, {"p": [1, 2]}, ValueError, "Unknown argument of GARCH 'p'.*'ar'"),
        (bm.MARMA, {}, TypeError, "no likelihood.*backtest"),
        (bm.MARMA(), {}, TypeError, "no likelihood"),
        ("MAR", {}, TypeError, "needs a family"),
    ],
)
def test_bad_arguments_are_named(y, family, options, error, words):
    with pytest.raises(error, match=words):
        select(family, y, **options)


def test_bad_data_raise(y):
    with pytest.raises(bm.DataError, match="1 missing value"):
        select(bm.MAR, y.mask(y.index == y.index[9]))


def test_it_prints_displays_and_plots(chosen):
    assert repr(chosen).startswith(f"Best of 12 by BIC on 298 dates: {chosen.best.model!r}")
    assert f"{chosen.best.bic:,.2f}" in chosen._repr_html_()
    figure = chosen.plot()
    np.testing.assert_allclose(figure.axes[0].lines[2].get_xdata(), chosen.table["delta"])
    plt.close(figure)
