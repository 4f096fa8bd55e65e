"""A grid as a circuit: its impedances, and the way from each bus to a source."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import NONE, Buses, Floats, Indices, Lines

# A switch has no impedance, which no power flow can take. It gets one that drops 1e-7 pu per MW.
_LEAST_PU_PER_KVA = 1e-10


class Paths(NamedTuple):
    """Each bus's path of least impedance to a source."""

    pu_per_kva: Floats  # About the voltage that a kVA there takes away; infinite on an island.
    parent: Indices  # The next bus on it, or `NONE`.


def impedance_ohm(buses: Buses, lines: Lines) -> NDArray[Any]:
    """The complex series impedance of each line or transformer, at the voltage of its head."""
    ohm_kva = 1e3 * buses.kv[lines.head] ** 2
    per_percent = np.divide(
        ohm_kva / 100, lines.rating_kva, out=np.zeros(len(lines)), where=lines.rating_kva > 0
    )
    ohm = lines.r_ohm + 1j * lines.x_ohm + per_percent * (lines.r_percent + 1j * lines.x_percent)
    return np.where(ohm == 0, 1j * _LEAST_PU_PER_KVA * ohm_kva, ohm)


def paths_to_sources(buses: Buses, lines: Lines) -> Paths:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    length = np.abs(impedance_ohm(buses, lines)) / (1e3 * buses.kv[lines.head] ** 2)
    closed = np.flatnonzero(lines.open_at == NONE)
    closed = closed[np.argsort(length[closed])]
    # SciPy would add up parallel lines, so only the shortest of them is given.
    shortest = closed[np.unique((lines.tail * len(buses) + lines.head)[closed], return_index=True)[1]]
    ends = lines.tail[shortest].astype(np.int32), lines.head[shortest].astype(np.int32)
    graph = csr_array((length[shortest], ends), shape=(len(buses), len(buses)))
    sources = np.flatnonzero(buses.source_pu)
    far, parent, _ = dijkstra(graph, directed=False, indices=sources, return_predecessors=True, min_only=True)
    return Paths(far, np.maximum(parent, NONE).astype(np.int64))
