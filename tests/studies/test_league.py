"""The league's peers walk as `bm.backtest` does, see no more than it, and are scored alike."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from studies.league import in_arch, peers, runs, series, tables

FORECAST = ["origin", "horizon", "mean", "variance", "1%"]


@pytest.fixture(scope="module")
def returns(sp500):
    return series.Course("returns", sp500[:600], 500, 45, (1, 10), cumulative=True)


@pytest.fixture(scope="module")
def gdp():
    y = series.LEVELS["development"]["US real GDP"](Path())
    return series.Course("GDP", y[:70], 60, 10, (1, 4), cumulative=False)


def test_the_same_model_scores_the_same_in_arch(returns):
    theirs = peers.walk(in_arch.PEERS["arch GARCH-t"], returns).set_index(["horizon", "origin"]).sort_index()
    ours = runs.our_walk(runs.Entrant(bm.GARCH(dist="t")), returns).set_index(["horizon", "origin"]).sort_index()
    pd.testing.assert_series_equal(ours["date"], theirs["date"])
    columns = ["mean", "variance", "observed", "log_score", "crps", "pit", "1%", "es_2.5%"]
    np.testing.assert_allclose(ours.loc[1, columns], theirs.loc[1, columns], rtol=0.01)
    np.testing.assert_allclose(ours.loc[10, "observed"], theirs.loc[10, "observed"])
    assert ours.loc[10, "crps"].mean() == pytest.approx(theirs.loc[10, "crps"].mean(), rel=0.05)


@pytest.mark.parametrize("name", ["arch EGARCH, skewed t", "SARIMAX", "ETS"])
def test_a_peer_sees_each_origin_and_no_more(name, returns, gdp):
    course = returns if name in in_arch.PEERS else gdp
    changed = course.y.copy()
    changed.iloc[-3:] *= 1.5
    before, after = (peers.walk(runs.PEERS[name], own)[FORECAST] for own in (course, course._replace(y=changed)))
    known = before["origin"] < changed.index[-3]
    pd.testing.assert_frame_equal(before[known], after[known])
    assert (before["1%"] != after["1%"])[~known].all()


def test_the_tables_rank_a_worse_model_last(returns, tmp_path, capsys):
    entrants = dict.fromkeys(in_arch.PEERS) | {"flat": runs.Entrant(bm.MAR(1, 0, fixed={"sigma": 5}))}
    rows = pd.concat([runs.forecasts(name, own, returns, tmp_path) for name, own in entrants.items()])
    tables.of_returns(rows)
    first_table = capsys.readouterr().out.split("##")[1].strip().splitlines()
    assert first_table[-1].startswith("| flat | -")
    assert sum(line.split(" | ")[1] == "best peer" for line in first_table[2:]) == 1
