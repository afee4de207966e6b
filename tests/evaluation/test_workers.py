import subprocess
import sys
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bayesmix as bm
from bayesmix.errors import warn
from bayesmix.evaluation.workers import Failure, root_seed, run_tasks, task_seed


@pytest.fixture(params=[None, 1, 3, "pool"])
def executor(request):
    with ThreadPoolExecutor(2) as pool:
        yield pool if request.param == "pool" else request.param


def test_a_failure_is_reported_in_its_place_and_the_rest_go_on(executor):
    done = dict(run_tasks(lambda x: 12 // x, [1, 0, 3, 4], executor))
    failure = done.pop(1)
    assert done == {0: 12, 2: 4, 3: 3}
    assert str(failure).startswith("ZeroDivisionError: ")
    assert "12 // x" in failure.traceback


def test_warnings_are_issued_in_the_caller(executor):
    with pytest.warns(bm.FitWarning) as caught:
        list(run_tasks(warn, ["a", "b"], executor))
    assert sorted(str(one.message) for one in caught) == ["a", "b"]
    assert {one.filename for one in caught} == {__file__}


def test_tasks_are_read_only_as_workers_need_them(executor):
    read = []
    tasks = (read.append(i) or i for i in range(200))
    ahead = [len(read) - count for count, _ in enumerate(run_tasks(abs, tasks, executor))]
    assert len(ahead) == 200
    assert max(ahead) <= 16


def test_results_come_as_they_finish():
    release = threading.Event()
    finished = run_tasks(lambda slow: slow and release.wait(60), [True, False], 2)
    assert next(finished) == (1, False)
    release.set()
    assert list(finished) == [(0, True)]


def test_one_worker_is_the_calling_thread():
    assert dict(run_tasks(lambda _: threading.get_ident(), [0], 1)) == {0: threading.get_ident()}


def test_stopping_early_cancels_what_waits_and_leaves_the_pool_open():
    started, release = [], threading.Event()
    with ThreadPoolExecutor(1) as pool:
        finished = run_tasks(lambda i: started.append(i) or (i and release.wait(60)), range(50), pool)
        next(finished)
        finished.close()
        release.set()
        assert pool.submit(abs, -1).result() == 1
    assert len(started) <= 2


def test_a_broken_pool_keeps_what_had_finished():
    class Breaks(Executor):
        def submit(self, attempt, function, task):
            if task:
                raise BrokenExecutor("a process died")
            future = Future()
            future.set_result(attempt(function, task))
            return future

    done = dict(run_tasks(str, range(3), Breaks()))
    assert done[0] == "0"
    assert all(isinstance(done[i], Failure) and "a process died" in done[i].message for i in (1, 2))


@pytest.mark.parametrize(("given", "error"), [(0, ValueError), (-1, ValueError), (True, ValueError), ("4", TypeError)])
def test_a_bad_executor_is_named(given, error):
    with pytest.raises(error, match="executor must be"):
        list(run_tasks(abs, [1], given))


def test_a_script_needs_no_main_guard_and_gets_the_same_seeds(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from bayesmix.evaluation.workers import run_tasks, task_seed\n"
        "print(sorted(run_tasks(lambda name: task_seed(1, name), 'ab')))\n"
    )
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == str([(0, task_seed(1, "a")), (1, task_seed(1, "b"))])


def test_seeds_differ_by_root_and_by_key():
    assert len({task_seed(1, "a", 2), task_seed(2, "a", 2), task_seed(1, "a2"), task_seed(1, 2, "a")}) == 4
    assert root_seed(3) == root_seed(3) != root_seed(None)


def test_blas_gets_its_threads_back_when_the_last_of_overlapping_runs_ends():
    def threads():
        return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}

    with ThreadPoolExecutor(1) as setter:
        limit = setter.submit(threadpool_limits, 2).result()  # only a thread that has ended leaves others a say
    try:
        with ThreadPoolExecutor(1) as other:
            first, second = run_tasks(abs, [1], 1), run_tasks(abs, [1], 1)
            other.submit(next, first).result()
            next(second)
            other.submit(first.close).result()
            assert threads() == {1}
            second.close()
            assert threads() == {2}
    finally:
        limit.restore_original_limits()
