import gc
import multiprocessing
import os
import re
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.evaluation import many, stores

MODEL = bm.MAR(2, 0)


def fit_many(frame, model=MODEL, **options):
    return bm.fit_many(model, frame, **{"seed": 1, "progress": False, "starts": 3} | options)


def returns(columns, rows=150):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, columns)) * rng.choice([1, 6], (rows, columns))
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=rows), [f"s{i}" for i in range(columns)])


@pytest.fixture
def frame():
    return returns(3)


def test_each_column_is_fitted_on_its_own_dates(frame):
    frame.iloc[:30, 0] = frame.iloc[-20:, 1] = np.nan
    exog = np.random.default_rng(1).normal(size=150)
    fits = fit_many(frame, bm.MAR(1, 1), exog=exog)
    assert list(fits) == list(frame)
    assert list(fits.table["nobs"]) == [119, 129, 149]
    for name, fit in fits.items():
        alone = bm.MAR(1, 1).fit_em(frame[name].dropna(), exog[frame[name].notna()])
        pd.testing.assert_series_equal(fit.data, alone.data)
        assert fits.table.loc[name, "loglik"] == pytest.approx(alone.loglik)
        assert fits.params.loc[name, "sigma"] == pytest.approx(alone.params["sigma"].item())


def test_bad_series_are_reported_once_and_the_rest_go_on(frame, tmp_path):
    frame = frame.assign(constant=1.0, empty=np.nan, text="x", gap=frame["s0"].mask(frame.index == "2020-02-03"))
    with pytest.warns(bm.FitWarning, match="4 of 7 series failed, first constant") as caught:
        fits = fit_many(frame, directory=tmp_path)
    assert len(caught) == 1
    assert list(fits) == ["s0", "s1", "s2"]
    assert list(fits.table["status"]) == ["ok"] * 3 + ["failed"] * 4
    for name, words in {"constant": "constant", "empty": "no values", "text": "text", "gap": "2020-02-03"}.items():
        assert words in fits.failures[name]
        with pytest.raises(KeyError, match=words):
            fits[name]
    assert "fitted to 3 of 7 series" in repr(fits)
    assert "no values" in fits._repr_html_()


def test_doubts_are_recorded_and_outlive_the_run(frame, tmp_path):
    for _ in range(2):
        with pytest.warns(bm.FitWarning, match="1 of 1 series gave doubtful fits.*without converging"):
            fits = fit_many(frame["s0"], max_iterations=1, directory=tmp_path)
    assert fits.table.loc["s0", ["status", "resumed"]].tolist() == ["doubtful", True]


def test_results_depend_on_neither_workers_nor_the_other_columns(frame):
    expected = fit_many(frame, executor=1).params
    pd.testing.assert_frame_equal(fit_many(frame, executor=3).params, expected, check_exact=True)
    pd.testing.assert_frame_equal(fit_many(frame[["s2", "s0"]]).params, expected.loc[["s2", "s0"]], check_exact=True)


