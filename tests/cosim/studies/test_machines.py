"""Tables are the same, byte for byte, wherever the work is done and whatever dies on the way."""

import multiprocessing
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import cosim
from cosim.common import parallel
from scenarios.files.exact_csv import write_csv
from tests.cosim.cluster import dask_cluster
from tests.cosim.studies.toys import GRID_TOWN, csv_bytes

_FLAWS = {"station_noise_kwh": [80], "road_noise_veh_h": [0], "loss": [0.5], "delay_rounds": [1]}
JOBS = {
    "study_noise": _FLAWS | {"rounds": 15, "replications": 5},
    "study_violation": {"types": 10, "per_type": [1, 100], "replications": 260, "wait_replications": 1},
    "study_policies": {"replications": 102, "engine": "compiled"},
    "study_sweep": {"parameter": "stations.S3.limit_kwh", "values": [700, 800, 900], "replications": 3},
    "run": {"replications": 52, "engine": "compiled"},
}
pytestmark = pytest.mark.filterwarnings("ignore:Even with perfect information")
FRAGILE = "study_noise"  # It has 17 parts, more than two workers are handed at once.


def tables(job, folder, **arguments):
    folder.mkdir(exist_ok=True)
    for name, table in getattr(cosim, job)(GRID_TOWN, **JOBS[job], **arguments).tables.items():
        write_csv(table, folder / f"{name}.csv")
    return csv_bytes(folder)


def after_first_part(act):
    acted = []

    def progress(stage, done, total):
        if done == 1:
            acted.append(act())

    return progress, acted


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return {job: tables(job, tmp_path_factory.mktemp(job), workers=1) for job in JOBS}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with dask_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


@pytest.mark.parametrize("job", JOBS)
def test_two_workers(job, alone, tmp_path):
    assert tables(job, tmp_path, workers=2) == alone[job]


def test_threads(alone, tmp_path):
    with ThreadPoolExecutor(3) as threads:
        assert tables("study_sweep", tmp_path, executor=threads) == alone["study_sweep"]


def test_a_local_worker_killed_on_the_way(alone, tmp_path):
    def kill_one():
        worker = next(child for child in multiprocessing.active_children() if child.name.startswith("Loky"))
        worker.terminate()
        return worker

    progress, killed = after_first_part(kill_one)
    assert tables(FRAGILE, tmp_path, workers=2, progress=progress) == alone[FRAGILE]
    assert killed[0].exitcode == -signal.SIGTERM


@pytest.mark.parametrize("job", JOBS)
def test_dask(job, alone, cluster, tmp_path):
    assert tables(job, tmp_path, scheduler=cluster[0]) == alone[job]


def test_a_dask_worker_killed_on_the_way(alone, cluster, tmp_path):
    address, workers = cluster
    progress, _ = after_first_part(workers[0].kill)
    assert tables(FRAGILE, tmp_path, scheduler=address, progress=progress) == alone[FRAGILE]
    assert [worker.poll() for worker in workers] == [-signal.SIGKILL, None]


def test_a_study_killed_and_resumed(alone, tmp_path, without_report):
    script = (
        "import os, signal, cosim\n"
        "def progress(stage, done, total):\n"
        "    if done == 7: os.kill(os.getpid(), signal.SIGKILL)\n"
        f"cosim.{FRAGILE}({str(GRID_TOWN)!r}, **{JOBS[FRAGILE]!r}, workers=1, out='out', progress=progress)\n"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    assert not list((tmp_path / "out").glob("[!.]*"))
    resumed = getattr(cosim, FRAGILE)(GRID_TOWN, **JOBS[FRAGILE], workers=1, out=tmp_path / "out")
    assert resumed.summary["resumed_parts"] == 7
    assert csv_bytes(tmp_path / "out") == alone[FRAGILE]


def test_an_address_without_a_scheduler_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("cosim.common.cluster._CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # It holds the port, and never listens.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(cosim.InputError, match="No Dask scheduler answers"):
            list(parallel.Machines(scheduler=address).map(max, 0, [1]))
