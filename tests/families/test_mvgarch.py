"""What is particular to MVGARCH: its margins, and the search's rules for recursions and narrow regimes."""

import numpy as np
import pandas as pd
import pytest
from cases import Case, long_sp500, quiet

import bayesmix as bm
from bayesmix.inference.collapse import COLLAPSED, FINE, states_at
from bayesmix.parts.variances.correlated import Correlated

pytestmark = quiet


def test_uncorrelated_series_are_each_their_own_garch():
    y = Case(bm.MVGARCH(2), series=2).data(200)[0] * [3.0, 0.01]
    own = {"intercept": [1, 0.0], "omega": [0.5, 1e-5], "alpha": [0.1, 0.05], "gamma": [0.0, 0.2], "beta": [0.8, 0.7]}
    joint = bm.MVGARCH(1, "gjr").fix(y, own | {"corr": np.eye(2)})
    apart = [bm.GARCH("gjr").fix(y[name], {key: value[i] for key, value in own.items()}) for i, name in enumerate(y)]
    assert joint.loglik == pytest.approx(sum(fit.loglik for fit in apart))
    expected = np.transpose([fit.forecast(8, seed=0, paths=2).variance for fit in apart])
    np.testing.assert_allclose(joint.forecast(8, seed=0, paths=100).variance, expected, rtol=1e-9)


def test_each_series_gets_its_own_best_recursion(monkeypatch):
    """Short series have several optima each, and no whole start combines the best of all."""
    returns = long_sp500().to_numpy()
    y = pd.DataFrame({str(start): returns[start : start + 150] for start in range(400, 4800, 1000)})
    found = bm.MVGARCH(1).fit_em(y, seed=0)
    apart = [bm.GARCH().fit_em(y[name], seed=0).params for name in y]
    start = {name: [float(one[name]) for one in apart] for name in apart[0]} | {"corr": np.eye(y.shape[1])}
    assert found.loglik >= bm.MVGARCH(1).fit_em(y, init=start, starts=0).loglik - 0.02
    monkeypatch.setattr(Correlated, "alternatives", lambda *_: iter(()))
    assert bm.MVGARCH(1).fit_em(y, seed=0).loglik < found.loglik - 0.1


@pytest.mark.parametrize(
    ("dates", "stay", "state"), [(np.arange(5, 300, 10), 0.1, COLLAPSED), (np.arange(100, 130), 0.95, FINE)]
)
def test_a_lockstep_is_real_only_if_it_lasts(dates, stay, state):
    y = np.random.default_rng(0).standard_normal((300, 2))
    y[dates, 1] = y[dates, 0] + 0.03 * y[dates, 1]
    params = {"intercept": [0, 0], "omega": [0.9, 0.9], "alpha": [0, 0], "beta": [0.1, 0.1]}
    leaving = (1 - stay) / 9
    params |= {
        "transition": [[1 - leaving, leaving], [1 - stay, stay]],
        "corr": [np.eye(2), [[1, 0.9995], [0.9995, 1]]],
    }
    draws = bm.MVGARCH(2).fix(y, params)._draws
    assert states_at(draws.likelihood(), draws.thetas[0]) == [FINE, state]
