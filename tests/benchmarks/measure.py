"""One line of the benchmark table, and the clock behind it."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    ours_s: float
    peer: str
    peer_s: float
    note: str = ""


def quickest(work, rounds=3):
    """The least wall time of some rounds, and the last round's result."""
    times = []
    for _ in range(rounds):
        result = None  # Frees the last one, which would otherwise count towards peak memory.
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result
