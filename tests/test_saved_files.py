"""Files of every released format still load, with the results that they had when they were written."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.io.saving.container import FORMAT

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
@pytest.mark.parametrize("name", ["point", "posterior", "vector", "marma"])
def test_a_saved_file_gives_its_recorded_results(version, name):
    expected = json.loads((SAVED / str(version) / "expected.json").read_text())[name]
    fit = bm.load(SAVED / str(version) / f"{name}.nc")
    forecast = fit.forecast(1, np.ones((1, 3)) if name == "vector" else None)
    assert repr(fit.model) == expected["model"]
    assert repr(fit.data.index[-1]) == expected["last date"]
    assert getattr(fit, "em", fit).loglik == pytest.approx(expected["loglik"])
    assert {key: float(value.sum()) for key, value in fit.params.items()} == pytest.approx(expected["parameter sums"])
    assert np.ravel([forecast.mean, forecast.variance]) == pytest.approx(expected["forecast"])


def test_saved_priors_are_rebuilt():
    import pymc as pm
    from scipy import stats

    priors = bm.load(SAVED / "1" / "point.nc").model.arguments["priors"]
    law = stats.gamma(2, scale=8)
    assert pm.logp(priors["nu"], 7.0).eval(mode="FAST_COMPILE") == pytest.approx(law.logpdf(7) - law.logsf(3))
