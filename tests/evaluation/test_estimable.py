"""A regressor that a training window cannot estimate costs no origin."""

import numpy as np
import pandas as pd
import pytest
from cases import as_posterior

import bayesmix as bm
from bayesmix.evaluation import validation

RNG, ROW = np.random.default_rng(0), np.arange(100)
U = RNG.normal(size=100)
Y = pd.Series(U + RNG.normal(size=100))
GROUP = np.array(["b", "c", "d"])[ROW % 3]
LATE = {
    "zero": ({"u": U, "late": 1.0 * (ROW >= 85)}, {"u": U}),
    "alone": ({"late": 1.0 * (ROW < 85)}, None),
    "collinear": ({"u": U, "late": np.where(ROW < 85, 2 * U, 0)}, {"u": U}),
    "one level": ({"u": U, "late": np.where(ROW < 85, "old", "new")}, {"u": U}),
    "new level": ({"late": np.where(ROW == 85, "a", GROUP)}, {"late": np.where(ROW == 85, "b", GROUP)}),
    "collinear level": (
        {"u": 1.0 * ((GROUP == "d") | (ROW == 85)), "late": GROUP},
        {"u": 1.0 * ((GROUP == "d") | (ROW == 85)), "c": 1.0 * (GROUP == "c")},
    ),
}


def run(model, columns):
    exog = None if columns is None else pd.DataFrame(columns)
    return bm.backtest(model, Y, 80, refit_every=10, exog=exog, seed=1, executor=1, progress=False)


@pytest.mark.parametrize(("given", "usable"), LATE.values(), ids=LATE)
def test_it_is_left_out_until_it_can_be_estimated(given, usable):
    with pytest.warns(bm.FitWarning, match="'late'"):
        result = run(bm.MAR(1, 1), given)
    ours, without = result.forecasts["mean"].to_numpy(), run(bm.MAR(1, 1), usable).forecasts["mean"].to_numpy()
    assert len(ours) == 20
    assert set(result.warnings["origin"]) == {79}
    np.testing.assert_allclose(ours[:10], without[:10], atol=1e-6)
    assert not np.allclose(ours[10:], without[10:], atol=1e-4)


@pytest.mark.parametrize("options", [{"pca": 2}, {"pca": 0.9}, {"intercept": False}, {"intercept": False, "pca": 1}])
@pytest.mark.parametrize("case", LATE)
@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_no_origin_is_lost_under_other_mean_equations(case, options):
    assert len(run(bm.MAR(1, 1, **options), LATE[case][0]).forecasts) == 20


@pytest.mark.parametrize("case", ["zero", "new level"])
def test_refits_on_the_past_leave_it_out_too(case, monkeypatch):
    """`fit_em` stands in for the sampler."""

    def fit(self, y, exog, hold_back, **_):
        point = self.fit_em(y, exog, seed=1, hold_back=hold_back)
        return as_posterior(point)

    monkeypatch.setattr(bm.MAR, "fit", fit)
    model, (given, usable) = bm.MAR(1, 1), map(pd.DataFrame, LATE[case])
    refits = validation._Refits(validation.Job(fit(model, Y, given, 1), range(80, 100), 1, False, {}))
    refits.sample(80)
    expected = model.fit_em(Y[:80], usable[:80], seed=1).update(Y[80:], usable[80:]).log_densities()
    np.testing.assert_allclose(refits.log_likelihood__i(range(80, 100), None).squeeze(), expected.iloc[-20:])
    assert "'late'" in refits.doubts[80]
