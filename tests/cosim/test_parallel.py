import os
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest

from cosim.common import parallel, tasks
from cosim.common.parallel import Machines
from scenarios.compiled import thread_count
from scenarios.errors import CosimError, CosimWarning, InfeasibleError, InputError
from tests.cosim.cluster import die_once

STARTED = {name: threading.Event() for name in ("first", "second", "the end")}


def add(common, task):
    return common + task


def where(common, task):
    return os.getpid(), os.environ.get("NUMBA_NUM_THREADS")


def overlap(name):
    """The first task ends while the second is under way."""
    STARTED[name].set()
    STARTED["second" if name == "first" else "the end"].wait()
    warnings.warn(name, CosimWarning, stacklevel=1)
    return thread_count()


def test_a_small_job_stays_in_this_process():
    assert {pid for pid, _ in Machines().map(where, None, range(20))} == {os.getpid()}


def test_a_long_job_moves_to_workers_with_one_thread_each(monkeypatch):
    monkeypatch.setattr(parallel, "_START_S", 1e-12)
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    first, *rest = Machines().map(where, None, range(20))
    assert first[0] == os.getpid()
    assert len(rest) == 19
    assert all(pid != os.getpid() and threads == "1" for pid, threads in rest)


@pytest.mark.parametrize("workers", [None, 1, 2])
@pytest.mark.parametrize("tasks", [0, 1, 30])
def test_results_come_in_task_order(workers, tasks):
    assert list(Machines(workers=workers).map(add, 100, iter(range(tasks)))) == list(range(100, 100 + tasks))


def test_any_executor_serves():
    with ThreadPoolExecutor(3) as threads:
        assert list(Machines(executor=threads).map(add, 100, range(30))) == list(range(100, 130))


def test_a_borrowed_worker_is_left_as_it_was(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr("scenarios.compiled._cores", lambda: 8)
    packed = tasks.pack(overlap)
    monkeypatch.setattr(tasks, "_INTERPRETER", "another")
    before = dict(os.environ), list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(tasks.call, packed, pickle.dumps("first"))
        STARTED["first"].wait()
        second = threads.submit(tasks.call, packed, pickle.dumps("second"))
        first.add_done_callback(lambda _: STARTED["the end"].set())
        answers = [pickle.loads(future.result()) for future in (first, second)]
        assert threads.submit(thread_count).result() == 8
    assert answers == [(1, ["first"]), (1, ["second"])]
    assert (dict(os.environ), warnings.filters, warnings.showwarning) == before


def test_an_executor_that_drops_the_work_is_our_error():
    class Dropping(Executor):
        def submit(self, function, /, *arguments):
            future = Future()
            future.cancel()
            return future

    with pytest.raises(CosimError, match="stopped working"):
        list(Machines(executor=Dropping()).map(add, 0, range(3)))


def test_only_a_few_tasks_are_ahead_of_the_reader():
    class Counting(Executor):
        submitted = 0

        def submit(self, function, /, *arguments):
            self.submitted += 1
            future = Future()
            future.set_result(function(*arguments))
            return future

    executor = Counting()
    for read, _ in enumerate(Machines(workers=2, executor=executor).map(add, 0, range(200)), start=1):
        assert executor.submitted - read <= 8
    assert executor.submitted == 200


def test_warnings_and_errors_of_workers_reach_the_caller():
    def complain(common, task):
        if task == 1:
            warnings.warn("mind this", CosimWarning, stacklevel=1)
        if task == 2:
            raise InfeasibleError("no room")

    with pytest.warns(CosimWarning, match="mind this"), pytest.raises(InfeasibleError, match="no room"):
        list(Machines(workers=2).map(complain, None, range(4)))


def test_the_tasks_of_a_killed_worker_run_again(tmp_path):
    def fragile(marker, task):
        if task == 7:
            die_once(marker)
        return task

    assert list(Machines(workers=2).map(fragile, tmp_path / "died", range(30))) == list(range(30))
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_its_worker_is_given_up():
    with pytest.raises(CosimError, match="died 3 times"):
        list(Machines(workers=2).map(lambda common, task: os._exit(1), None, range(2)))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from cosim.common.parallel import Machines\n"
        "print('started')\n"
        "print(list(Machines(workers=2).map(lambda a, b: a * b, 2, range(4))))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("started\n[0, 2, 4, 6]\n", "")


@pytest.mark.parametrize(
    ("placement", "message"),
    [
        ({"workers": 0}, "whole number"),
        ({"workers": 1.5}, "whole number"),
        ({"workers": 10**6}, "whole number"),
        ({"executor": "threads"}, "executor must be"),
        ({"workers": 2, "scheduler": "unused"}, "leave out workers"),
    ],
)
def test_a_bad_placement_is_refused_before_any_work(placement, message):
    with pytest.raises(InputError, match=message):
        Machines(**placement).map(add, 0, range(3))
