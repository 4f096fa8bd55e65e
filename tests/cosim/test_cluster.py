"""A Dask cluster that changes while it works. It lives in this process, and listens only on loopback."""

import logging
import threading
import warnings

import pytest

import cosim
from cosim.common.parallel import Machines
from tests.cosim.day.town import town

distributed = pytest.importorskip("distributed")

PATIENCE_S = 60  # Only a failing test waits so long.
SHARED = {}  # Workers are threads, so tasks see it.


@pytest.fixture
def cluster(monkeypatch, tmp_path):
    monkeypatch.setattr("cosim.common.cluster._RECOUNT_S", 0.02)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
        silence_logs=logging.CRITICAL,
    ) as started:
        yield started


def resize(cluster, workers):
    cluster.scale(workers)
    cluster.sync(cluster._correct_state)


def meet(_, task):
    if task:
        SHARED["started"].append(task)
        if len(SHARED["started"]) >= 6:
            SHARED["met"].set()
        assert SHARED["met"].wait(PATIENCE_S)
    return task


def echo(error, task):
    if error:
        raise error
    return task


def test_workers_that_join_are_used(cluster):
    """No task ends until six have started, which is more than one worker is ever handed."""
    SHARED.update(started=[], met=threading.Event())
    values = Machines(scheduler=cluster.scheduler_address).map(meet, None, range(40))
    assert next(values) == 0
    cluster.new_spec["options"]["nthreads"] = 8
    resize(cluster, 2)
    assert list(values) == list(range(1, 40))


def test_the_loss_of_all_workers_is_told_and_the_work_goes_on_with_the_next(cluster):
    values, told = Machines(scheduler=cluster.scheduler_address).map(echo, None, range(20)), []
    assert next(values) == 0
    resize(cluster, 0)

    def help_out(message, *_):
        told.append(str(message))
        resize(cluster, 1)

    with warnings.catch_warnings(action="always", category=cosim.CosimWarning):
        warnings.showwarning = help_out
        assert list(values) == list(range(1, 20))
    assert len(told) == 1
    assert "has no workers left" in told[0]


def test_a_tasks_own_error_is_not_taken_for_the_networks(cluster):
    with pytest.raises(TimeoutError, match="my own"):
        list(Machines(scheduler=cluster.scheduler_address).map(echo, TimeoutError("my own"), range(3)))


@pytest.mark.filterwarnings("ignore:.*no workers left")
def test_a_study_that_lost_its_scheduler_resumes(cluster, tmp_path, monkeypatch):
    def lose_it(stage, done, steps):
        if list(tmp_path.glob("out/.cosim-parts/*.npz")):
            cluster.close()

    monkeypatch.setattr("cosim.results.store._write_report", lambda *_: None)
    scenario = town(tmp_path)
    options = {"parameter": "stations.near.fee", "values": range(6), "hour": 21, "replications": 2}
    with pytest.raises(cosim.CosimError, match=r"scheduler at .* was lost.*resumes"):
        cosim.study_sweep(
            scenario, **options, out=tmp_path / "out", scheduler=cluster.scheduler_address, progress=lose_it
        )
    resumed = cosim.study_sweep(scenario, **options, out=tmp_path / "out", workers=1)
    assert resumed.summary["resumed_parts"] > 0
    assert resumed.sweep_measures.equals(cosim.study_sweep(scenario, **options, workers=1).sweep_measures)
