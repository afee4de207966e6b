"""Files of every released format still load, with the results that they had when they were written."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import bayesmix as bm
from bayesmix.data.prepared import Data
from bayesmix.data.regressors import Regressors
from bayesmix.storage.container import FORMAT

SAVED = Path(__file__).parents[1] / "saved"


NAMES = ["point", "posterior", "vector", "marma"]
SINCE_2 = [*NAMES, "categories", "seasonal"]
SAMPLES = [(1, name) for name in NAMES] + [(version, name) for version in range(2, FORMAT + 1) for name in SINCE_2]


@pytest.mark.parametrize(("version", "name"), SAMPLES)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_saved_file_gives_its_recorded_results(version, name, saved_again, tmp_path):
    expected = json.loads((SAVED / str(version) / "expected.json").read_text())[name]
    fit = bm.load(SAVED / str(version) / f"{name}.nc")
    if saved_again:
        fit.save(tmp_path / "fit.nc")
        fit = bm.load(tmp_path / "fit.nc")
    forecast = fit.forecast(1, expected.get("exog", np.ones((1, 3)) if name == "vector" else None))
    assert repr(fit.model) == expected["model"]
    assert repr(fit.data.index[-1]) == expected["last date"]
    assert getattr(fit, "em", fit).loglik == pytest.approx(expected["loglik"])
    assert {key: float(value.sum()) for key, value in fit.params.items()} == pytest.approx(expected["parameter sums"])
    assert np.ravel([forecast.mean, forecast.variance]) == pytest.approx(expected["forecast"])


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_a_saved_pool_gives_its_recorded_results(version):
    expected = json.loads((SAVED / str(version) / "expected.json").read_text())["pool"]
    fit = bm.load(SAVED / str(version) / "pool.nc")
    assert (repr(fit.model), fit.dropped) == (expected["model"], expected["dropped"])
    assert fit.weights.to_dict() == pytest.approx(expected["weights"])
    assert np.ravel([fit.forecast(1).mean, fit.forecast(1).variance]) == pytest.approx(expected["forecast"])


def test_saved_priors_are_rebuilt():
    import pymc as pm
    from scipy import stats

    priors = bm.load(SAVED / "1" / "point.nc").model.arguments["priors"]
    law = stats.gamma(2, scale=8)
    assert pm.logp(priors["nu"], 7.0).eval(mode="FAST_COMPILE") == pytest.approx(law.logpdf(7) - law.logsf(3))


def test_format_1_keeps_its_first_variance_through_an_update(tmp_path):
    old = bm.load(SAVED / "1" / "point.nc")
    old.update([0.5, -1.0]).save(tmp_path / "fit.nc")
    later = bm.load(tmp_path / "fit.nc")
    assert later._draws.data.backcast[0] * later._draws.data.units.scale[0] ** 2 == pytest.approx(
        old.data[:110].var(ddof=0)
    )
    np.testing.assert_allclose(later.log_densities()[:-2], old.log_densities(), rtol=1e-12)
    assert abs(old.model.fix(old.data[:110], old.params).log_densities().iloc[0] - old.log_densities().iloc[0]) > 1e-3


@pytest.mark.parametrize("name", SINCE_2)
def test_nothing_is_learnt_again_on_loading(name, monkeypatch):
    monkeypatch.delattr(Data, "begin")
    monkeypatch.delattr(Regressors, "learn")
    assert bm.load(SAVED / str(FORMAT) / f"{name}.nc").nobs > 0


@pytest.mark.parametrize("version", [1, FORMAT])
@pytest.mark.parametrize("annotate", [False, True])
def test_a_file_that_was_opened_for_writing_can_be_read_unverified(version, annotate, tmp_path):
    original = SAVED / str(version) / "vector.nc"
    path = shutil.copy(original, tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        if annotate:
            file["notes"] = np.arange(1000)
    if path.read_bytes() == original.read_bytes():
        pytest.skip("This HDF5 leaves the file as it was.")
    with pytest.raises(bm.DataError, match=r"verify=False.*--no-verify"):
        bm.load(path)
    with pytest.warns(bm.FitWarning, match="without its checksum"):
        fit = bm.load(path, verify=False)
    fit.save(path)
    assert bm.load(path).loglik == bm.load(original, verify=False).loglik


def test_what_cannot_be_read_unverified_is_a_data_error(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes((SAVED / "1" / "vector.nc").read_bytes()[:3000])
    with pytest.warns(bm.FitWarning), pytest.raises(bm.DataError, match="cannot be read"):
        bm.load(path, verify=False)
