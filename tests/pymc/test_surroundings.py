"""The user's PyTensor settings, priors on shared variables, and folders that cannot be written to."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix import caches

Y = np.random.default_rng(0).normal(size=100)
QUICK = {"draws": 1000, "chains": 2, "seed": 1, "progress": False}


def test_a_fit_under_float32_keeps_the_value_that_its_shared_prior_had(tmp_path):
    with pytensor.config.change_flags(floatX="float32"):
        with pm.Model():
            center = pm.Data("center", 1.0)
        model = bm.MAR(1, 0, priors={"intercept": pm.Normal.dist(center, 0.01)})
        first = model.fit(Y, **QUICK)
        center.set_value(-2.0)
        second = model.fit(Y, **QUICK)
        first.save(tmp_path / "first.nc")
        assert pytensor.config.floatX == "float32"
    assert [float(fit.params["intercept"].mean()) for fit in (first, second)] == pytest.approx([1, -2], abs=0.02)
    assert model.priors["intercept"] == "Normal(mu=-2, sigma=0.01)"
    assert bm.load(tmp_path / "first.nc").model.priors["intercept"] == "Normal(mu=1, sigma=0.01)"


def test_the_pymc_model_is_in_double_precision_under_float32():
    with pytensor.config.change_flags(floatX="float32"):
        model = bm.MAR(1, 0, priors={"intercept": pm.Normal.dist(0, 1), "sigma": pm.HalfNormal.dist(2)})
        built = model.to_pymc(Y)
        logp = built.compile_logp(jacobian=False, mode="FAST_COMPILE")({"intercept": 0.1, "sigma_log__": 0.0})
        drawn = model.prior_predictive(Y, seed=1, draws=200)["prior"]["intercept"]
    assert logp == pytest.approx(stats.norm.logpdf([*Y, 0], 0.1).sum() + stats.halfnorm.logpdf(1, scale=2), rel=1e-9)
    assert float(drawn.std()) == pytest.approx(1, abs=0.2)


def test_prior_predictive_follows_a_shared_vector():
    centers = pytensor.shared(np.array([-1.0, 1.0]))
    model = bm.MAR(2, 0, priors={"intercept": pm.Normal.dist(centers, 0.01)})
    centers.set_value(np.array([3.0, 4.0]))
    drawn = model.prior_predictive(Y, seed=1, draws=5)["prior"]["intercept"]
    assert drawn.mean(("chain", "draw")).to_numpy() == pytest.approx([3, 4], abs=0.05)


def test_compiled_code_goes_to_a_temporary_folder_if_no_other_is_writable(tmp_path):
    """A copy of the package in which a file stands where each cache folder would be made."""
    package, blocked = tmp_path / "bayesmix", tmp_path / "file"
    (package / "kernels").mkdir(parents=True)
    for path in (blocked, package / "kernels" / "__pycache__"):
        path.touch()
    for name in ("__init__.py", "caches.py", "errors.py", "registry.py", "version.py"):
        (package / name).write_bytes(Path(caches.__file__).with_name(name).read_bytes())
    (package / "kernels" / "one.py").write_text("import numba\none = numba.njit(cache=True)(lambda: 1)")
    script = "import numba, bayesmix.kernels.one as k, pytensor; print(k.one(), pytensor.config.floatX)"
    script += "; import pytensor.link.numba.cache"  # makes its folder
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"], str(blocked))
    env = os.environ | homes | {"TMPDIR": str(tmp_path), "PYTENSOR_FLAGS": "floatX=float32", "PYTHONPATH": ""}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout.split() == ["1", "float32"], done.stderr
    (spare,) = tmp_path.glob("bayesmix-cache-*")
    assert (spare / "pytensor" / "numba").is_dir()
    assert list(spare.glob("numba/*/*.nbi"))


def test_writable_caches_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    monkeypatch.setenv("PYTENSOR_FLAGS", f"base_compiledir={tmp_path / 'pytensor'}")
    monkeypatch.delitem(sys.modules, "pytensor")
    before = dict(os.environ)
    caches.provide_caches()
    assert dict(os.environ) == before
