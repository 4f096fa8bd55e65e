"""``python -m tests.benchmarks [word ...]`` measures cosim beside its peers; words pick benchmarks by name.

Each benchmark gets a process of its own, so that its peak memory is its own too. That includes the peer's.
"""

import importlib
import inspect
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

TOPICS = (
    "equilibrium",
    "station_time",
    "feeder",
    "assignment",
    "sampling",
    "engine",
    "files",
    "startup",
    "siting",
)


def benchmarks():
    for topic in TOPICS:
        module = importlib.import_module(f"tests.benchmarks.{topic}")
        for name, member in vars(module).items():
            if (
                inspect.isfunction(member)
                and member.__module__ == module.__name__
                and not name.startswith("_")
            ):
                yield f"{topic}.{name}", member


def measure(benchmark):
    try:
        row = benchmark()
    except (pytest.skip.Exception, ModuleNotFoundError) as reason:
        return f"| {benchmark.__name__} | skipped: {reason} |"
    peak_gb = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )
    work = f"{row.work} ({row.note})" if row.note else row.work
    ratio = row.peer_s / row.ours_s
    return f"| {work} | {row.ours_s:.3g} | {row.peer} | {row.peer_s:.3g} | {ratio:.3g} | {peak_gb:.2f} |"


def main(words):
    print("| Work | cosim, s | Peer | Peer, s | Peer / cosim | Peak GB |")
    print("|---|--:|---|--:|--:|--:|")
    for name, benchmark in benchmarks():
        if not words or any(word in name for word in words):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                print(process.submit(measure, benchmark).result(), flush=True)


if __name__ == "__main__":
    from tests.benchmarks import __main__ as importable  # A child process finds `measure` by this name.

    importable.main(sys.argv[1:])
