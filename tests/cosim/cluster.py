"""A real Dask cluster on loopback, and workers that die on cue."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from tests.paths import ROOT

# The commands of the manual, with every socket on loopback and no dashboard.
_DASK = [sys.executable, "-m", "dask"]
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, process, seconds=180):
    """Poll a condition that a child process is working towards."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert process.poll() is None, "the process ended too early"
        assert time.monotonic() < deadline, "the process made no progress"
        time.sleep(0.01)


@contextmanager
def dask_cluster(folder):
    """Start a scheduler and two worker processes. Yields the address and the workers' processes."""
    from distributed import Client

    scheduler_file = folder / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    processes = []

    def start(*arguments):
        command = [*_DASK, *arguments, *_LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", scheduler_file)
        wait_until(lambda: scheduler_file.exists() and scheduler_file.read_text().endswith("}"), processes[0])
        address = json.loads(scheduler_file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def die_once(marker):
    """Kill the calling worker, unless one has died for this marker already."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return
    os.kill(os.getpid(), signal.SIGKILL)
