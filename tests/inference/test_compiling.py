"""What shortens the first fit."""

import pickle
import subprocess

import numba
import numpy as np
import pytest

from bayesmix.cli import main
from bayesmix.inference import compiling
from bayesmix.kernels.building.compile import kernel
from bayesmix.kernels.common import COMMON, compile_all
from bayesmix.kernels.vectormath import dot


def test_what_is_compiled_ahead_is_what_a_fit_calls(mar_posterior):
    before = {one: list(one.signatures) for one in COMMON}
    assert all(arguments in before[one] for one, arguments in COMMON.items())
    compile_all()
    assert before == {one: one.signatures for one in COMMON}


@pytest.mark.parametrize(("compiled", "cores", "expected"), [(False, 2, 1), (False, 1, 0), (True, 2, 0)])
def test_a_process_is_started_only_for_a_first_fit_with_a_spare_core(compiled, cores, expected, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(compiling.run_chain, "is_compiled", lambda: compiled)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    with compiling.compiling_ahead(cores):
        assert len(started) == expected
    assert all(child.poll() is not None for child in started)


def test_a_process_that_cannot_start_is_done_without(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling.run_chain, "is_compiled", lambda: False)
    monkeypatch.setattr(compiling.sys, "executable", str(tmp_path / "no python"))
    with compiling.compiling_ahead(2):
        reached = True
    assert reached


def test_compiling_is_shown_only_when_it_happens(capsys):
    function = numba.njit(lambda: 1)
    for expected in (True, False):
        with compiling.compiling_shown(True):
            function()
        assert ("Compiling" in capsys.readouterr().err) == expected


def test_warm_fits_the_models_it_is_given(capsys):
    assert main(["warm", "-m", "mar(dist='t')", "-m", "markov-var"]) == 0
    assert capsys.readouterr().err.count("Compiling") == 2
    assert main(["warm", "-m", "nothing"]) == 1


def test_a_kernel_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(dot)) is dot
    assert type(dot)._rebuild(**dot._reduce_states() | {"uuid": "elsewhere", "sigs": []})(np.ones(3), np.ones(3)) == 3


def test_a_kernel_knows_that_it_is_on_disk():
    dot(np.ones(3), np.ones(3))
    again = type(dot)(dot.py_func, {}, dot.targetoptions)
    again.enable_caching()
    assert again.is_compiled()
    assert not kernel(lambda: 1).is_compiled()