def test_an_interrupted_run_resumes(frame, tmp_path, monkeypatch):
    fitted, fit = [], many._fit

    def interrupted(task):
        fitted.append(task.y.name)
        if len(fitted) == 3:
            raise KeyboardInterrupt
        return fit(task)

    monkeypatch.setattr(many, "_fit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit_many(frame, directory=tmp_path, executor=1)
    fits = fit_many(frame, directory=tmp_path, executor=1)
    assert fitted == ["s0", "s1", "s2", "s2"]
    assert list(fits.table["resumed"]) == [True, True, False]
    pd.testing.assert_frame_equal(fits.params, fit_many(frame).params, check_exact=True)
    assert bm.load(tmp_path / fits.table.loc["s0", "file"]).loglik == pytest.approx(fits.table.loc["s0", "loglik"])


def test_nothing_stale_is_resumed(tmp_path):
    y = returns(1)
    nudged = y.copy()
    nudged.iloc[70] += 1e-12

    def resumed(frame=y, **options):
        return fit_many(frame, directory=tmp_path, **options).table["resumed"].item()

    assert not resumed()
    assert not resumed(nudged)
    assert not resumed(y.shift(1, freq="B"))
    assert not resumed(y.tz_localize("UTC"))
    assert not resumed(model=bm.MixtureInnovationAR(2, 0, "normal"))
    assert not resumed(model=bm.MAR(2, 0, intercept=False))
    assert not resumed(seed=2)
    assert not resumed(starts=4)
    assert not resumed(exog=np.sin(np.arange(150)))
    assert not resumed(exog=np.cos(np.arange(150)))
    assert resumed(y.copy(), executor=2)
    assert [resumed(seed=None), resumed(seed=None)] == [False, True]


def test_priors_count_by_their_values():
    import pymc as pm

    prints = [stores.fingerprint({"sigma": pm.HalfNormal.dist(scale)}) for scale in (1.0, 1.0, 1.0000001)]
    assert prints[0] == prints[1] != prints[2]


def test_damaged_or_missing_files_are_made_again(frame, tmp_path):
    first = fit_many(frame, directory=tmp_path)
    files = [tmp_path / name for name in first.table["file"]]
    files[0].write_bytes(files[0].read_bytes()[:-9])
    files[1].unlink()
    files[2].with_suffix(".json").write_text("[1")
    again = fit_many(frame, directory=tmp_path)
    assert not again.table["resumed"].any()
    assert [fit.loglik for fit in again.values()] == pytest.approx(list(first.table["loglik"]))


def test_any_column_name_makes_a_safe_file_of_its_own(tmp_path):
    names = ["../up", "a/b", "A/B", "CON", "", ".", "ปตท", "x" * 400, "a\nb", 7, ("BANPU", "close")]
    frame = returns(len(names), 30).set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    fits = fit_many(frame, bm.MAR(1, 0), directory=tmp_path / "fits")
    assert list(fits) == names
    assert os.listdir(tmp_path) == ["fits"]
    assert len({name.lower() for name in os.listdir(tmp_path / "fits")}) == 2 * len(names)
    assert all(re.fullmatch(r"\w{1,40}-[0-9a-f]{32}\.nc", name, re.ASCII) for name in fits.table["file"])
    np.testing.assert_array_equal(fits["A/B"].data, frame["A/B"])


def test_no_fit_stays_in_memory():
    def alive():
        gc.collect()
        return sum(type(thing) is bm.PointFit for thing in gc.get_objects())

    before = alive()
    fits = fit_many(returns(20), bm.MAR(1, 0))
    assert alive() <= before
    assert len(fits) == 20


def test_posteriors(nile, tmp_path):
    model = bm.ChangePointAR(2, 0, shared=["sigma"])
    fits = fit_many({"all": nile, "early": nile.iloc[:70]}, model, method="posterior", directory=tmp_path)
    assert (fits.table["r_hat"] < 1.01).all()
    assert isinstance(fits["early"], bm.Posterior)
    assert fits.params.loc["all", "sigma"] == pytest.approx(fits["all"].params["sigma"].mean().item())


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_vector_models_arrays_and_marma(macro, nile):
    assert list(fit_many({"us": macro, "late": macro.iloc[100:]}, bm.MVAR(1, 1)).table["nobs"]) == [201, 101]
    assert list(fit_many(macro.to_numpy(), bm.MAR(1, 0))) == ["y0", "y1"]
    fits = bm.fit_many(bm.MARMA(d=0), nile.to_frame(), progress=False)
    pd.testing.assert_series_equal(fits["volume"].forecast(2).mean, bm.MARMA(d=0).fit_em(nile).forecast(2).mean)


def test_bad_arguments_are_named(frame):
    for options, error, words in [
        ({"model": bm.MAR}, TypeError, "needs a model"),
        ({"model": bm.MVAR(1, 1)}, bm.DataError, "Pass a dict"),
        ({"method": "nuts"}, ValueError, "Unknown method"),
        ({"draws": 10}, ValueError, "Unknown option of method='em' 'draws'"),
        ({"starts": -1}, ValueError, "No series could be fitted.*starts must be"),
        ({"exog": np.ones(3)}, bm.DataError, "misaligned"),
        ({"frame": frame[["s0", "s0"]]}, bm.DataError, "several columns named"),
        ({"frame": frame[[]]}, bm.DataError, "no columns"),
        ({"frame": frame.iloc[::-1]}, bm.DataError, "not sorted"),
    ]:
        with pytest.raises(error, match=words):
            fit_many(**{"frame": frame} | options)


def test_a_process_pool(frame):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        fits = fit_many(frame, executor=pool)
    pd.testing.assert_frame_equal(fits.params, fit_many(frame).params, check_exact=True)


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    frame, folder, killed = returns(16), tmp_path / "fits", []
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    # Dask serves HTTP even with no dashboard, so that too gets a free port on loopback.
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        pids, over = client.run(os.getpid), threading.Event()

        def kill_a_busy_worker():
            while not over.is_set():
                busy = [address for address, tasks in client.processing().items() if tasks]
                if busy and (written := len(list(folder.glob("*-*.json")))):
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    return killed.append(written)
                time.sleep(0.02)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        try:
            fits = fit_many(frame, executor=client, directory=folder)
        finally:
            over.set()
            killer.join()
        chosen = bm.select(bm.MAR, frame["s0"], k=[1, 2], p=0, seed=1, executor=client, progress=False)
    assert 0 < killed[0] < 16
    pd.testing.assert_frame_equal(fits.params, fit_many(frame).params, check_exact=True)
    local = bm.select(bm.MAR, frame["s0"], k=[1, 2], p=0, seed=1, progress=False)
    pd.testing.assert_frame_equal(chosen.table, local.table)
